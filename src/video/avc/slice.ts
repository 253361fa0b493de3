/** H.264 7.3.3: the start of the slice header. */
import type { BitReader } from '../../bits/reader.ts';

/** A picture is taken to begin with its first macroblock, as it does in every profile without arbitrary slice order. */
export function readAvcSliceStart(bits: BitReader): { first: boolean; intra: boolean; ppsId: number } {
  return {
    first: bits.ue('first_mb_in_slice') === 0,
    intra: bits.ue('slice_type', 9) % 5 === 2,
    ppsId: bits.ue('pic_parameter_set_id', 255),
  };
}
