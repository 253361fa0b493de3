/** ISO/IEC 14496-15 4.3: the access units in the samples of a video track. */

import { copyOf, readUint } from '../bits/bytes.ts';
import type { AccessUnit } from '../video/access-unit.ts';
import { AccessUnitReader } from '../video/access-unit-reader.ts';
import type { FrameRateMeter } from '../video/frame-rate.ts';
import { bytesWanted, readNalHeader, SLICE_TYPE_BYTES } from '../video/nal.ts';
import { boxError } from './box.ts';
import { type Fragment, NON_SYNC, type Sample, type TrackFragment, type TrackRun } from './fragment.ts';
import type { Track } from './movie.ts';
import { type Shape, shapeOf } from './ordinary-samples.ts';
import type { SampleEntry } from './sample-entry.ts';
import { lengthSizeOf } from './sample-entry.ts';

export interface VideoSample {
  sample: Sample;
  /** Counted from 1 within the track. */
  number: number;
  decodeTime: number;
  entry: SampleEntry;
  /** One, unless the sample is empty, damaged, or holds two fields. */
  accessUnits: AccessUnit[];
  problem?: string;
}

export interface FragmentSample extends VideoSample {
  traf: TrackFragment;
  run: TrackRun;
  /** Whether it is the track's first in its fragment. */
  first: boolean;
}

/** Is asked about each ordinary sample, ahead of the reader's moving on, and says whether it need not be read. */
export type PassesOver = (shape: Shape, sample: Sample) => boolean;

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

  /**
   * The track's samples in a fragment. If it `startsSegment`, the first counts as a sync sample. Later ones
   * are left out if `passesOver` says so.
   */
  *samplesOf(fragment: Fragment, startsSegment: boolean, passesOver?: PassesOver): Generator<FragmentSample> {
    let first = true;
    for (const traf of fragment.trafs) {
      if (traf.track !== this.track) continue;
      if (!this.track.descriptions[traf.descriptionIndex - 1]) {
        throw boxError(traf.tfhd, `uses sample description ${traf.descriptionIndex}, which its track does not have`);
      }
      this.decodeTime = traf.decodeTime ?? this.decodeTime;
      for (const run of traf.runs) {
        for (const sample of run.samples) {
          const at = sample.start - fragment.moof.start;
          if (
            passesOver &&
            !first &&
            this.skipIfOrdinary(sample, traf.descriptionIndex, fragment.bytes, at, passesOver)
          )
            continue;
          const read = this.read(
            sample,
            traf.descriptionIndex,
            fragment.bytes.subarray(at, at + sample.size),
            first && startsSegment,
          );
          if (read) yield Object.assign(read, { traf, run, first });
          first = false;
        }
      }
    }
  }

  /** Undefined when the sample is of another codec. */
  read(sample: Sample, descriptionIndex: number, bytes: Buffer, startsSegment = false): VideoSample | undefined {
    const entry = this.track.entries[descriptionIndex - 1];
    const { decodeTime } = this;
    this.advance(sample);
    if (!entry) return undefined;
    const current: VideoSample = { sample, number: this.number, decodeTime, entry, accessUnits: [] };
    this.current = current;
    const accessUnits = this.configure(entry);
    this.readUnits(accessUnits, current, bytes);
    accessUnits.endAccessUnit();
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

  private advance({ duration }: Sample): void {
    this.meter?.add(this.decodeTime, false, undefined);
    this.number++;
    this.decodeTime += duration;
  }

  /** Passes over a sample that lies at `at`, and returns true, if it is ordinary, no sync sample, and `passesOver` agrees. */
  skipIfOrdinary(sample: Sample, descriptionIndex: number, bytes: Buffer, at: number, passesOver: PassesOver): boolean {
    const { entry } = this;
    if (!entry || entry !== this.track.entries[descriptionIndex - 1] || !(sample.flags & NON_SYNC)) return false;
    const shape = shapeOf(entry, bytes, at, at + sample.size);
    if (!shape || !passesOver(shape, sample)) return false;
    this.advance(sample);
    this.position += sample.size;
    return true;
  }

  private readUnits(accessUnits: AccessUnitReader, current: VideoSample, bytes: Buffer): void {
    const prefixLength = lengthSizeOf(current.entry);
    const base = current.sample.start;
    for (let at = 0; at < bytes.length; ) {
      const headerAt = at + prefixLength;
      const end = headerAt <= bytes.length ? headerAt + readUint(bytes, at, prefixLength) : Number.POSITIVE_INFINITY;
      if (end > bytes.length) {
        current.problem ??= `the NAL unit at byte ${base + at} overruns its sample`;
        return;
      }
      if (end > headerAt) {
        const { kind, type, temporalId } = readNalHeader(accessUnits.codec, bytes, headerAt, end);
        const kept = Math.min(end, headerAt + bytesWanted(kind, SLICE_TYPE_BYTES));
        // biome-ignore format: what it is, and where it lies
        accessUnits.push({
          kind, type, temporalId, bytes: copyOf(bytes, headerAt, kept), whole: kept === end,
          start: base + at, prefixLength, headerAt: base + headerAt, end: base + end, position: this.position + at,
        });
      }
      at = end;
    }
  }
}
