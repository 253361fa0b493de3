/** Why `fix` refuses an option for a video stream. `check` asks too, so that no hint names such an option. */

import { subjectOf } from '../media/video-info.ts';
import type { VideoLog } from '../media/video-log.ts';
import type { TableOptions } from '../rules/table.ts';
import { type DolbyVisionVideo, hasRpus } from '../rules/video/dolby-vision-records.ts';
import { assertedSei, type HdrAssertion } from '../rules/video/hdr-assertion.ts';
import type { OptionHint } from '../rules/video/hints.ts';
import { effectiveTransfer, NO_COLOUR, transferName } from '../video/colour.ts';
import { type DolbyVisionRecord, isProfile5, otherBaseLayer, profileName, recordFor } from '../video/dolby-vision.ts';
import type { VideoFormat } from '../video/format.ts';

export interface StreamUnderOptions extends DolbyVisionVideo {
  /** Names the stream in a sentence. */
  subject: string;
  /** Its Dolby Vision record or descriptor. */
  record?: DolbyVisionRecord;
}

/** Gives the message with which `fix` would refuse some options for one stream, if it would. */
export type Refuses = (options: OptionHint['options']) => string | undefined;

export function refusalOfOptions(options: OptionHint['options'], stream: StreamUnderOptions): string | undefined {
  return (
    refusalOfColour(options, stream) ??
    refusalOfHdrMetadata(options, stream.formats[0], stream.subject) ??
    refusalOfDolbyVision(options, stream)
  );
}

export function refusalOfColour(
  { colour }: Pick<TableOptions, 'colour'>,
  { formats, record }: Pick<StreamUnderOptions, 'formats' | 'record'>,
): string | undefined {
  if (!colour) return undefined;
  if ([undefined, ...formats].some((format) => isProfile5(record, format)))
    return 'the video is Dolby Vision profile 5, whose samples are in none of the colours of --colour; leave it out';
  const base =
    record && colour !== NO_COLOUR && formats.map((format) => otherBaseLayer(record, colour, format)).find(Boolean);
  if (!base) return undefined;
  return `the video is Dolby Vision profile ${profileName(record)}, whose base layer is ${base}, and --colour would contradict that; leave it out`;
}

/** `format` is the first of the stream. Later stretches that are not PQ or HLG, such as adverts, are left alone. */
export function refusalOfHdrMetadata(
  options: HdrAssertion,
  format: VideoFormat | undefined,
  subject: string,
): string | undefined {
  if (!options.hdrSei || !format || assertedSei(format, options)) return undefined;
  const remedy = isProfile5(undefined, format)
    ? 'it is Dolby Vision profile 5, so leave them out'
    : 'if only its label is wrong, give --colour too';
  return `${notHdr(format, subject)}; ${remedy}`;
}

export function notHdr(format: VideoFormat, subject: string): string {
  return `${subject} has ${transferName(effectiveTransfer(format))}, and --master-display and --max-cll are for PQ and HLG`;
}

export function refusalOfDolbyVision(
  { dolbyVision }: Pick<TableOptions, 'dolbyVision'>,
  stream: StreamUnderOptions,
): string | undefined {
  const record = dolbyVision && !stream.record && hasRpus(stream) && recordFor(stream.formats, stream.frameRate);
  return typeof record === 'string' ? `--dolby-vision cannot signal ${stream.subject}: ${record}` : undefined;
}

/** Describes a stream from what its log holds so far. */
export function streamOf({ formats, frameRate, info }: VideoLog, record?: DolbyVisionRecord): StreamUnderOptions {
  return { subject: subjectOf(info), formats: formats.map(({ format }) => format), frameRate, record };
}
