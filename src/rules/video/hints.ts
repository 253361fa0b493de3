/** The ffmpeg options that hints give. Each runs as it is written, from ffmpeg 5.1 on, and needs no optional library but the encoder. */

import { BT2020, COLOURS, type ColourName, colourOf, NO_COLOUR, SDR_TRANSFERS } from '../../video/colour.ts';
import { rateFraction } from '../../video/frame-rate.ts';
import { MAIN } from '../../video/hevc/profile-tier-level.ts';
import type { Sps } from '../../video/parameter-sets.ts';
import type { TableOptions } from '../options.ts';
import { type FrameRates, nearestRate, type VideoConstraints } from './constraints.ts';

/** A hint that names an option of `fix`, with enough of that option's value to tell whether `fix` would take it. */
export interface OptionHint {
  text: string;
  options: TableOptions & { op?: true };
}

export function colourOption(text: string, name: ColourName | undefined): OptionHint {
  return { text: `${text} fix --colour ${name ?? 'NAME'}`, options: { colour: name ? COLOURS[name] : NO_COLOUR } };
}

export function hdrOption(text: string): OptionHint {
  return { text, options: { hdrSei: {} } };
}

export function inBandOption(text: string): OptionHint {
  return { text: `${text} fix --sample-entry hev1`, options: { sampleEntry: 'hev1' } };
}

export function levelOption(text: string, level: NonNullable<TableOptions['level']>): OptionHint {
  return { text: `${text} fix --level ${level}`, options: { level } };
}

/** Hardware encoders pad 1080 lines to 1088, and some write no cropping window. */
export function paddingOption({ width, height }: Sps): OptionHint | false {
  const text = `if the last 8 lines are padding, hide them with fix --crop ${width}x1080`;
  return height === 1088 && { text, options: { crop: { width, height: 1080 } } };
}

const pixelFormatOf = ({ bitDepthLuma }: Sps): string => (bitDepthLuma > 8 ? 'yuv420p10le' : 'yuv420p');

/** Scales to an allowed size in square samples, and pads a picture that is not 16:9. */
export function resizeHint({ width, height, vui }: Sps, constraints: Pick<VideoConstraints, 'sizes'>): string {
  const [wide, high] =
    constraints.sizes.find((size) => size[1] <= height) ?? constraints.sizes[constraints.sizes.length - 1];
  const [sarWidth, sarHeight] = vui?.aspectRatio?.sar ?? [1, 1];
  const shape = (width * (sarWidth || 1)) / (height * (sarHeight || 1)) / (wide / high);
  const even = (side: number): number => Math.max(2, 2 * Math.round(side / 2));
  const fitted = [even(wide * Math.min(1, shape)), even(high / Math.max(1, shape))];
  const filters =
    Math.abs(shape - 1) < 0.005 ? `scale=${wide}:${high}` : `scale=${fitted.join(':')},pad=${wide}:${high}:-1:-1`;
  return `encode again with -vf ${filters},setsar=1`;
}

export function frameRateHint(rate: number, constraints: FrameRates): string {
  return `encode again at a constant, allowed rate, as with -fps_mode cfr -r ${rateFraction(nearestRate(constraints, rate))}`;
}

/** The scaler leaves chroma where it is unless it has to resample it, so it goes by way of 4:4:4. */
export function chromaSitingHint(sps: Sps): string {
  const filters = `format=yuv444p10le,scale=out_h_chr_pos=0:out_v_chr_pos=0,format=${pixelFormatOf(sps)}`;
  return `encode again with -vf ${filters} -x265-params chromaloc=2`;
}

/** Full range in 8 bits decodes to a pixel format of its own, which the encoder would keep. */
export function limitedRangeHint(sps: Sps): string {
  return `encode again with -vf scale=out_range=tv -color_range tv -pix_fmt ${pixelFormatOf(sps)}`;
}

export function statingColourOption({ colours }: Partial<VideoConstraints>): OptionHint {
  return colourOption('say what the colour is, as with', colours?.[0]);
}

/** ffmpeg's own filter converts between the SDR colours. To or from HDR is a matter of grading, and no option does it. */
export function convertingColourHint(sps: Sps, constraints: Pick<VideoConstraints, 'colours'>): string {
  const [name] = constraints.colours;
  const { colourPrimaries, transferCharacteristics: transfer, matrixCoefficients } = COLOURS[name];
  const stated = colourOf(sps);
  const convertible =
    [transfer, stated.transferCharacteristics].every((value) => [...SDR_TRANSFERS, 4, 5].includes(value)) &&
    [stated.colourPrimaries, stated.matrixCoefficients].every((value) => [1, 5, 6, BT2020].includes(value));
  if (!convertible) return 'encode from a master in that colour';
  const filter = `colorspace=primaries=${colourPrimaries}:trc=${transfer}:space=${matrixCoefficients}`;
  return `encode again with -vf ${filter}`;
}

export function pixelFormat(constraints: Pick<VideoConstraints, 'bitDepths'>): string {
  return constraints.bitDepths.includes(10) ? 'yuv420p10le' : 'yuv420p';
}

export function encoderProfile(constraints: Pick<VideoConstraints, 'codec' | 'profileIdc'>): string {
  return constraints.codec === 'avc' ? 'high' : constraints.profileIdc === MAIN ? 'main' : 'main10';
}

export const SET_HDR_METADATA = hdrOption('if you know the values, set them with fix --master-display and --max-cll');
export const REBUILD_RECORD: OptionHint = {
  text: 'rebuild it with fix --dolby-vision',
  options: { dolbyVision: true },
};
