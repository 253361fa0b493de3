/** What the rules of a manifest take from the summary of a Representation. */

import { sameColour } from '../../video/colour.ts';
import type { VideoFormat } from '../../video/format.ts';
import { type HdrSei, sameMessage } from '../../video/hdr-metadata.ts';
import type { Contents } from '../segments/contents.ts';
import type { RenditionSummary, SummedFormat } from '../segments/summary.ts';
import { isHlgBySei, ofHighestLevel, traitsOf } from '../segments/traits.ts';
import type { Media } from './signalling.ts';

export interface RepresentationMedia {
  /** The summary is large, so it is kept only when a relabelling as Main 10 may have to be cancelled. */
  summary?: RenditionSummary;
  actual: Media;
  /** The media as `fix` leaves it. */
  fixed: Media;
}

/** Undefined when no video could be read. With `keepsProfile`, Main video is not relabelled. */
export function representationMedia(summary: RenditionSummary, keepsProfile = false): RepresentationMedia | undefined {
  const formats = summary.formats as Required<SummedFormat>[];
  const { contents } = summary;
  if (contents.video.length === 0) return undefined;
  const actual = mediaIn(contents, formats, summary);
  if (formats.length === 0) return { actual, fixed: actual };
  const written = formats.map(({ format: before, plan, track }) => {
    const { fixed: entry, parameterSets } = plan();
    const format = (keepsProfile ? parameterSets.keepingProfile() : parameterSets).fixedFormat(before);
    return { format, traits: traitsOf(format, { entry, track }) };
  });
  return { actual, fixed: mediaIn({ ...contents, video: written.map(({ traits }) => traits) }, written, summary) };
}

function mediaIn(contents: Contents, formats: readonly { format: VideoFormat }[], summary: RenditionSummary): Media {
  const { video } = contents;
  const [log] = summary.logs;
  const highest = ofHighestLevel(video);
  const messages = (kind: keyof HdrSei): object[] =>
    distinct(
      formats.flatMap(({ format }) => format[kind] ?? []),
      sameMessage,
    );
  return {
    contents,
    codecs: highest.codecs,
    dolbyVisionCodecs: highest.dolbyVision?.codecs,
    width: Math.max(...video.map(({ entrySize }) => entrySize.width)),
    height: Math.max(...video.map(({ entrySize }) => entrySize.height)),
    sar: highest.sar,
    frameRate: log.frameRate,
    frameRates: log.frameRates,
    colours: distinct(
      video.map(({ colour }) => colour),
      sameColour,
    ),
    hlgSei: video.some(isHlgBySei),
    hdrSei: { masteringDisplay: messages('masteringDisplay'), contentLight: messages('contentLight') },
    sapTypes: { startWithSAP: summary.segmentSap.type, subsegmentStartsWithSAP: summary.subsegmentSap.type },
    segmentSei: summary.segmentSei,
  };
}

function distinct<T>(items: readonly T[], same: (a: T, b: T) => boolean): T[] {
  return items.filter((item, i) => items.findIndex((other) => same(item, other)) === i);
}
