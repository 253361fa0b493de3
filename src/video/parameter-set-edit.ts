/** Lossless edits to the VPS and the SPS. They change what the stream says of itself, and no decoded sample. */

import { type BitSplice, spliceBits } from '../bits/rbsp.ts';
import { AVC_VUI_TAIL_FLAGS } from './avc/vui.ts';
import { type ProfileTierLevel, writeProfileTierLevel } from './hevc/profile-tier-level.ts';
import { readVps, type Vps } from './hevc/vps.ts';
import { HEVC_VUI_TAIL_FLAGS } from './hevc/vui.ts';
import { readSps, type Sps } from './parameter-sets.ts';
import { type VuiHead, writeVuiHead } from './vui.ts';

export interface SpsEdit {
  /** Of H.265. */
  ptl?: Partial<ProfileTierLevel>;
  /** An SPS without a VUI gets one. */
  vui?: Partial<VuiHead>;
  fixedFrameRate?: boolean;
}

/** The general profile, tier and level take twelve bytes. */
const PTL_BITS = 96;

function ptlSplice({ ptl, ptlAt }: Pick<Vps, 'ptl' | 'ptlAt'>, edit: Partial<ProfileTierLevel>): BitSplice {
  return { from: ptlAt, to: ptlAt + PTL_BITS, write: (bits) => bits.bytes(writeProfileTierLevel({ ...ptl, ...edit })) };
}

function vuiSplice({ codec, vui, vuiFlagAt }: Sps, edit: Partial<VuiHead>): BitSplice {
  return {
    from: vuiFlagAt,
    to: vui?.headEnd ?? vuiFlagAt + 1,
    write(bits) {
      writeVuiHead(bits.flag(true), { ...vui, ...edit });
      if (!vui) bits.u(codec === 'hevc' ? HEVC_VUI_TAIL_FLAGS : AVC_VUI_TAIL_FLAGS, 0);
    },
  };
}

export function editSps(sps: Sps, { ptl, vui, fixedFrameRate }: SpsEdit): Sps {
  const splices = [
    ...(ptl && sps.codec === 'hevc' ? [ptlSplice(sps, ptl)] : []),
    ...(vui ? [vuiSplice(sps, vui)] : []),
    ...((fixedFrameRate && sps.vui?.fixedFrameRateSplices) || []),
  ];
  return readSps(sps.codec, spliceBits(sps.bytes, splices));
}

export function editVps(vps: Vps, edit: Partial<ProfileTierLevel>): Vps {
  return readVps(spliceBits(vps.bytes, [ptlSplice(vps, edit)]));
}
