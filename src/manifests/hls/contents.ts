/** The segments of a media playlist, each with what it was found to hold. */

import { countUpTo } from '../../bits/number-queue.ts';
import type { Contents, FileContent, Keyframe, OtherFormat, SegmentContent } from '../segments/contents.ts';
import type { PlaylistSegment } from './playlist.ts';

/** A media segment, with what is known of it. */
export interface MeasuredSegment {
  segment: PlaylistSegment;
  bytes?: number;
  file?: FileContent;
  content?: SegmentContent;
}

export function keyframesIn({ keyframes }: FileContent, from: number, to: number): Keyframe[] {
  const countBelow = (offset: number): number => countUpTo(keyframes, offset - 1, (keyframe) => keyframe.from);
  return keyframes.slice(countBelow(from), countBelow(to)).filter((keyframe) => keyframe.to <= to);
}

export function joinContents(all: readonly Contents[]): Contents {
  const distinct = <T>(items: T[]): T[] => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
  return {
    video: distinct(all.flatMap(({ video }) => video)),
    others: distinct(all.flatMap(({ others }) => others)),
    frameRates: distinct(all.flatMap(({ frameRates }) => frameRates)),
    rpu: all.find(({ rpu }) => rpu)?.rpu,
    hasHdr10Plus: all.some(({ hasHdr10Plus }) => hasHdr10Plus),
    mayHaveHdr10Plus: all.some(({ mayHaveHdr10Plus }) => mayHaveHdr10Plus),
    isEnhanced: all.some(({ isEnhanced }) => isEnhanced),
  };
}

export function hasKind({ video, others }: Contents, kind: OtherFormat['kind']): boolean {
  return (kind === 'video' && video.length > 0) || others.some((format) => format.kind === kind);
}
