/** H.265 D.2.2 and D.2.3: buffering period and picture timing, whose layout the active SPS gives. */
import { type BitReader, repeat } from '../../bits/reader.ts';
import type { HevcSps } from './sps.ts';

export interface InitialDelay {
  /** Both in 90 kHz ticks. */
  removalDelay: number;
  removalOffset: number;
}

export interface BufferingPeriod {
  /** For each schedule of the NAL HRD; empty when there is none. */
  nal: InitialDelay[];
}

export interface PictureTiming {
  picStruct?: number;
  /** Both in clock ticks. */
  cpbRemovalDelay?: number;
  dpbOutputDelay?: number;
}

export function readBufferingPeriod(bits: BitReader, sps: HevcSps): BufferingPeriod {
  const hrd = sps.vui?.hrd;
  bits.ue('bp_seq_parameter_set_id', 15);
  if (!hrd?.nalPresent) return { nal: [] };
  const irapParams = !hrd.subPicParamsPresent && bits.flag('irap_cpb_params_present_flag');
  if (irapParams) {
    bits.skip(hrd.auCpbRemovalDelayLength, 'cpb_delay_offset');
    bits.skip(hrd.dpbOutputDelayLength, 'dpb_delay_offset');
  }
  bits.skip(1, 'concatenation_flag');
  bits.skip(hrd.auCpbRemovalDelayLength, 'au_cpb_removal_delay_delta_minus1');
  const length = hrd.initialCpbRemovalDelayLength;
  const nal = repeat(hrd.subLayers[0].nal?.length ?? 0, () => {
    const removalDelay = bits.u(length, 'nal_initial_cpb_removal_delay');
    const removalOffset = bits.u(length, 'nal_initial_cpb_removal_offset');
    if (hrd.subPicParamsPresent || irapParams) bits.skip(2 * length, 'nal_initial_alt_cpb_removal_delay');
    return { removalDelay, removalOffset };
  });
  return { nal };
}

export function readPictureTiming(bits: BitReader, { vui }: HevcSps): PictureTiming {
  const timing: PictureTiming = {};
  if (vui?.frameFieldInfoPresent) {
    timing.picStruct = bits.u(4, 'pic_struct');
    bits.skip(2, 'source_scan_type');
    bits.skip(1, 'duplicate_flag');
  }
  if (vui?.hrd?.nalPresent || vui?.hrd?.vclPresent) {
    timing.cpbRemovalDelay = bits.u(vui.hrd.auCpbRemovalDelayLength, 'au_cpb_removal_delay_minus1') + 1;
    timing.dpbOutputDelay = bits.u(vui.hrd.dpbOutputDelayLength, 'pic_dpb_output_delay');
  }
  return timing;
}
