/** The limits that a target puts on video, which it gives to the rules as their parameters. */

import { list } from '../../phrases.ts';
import { sameRate, showRate } from '../../video/frame-rate.ts';
import { AMOUNT, CODEC, COLOUR_NAMES, listOf, SIZES, TEXT, type ValuesOf } from '../parameters.ts';

export type Size = readonly [width: number, height: number];

export const CONSTRAINTS = {
  /** What a message calls the limits, such as the name of an operation point. */
  name: TEXT,
  frameRates: listOf(AMOUNT),
  codec: CODEC,
  profileIdc: AMOUNT,
  maxLevelIdc: AMOUNT,
  bitDepths: listOf(AMOUNT),
  /** Largest first. */
  sizes: SIZES,
  colours: COLOUR_NAMES,
};

export type VideoConstraints = ValuesOf<typeof CONSTRAINTS>;
export type FrameRates = Pick<VideoConstraints, 'frameRates'>;

/** The parameters of a rule that reads these limits. A target file may set a parameter, so each must have an effect. */
export function limitsOn<Name extends keyof VideoConstraints>(...names: Name[]): Pick<typeof CONSTRAINTS, Name> {
  return Object.fromEntries(names.map((name) => [name, CONSTRAINTS[name]])) as Pick<typeof CONSTRAINTS, Name>;
}

/** The sizes that are taken to be 16:9 in square samples, where the stream does not say. */
export const SQUARE_SIZES = { squareSizes: SIZES };

export type SquareSizes = ValuesOf<typeof SQUARE_SIZES>;

export function hasSize(allowed: readonly Size[], width: number, height: number): boolean {
  return allowed.some((size) => size[0] === width && size[1] === height);
}

export function showSize([width, height]: Size): string {
  return `${width}x${height}`;
}

export function allowedRates({ frameRates }: FrameRates): string {
  return list(frameRates.toSorted((a, b) => a - b).map(showRate), 'or');
}

/** The allowed rate to suggest: `rate` itself, or one that drops or repeats frames evenly, or else the nearest. */
export function nearestRate({ frameRates }: FrameRates, rate: number): number {
  for (const factor of [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2, 3, 4, 5]) {
    const even = frameRates.find((candidate) => sameRate(candidate, rate * factor));
    if (even) return even;
  }
  return frameRates.toSorted((a, b) => Math.abs(a - rate) - Math.abs(b - rate))[0];
}
