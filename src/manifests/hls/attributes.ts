/** RFC 8216bis 4.4.6.2: the measured values of a variant's attributes. CODECS is in codec-list.ts. */

import { isDolbyVisionEntry } from '../../media/entry-types.ts';
import type { Dimensions } from '../../media/track.ts';
import type { Contents, VideoTraits } from '../segments/contents.ts';
import { TRANSFERS } from './playlist.ts';

export type VideoRange = 'SDR' | 'HLG' | 'PQ';

/** In order of precedence, for a variant that mixes ranges. */
const RANGES = ['PQ', 'HLG', 'SDR'] as const;

function rangeOf({ isProfile5, transfer }: VideoTraits): VideoRange | undefined {
  return isProfile5 ? 'PQ' : RANGES.find((range) => TRANSFERS[range]?.includes(transfer));
}

/** Undefined for video that states no transfer, or one that has no range. */
export function videoRangeOf({ video }: Pick<Contents, 'video'>): VideoRange | undefined {
  return RANGES.find((range) => video.some((traits) => rangeOf(traits) === range));
}

export function isHdr(contents: Pick<Contents, 'video'>): boolean {
  return (videoRangeOf(contents) ?? 'SDR') !== 'SDR';
}

/** HLG that only an SEI message declares is also SDR, as its VUI says. */
export function isTrueRange(stated: string, contents: Contents): boolean {
  const byVui = { video: contents.video.map((traits) => ({ ...traits, transfer: traits.vuiTransfer })) };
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

/** The items of SUPPLEMENTAL-CODECS: one for each record of Dolby Vision profile 8 that agrees with its video. */
export function supplementalCodecsOf({ video }: Contents): string[] {
  const items = video.flatMap(({ dolbyVision, codecs }) =>
    dolbyVision?.brand && !isDolbyVisionEntry(codecs) ? `${dolbyVision.codecs}/${dolbyVision.brand}` : [],
  );
  return [...new Set(items)];
}

/** Rounds up, so that a stated bit rate is never too low. */
export function showBitRate(bitsPerSecond: number): string {
  return `${Math.ceil(bitsPerSecond)}`;
}
