/** The fields that the SPS of H.265 and of H.264 have in common. */
import type { BitReader } from '../bits/reader.ts';

export interface CommonSps {
  /** The whole NAL unit. */
  bytes: Buffer;
  id: number;
  profileIdc: number;
  levelIdc: number;
  chromaFormatIdc: number;
  bitDepthLuma: number;
  bitDepthChroma: number;
  codedWidth: number;
  codedHeight: number;
  /** After cropping. */
  width: number;
  height: number;
  /** Pictures that the decoder must be able to hold. */
  maxDecPicBuffering: number;
  /** Where vui_parameters_present_flag lies, in bits of the unescaped NAL unit. */
  vuiFlagAt: number;
  /** Whether it does not end where its syntax does. Of its VUI, only the head is then kept. */
  isMisread: boolean;
}

export interface Window {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export const NO_WINDOW: Window = { left: 0, right: 0, top: 0, bottom: 0 };

export function readWindow(bits: BitReader, prefix: string): Window {
  return {
    left: bits.ue(`${prefix}_left_offset`),
    right: bits.ue(`${prefix}_right_offset`),
    top: bits.ue(`${prefix}_top_offset`),
    bottom: bits.ue(`${prefix}_bottom_offset`),
  };
}

/**
 * The picture size inside the conformance or cropping window, whose offsets count chroma samples (H.265 Table 6-1).
 * `fields` is 2 for H.264 with frame_mbs_only_flag 0, where a vertical offset counts twice.
 */
export function cropped(
  bits: BitReader,
  coded: { codedWidth: number; codedHeight: number; chromaFormatIdc: number },
  window: Window,
  fields = 1,
): { width: number; height: number } {
  const subWidthC = coded.chromaFormatIdc === 1 || coded.chromaFormatIdc === 2 ? 2 : 1;
  const subHeightC = coded.chromaFormatIdc === 1 ? 2 : 1;
  const width = coded.codedWidth - subWidthC * (window.left + window.right);
  const height = coded.codedHeight - subHeightC * fields * (window.top + window.bottom);
  return {
    width: bits.within(width, 1, coded.codedWidth, 'the width within the cropping window'),
    height: bits.within(height, 1, coded.codedHeight, 'the height within the cropping window'),
  };
}
