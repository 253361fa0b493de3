/** ISO/IEC 14496-12 8.8: a movie fragment, and where its samples lie. */

import { uint } from '../bits/bytes.ts';
import { enforce, type Limits } from '../limits.ts';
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
import { fieldsOf } from './fields.ts';
import type { Movie, SampleDefaults, Track } from './movie.ts';

export interface Sample {
  /** Its offset in the input. */
  start: number;
  size: number;
  duration: number;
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
  samples: Sample[];
  /** As coded, where they are. */
  compositionOffsets: number[];
}

export interface TrackFragment {
  box: Box;
  track: Track;
  tfhd: Box;
  /** The offset that those of its runs count from, and whether tfhd states it. */
  base: number;
  statesBase: boolean;
  /** Counted from 1. */
  descriptionIndex: number;
  decodeTime?: number;
  runs: TrackRun[];
}

export interface MovieFragment {
  moof: Box;
  mfhd: Box;
  sequenceNumber: number;
  trafs: TrackFragment[];
  /** The offset after its last sample. */
  dataEnd: number;
}

/** A movie fragment with the boxes that follow it, up to the one that holds its last sample. */
export interface Fragment extends MovieFragment {
  bytes: Buffer;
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

export function readMovieFragment(moof: Box, movie: Movie, limits: Limits): MovieFragment {
  const truns = childrenOf(moof, 'traf').flatMap((traf) => childrenOf(traf, 'trun'));
  const samples = truns.reduce((sum, trun) => sum + fieldOf(trun, 4, 4), 0);
  enforce(limits, 'maxFragmentSamples', samples, `the sample count of the fragment at byte ${moof.start}`);

  let previousEnd = moof.start;
  let dataEnd = endOf(moof);
  const trafs = childrenOf(moof, 'traf').map((box) => {
    const tfhd = requiredChild(box, 'tfhd');
    const header = fieldsOf('tfhd', tfhd);
    const track = movie.tracks.find(({ id }) => id === header.track_id);
    if (!track) throw boxError(tfhd, `names track ${header.track_id}, which the movie does not have`);
    const stated = (flag: number, value: number, otherwise: number): number =>
      header.flags & flag ? value : otherwise;
    const defaults = {
      descriptionIndex: stated(
        DESCRIPTION_INDEX,
        header.default_sample_description_index,
        track.defaults.descriptionIndex,
      ),
      duration: stated(DEFAULT_DURATION, header.default_sample_duration, track.defaults.duration),
      size: stated(DEFAULT_SIZE, header.default_sample_size, track.defaults.size),
      flags: stated(DEFAULT_FLAGS, header.default_sample_flags, track.defaults.flags),
    };
    const statesBase = (header.flags & BASE_DATA_OFFSET) !== 0;
    if (statesBase) fieldOf(tfhd, BASE_DATA_OFFSET_AT, 8);
    const base = statesBase ? header.base_data_offset : stated(BASE_IS_MOOF, moof.start, previousEnd);
    previousEnd = base;
    const runs = childrenOf(box, 'trun').map((trun) => {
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
  return { moof, mfhd, sequenceNumber: fieldOf(mfhd, SEQUENCE_NUMBER_AT, 4), trafs, dataEnd };
}

export function hasSamples({ runs }: TrackFragment): boolean {
  return runs.some(({ samples }) => samples.length > 0);
}

export function endOfRun({ start, samples }: TrackRun): number {
  const last = samples.at(-1);
  return last ? last.start + last.size : start;
}

function readTrackRun(box: Box, base: number, previousEnd: number, defaults: SampleDefaults): TrackRun {
  const fields = fieldsOf('trun', box);
  const { version, flags, sample_count: count } = fields;
  const words = (...present: number[]): number => present.filter((flag) => flags & flag).length;
  const perSample = words(SAMPLE_DURATION, SAMPLE_SIZE, SAMPLE_FLAGS, COMPOSITION_OFFSET);
  if (4 * (2 + words(DATA_OFFSET, FIRST_SAMPLE_FLAGS) + count * perSample) > box.body.length) {
    throw boxError(box, `is too short for its ${count} samples`);
  }
  const start = flags & DATA_OFFSET ? base + fields.data_offset : previousEnd;
  const samples: Sample[] = [];
  for (let i = 0, at = start; i < count; i++) {
    const size = fields.sample_size[i] ?? defaults.size;
    const first = i === 0 && flags & FIRST_SAMPLE_FLAGS ? fields.first_sample_flags : undefined;
    samples.push({
      start: at,
      size,
      duration: fields.sample_duration[i] ?? defaults.duration,
      flags: first ?? fields.sample_flags[i] ?? defaults.flags,
    });
    at += size;
  }
  return { box, version, flags, start, samples, compositionOffsets: fields.sample_composition_time_offset };
}

/** Its data offset is left 0, to be set once the fragment's layout is known. */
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
