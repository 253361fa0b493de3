/** What the rules say of a Dolby Vision record, whether it is in a sample entry or in a descriptor. */
import { contradictionOf, type DolbyVisionRecord, levelFor, profileName, recordFor } from '../../video/dolby-vision.ts';
import type { VideoFormat } from '../../video/format.ts';
import { type Fix, type Violation, violation } from '../rule.ts';

export interface DolbyVisionVideo {
  format: VideoFormat;
  frameRate?: number;
}

/** `lack` says which record is missing. */
export function missingRecord(lack: string, { format, frameRate }: DolbyVisionVideo): Violation {
  const record = recordFor(format, frameRate);
  return violation(`${lack}, so a player that goes by that does not play the video as Dolby Vision`, {
    hint:
      typeof record === 'string'
        ? `fix --dolby-vision cannot rebuild it: ${record}`
        : 'rebuild it with fix --dolby-vision',
  });
}

/** False when the video does not settle the record. `name` is what holds it. */
export function rebuildRecord<Edit>(
  { format, frameRate }: DolbyVisionVideo,
  name: (record: DolbyVisionRecord) => string,
  edit: (record: DolbyVisionRecord) => Edit,
): Fix<Edit> | false {
  const record = recordFor(format, frameRate);
  if (typeof record === 'string') return false;
  return {
    change: `wrote ${name(record)} for Dolby Vision profile ${profileName(record)}, level ${record.level}`,
    edit: edit(record),
  };
}

/** `showsRpus` is whether the pictures that were read would have had their RPUs with them. */
export function untrueRecord(
  name: string,
  record: DolbyVisionRecord,
  { format, frameRate }: DolbyVisionVideo,
  showsRpus: boolean,
): Violation | undefined {
  const hint = 'fix leaves a Dolby Vision record as it is, since either it or the video may be at fault';
  const contradiction = contradictionOf(record, format);
  if (contradiction) return violation(`${name} ${contradiction}`, { hint });
  // A stream may begin with pictures that have none, such as a slate.
  if (showsRpus && record.rpuPresent && !format.dolbyVision)
    return violation(`${name} announces RPUs, and the first pictures have none`, { hint, tolerated: true });
  const least = frameRate && levelFor(format.sps, frameRate);
  if (!least || record.level >= least) return undefined;
  return violation(`${name} says level ${record.level}, and the pictures need level ${least}`, {
    hint,
    tolerated: true,
  });
}
