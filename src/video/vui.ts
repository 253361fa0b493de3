/**
 * What the VUI of H.265 (E.2.1) and of H.264 (E.1.1) have in common. Its "head" runs from the aspect ratio through the
 * chroma sample location, and has the same syntax in both.
 */

import type { BitSplice } from '../bits/rbsp.ts';
import type { BitReader } from '../bits/reader.ts';
import type { BitWriter } from '../bits/writer.ts';

export interface ColourDescription {
  colourPrimaries: number;
  transferCharacteristics: number;
  matrixCoefficients: number;
}

export interface SignalType {
  videoFormat: number;
  fullRange: boolean;
  colour?: ColourDescription;
}

export interface AspectRatio {
  idc: number;
  /** Width and height of a sample; absent when the idc does not give them. */
  sar?: readonly [number, number];
}

export interface VuiHead {
  aspectRatio?: AspectRatio;
  overscanAppropriate?: boolean;
  signalType?: SignalType;
  chromaSampleLocType?: { top: number; bottom: number };
}

export interface Timing {
  numUnitsInTick: number;
  timeScale: number;
}

export interface Schedule {
  /** Bits a second. */
  bitRate: number;
  /** Bits. */
  cpbSize: number;
  cbr: boolean;
}

export interface Vui extends VuiHead {
  timing?: Timing;
  /** The delivery schedules of the NAL and VCL HRD. */
  schedules?: Record<'nal' | 'vcl', readonly Schedule[]>;
  /** H.264's fixed_frame_rate_flag, or H.265's fixed_pic_rate_general_flag. */
  fixedFrameRate?: boolean;
  /** Where the head ends, in bits of the unescaped SPS. */
  headEnd: number;
  /** The edits that would set `fixedFrameRate`; absent when the rest of the VUI does not allow it. */
  fixedFrameRateSplices?: BitSplice[];
}

const EXTENDED_SAR = 255;

/** Table E.1, from aspect_ratio_idc 1 on. */
// biome-ignore format: a table
const SAMPLE_ASPECT_RATIOS = [
  [1, 1], [12, 11], [10, 11], [16, 11], [40, 33], [24, 11], [20, 11], [32, 11],
  [80, 33], [18, 11], [15, 11], [64, 33], [160, 99], [4, 3], [3, 2], [2, 1],
] as const;

export function readVuiHead(bits: BitReader): VuiHead {
  return {
    aspectRatio: bits.flag('aspect_ratio_info_present_flag') ? readAspectRatio(bits) : undefined,
    overscanAppropriate: bits.flag('overscan_info_present_flag') ? bits.flag('overscan_appropriate_flag') : undefined,
    signalType: bits.flag('video_signal_type_present_flag') ? readSignalType(bits) : undefined,
    chromaSampleLocType: bits.flag('chroma_loc_info_present_flag')
      ? {
          top: bits.ue('chroma_sample_loc_type_top_field', 5),
          bottom: bits.ue('chroma_sample_loc_type_bottom_field', 5),
        }
      : undefined,
  };
}

/**
 * Drafts of H.265 had the same head, and another syntax behind it. So where an SPS does not end as its syntax does, its
 * colour and aspect ratio are used, and its timing and HRD are not.
 */
export function headOfVui({ aspectRatio, overscanAppropriate, signalType, chromaSampleLocType, headEnd }: Vui): Vui {
  return { aspectRatio, overscanAppropriate, signalType, chromaSampleLocType, headEnd };
}

export function writeVuiHead(bits: BitWriter, head: VuiHead): void {
  const { aspectRatio, overscanAppropriate, signalType, chromaSampleLocType } = head;
  bits.flag(aspectRatio !== undefined);
  if (aspectRatio) bits.u(8, aspectRatio.idc);
  if (aspectRatio?.idc === EXTENDED_SAR) bits.u(16, aspectRatio.sar?.[0] ?? 0).u(16, aspectRatio.sar?.[1] ?? 0);
  bits.flag(overscanAppropriate !== undefined);
  if (overscanAppropriate !== undefined) bits.flag(overscanAppropriate);
  bits.flag(signalType !== undefined);
  if (signalType) writeSignalType(bits, signalType);
  bits.flag(chromaSampleLocType !== undefined);
  if (chromaSampleLocType) bits.ue(chromaSampleLocType.top).ue(chromaSampleLocType.bottom);
}

function readAspectRatio(bits: BitReader): AspectRatio {
  const idc = bits.u(8, 'aspect_ratio_idc');
  if (idc !== EXTENDED_SAR) return { idc, sar: SAMPLE_ASPECT_RATIOS[idc - 1] };
  const sar = [bits.u(16, 'sar_width'), bits.u(16, 'sar_height')] as const;
  return { idc, sar: sar.includes(0) ? undefined : sar };
}

function readSignalType(bits: BitReader): SignalType {
  return {
    videoFormat: bits.u(3, 'video_format'),
    fullRange: bits.flag('video_full_range_flag'),
    colour: bits.flag('colour_description_present_flag')
      ? {
          colourPrimaries: bits.u(8, 'colour_primaries'),
          transferCharacteristics: bits.u(8, 'transfer_characteristics'),
          matrixCoefficients: bits.u(8, 'matrix_coeffs'),
        }
      : undefined,
  };
}

function writeSignalType(bits: BitWriter, { videoFormat, fullRange, colour }: SignalType): void {
  bits
    .u(3, videoFormat)
    .flag(fullRange)
    .flag(colour !== undefined);
  if (colour) bits.u(8, colour.colourPrimaries).u(8, colour.transferCharacteristics).u(8, colour.matrixCoefficients);
}

/** A zero in either field gives no rate, so it counts as no timing. */
export function readTiming(bits: BitReader, prefix: string): Timing | undefined {
  const numUnitsInTick = bits.u(32, `${prefix}num_units_in_tick`);
  const timeScale = bits.u(32, `${prefix}time_scale`);
  return numUnitsInTick > 0 && timeScale > 0 ? { numUnitsInTick, timeScale } : undefined;
}

export function aspectRatioOf(sar: readonly [number, number]): AspectRatio {
  const idc = SAMPLE_ASPECT_RATIOS.findIndex(([width, height]) => width === sar[0] && height === sar[1]) + 1;
  return { idc: idc || EXTENDED_SAR, sar };
}
