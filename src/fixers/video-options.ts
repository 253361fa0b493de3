/** Refuses an option of `fix` that cannot be true of a video stream, and warns of one that has no effect on it. */

import type { Settings } from '../analysis/settings.ts';
import { HevcSignalError } from '../errors.ts';
import type { Notifier, Place } from '../events.ts';
import type { DolbyVisionVideo } from '../rules/video/dolby-vision-records.ts';
import type { Target, TargetSettings } from '../targets/target.ts';
import { effectiveTransfer, transferName } from '../video/colour.ts';
import { contradictionOf, type DolbyVisionRecord, recordFor } from '../video/dolby-vision.ts';
import type { VideoFormat } from '../video/format.ts';

export interface OptionSetting {
  settings: TargetSettings & Pick<Settings, 'onHdrVideo'>;
  notifier: Notifier;
  /** Names the stream in a sentence. */
  subject: string;
  at: Place;
}

export function refuseColourOfProfile5({ colour }: Pick<Settings, 'colour'>, isProfile5: boolean): void {
  if (!colour || !isProfile5) return;
  const message =
    'the video is Dolby Vision profile 5, whose samples are in none of the colours of --colour; leave it out';
  throw new HevcSignalError('REFUSED', message);
}

/** It goes by how the stream begins. Later stretches that are not PQ or HLG, such as adverts, are left as they are. */
export function examineHdrMetadata(
  format: VideoFormat,
  target: Target,
  { settings, notifier, subject, at }: OptionSetting,
): void {
  const { hdrSei, onHdrVideo } = settings;
  if (!hdrSei || !target.requests.edits('prefixSei')) return;
  if (target.assertedSei(format)) {
    onHdrVideo?.(undefined);
    const doubts = target.rules.violations('hdrMetadata', hdrSei).map(({ violation }) => violation.message);
    if (doubts.length > 0) notifier.warning('doubtful-metadata', `${doubts.join('; ')}; it is written as given`, at);
    return;
  }
  const problem = `${subject} has ${transferName(effectiveTransfer(format))}, and --master-display and --max-cll are for PQ and HLG`;
  const remedy =
    format.dolbyVision?.profile === 5
      ? 'it is Dolby Vision profile 5, so leave them out'
      : 'if only its label is wrong, give --colour too';
  const objection = `${problem}; ${remedy}`;
  if (!onHdrVideo) throw new HevcSignalError('REFUSED', objection);
  onHdrVideo(objection);
  notifier.warning('not-hdr', `${problem}, so it gets neither`, at);
}

/** `stated` is the record or descriptor that the stream has. */
export function examineDolbyVision(
  stated: DolbyVisionRecord | undefined,
  { format, frameRate }: Partial<DolbyVisionVideo>,
  { settings, notifier, subject, at }: OptionSetting,
): void {
  if (!settings.dolbyVision) return;
  if (stated) {
    const contradiction = format && contradictionOf(stated, format);
    if (contradiction)
      notifier.warning(
        'dolby-vision-kept',
        `${subject}: its Dolby Vision record ${contradiction}; it is left as it is`,
        at,
      );
  } else if (!format?.dolbyVision) {
    notifier.warning(
      'no-rpu',
      `${subject} begins with no Dolby Vision RPU, so --dolby-vision has nothing to go by`,
      at,
    );
  } else {
    const record = recordFor(format, frameRate);
    if (typeof record === 'string')
      throw new HevcSignalError('REFUSED', `--dolby-vision cannot signal ${subject}: ${record}`);
  }
}
