/** H.264 E.1.1 and E.1.2: video usability information. */
import type { BitReader } from '../../bits/reader.ts';
import { readTiming, readVuiHead, type Vui } from '../vui.ts';

/** The number of flags after the chroma sample location, when all are 0. A VUI that we add ends in these. */
export const AVC_VUI_TAIL_FLAGS = 5;

/** Up to bitstream_restriction_flag. */
export function readAvcVui(bits: BitReader): Vui {
  const vui: Vui = { ...readVuiHead(bits), headEnd: bits.position };
  let fixedFlagAt: number | undefined;
  if (bits.flag('timing_info_present_flag')) {
    vui.timing = readTiming(bits, '');
    fixedFlagAt = bits.position;
    vui.fixedFrameRate = bits.flag('fixed_frame_rate_flag');
  }
  const nalHrd = bits.flag('nal_hrd_parameters_present_flag');
  if (nalHrd) skipHrd(bits);
  const vclHrd = bits.flag('vcl_hrd_parameters_present_flag');
  if (vclHrd) skipHrd(bits);
  const lowDelay = (nalHrd || vclHrd) && bits.flag('low_delay_hrd_flag');
  bits.skip(1, 'pic_struct_present_flag');
  // E.2.1 forbids a low-delay HRD at a fixed frame rate.
  if (fixedFlagAt !== undefined && !lowDelay) {
    vui.fixedFrameRateSplices = [{ from: fixedFlagAt, to: fixedFlagAt + 1, write: (out) => out.flag(true) }];
  }
  return vui;
}

/** The rest of the VUI. */
export function skipAvcRestrictions(bits: BitReader): void {
  if (!bits.flag('bitstream_restriction_flag')) return;
  bits.skip(1, 'motion_vectors_over_pic_boundaries_flag');
  bits.ue('max_bytes_per_pic_denom');
  bits.ue('max_bits_per_mb_denom');
  bits.ue('log2_max_mv_length_horizontal');
  bits.ue('log2_max_mv_length_vertical');
  bits.ue('max_num_reorder_frames');
  bits.ue('max_dec_frame_buffering');
}

function skipHrd(bits: BitReader): void {
  const count = bits.ue('cpb_cnt_minus1', 31) + 1;
  bits.skip(4, 'bit_rate_scale');
  bits.skip(4, 'cpb_size_scale');
  for (let i = 0; i < count; i++) {
    bits.ue('bit_rate_value_minus1');
    bits.ue('cpb_size_value_minus1');
    bits.skip(1, 'cbr_flag');
  }
  bits.skip(5, 'initial_cpb_removal_delay_length_minus1');
  bits.skip(5, 'cpb_removal_delay_length_minus1');
  bits.skip(5, 'dpb_output_delay_length_minus1');
  bits.skip(5, 'time_offset_length');
}
