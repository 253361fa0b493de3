import { unescapeNal } from '../bits/rbsp.ts';
import { BitReader } from '../bits/reader.ts';
import type { Codec } from './codec.ts';
import { CODECS } from './codec.ts';

/** A reader placed after the header of a NAL unit. */
export function payloadReader(codec: Codec, nal: Buffer, structure: string): BitReader {
  const bits = new BitReader(unescapeNal(nal), structure);
  bits.skip(CODECS[codec].headerBytes * 8, 'nal_unit_header');
  return bits;
}

/** Ceil(Log2(count)): the width of an index into `count` things. */
export function indexWidth(count: number): number {
  return count <= 1 ? 0 : 32 - Math.clz32(count - 1);
}

/** Whether rbsp_trailing_bits come next, with nothing but zeros behind them. */
export function endsHere(bits: BitReader): boolean {
  if (bits.bitsLeft === 0 || !bits.flag('rbsp_stop_one_bit')) return false;
  while (bits.bitsLeft > 0) if (bits.flag('rbsp_alignment_zero_bit')) return false;
  return true;
}
