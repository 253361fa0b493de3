/** H.264 7.3.2.1.1: the sequence parameter set. */

import type { BitReader } from '../../bits/reader.ts';
import { ifReadable } from '../../errors.ts';
import { type CommonSps, cropped, readWindow } from '../sequence.ts';
import { endsHere, payloadReader } from '../syntax.ts';
import type { Vui } from '../vui.ts';
import { headOfVui } from '../vui.ts';
import { readAvcRestrictions, readAvcVui } from './vui.ts';

export interface AvcSps extends CommonSps {
  codec: 'avc';
  /** The byte between profile and level; constraint_set0_flag is its most significant bit. */
  constraintFlags: number;
  gapsInFrameNumAllowed: boolean;
  frameMbsOnly: boolean;
  /** The frames that reordering needs. Where the SPS does not say, a decoder takes the most that the level allows. */
  maxDecFrameBuffering?: number;
  vui?: Vui;
}

export const HIGH = 100;

/** The profiles whose SPS states its chroma format and bit depths. */
const HIGH_PROFILES = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];
const MAX_SIDE_IN_MBS = 1055;

export function readAvcSps(bytes: Buffer): AvcSps {
  const bits = payloadReader('avc', bytes, 'SPS');
  const profileIdc = bits.u(8, 'profile_idc');
  const constraintFlags = bits.u(8, 'constraint_set_flags');
  const levelIdc = bits.u(8, 'level_idc');
  const id = bits.ue('seq_parameter_set_id', 31);
  const samples = HIGH_PROFILES.includes(profileIdc)
    ? readSampleFormat(bits)
    : { chromaFormatIdc: 1, bitDepthLuma: 8, bitDepthChroma: 8 };
  bits.ue('log2_max_frame_num_minus4', 12);
  const mayReorder = readPictureOrderType(bits) !== 2;
  const maxDecPicBuffering = bits.ue('max_num_ref_frames', 16);
  const gapsInFrameNumAllowed = bits.flag('gaps_in_frame_num_value_allowed_flag');
  const widthInMbs = bits.ue('pic_width_in_mbs_minus1', MAX_SIDE_IN_MBS) + 1;
  const heightInMapUnits = bits.ue('pic_height_in_map_units_minus1', MAX_SIDE_IN_MBS) + 1;
  const frameMbsOnly = bits.flag('frame_mbs_only_flag');
  if (!frameMbsOnly) bits.skip(1, 'mb_adaptive_frame_field_flag');
  bits.skip(1, 'direct_8x8_inference_flag');
  const window = readWindow(bits, 'frame_cropping_flag', 'frame_crop');
  const vuiFlagAt = bits.position;
  const stated = bits.flag('vui_parameters_present_flag') ? readAvcVui(bits) : undefined;
  let maxDecFrameBuffering = mayReorder ? undefined : maxDecPicBuffering;
  // Encoders have been known to cut the last fields short, and decoders put up with that.
  const isMisread = !ifReadable(() => {
    if (stated) maxDecFrameBuffering = readAvcRestrictions(bits) ?? maxDecFrameBuffering;
    return endsHere(bits);
  });
  const vui = stated && isMisread ? headOfVui(stated) : stated;
  const fields = frameMbsOnly ? 1 : 2;
  const coded = { ...samples, codedWidth: widthInMbs * 16, codedHeight: heightInMapUnits * 16 * fields };
  // biome-ignore format: the fields read above
  return {
    codec: 'avc', bytes, id, profileIdc, constraintFlags, levelIdc, ...coded, ...cropped(bits, coded, window, fields),
    maxDecPicBuffering, maxDecFrameBuffering, gapsInFrameNumAllowed, frameMbsOnly, vuiFlagAt, vui, isMisread,
  };
}

function readSampleFormat(bits: BitReader): Pick<AvcSps, 'chromaFormatIdc' | 'bitDepthLuma' | 'bitDepthChroma'> {
  const chromaFormatIdc = bits.ue('chroma_format_idc', 3);
  if (chromaFormatIdc === 3) bits.skip(1, 'separate_colour_plane_flag');
  const bitDepthLuma = bits.ue('bit_depth_luma_minus8', 6) + 8;
  const bitDepthChroma = bits.ue('bit_depth_chroma_minus8', 6) + 8;
  bits.skip(1, 'qpprime_y_zero_transform_bypass_flag');
  if (bits.flag('seq_scaling_matrix_present_flag')) {
    for (let i = 0; i < (chromaFormatIdc === 3 ? 12 : 8); i++) {
      if (bits.flag('seq_scaling_list_present_flag')) skipScalingList(bits, i < 6 ? 16 : 64);
    }
  }
  return { chromaFormatIdc, bitDepthLuma, bitDepthChroma };
}

/** 7.3.2.1.1.1: a scale of 0 ends the list. */
function skipScalingList(bits: BitReader, size: number): void {
  for (let j = 0, scale = 8; j < size && scale !== 0; j++) scale = (scale + bits.se('delta_scale', -128, 127)) & 255;
}

function readPictureOrderType(bits: BitReader): number {
  const type = bits.ue('pic_order_cnt_type', 2);
  if (type === 0) bits.ue('log2_max_pic_order_cnt_lsb_minus4', 12);
  if (type !== 1) return type;
  bits.skip(1, 'delta_pic_order_always_zero_flag');
  bits.se('offset_for_non_ref_pic');
  bits.se('offset_for_top_to_bottom_field');
  for (let left = bits.ue('num_ref_frames_in_pic_order_cnt_cycle', 255); left > 0; left--) {
    bits.se('offset_for_ref_frame');
  }
  return type;
}

export const AVC_PROFILES: Record<number, string> = {
  66: 'Baseline',
  77: 'Main',
  100: 'High',
  110: 'High 10',
  122: 'High 4:2:2',
};

export function describeAvcProfile({ profileIdc, levelIdc }: AvcSps): string {
  return `${AVC_PROFILES[profileIdc] ?? `profile ${profileIdc}`}, level ${levelIdc / 10}`;
}
