/** The limits that a target puts on video, which it gives to the rules as their parameters. */

import { list } from '../../phrases.ts';
import type { ColourName } from '../../video/colour.ts';
import { sameRate, showRate } from '../../video/frame-rate.ts';
import type { Codec } from '../../video/nal.ts';

export type Size = readonly [width: number, height: number];

export interface VideoConstraints {
  /** What a message calls them, such as the name of an operation point. */
  name: string;
  codec: Codec;
  profileIdc: number;
  maxLevelIdc: number;
  bitDepths: readonly number[];
  /** Largest first. */
  sizes: readonly Size[];
  frameRates: readonly number[];
  colours: readonly ColourName[];
}

export type FrameRates = Pick<VideoConstraints, 'name' | 'frameRates'>;

export function hasSize(allowed: readonly Size[], width: number, height: number): boolean {
  return allowed.some((size) => size[0] === width && size[1] === height);
}

export function showSize([width, height]: Size): string {
  return `${width}x${height}`;
}

export function allowedRates({ frameRates }: FrameRates): string {
  return list(frameRates.toSorted((a, b) => a - b).map(showRate), 'or');
}

/** The rate itself; else one that drops or repeats frames evenly; else the nearest. */
export function nearestRate({ frameRates }: FrameRates, rate: number): number {
  for (const factor of [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2, 3, 4, 5]) {
    const even = frameRates.find((candidate) => sameRate(candidate, rate * factor));
    if (even) return even;
  }
  return frameRates.toSorted((a, b) => Math.abs(a - rate) - Math.abs(b - rate))[0];
}

export interface SquareSizes {
  /** The sizes that are taken to be 16:9 in square samples, where the stream does not say. */
  squareSizes: readonly Size[];
}
