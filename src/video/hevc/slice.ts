/** H.265 7.3.6.1: the slice segment header, through the reference picture set. */

import { type BitReader, repeat } from '../../bits/reader.ts';
import { CODECS, isIrap } from '../codec.ts';
import { indexWidth } from '../syntax.ts';
import { type HevcPps, startsTile } from './pps.ts';
import { type ReferenceSet, readReferenceSet } from './reference-sets.ts';
import type { HevcSps } from './sps.ts';

const I_SLICE = 2;

/** The part that can be read without parameter sets. */
export function readHevcSliceStart(bits: BitReader, nalType: number): { first: boolean; ppsId: number } {
  const first = bits.flag('first_slice_segment_in_pic_flag');
  if (isIrap(CODECS.hevc.pictureType(nalType))) bits.skip(1, 'no_output_of_prior_pics_flag');
  return { first, ppsId: bits.ue('slice_pic_parameter_set_id', 63) };
}

/** From the first byte of a non-IRAP slice header: first_slice_segment_in_pic_flag, and whether the PPS id is 0. */
export const sliceStartOf = (firstByte: number): number => firstByte >> 6;
export const FIRST_WITH_PPS_0 = 0b11;
export const LATER_WITH_PPS_0 = 0b01;

export interface HevcSliceKind {
  /** Absent in a dependent segment, which shares the type of the one before it. */
  intra?: boolean;
  dependent: boolean;
  startsTile: boolean;
}

export function readHevcSliceKind(bits: BitReader, first: boolean, sps: HevcSps, pps: HevcPps): HevcSliceKind {
  const dependent = !first && pps.dependentSliceSegmentsEnabled && bits.flag('dependent_slice_segment_flag');
  const ctbs = sps.widthInCtbs * sps.heightInCtbs;
  const address = first ? 0 : bits.u(indexWidth(ctbs), 'slice_segment_address', ctbs - 1);
  const tile = first || startsTile(pps.tiles, sps, address % sps.widthInCtbs, Math.floor(address / sps.widthInCtbs));
  if (dependent) return { dependent, startsTile: tile };
  bits.skip(pps.numExtraSliceHeaderBits, 'slice_reserved_flag');
  return { intra: bits.ue('slice_type', 2) === I_SLICE, dependent, startsTile: tile };
}

export interface SliceReferences {
  output: boolean;
  pocLsb: number;
  maxPocLsb: number;
  shortTerm: ReferenceSet;
  longTermPocLsbs: number[];
}

export function readSliceReferences(bits: BitReader, nalType: number, sps: HevcSps, pps: HevcPps): SliceReferences {
  const output = !pps.outputFlagPresent || bits.flag('pic_output_flag');
  if (sps.separateColourPlane) bits.skip(2, 'colour_plane_id');
  const maxPocLsb = 1 << sps.log2MaxPicOrderCntLsb;
  if (CODECS.hevc.pictureType(nalType) === 'IDR')
    return { output, pocLsb: 0, maxPocLsb, shortTerm: [], longTermPocLsbs: [] };
  const pocLsb = bits.u(sps.log2MaxPicOrderCntLsb, 'slice_pic_order_cnt_lsb');
  const sets = sps.referenceSets;
  const shortTerm = bits.flag('short_term_ref_pic_set_sps_flag')
    ? sets[bits.u(indexWidth(sets.length), 'short_term_ref_pic_set_idx', sets.length - 1)]
    : readReferenceSet(bits, sets, true);
  const longTermPocLsbs = sps.longTermPocLsbs ? readLongTerm(bits, sps.longTermPocLsbs, sps.log2MaxPicOrderCntLsb) : [];
  return { output, pocLsb, maxPocLsb, shortTerm, longTermPocLsbs };
}

function readLongTerm(bits: BitReader, candidates: number[], log2MaxPicOrderCntLsb: number): number[] {
  const fromSps = candidates.length > 0 ? bits.ue('num_long_term_sps', candidates.length) : 0;
  return repeat(fromSps + bits.ue('num_long_term_pics', 16), (i) => {
    const pocLsb =
      i < fromSps
        ? candidates[bits.u(indexWidth(candidates.length), 'lt_idx_sps', candidates.length - 1)]
        : bits.u(log2MaxPicOrderCntLsb, 'poc_lsb_lt');
    if (i >= fromSps) bits.skip(1, 'used_by_curr_pic_lt_flag');
    if (bits.flag('delta_poc_msb_present_flag')) bits.ue('delta_poc_msb_cycle_lt');
    return pocLsb;
  });
}
