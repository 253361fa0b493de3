/** ISO/IEC 14496-15 4.3: the access units in the samples of a video track. */

import { copyOf, readUint } from '../bits/bytes.ts';
import type { AccessUnit } from '../video/access-unit.ts';
import { AccessUnitReader } from '../video/access-unit-reader.ts';
import type { VideoFormat } from '../video/format.ts';
import type { FrameRateMeter } from '../video/frame-rate.ts';
import { bytesWanted, isParameterSet, type Nal, readNalHeader, SLICE_TYPE_BYTES } from '../video/nal.ts';
import { type Shape, shapeOf } from './ordinary-samples.ts';
import type { SampleSource } from './sample-source.ts';
import { lengthSizeOf, type Sample, type VideoEntry, type VideoTrack } from './track.ts';

export interface VideoSample<Entry extends VideoEntry = VideoEntry> {
  sample: Sample;
  /** Counted from 1 within the track. */
  number: number;
  decodeTime: number;
  entry: Entry;
  /** One, unless the sample is empty, damaged, or holds two fields. */
  accessUnits: AccessUnit[];
  /** All its parameter sets, also any that belong to no access unit. */
  sets: Nal[];
  /** Likewise its NAL units that are neither parameter sets nor slices. */
  others: Nal[];
  /** The video format at the end of the sample, including what its Dolby Vision RPU shows. */
  format?: VideoFormat;
  problem?: string;
}

/** A fast path: counts ordinary samples that are not sync samples, so that they need not be parsed. */
export interface SampleSkipper {
  /** The most samples of this shape that may be skipped, from this one on. */
  mostToSkip(shape: Shape, sample: Sample): number;
  /** Called with skipped samples, all of one duration, before the reader's counters advance. */
  skip(samples: readonly Sample[]): void;
}

export class SampleReader<Entry extends VideoEntry> {
  readonly track: VideoTrack<Entry>;
  /** The access unit reader of the current sample entry. */
  accessUnits: AccessUnitReader | undefined;
  /** If it is set, it is given the decode time of every sample. */
  meter: FrameRateMeter<undefined> | undefined;
  /** How many samples have come, and the decode time and the position of the next. */
  number = 0;
  decodeTime = 0;
  position = 0;
  private entry: Entry | undefined;
  private current: VideoSample<Entry> | undefined;

  constructor(track: VideoTrack<Entry>) {
    this.track = track;
  }

  /** Undefined when the sample is of another codec. */
  read(
    sample: Sample,
    entryIndex: number,
    source: SampleSource,
    startsSegment = false,
  ): VideoSample<Entry> | undefined {
    const entry = this.track.entries[entryIndex];
    const at = source.locate(sample, entry, this.track);
    const { decodeTime } = this;
    this.advance(1, sample.duration);
    if (!entry) return undefined;
    const current: VideoSample<Entry> = {
      sample,
      number: this.number,
      decodeTime,
      entry,
      accessUnits: [],
      sets: [],
      others: [],
    };
    this.current = current;
    const accessUnits = this.configure(entry);
    this.readUnits(accessUnits, current, source.bytes, at);
    accessUnits.endAccessUnit();
    current.format = accessUnits.format;
    if (current.accessUnits[0]) current.accessUnits[0].containerRap = startsSegment || sample.isSync;
    if (entry.encrypted) current.problem = undefined;
    this.position += sample.size;
    return current;
  }

  /** Switches to a sample entry and loads its parameter sets, unless it is the current one. */
  configure(entry: Entry): AccessUnitReader {
    if (this.accessUnits && entry === this.entry) return this.accessUnits;
    const listener = {
      end: (accessUnit: AccessUnit) => this.current?.accessUnits.push(accessUnit),
      problem: (message: string) => {
        if (this.current) this.current.problem ??= message;
      },
    };
    this.entry = entry;
    this.accessUnits = new AccessUnitReader(entry.codec, listener, { encryptedSlices: entry.encrypted });
    this.accessUnits.configure(entry.nals, entry.layerNals);
    return this.accessUnits;
  }

  private advance(count: number, duration: number): void {
    const { meter, decodeTime } = this;
    meter?.add(decodeTime, false, undefined);
    if (meter && count > 1 && !meter.addEvenly(count - 1, duration, undefined))
      for (let i = 1; i < count; i++) meter.add(decodeTime + i * duration, false, undefined);
    this.decodeTime += count * duration;
    this.number += count;
  }

  /** Passes over as many of the samples from `from` on as `skipper` takes at once, and returns how many. */
  skipOrdinary(
    samples: readonly Sample[],
    from: number,
    entryIndex: number,
    source: SampleSource,
    skipper: SampleSkipper,
  ): number {
    const { entry, track } = this;
    if (!entry || entry !== track.entries[entryIndex]) return 0;
    const { duration } = samples[from];
    let shape: Shape | undefined;
    let to = from;
    let bytes = 0;
    for (let stop = from + 1; to < stop; to++) {
      const sample = samples[to];
      if (sample.isSync || sample.duration !== duration) break;
      const at = source.locate(sample, entry, track);
      const found = shapeOf(entry, source.bytes, at, at + sample.size);
      if (found && !shape) {
        shape = found;
        stop = Math.min(samples.length, from + skipper.mostToSkip(found, sample));
      }
      if (!found || found !== shape || to === stop) break;
      bytes += sample.size;
    }
    if (to === from) return 0;
    skipper.skip(samples.slice(from, to));
    this.advance(to - from, duration);
    this.position += bytes;
    return to - from;
  }

  /** The sample lies at `from` in `bytes`. */
  private readUnits(accessUnits: AccessUnitReader, current: VideoSample<Entry>, bytes: Buffer, from: number): void {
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
        const header = readNalHeader(accessUnits.codec, bytes, headerAt, end);
        const { kind, type, temporalId } = header;
        const kept = Math.min(end, headerAt + bytesWanted(header, SLICE_TYPE_BYTES));
        // biome-ignore format: what it is, and where it lies
        const nal = {
          kind, type, temporalId, bytes: copyOf(bytes, headerAt, kept), whole: kept === end,
          start: base + at, prefixLength, headerAt: base + headerAt, end: base + end,
          position: this.position + at - from,
        };
        if (isParameterSet(kind)) current.sets.push(nal);
        else if (kind !== 'slice') current.others.push(nal);
        accessUnits.push(nal);
      }
      at = end;
    }
  }
}
