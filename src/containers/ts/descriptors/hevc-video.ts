/** H.222.0 2.6.95, Table 2-109 as amended in 2017: the HEVC video descriptor. */
import type { BitReader } from '../../../bits/reader.ts';
import { BitWriter } from '../../../bits/writer.ts';
import {
  type ProfileTierLevel,
  readProfileTierLevel,
  writeProfileTierLevel,
} from '../../../video/hevc/profile-tier-level.ts';
import { descriptorKind } from './descriptor.ts';

export interface TemporalIds {
  min: number;
  max: number;
}

export interface HevcVideoDescriptor {
  ptl: ProfileTierLevel;
  stillPresent: boolean;
  picture24HourPresent: boolean;
  subPicHrdParamsNotPresent: boolean;
  hdrWcgIdc: number;
  temporalIds?: TemporalIds;
}

export const hevcVideoDescriptor = descriptorKind<HevcVideoDescriptor>({
  name: 'HEVC video descriptor',
  tag: 0x38,

  read(bits) {
    const ptl = readProfileTierLevel(bits, '');
    const subset = bits.flag('temporal_layer_subset_flag');
    return {
      ptl,
      stillPresent: bits.flag('HEVC_still_present_flag'),
      picture24HourPresent: bits.flag('HEVC_24hr_picture_present_flag'),
      subPicHrdParamsNotPresent: bits.flag('sub_pic_hrd_params_not_present_flag'),
      hdrWcgIdc: bits.u(4, 'HDR_WCG_idc') & 3,
      temporalIds: subset ? readTemporalIds(bits) : undefined,
    };
  },

  write({ ptl, stillPresent, picture24HourPresent, subPicHrdParamsNotPresent, hdrWcgIdc, temporalIds }) {
    const bits = new BitWriter()
      .bytes(writeProfileTierLevel(ptl))
      .flag(temporalIds !== undefined)
      .flag(stillPresent)
      .flag(picture24HourPresent)
      .flag(subPicHrdParamsNotPresent)
      .reserved(2)
      .u(2, hdrWcgIdc);
    if (temporalIds) bits.u(3, temporalIds.min).reserved(5).u(3, temporalIds.max).reserved(5);
    return bits.finish();
  },
});

/** The 2014 edition put the reserved bits first. That layout is read where it is the only one that makes sense. */
function readTemporalIds(bits: BitReader): TemporalIds {
  const bytes = [bits.u(8, 'temporal_id_min'), bits.u(8, 'temporal_id_max')];
  const uniform = (reserved: number): boolean => reserved === 0 || reserved === 31;
  const current = bytes.every((byte) => uniform(byte & 31) && byte >> 5 < 7);
  const early = !current && bytes.every((byte) => uniform(byte >> 3));
  const [min, max] = bytes.map((byte) => (early ? byte & 7 : byte >> 5));
  return { min, max };
}

export function showIds({ min, max }: TemporalIds): string {
  return min === max ? `${min}` : `${min} to ${max}`;
}
