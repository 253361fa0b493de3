/** ISO/IEC 14496-15: the four-character codes of HEVC and H.264 video, in a sample entry and in a codec string. */

import { CODECS, type Codec } from '../video/codec.ts';
import type { DolbyVisionRecord } from '../video/dolby-vision.ts';

const TYPES = new Map(
  (Object.keys(CODECS) as Codec[]).flatMap((codec) =>
    Object.values(CODECS[codec].entries).flatMap(({ outOfBand, inBand }) =>
      [outOfBand, inBand].map((type) => [type, { codec, outOfBand }] as const),
    ),
  ),
);

export const ENTRY_TYPES = [...TYPES.keys()];

export function codecOfEntry(type: string): Codec | undefined {
  return TYPES.get(type)?.codec;
}

export function isOutOfBand(type: string): boolean {
  return TYPES.get(type)?.outOfBand === type;
}

/** The type of the same video with its parameter sets out of band: hvc1 for hev1, avc1 for avc3. */
export function outOfBandType(type: string): string {
  return TYPES.get(type)?.outOfBand ?? type;
}

export function entryTypeFor(codec: Codec, dolbyVision: boolean, outOfBand: boolean): string {
  return CODECS[codec].entries[dolbyVision ? 'dolbyVision' : 'plain'][outOfBand ? 'outOfBand' : 'inBand'];
}

export function isDolbyVisionEntry(type: string): boolean {
  return type.startsWith('dv');
}

/** The codec string, such as `dvh1.05.06`. A profile with a compatible base layer has one too, beside its hvc1. */
export function dolbyVisionCodecs({ profile, level }: DolbyVisionRecord, codec: Codec, outOfBand: boolean): string {
  const numbers = [profile, level].map((value) => `${value}`.padStart(2, '0'));
  return [entryTypeFor(codec, true, outOfBand), ...numbers].join('.');
}
