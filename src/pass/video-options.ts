/** Refuses an option of `fix` that cannot be true of a video stream, and warns of one that has no effect on it. */

import { refuseIf } from '../errors.ts';
import type { Notifier, Place } from '../events.ts';
import type { DolbyVisionVideo } from '../rules/video/dolby-vision-records.ts';
import { contradictionIn, hasRpus } from '../rules/video/dolby-vision-records.ts';
import type { Target, TargetSettings } from '../targets/target.ts';
import type { DolbyVisionRecord } from '../video/dolby-vision.ts';
import type { VideoFormat } from '../video/format.ts';
import { notHdr, refusalOfHdrMetadata } from './option-refusals.ts';
import type { Settings } from './settings.ts';

export interface OptionSetting {
  settings: TargetSettings & Pick<Settings, 'onHdrVideo'>;
  notifier: Notifier;
  /** Names the stream in a sentence. */
  subject: string;
  at: Place;
}

export function examineHdrMetadata(
  format: VideoFormat,
  target: Target,
  { settings, notifier, subject, at }: OptionSetting,
): void {
  const { hdrSei, onHdrVideo } = settings;
  if (!hdrSei || !target.requests.edits('prefixSei')) return;
  const objection = refusalOfHdrMetadata(settings, format, subject);
  if (onHdrVideo) onHdrVideo(objection);
  else refuseIf(objection);
  const doubts = target.rules.violations('hdrMetadata', hdrSei).map(({ violation }) => violation.message);
  if (objection) notifier.warning('not-hdr', `${notHdr(format, subject)}, so it gets neither`, at);
  else if (doubts.length > 0) notifier.warning('doubtful-metadata', `${doubts.join('; ')}; it is written as given`, at);
}

/** `record` is the record or descriptor that the stream has. */
export function warnOfDolbyVision(
  record: DolbyVisionRecord | undefined,
  video: DolbyVisionVideo,
  { settings, notifier, subject, at }: OptionSetting,
): void {
  if (!settings.dolbyVision) return;
  const contradiction = record && contradictionIn(record, video);
  if (contradiction)
    notifier.warning(
      'dolby-vision-kept',
      `${subject}: its Dolby Vision record ${contradiction}; it is left as it is`,
      at,
    );
  if (!record && !hasRpus(video))
    notifier.warning(
      'no-rpu',
      `${subject} begins with no Dolby Vision RPU, so --dolby-vision has nothing to go by`,
      at,
    );
}
