/** The Dolby Vision configuration record of a sample entry, and the codecs parameter that is made of it. */

import type { Codec } from '../video/nal.ts';
import type { Box } from './box.ts';

export interface DolbyVisionRecord {
  profile: number;
  level: number;
  /** What the base layer is by itself. With 0 it cannot be watched without its RPUs. */
  compatibilityId: number;
}

const RECORD_BOXES = ['dvcC', 'dvvC', 'dvwC'];

export function isDolbyVisionEntry(type: string): boolean {
  return type.startsWith('dv');
}

/** Undefined when the entry has none, or it is cut short. */
export function readDolbyVisionRecord(entry: Box): DolbyVisionRecord | undefined {
  const body = entry.children.find(({ type }) => RECORD_BOXES.includes(type))?.body;
  if (!body || body.length < 5) return undefined;
  const fields = body.readUInt16BE(2);
  return { profile: fields >> 9, level: (fields >> 3) & 63, compatibilityId: body[4] >> 4 };
}

/** As `dvh1.05.06`. A profile with a compatible base layer has this string too, though its entry is hvc1. */
export function dolbyVisionCodecs({ profile, level }: DolbyVisionRecord, codec: Codec, outOfBand: boolean): string {
  const [apart, inBand] = codec === 'hevc' ? ['dvh1', 'dvhe'] : ['dva1', 'dvav'];
  return [outOfBand ? apart : inBand, ...[profile, level].map((value) => `${value}`.padStart(2, '0'))].join('.');
}
