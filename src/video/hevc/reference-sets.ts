/** H.265 7.3.7 and 7.4.8: short-term reference picture sets. */
import type { BitReader } from '../../bits/reader.ts';

/** The POC differences to the reference pictures: DeltaPocS0, then DeltaPocS1, each nearest first. */
export type ReferenceSet = readonly number[];

const MAX_PICTURES = 16;
const MAX_DELTA = 2 ** 15 - 1;

/** `earlier` holds the sets of the SPS that come before this one. */
export function readReferenceSet(bits: BitReader, earlier: readonly ReferenceSet[], inSlice: boolean): ReferenceSet {
  if (earlier.length > 0 && bits.flag('inter_ref_pic_set_prediction_flag')) {
    const deltaIdx = inSlice ? bits.ue('delta_idx_minus1', earlier.length - 1) + 1 : 1;
    return readPredictedSet(bits, earlier[earlier.length - deltaIdx]);
  }
  const negative = bits.ue('num_negative_pics', MAX_PICTURES);
  const positive = bits.ue('num_positive_pics', MAX_PICTURES - negative);
  const set: number[] = [];
  for (let i = 0, delta = 0; i < negative; i++) {
    delta -= bits.ue('delta_poc_s0_minus1', MAX_DELTA) + 1;
    bits.skip(1, 'used_by_curr_pic_s0_flag');
    set.push(delta);
  }
  for (let i = 0, delta = 0; i < positive; i++) {
    delta += bits.ue('delta_poc_s1_minus1', MAX_DELTA) + 1;
    bits.skip(1, 'used_by_curr_pic_s1_flag');
    set.push(delta);
  }
  return set;
}

function readPredictedSet(bits: BitReader, source: ReferenceSet): ReferenceSet {
  const sign = bits.flag('delta_rps_sign') ? -1 : 1;
  const deltaRps = sign * (bits.ue('abs_delta_rps_minus1', MAX_DELTA) + 1);
  // 7.4.8: the candidates are the entries of the source set, then 0 for the picture that it belongs to. One whose
  // difference becomes 0 would be the current picture, and is left out.
  const kept = [...source, 0]
    .filter(() => bits.flag('used_by_curr_pic_flag') || bits.flag('use_delta_flag'))
    .map((delta) => delta + deltaRps);
  const before = kept.filter((delta) => delta < 0).sort((a, b) => b - a);
  const after = kept.filter((delta) => delta > 0).sort((a, b) => a - b);
  bits.within(before.length + after.length, 0, MAX_PICTURES, 'NumDeltaPocs');
  return [...before, ...after];
}
