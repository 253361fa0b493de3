/** What a sample entry and tkhd add to the size and the shape of the pictures. Players follow them. */

import { childOf } from '../containers/mp4/read/box.ts';
import { isTurned, presentationSizeOf } from '../containers/mp4/read/headers.ts';
import type { Track } from '../containers/mp4/read/movie.ts';
import type { Dimensions, SampleEntry } from '../containers/mp4/read/sample-entry.ts';
import type { Sps } from '../video/parameter-sets.ts';

/** Encoders pad a picture to whole blocks, and so by less than this. */
const PADDING_BELOW = 32;

export const sameSize = (a: Dimensions, b: Dimensions): boolean => a.width === b.width && a.height === b.height;

/** Within the rounding of a size such as 854x480. */
export const sameShape = (a: Dimensions, b: Dimensions): boolean =>
  Math.abs((a.width * b.height) / (a.height * b.width) - 1) < 0.0028;

/** Whether a stated size is that of the pictures, hides their padding, or is an odd one that 4:2:0 cannot crop to. */
export function isCropOf(stated: Dimensions, picture: Dimensions): boolean {
  return (['width', 'height'] as const).every((side) => {
    const hidden = picture[side] - stated[side];
    return stated[side] > 0 && hidden < PADDING_BELOW && hidden >= -(stated[side] % 2);
  });
}

/** The shape of a sample that only tkhd states, by having another shape than every sample entry, and than the pictures. */
export function pixelAspectOfTrack(
  { tkhd, entries }: Track,
  entry: SampleEntry,
  picture: Dimensions = entry,
): readonly [number, number] | undefined {
  const shown = presentationSizeOf(tkhd);
  const cropped = isCropOf(entry, picture) ? entry : picture;
  const aspect = [shown.width * cropped.height, shown.height * cropped.width] as const;
  // Some multiplexers give a turned picture's size as it is once turned.
  const isSquare = ({ width, height }: Dimensions): boolean =>
    sameShape(shown, { width, height }) || (isTurned(tkhd) && sameShape(shown, { width: height, height: width }));
  return [...entries, cropped].some((size) => size && isSquare(size)) ||
    aspect.includes(0) ||
    childOf(entry.box, 'clap')
    ? undefined
    : aspect;
}

/** The size at which pictures of this SPS are shown, in square samples and turned as the track says. */
export function shownSize(sps: Sps, track?: Track, entry?: SampleEntry): Dimensions {
  const { width, height } = entry && isCropOf(entry, sps) ? entry : sps;
  const [h, v] = entry?.pixelAspect ??
    sps.vui?.aspectRatio?.sar ??
    (track && entry && pixelAspectOfTrack(track, entry, sps)) ?? [1, 1];
  const widened = Math.round((width * h) / v) || width;
  return track && isTurned(track.tkhd) ? { width: height, height: widened } : { width: widened, height };
}
