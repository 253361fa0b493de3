/** ISO/IEC 14496-15: the four-character codes of HEVC and H.264 video, in a sample entry and in a codec string. */

import type { DolbyVisionRecord } from '../video/dolby-vision.ts';
import type { Codec } from '../video/nal.ts';

const TYPES: Record<string, { codec: Codec; outOfBand: boolean }> = {
  hvc1: { codec: 'hevc', outOfBand: true },
  hev1: { codec: 'hevc', outOfBand: false },
  avc1: { codec: 'avc', outOfBand: true },
  avc3: { codec: 'avc', outOfBand: false },
  dvh1: { codec: 'hevc', outOfBand: true },
  dvhe: { codec: 'hevc', outOfBand: false },
  dva1: { codec: 'avc', outOfBand: true },
  dvav: { codec: 'avc', outOfBand: false },
};

export function codecOfEntry(type: string): Codec | undefined {
  return Object.hasOwn(TYPES, type) ? TYPES[type].codec : undefined;
}

export function isOutOfBand(type: string): boolean {
  return TYPES[type].outOfBand;
}

/** The type for the same video with its parameter sets in the entry. */
export function outOfBandType(type: string): string {
  return { hev1: 'hvc1', avc3: 'avc1', dvhe: 'dvh1', dvav: 'dva1' }[type] ?? type;
}

/** The type of an HEVC entry that needs a Dolby Vision player or does not, with its parameter sets in the entry or not. */
export function hevcEntryType(dolbyVision: boolean, outOfBand: boolean): string {
  return dolbyVision ? (outOfBand ? 'dvh1' : 'dvhe') : outOfBand ? 'hvc1' : 'hev1';
}

export function isDolbyVisionEntry(type: string): boolean {
  return type.startsWith('dv');
}

/** As `dvh1.05.06`. A profile with a compatible base layer has this string too, though its entry is hvc1. */
export function dolbyVisionCodecs({ profile, level }: DolbyVisionRecord, codec: Codec, outOfBand: boolean): string {
  const [apart, inBand] = codec === 'hevc' ? ['dvh1', 'dvhe'] : ['dva1', 'dvav'];
  return [outOfBand ? apart : inBand, ...[profile, level].map((value) => `${value}`.padStart(2, '0'))].join('.');
}
