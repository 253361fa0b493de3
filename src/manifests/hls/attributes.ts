/** RFC 8216bis 4.4.6.2: the measured values of a variant's attributes. CODECS is in ../codec-list.ts. */

import type { Dimensions } from '../../media/track.ts';
import type { Contents } from '../segments/contents.ts';
import type { VideoRange, VideoTraits } from '../segments/traits.ts';
import { RANGES, rangeOf } from '../segments/traits.ts';

/** Undefined for video that states no transfer, or one that has no range. */
export function videoRangeOf({ video }: Pick<Contents, 'video'>): VideoRange | undefined {
  return RANGES.find((range) => video.some((traits) => rangeOf(traits) === range));
}

export function isHdr(contents: Pick<Contents, 'video'>): boolean {
  return (videoRangeOf(contents) ?? 'SDR') !== 'SDR';
}

/** HLG that only an SEI message declares is also SDR, as its VUI says. */
export function isTrueRange(stated: string, contents: Contents): boolean {
  const byVui = {
    video: contents.video.map((traits) => ({ ...traits, transfer: traits.colour.transferCharacteristics })),
  };
  const range = videoRangeOf(contents);
  return stated === range || (stated === 'SDR' && range === 'HLG' && !isHdr(byVui));
}

export function largestVideo({ video }: Contents): VideoTraits | undefined {
  return video.toSorted((a, b) => b.width * b.height - a.width * a.height)[0];
}

export function showResolution({ width, height }: Dimensions): string {
  return `${width}x${height}`;
}

export function resolutionOf(contents: Contents): string | undefined {
  const largest = largestVideo(contents);
  return largest && showResolution(largest.display);
}

export function frameRateOf({ frameRates }: Contents): number | undefined {
  return frameRates.length > 0 ? Math.max(...frameRates) : undefined;
}

/** Rounds up, so that a stated bit rate is never too low. */
export function showBitRate(bitsPerSecond: number): string {
  return `${Math.ceil(bitsPerSecond)}`;
}
