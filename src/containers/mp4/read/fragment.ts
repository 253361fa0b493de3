/** ISO/IEC 14496-12 8.8: a movie fragment, and where its samples lie. */

import { NO_BYTES, uint } from '../../../bits/bytes.ts';
import { enforce, type Limits } from '../../../limits.ts';
import type { SampleSource } from '../../../media/sample-source.ts';
import type { Sample } from '../../../media/track.ts';
import {
  type Box,
  type BoxHeader,
  boxError,
  childOf,
  childrenOf,
  endOf,
  fieldOf,
  requiredChild,
  widthOf,
  writeBox,
} from './box.ts';
import type { Movie, SampleDefaults, Track } from './movie.ts';

export interface RunSample extends Sample {
  flags: number;
}

/** Bits of the sample flags. */
export const NON_SYNC = 0x10000;
export const DEPENDS_ON_MASK = 0x3000000;
export const DEPENDS_ON_OTHERS = 0x1000000;
export const DEPENDS_ON_NONE = 0x2000000;

export interface TrackRun {
  box: Box;
  version: number;
  flags: number;
  /** The offset of its first sample. */
  start: number;
  samples: RunSample[];
  /** The sample_composition_time_offset of each sample; empty if the trun has none. */
  compositionOffsets: number[];
}

export interface TrackFragment {
  box: Box;
  track: Track;
  tfhd: Box;
  /** The base data offset, from which each trun's data_offset counts, and whether tfhd states it. */
  base: number;
  statesBase: boolean;
  /** The sample_description_index, counted from 1. */
  descriptionIndex: number;
  decodeTime?: number;
  runs: TrackRun[];
}

/** A movie fragment with the boxes that follow it, up to the one that holds its last sample. */
export interface Fragment {
  moof: Box;
  mfhd: Box;
  sequenceNumber: number;
  trafs: TrackFragment[];
  /** The offset after its last sample. */
  dataEnd: number;
  bytes: Buffer;
  /** Where its samples are read from, if they were stepped over. Then it has no `bytes`. */
  stored?: SampleSource;
  mdats: BoxHeader[];
}

/** Flags of tfhd. */
const BASE_DATA_OFFSET = 0x1;
const DESCRIPTION_INDEX = 0x2;
const DEFAULT_DURATION = 0x8;
const DEFAULT_SIZE = 0x10;
const DEFAULT_FLAGS = 0x20;
const BASE_IS_MOOF = 0x20000;

/** Flags of trun. */
export const DATA_OFFSET = 0x1;
export const FIRST_SAMPLE_FLAGS = 0x4;
const SAMPLE_DURATION = 0x100;
export const SAMPLE_SIZE = 0x200;
export const SAMPLE_FLAGS = 0x400;
const COMPOSITION_OFFSET = 0x800;

export const SEQUENCE_NUMBER_AT = 4;
export const BASE_DATA_OFFSET_AT = 8;
export const DATA_OFFSET_AT = 8;

/** Parses a moof. Mp4Reader fills in `bytes` and `mdats` later. */
export function readMovieFragment(moof: Box, movie: Movie, limits: Limits): Fragment {
  const boxes = childrenOf(moof, 'traf');
  const truns = boxes.map((traf) => childrenOf(traf, 'trun'));
  let samples = 0;
  for (const trunsOfTraf of truns) for (const trun of trunsOfTraf) samples += fieldOf(trun, 4, 4);
  enforce(limits, 'maxFragmentSamples', samples, 'the sample count of the fragment', moof.start);

  let previousEnd = moof.start;
  let dataEnd = endOf(moof);
  const trafs = boxes.map((box, i) => {
    const tfhd = requiredChild(box, 'tfhd');
    const { track, flags, statedBase, defaults } = readTrackFragmentHeader(tfhd, movie);
    const statesBase = statedBase !== undefined;
    const base = statedBase ?? (flags & BASE_IS_MOOF ? moof.start : previousEnd);
    previousEnd = base;
    const runs = truns[i].map((trun) => {
      const run = readTrackRun(trun, base, previousEnd, defaults);
      previousEnd = endOfRun(run);
      if (previousEnd > run.start) dataEnd = Math.max(dataEnd, previousEnd);
      return run;
    });
    const tfdt = childOf(box, 'tfdt');
    const decodeTime = tfdt && fieldOf(tfdt, 4, widthOf(tfdt));
    return { box, track, tfhd, base, statesBase, descriptionIndex: defaults.descriptionIndex, decodeTime, runs };
  });
  const mfhd = requiredChild(moof, 'mfhd');
  const sequenceNumber = fieldOf(mfhd, SEQUENCE_NUMBER_AT, 4);
  return { moof, mfhd, sequenceNumber, trafs, dataEnd, bytes: NO_BYTES, stored: undefined, mdats: [] };
}

export function hasSamples({ runs }: TrackFragment): boolean {
  return runs.some(({ samples }) => samples.length > 0);
}

export function endOfRun({ start, samples }: TrackRun): number {
  const last = samples.at(-1);
  return last ? last.start + last.size : start;
}

function readTrackFragmentHeader(
  tfhd: Box,
  movie: Movie,
): { track: Track; flags: number; statedBase?: number; defaults: SampleDefaults } {
  const flags = fieldOf(tfhd, 1, 3);
  const id = fieldOf(tfhd, 4, 4);
  const track = movie.tracks.find((track) => track.id === id);
  if (!track) throw boxError(tfhd, `names track ${id}, which the movie does not have`);
  const statedBase = flags & BASE_DATA_OFFSET ? fieldOf(tfhd, BASE_DATA_OFFSET_AT, 8) : undefined;
  let at = BASE_DATA_OFFSET_AT + (statedBase === undefined ? 0 : 8);
  const next = (flag: number, otherwise: number): number => {
    if (!(flags & flag)) return otherwise;
    at += 4;
    return fieldOf(tfhd, at - 4, 4);
  };
  const defaults = {
    descriptionIndex: next(DESCRIPTION_INDEX, track.defaults.descriptionIndex),
    duration: next(DEFAULT_DURATION, track.defaults.duration),
    size: next(DEFAULT_SIZE, track.defaults.size),
    flags: next(DEFAULT_FLAGS, track.defaults.flags),
  };
  return { track, flags, statedBase, defaults };
}

function readTrackRun(box: Box, base: number, previousEnd: number, defaults: SampleDefaults): TrackRun {
  const { body } = box;
  const version = fieldOf(box, 0, 1);
  const flags = fieldOf(box, 1, 3);
  const count = fieldOf(box, 4, 4);
  let at = DATA_OFFSET_AT;
  /** Returns the position of an optional field, or 0 if it is absent. A per-sample field is the first sample's. */
  const place = (flag: number): number => {
    if (!(flags & flag)) return 0;
    at += 4;
    return at - 4;
  };
  const offsetAt = place(DATA_OFFSET);
  const firstFlagsAt = place(FIRST_SAMPLE_FLAGS);
  const recordsAt = at;
  const durationAt = place(SAMPLE_DURATION);
  const sizeAt = place(SAMPLE_SIZE);
  const flagsAt = place(SAMPLE_FLAGS);
  const compositionAt = place(COMPOSITION_OFFSET);
  const recordBytes = at - recordsAt;
  if (recordsAt + count * recordBytes > body.length) throw boxError(box, `is too short for its ${count} samples`);
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  const start = offsetAt ? base + view.getInt32(offsetAt) : previousEnd;
  const samples: RunSample[] = [];
  const compositionOffsets: number[] = [];
  for (let i = 0, record = 0, offset = start; i < count; i++, record += recordBytes) {
    const size = sizeAt ? view.getUint32(sizeAt + record) : defaults.size;
    const sampleFlags =
      i === 0 && firstFlagsAt
        ? view.getUint32(firstFlagsAt)
        : flagsAt
          ? view.getUint32(flagsAt + record)
          : defaults.flags;
    samples.push({
      start: offset,
      size,
      duration: durationAt ? view.getUint32(durationAt + record) : defaults.duration,
      isSync: !(sampleFlags & NON_SYNC),
      flags: sampleFlags,
    });
    if (compositionAt) compositionOffsets.push(view.getInt32(compositionAt + record));
    offset += size;
  }
  return { box, version, flags, start, samples, compositionOffsets };
}

/** Writes a trun with a data_offset of 0, which the caller sets once the fragment's layout is known. */
export function writeTrackRun({ version, flags, samples, compositionOffsets }: TrackRun): Buffer {
  const words = [samples.length];
  if (flags & DATA_OFFSET) words.push(0);
  if (flags & FIRST_SAMPLE_FLAGS) words.push(samples[0].flags);
  samples.forEach((sample, i) => {
    if (flags & SAMPLE_DURATION) words.push(sample.duration);
    if (flags & SAMPLE_SIZE) words.push(sample.size);
    if (flags & SAMPLE_FLAGS) words.push(sample.flags);
    if (flags & COMPOSITION_OFFSET) words.push(compositionOffsets[i]);
  });
  const body = Buffer.allocUnsafe(4 * words.length);
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  for (let i = 0; i < words.length; i++) view.setUint32(4 * i, words[i]);
  return writeBox('trun', uint(1, version), uint(3, flags), body);
}
