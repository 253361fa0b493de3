/** The display size of the pictures, with the crop, pixel aspect ratio and rotation that the container gives. */

import type { Sps } from '../video/parameter-sets.ts';
import type { Dimensions, VideoEntry } from './track.ts';

/** What an entry says of the size and shape of its pictures. */
export type Geometry = Pick<
  VideoEntry,
  'width' | 'height' | 'pixelAspect' | 'presentationSize' | 'isTurned' | 'aperture'
>;

interface Entries {
  entries: readonly (Dimensions | undefined)[];
}

/** Encoders pad a picture to whole blocks, and so by less than this. */
const PADDING_BELOW = 32;

export const sameSize = (a: Dimensions, b: Dimensions): boolean => a.width === b.width && a.height === b.height;

/** Whether two sizes have the same aspect ratio, within the rounding of a size such as 854x480. */
export const sameShape = (a: Dimensions, b: Dimensions): boolean =>
  Math.abs((a.width * b.height) / (a.height * b.width) - 1) < 0.0028;

export const sameRatio = (a: readonly [number, number] | undefined, b: readonly [number, number]): boolean =>
  a !== undefined && a[0] * b[1] === a[1] * b[0];

export function lowestTerms(first: number, second: number): [number, number] {
  let [divisor, rest] = [first, second];
  while (rest > 0) [divisor, rest] = [rest, divisor % rest];
  return [first / divisor, second / divisor];
}

/** Whether a stated size is that of the pictures, hides their padding, or is an odd one that 4:2:0 cannot crop to. */
export function isCropOf(stated: Dimensions, picture: Dimensions): boolean {
  return (['width', 'height'] as const).every((side) => {
    const hidden = picture[side] - stated[side];
    return stated[side] > 0 && hidden < PADDING_BELOW && hidden >= -(stated[side] % 2);
  });
}

/** The pixel aspect ratio that tkhd implies, when its shape differs from the pictures' and from every entry's. */
export function pixelAspectOfTrack(
  { entries }: Entries,
  entry: Geometry,
  picture: Dimensions = entry,
): readonly [number, number] | undefined {
  const shown = entry.presentationSize;
  const cropped = isCropOf(entry, picture) ? entry : picture;
  const aspect = [shown.width * cropped.height, shown.height * cropped.width] as const;
  // Some multiplexers give a turned picture's size as it is once turned.
  const isSquare = ({ width, height }: Dimensions): boolean =>
    sameShape(shown, { width, height }) || (entry.isTurned && sameShape(shown, { width: height, height: width }));
  return [...entries, cropped].some((size) => size && isSquare(size)) || aspect.includes(0) || entry.aperture
    ? undefined
    : aspect;
}

/** The size at which pictures of this SPS are shown, in square samples and turned as the track says. */
export function shownSize(sps: Dimensions & Pick<Sps, 'vui'>, track?: Entries, entry?: Geometry): Dimensions {
  const { width, height } = entry && isCropOf(entry, sps) ? entry : sps;
  const [h, v] = entry?.pixelAspect ??
    sps.vui?.aspectRatio?.sar ??
    (track && entry && pixelAspectOfTrack(track, entry, sps)) ?? [1, 1];
  const widened = Math.round((width * h) / v) || width;
  return entry?.isTurned ? { width: height, height: widened } : { width: widened, height };
}
