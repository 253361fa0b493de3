/** ISO/IEC 14496-15 4.3: the access units in the samples of a video track. */

import { copyOf, readUint } from '../../../bits/bytes.ts';
import { type Shape, shapeOf } from '../../../media/ordinary-samples.ts';
import { HeldSamples, type SampleSource } from '../../../media/sample-source.ts';
import type { AccessUnit } from '../../../video/access-unit.ts';
import { AccessUnitReader } from '../../../video/access-unit-reader.ts';
import type { VideoFormat } from '../../../video/format.ts';
import type { FrameRateMeter } from '../../../video/frame-rate.ts';
import type { Nal } from '../../../video/nal.ts';
import { bytesWanted, isParameterSet, readNalHeader, SLICE_TYPE_BYTES } from '../../../video/nal.ts';
import { boxError } from './box.ts';
import { type Fragment, NON_SYNC, type Sample, type TrackFragment, type TrackRun } from './fragment.ts';
import type { Track } from './movie.ts';
import type { SampleEntry } from './sample-entry.ts';
import { lengthSizeOf } from './sample-entry.ts';
import { listedBatches } from './sample-table.ts';

export interface VideoSample {
  sample: Sample;
  /** Counted from 1 within the track. */
  number: number;
  decodeTime: number;
  entry: SampleEntry;
  /** One, unless the sample is empty, damaged, or holds two fields. */
  accessUnits: AccessUnit[];
  /** All its parameter sets, also any that belong to no access unit. */
  sets: Nal[];
  /** As it is at the end of the sample, with what the RPU shows. */
  format?: VideoFormat;
  problem?: string;
}

export interface FragmentSample extends VideoSample {
  traf: TrackFragment;
  run: TrackRun;
  /** Whether it is the track's first in its fragment. */
  first: boolean;
}

/** A fast path: it is offered each ordinary sample that is no sync sample, in place of that being read. */
export interface SampleSkipper {
  /** How many samples of this shape, from this one on, it takes at most. */
  mostToSkip(shape: Shape, sample: Sample): number;
  /** Takes them, ahead of the reader's moving on. They have one duration. */
  skip(samples: readonly Sample[]): void;
}

/** Listed samples are taken from their tables so many at a time. */
const LISTED_AT_ONCE = 64;

export class TrackReader {
  readonly track: Track;
  /** That of the latest sample entry. */
  accessUnits: AccessUnitReader | undefined;
  /** If it is set, it is given the decode time of every sample. */
  meter: FrameRateMeter<undefined> | undefined;
  /** How many samples have come, and the decode time and the position of the next. */
  number = 0;
  decodeTime = 0;
  position = 0;
  private entry: SampleEntry | undefined;
  private current: VideoSample | undefined;

  constructor(track: Track) {
    this.track = track;
  }

  /** The track's samples in a fragment. If it `startsSegment`, the first counts as a sync sample. That one is never skipped. */
  *samplesOf(fragment: Fragment, startsSegment: boolean, skipper?: SampleSkipper): Generator<FragmentSample> {
    const source = fragment.stored ?? new HeldSamples(fragment.bytes, fragment.moof.start);
    let first = true;
    for (const traf of fragment.trafs) {
      const { descriptionIndex } = traf;
      if (traf.track !== this.track) continue;
      if (!this.track.descriptions[descriptionIndex - 1]) {
        throw boxError(traf.tfhd, `uses sample description ${descriptionIndex}, which its track does not have`);
      }
      this.decodeTime = traf.decodeTime ?? this.decodeTime;
      for (const run of traf.runs) {
        const { samples } = run;
        for (let i = 0; i < samples.length; ) {
          const skipped = skipper && !first ? this.skipOrdinary(samples, i, descriptionIndex, source, skipper) : 0;
          const read = skipped === 0 && this.read(samples[i], descriptionIndex, source, first && startsSegment);
          if (read) yield Object.assign(read, { traf, run, first });
          i += skipped || 1;
          first = false;
        }
      }
    }
  }

  /** The samples that the movie box lists, with undefined for those that are skipped or of another codec. */
  *listed(source: SampleSource, skipper?: SampleSkipper): Generator<VideoSample | undefined> {
    for (const samples of listedBatches(this.track, LISTED_AT_ONCE)) {
      const { descriptionIndex } = samples[0];
      for (let i = 0; i < samples.length; ) {
        const skipped = skipper ? this.skipOrdinary(samples, i, descriptionIndex, source, skipper) : 0;
        yield skipped === 0 ? this.read(samples[i], descriptionIndex, source) : undefined;
        i += skipped || 1;
      }
    }
  }

  /** Undefined when the sample is of another codec. */
  read(sample: Sample, descriptionIndex: number, source: SampleSource, startsSegment = false): VideoSample | undefined {
    const entry = this.track.entries[descriptionIndex - 1];
    const at = source.locate(sample, entry, this.track);
    const { decodeTime } = this;
    this.advance(1, sample.duration);
    if (!entry) return undefined;
    const current: VideoSample = { sample, number: this.number, decodeTime, entry, accessUnits: [], sets: [] };
    this.current = current;
    const accessUnits = this.configure(entry);
    this.readUnits(accessUnits, current, source.bytes, at);
    accessUnits.endAccessUnit();
    current.format = accessUnits.format;
    if (current.accessUnits[0]) current.accessUnits[0].containerRap = startsSegment || !(sample.flags & NON_SYNC);
    if (entry.encrypted) current.problem = undefined;
    this.position += sample.size;
    return current;
  }

  /** Starts on a sample entry, unless it is the current one. */
  configure(entry: SampleEntry): AccessUnitReader {
    if (this.accessUnits && entry === this.entry) return this.accessUnits;
    const listener = {
      end: (accessUnit: AccessUnit) => this.current?.accessUnits.push(accessUnit),
      problem: (message: string) => {
        if (this.current) this.current.problem ??= message;
      },
    };
    this.entry = entry;
    this.accessUnits = new AccessUnitReader(entry.codec, listener, { encryptedSlices: entry.encrypted });
    this.accessUnits.configure(entry.nals);
    return this.accessUnits;
  }

  private advance(count: number, duration: number): void {
    const { meter } = this;
    const { decodeTime } = this;
    meter?.add(decodeTime, false, undefined);
    if (meter && count > 1 && !meter.addEvenly(count - 1, duration, undefined))
      for (let i = 1; i < count; i++) meter.add(decodeTime + i * duration, false, undefined);
    this.decodeTime += count * duration;
    this.number += count;
  }

  /** Passes over as many of the samples from `from` on as `skipper` takes at once, and returns how many. */
  private skipOrdinary(
    samples: readonly Sample[],
    from: number,
    descriptionIndex: number,
    source: SampleSource,
    skipper: SampleSkipper,
  ): number {
    const { entry, track } = this;
    if (!entry || entry !== track.entries[descriptionIndex - 1]) return 0;
    const { duration } = samples[from];
    let shape: Shape | undefined;
    let to = from;
    let bytes = 0;
    for (let stop = from + 1; to < stop; to++) {
      const sample = samples[to];
      if (!(sample.flags & NON_SYNC) || sample.duration !== duration) break;
      const at = source.locate(sample, entry, track);
      const own = shapeOf(entry, source.bytes, at, at + sample.size);
      if (own && !shape) {
        shape = own;
        stop = Math.min(samples.length, from + skipper.mostToSkip(own, sample));
      }
      if (!own || own !== shape || to === stop) break;
      bytes += sample.size;
    }
    if (to === from) return 0;
    skipper.skip(samples.slice(from, to));
    this.advance(to - from, duration);
    this.position += bytes;
    return to - from;
  }

  /** The sample lies at `from` in `bytes`. */
  private readUnits(accessUnits: AccessUnitReader, current: VideoSample, bytes: Buffer, from: number): void {
    const prefixLength = lengthSizeOf(current.entry);
    const to = from + current.sample.size;
    const base = current.sample.start - from;
    for (let at = from; at < to; ) {
      const headerAt = at + prefixLength;
      const end = headerAt <= to ? headerAt + readUint(bytes, at, prefixLength) : Number.POSITIVE_INFINITY;
      if (end > to) {
        current.problem ??= `the NAL unit at byte ${base + at} overruns its sample`;
        return;
      }
      if (end > headerAt) {
        const { kind, type, temporalId } = readNalHeader(accessUnits.codec, bytes, headerAt, end);
        const kept = Math.min(end, headerAt + bytesWanted(kind, SLICE_TYPE_BYTES));
        // biome-ignore format: what it is, and where it lies
        const nal = {
          kind, type, temporalId, bytes: copyOf(bytes, headerAt, kept), whole: kept === end,
          start: base + at, prefixLength, headerAt: base + headerAt, end: base + end,
          position: this.position + at - from,
        };
        if (isParameterSet(kind)) current.sets.push(nal);
        accessUnits.push(nal);
      }
      at = end;
    }
  }
}
