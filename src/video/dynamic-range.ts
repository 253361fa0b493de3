/** H.222.0 2.6.96 and Table 2-109bis: which HDR_WCG_idc a video format has. docs/readings.md gives the table. */

import {
  BT709,
  BT2020,
  colourOf,
  effectiveTransfer,
  HDR_TRANSFERS,
  primariesName,
  SDR_TRANSFERS,
  transferName,
  UNSPECIFIED,
} from './colour.ts';
import { isProfile5 } from './dolby-vision.ts';
import type { VideoFormat } from './format.ts';
import type { Sps } from './parameter-sets.ts';

/** 0 is SDR, 1 wide colour gamut only, 2 HDR and wide colour gamut, 3 no indication. */
export type HdrWcgIdc = 0 | 1 | 2 | 3;

export const HDR_WCG_NAMES = ['SDR', 'WCG only', 'HDR and WCG', 'no indication'] as const;

const WIDE_PRIMARIES = [BT2020, 11, 12];
const NARROW_PRIMARIES = [BT709, 5, 6, 7];

export function hdrWcgIdcOf(format: VideoFormat): HdrWcgIdc {
  const { sps } = format;
  const primaries = colourOf(sps).colourPrimaries;
  const transfer = effectiveTransfer(format);
  const sdr = SDR_TRANSFERS.includes(transfer) && !isProfile5(undefined, format);
  if (WIDE_PRIMARIES.includes(primaries) && HDR_TRANSFERS.includes(transfer) && !bitDepthTooLowFor(2, sps)) return 2;
  if (primaries === BT2020 && sdr && !bitDepthTooLowFor(1, sps)) return 1;
  if (primaries === BT709 && sdr) return 0;
  const plain = (primaries === BT709 || primaries === UNSPECIFIED) && (sdr || transfer === UNSPECIFIED);
  return plain && signsOfHdr(format).length === 0 ? 0 : 3;
}

/** The facts that decide the value, as `HDR (PQ, BT.2020, 10 bit)`. */
export function hdrWcgReason(format: VideoFormat): string {
  const { sps, preferredTransfer } = format;
  const idc = hdrWcgIdcOf(format);
  const facts = [
    transferName(effectiveTransfer(format)) + (preferredTransfer === undefined ? '' : ' by SEI'),
    primariesName(colourOf(sps).colourPrimaries),
    `${Math.min(sps.bitDepthLuma, sps.bitDepthChroma)} bit`,
    ...(idc === 3 ? signsOfHdr(format) : []),
  ];
  return `${['SDR', 'wide-gamut SDR', 'HDR', 'of no class that can be signalled'][idc]} (${facts.join(', ')})`;
}

function signsOfHdr(format: VideoFormat): string[] {
  return [
    format.masteringDisplay && 'mastering display SEI',
    format.contentLight && 'light level SEI',
    format.hdr10Plus && 'HDR10+ metadata',
    format.dolbyVision && 'Dolby Vision RPU',
  ].filter((sign) => typeof sign === 'string');
}

/** 2.6.96: HDR_WCG_idc 2 needs at least 10 bits of luma and of chroma, and 1 needs 10 bits of chroma. */
export function bitDepthTooLowFor(idc: number, { bitDepthLuma, bitDepthChroma }: Sps): boolean {
  return (idc === 2 && bitDepthLuma < 10) || ((idc === 1 || idc === 2) && bitDepthChroma < 10);
}

/** Whether the bitstream says the opposite of `idc`, as against merely not confirming it. */
export function contradicts(format: VideoFormat, idc: number): boolean {
  const primaries = colourOf(format.sps).colourPrimaries;
  const transfer = effectiveTransfer(format);
  if (idc === 3) return false;
  const otherGamut = idc === 0 ? WIDE_PRIMARIES : NARROW_PRIMARIES;
  const otherRange = idc === 2 ? SDR_TRANSFERS : HDR_TRANSFERS;
  return bitDepthTooLowFor(idc, format.sps) || otherGamut.includes(primaries) || otherRange.includes(transfer);
}
