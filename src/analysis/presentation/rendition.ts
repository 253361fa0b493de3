/** Reads the files of one rendition through the analysis of their format, and says what is wrong with each as a file. */

import { NumberQueue } from '../../bits/number-queue.ts';
import { attempt, HevcSignalError } from '../../errors.ts';
import type { Place } from '../../events.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import { filesOf, type Rendition, type SegmentFile, type Span, showSpan } from '../../presentation/model.ts';
import type { Facts } from '../../rules/rule.ts';
import type { Mp4Analysis } from '../mp4/analysis.ts';

export interface RenditionListener {
  /** Starts the analysis of the media, which tells `onBox` where each top-level box begins. */
  open(onBox: (start: number) => void): Mp4Analysis;
  /** A segment begins: a file, or a byte range of one. */
  beginSegment(): void;
  segment(facts: Facts['segment'], at: Place): void;
}

/** Yields after each chunk, so that its driver can attend to other things. */
export function* readRendition(
  rendition: Rendition,
  source: MediaSource,
  listener: RenditionListener,
): Generator<void> {
  const { place, dynamic } = rendition;
  let boxes = new NumberQueue();
  let segmentStarts = new Set<number>();
  const analysis = listener.open((start) => {
    boxes.push(start);
    if (segmentStarts.has(start)) listener.beginSegment();
  });

  /** Returns what is wrong with the file, if anything. */
  function* read({ url, ranges }: SegmentFile): Generator<void, string | undefined> {
    if (!source.exists(url)) return 'the segment is missing';
    let length = 0;
    boxes = new NumberQueue();
    segmentStarts = new Set([0, ...ranges.map((range) => (source.moved?.(range) ?? range).first)]);
    analysis.beginFile(source.nameOf(url));
    for (const chunk of source.chunks(url)) {
      const problem = attempt(() => analysis.push(chunk));
      if (problem instanceof HevcSignalError) return problem.message;
      length += chunk.length;
      yield;
    }
    boxes.push(length);
    const problem = attempt(() => analysis.endFile());
    return problem instanceof HevcSignalError ? problem.message : length === 0 ? 'the segment is empty' : undefined;
  }

  const isBoundary = (offset: number): boolean => boxes.at(Math.max(0, boxes.countUpTo(offset) - 1)) === offset;
  const isStray = ({ first, last }: Span): boolean =>
    !isBoundary(first) || (last !== undefined && !isBoundary(last + 1));
  let initFailed = false;
  for (const file of filesOf(rendition, source)) {
    if (file.role !== 'init' && file.role !== 'media') continue;
    const name = source.nameOf(file.url);
    const expired = dynamic && file.role === 'media' && !source.exists(file.url);
    const skipped: boolean = expired || (initFailed && source.exists(file.url));
    const problem: string | undefined = skipped ? undefined : yield* read(file);
    if (skipped || problem) analysis.skipFile();
    initFailed ||= problem !== undefined && !analysis.hasMovie;
    const stray = file.ranges.find((range) => isStray(source.moved?.(range) ?? range));
    const ranges =
      skipped || problem || file.ranges.length === 0 ? {} : { strayRange: stray && `${stray.name} ${showSpan(stray)}` };
    listener.segment({ name, problem, ...ranges }, { ...place, segment: name });
  }
  if (analysis.hasMovie) analysis.end();
}
