/** The Dolby Vision configuration box of a sample entry, and the codecs parameter that is made of its record. */
import { type DolbyVisionRecord, writeDolbyVisionRecord } from '../../../video/dolby-vision.ts';
import type { Codec } from '../../../video/nal.ts';
import { type Box, writeBox } from './box.ts';

const RECORD_BOXES = ['dvcC', 'dvvC', 'dvwC'];
const RECORD_BYTES = 24;

export function isDolbyVisionEntry(type: string): boolean {
  return type.startsWith('dv');
}

export function findDolbyVisionBox(entry: Box): Box | undefined {
  return entry.children.find(({ type }) => RECORD_BOXES.includes(type));
}

export function dolbyVisionBoxType({ profile }: DolbyVisionRecord): string {
  return RECORD_BOXES[profile <= 7 ? 0 : profile <= 10 ? 1 : 2];
}

export function writeDolbyVisionBox(record: DolbyVisionRecord): Buffer {
  return writeBox(dolbyVisionBoxType(record), Buffer.concat([writeDolbyVisionRecord(record)], RECORD_BYTES));
}

/** As `dvh1.05.06`. A profile with a compatible base layer has this string too, though its entry is hvc1. */
export function dolbyVisionCodecs({ profile, level }: DolbyVisionRecord, codec: Codec, outOfBand: boolean): string {
  const [apart, inBand] = codec === 'hevc' ? ['dvh1', 'dvhe'] : ['dva1', 'dvav'];
  return [outOfBand ? apart : inBand, ...[profile, level].map((value) => `${value}`.padStart(2, '0'))].join('.');
}
