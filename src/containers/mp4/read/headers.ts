/** ISO/IEC 14496-12 8.2.2, 8.3.2 and 8.4.2: the fields of mvhd, tkhd and mdhd. Each box opens with two times. */

import { repeat } from '../../../bits/reader.ts';
import type { Dimensions } from '../../../media/track.ts';
import { type Box, type BoxField, fieldOf, tooShort, widthOf } from './box.ts';

export const FIXED_POINT_ONE = 0x10000;

const afterTimes = (box: Box): number => 4 + 2 * widthOf(box);

export function trackIdOf(tkhd: Box): number {
  if (tkhd.body.length < presentationSizeAt(tkhd) + 8) throw tooShort(tkhd);
  return fieldOf(tkhd, afterTimes(tkhd), 4);
}

export function timescaleOf(mdhd: Box): number {
  if (mdhd.body.length < afterDuration(mdhd) + 4) throw tooShort(mdhd);
  return fieldOf(mdhd, afterTimes(mdhd), 4);
}

/** The duration follows a timescale, or a track_ID and a reserved word. */
export function durationField(box: Box): BoxField {
  return { box, at: afterTimes(box) + (box.type === 'tkhd' ? 8 : 4), length: widthOf(box) };
}

const afterDuration = (box: Box): number => durationField(box).at + widthOf(box);
const matrixAt = (box: Box): number => afterDuration(box) + 16;

/** The matrix of mvhd or tkhd, as the signed values a, b, u, c, d, v, x, y and w. */
export function matrixOf(box: Box): number[] {
  const at = matrixAt(box);
  return repeat(9, (i) => fieldOf(box, at + 4 * i, 4) | 0);
}

/** Whether the matrix of tkhd rotates the picture by 90 or 270 degrees. */
export function isTurned(tkhd: Box): boolean {
  const [a, b] = matrixOf(tkhd);
  return a === 0 && b !== 0;
}

/** Where the width lies in tkhd. The height follows it. */
export const presentationSizeAt = (tkhd: Box): number => matrixAt(tkhd) + 36;

export function presentationSizeOf(tkhd: Box): Dimensions {
  const at = presentationSizeAt(tkhd);
  return { width: fieldOf(tkhd, at, 4) / FIXED_POINT_ONE, height: fieldOf(tkhd, at + 4, 4) / FIXED_POINT_ONE };
}
