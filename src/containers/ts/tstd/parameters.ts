/**
 * H.222.0 2.17.2 and 2.17.3: the sizes and rates of the buffers.
 *
 * - TB holds 512 bytes. It empties at 1.1 times the NAL HRD's bit rate, or without one at CpbBrNalFactor times MaxBR.
 * - MB holds the overhead of 2.17.2, plus any amount by which the level's CPB exceeds the stream's. We work that out in
 *   bits, and then divide by 8. It empties at CpbBrNalFactor times MaxBR while EB has room, or with
 *   hrd_management_valid_flag by the HRD's schedule.
 * - EB is the NAL HRD's CPB, or without one CpbBrNalFactor times MaxCPB. The DPB is the level's MaxDpbSize.
 *
 * CpbBrNalFactor is 1100 for Main and Main 10. The model drops no data on overflow, so that a finding can give the amount.
 */

import type { HevcSps } from '../../../video/hevc/sps.ts';
import { levelOf, maxDpbSize, nalFactor } from '../../../video/levels.ts';
import type { Schedule } from '../../../video/vui.ts';

export interface BufferParameters {
  /** Bits a second, from TB to MB, and from MB to EB by the leak method. */
  rx: number;
  rbx: number;
  /** Bytes. */
  mbSize: number;
  ebSize: number;
  /** Pictures. */
  dpbSize: number;
  lowDelay: boolean;
  /** The last schedule of the NAL HRD. */
  schedule?: Schedule;
}

/** CpbBrNalFactor over CpbBrVclFactor, which is the same in every profile. */
export const NAL_TO_VCL = 1.1;

/** For the sub-layer representation up to `temporalId`. Absent when its level is none that H.265 defines. */
export function bufferParameters(sps: HevcSps, temporalId = sps.subLayers.length - 1): BufferParameters | undefined {
  const top = Math.min(temporalId, sps.subLayers.length - 1);
  const ptl = sps.subLayers[top];
  const level = levelOf('hevc', ptl.levelIdc);
  if (!level) return undefined;
  const hrd = sps.vui?.hrd?.subLayers[top];
  const schedule = hrd?.nal?.at(-1);
  const maxRate = nalFactor(ptl) * level.maxBitRate[+ptl.highTier];
  const maxCpb = nalFactor(ptl) * level.maxCpb[+ptl.highTier];
  const cpbSize = schedule?.cpbSize ?? maxCpb;
  const overhead = (0.004 + 1 / 750) * Math.max(maxRate, 2_000_000);
  return {
    rx: schedule ? NAL_TO_VCL * schedule.bitRate : maxRate,
    rbx: maxRate,
    mbSize: (overhead + Math.max(0, maxCpb - cpbSize)) / 8,
    ebSize: cpbSize / 8,
    dpbSize: maxDpbSize(level, sps.codedWidth * sps.codedHeight),
    lowDelay: hrd?.lowDelay ?? false,
    schedule,
  };
}
