/** Joins the segments that a manifest lists with what they were found to hold, checks their times, and measures them. */

import type { Pass } from '../../pass/pass.ts';
import type { MediaSource } from '../media-source.ts';
import type { JoinFacts } from '../rules.ts';
import type { Contents, Times } from '../segments/contents.ts';
import type { Delivery } from '../segments/deadlines.ts';
import { averageRate, stallFreeRate } from '../segments/deadlines.ts';
import { type RenditionSummary, segmentAt } from '../segments/summary.ts';
import { fileKey } from '../uri.ts';
import type { Timing } from './addressing.ts';
import { timeOffsetOf } from './addressing.ts';
import type { Representation } from './manifest.ts';
import type { ReadRepresentation } from './reader.ts';

/** What the rules on renditions go by. `rates` and `shown` need every segment of a static Representation. */
export interface Measured {
  representation: Representation;
  contents?: Contents;
  /** In bits a second: the least with which playing does not stall, and the average. */
  rates?: { needed: number; average: number };
  /** For each segment, or for each subsegment of a Representation that is one file. */
  shown?: Shown[];
  isOneFile?: boolean;
}

/** Presentation times, in seconds from the start of the Period. */
export interface Shown {
  earliest: number;
  latest: number;
  end: number;
  /** The duration of the longest sample. */
  frame: number;
}

/** How long the media of a Representation lasts, from its first sample to its last. */
export function secondsShown({ shown }: Measured): number | undefined {
  return shown && shown[shown.length - 1].end - shown[0].earliest;
}

/** A media segment whose times have been read, or a subsegment of a Representation that is one file. */
export interface TimedFacts extends JoinFacts {
  segment: { uri: string; duration: number; timing?: Timing };
  /** Whether it is audio or video, and whether a gap or the end of the Representation follows it. */
  isPlayed: boolean;
  endsRun: boolean;
}

export interface Measuring {
  source: MediaSource;
  pass: Pass;
  inDetail: boolean;
  minBufferTime?: number;
  /** Whether it is audio or video. The times and bit rates of subtitles and pictures are often only nominal. */
  isPlayed: boolean;
}

export function measure(
  representation: Representation,
  { summary, isSound }: ReadRepresentation,
  setting: Measuring,
): Measured {
  const { source, pass, inDetail, minBufferTime, isPlayed } = setting;
  const isWhole = isSound && pass.settings.duration === undefined && !representation.dynamic;
  const measured: Measured = { representation, contents: summary.contents };
  // Without times there is only the bit rate to judge, and a broken manifest may list very many segments.
  if (!isWhole && summary.files.size === 0) return measured;
  const segments = [...joined(representation, summary, source)];
  for (const [i, { segment, content }] of inDetail ? segments.entries() : []) {
    if (!content?.times) continue;
    const previous = followsOn(segments[i - 1], segments[i]) ? segments[i - 1] : undefined;
    const endsRun = i + 1 < segments.length ? !followsOn(segments[i], segments[i + 1]) : isWhole;
    const facts = { segment, content, previous, isPlayed, endsRun };
    pass.findings.check('timedSegment', facts, { ...representation.place, segment: segment.uri });
  }
  if (!isWhole || !isPlayed || segments.length === 0) return measured;

  const offset = timeOffsetOf(representation);
  const shown = segments.map(({ content }) => content?.times && shownBy(content.times, offset));
  const { isOneFile } = segments[0];
  // One file may also hold the media of other Periods.
  const isOutside = ({ earliest, end }: Shown): boolean =>
    end <= 0 || earliest >= (representation.duration ?? Infinity);
  const deliveries = segments.flatMap(({ delivery }, i) =>
    isOneFile && shown[i] && isOutside(shown[i]) ? [] : (delivery() ?? []),
  );
  const wait = minBufferTime || deliveries.reduce((longest, { duration }) => Math.max(longest, duration), 0);
  const rates = { needed: stallFreeRate(deliveries, wait), average: averageRate(deliveries) };
  return {
    ...measured,
    rates: Number.isFinite(rates.needed + rates.average) ? rates : undefined,
    shown: shown.every((times) => times !== undefined) ? shown : undefined,
    isOneFile,
  };
}

interface Joined extends Pick<TimedFacts, 'segment' | 'content'> {
  isOneFile: boolean;
  /** It may have to ask for the size of the file. */
  delivery(): Delivery | undefined;
}

/** The media segments in order, or the subsegments of a file for which the manifest lists none. */
function* joined(representation: Representation, summary: RenditionSummary, source: MediaSource): Generator<Joined> {
  for (const { url, role, starts: [start] = [], timing } of representation.segments(source)) {
    if (role !== 'media') continue;
    const file = summary.files.get(fileKey(url));
    const isOneFile = start === undefined;
    const duration = timing?.duration ?? (isOneFile ? representation.duration : undefined) ?? 0;
    const segment = { uri: file?.name ?? '', duration, timing };
    const contents =
      isOneFile && file?.segments.length ? file.segments : [start && file && segmentAt(file, start.offset)];
    for (const content of contents) {
      const { times: { first = 0, end = duration } = {}, deadlines } = content ?? {};
      // Without the times of its samples, a segment is taken to be needed whole by its end.
      const bytes = (): number => Math.min(start?.end ?? Infinity, source.sizeOf(url) ?? 0) - (start?.offset ?? 0);
      const delivery = (): Delivery | undefined =>
        end > first ? { first, duration: end - first, deadlines: deadlines ?? [end, bytes()] } : undefined;
      yield { segment, content, isOneFile, delivery };
    }
  }
}

/** Whether the manifest leaves no gap between two segments. Only a timeline, or a hole in a live window, makes one. */
function followsOn(before: Joined | undefined, { segment: { timing } }: Joined): boolean {
  const earlier = before?.segment.timing;
  return before !== undefined && !(timing && earlier && timing.start > earlier.start + earlier.duration + 0.001);
}

/** `offset` is the time of the media that counts as 0. */
export function shownBy(times: Times, offset = 0): Shown {
  const { earliest, latest, first, end, longest } = times as Required<Times>;
  return { earliest: earliest - offset, latest: latest - offset, end: earliest - offset + end - first, frame: longest };
}
