/** ISO/IEC 14496-15 4.3: the pictures in the samples of a video track. */
import { copyOf, readUint } from '../bits/bytes.ts';
import type { FrameRateMeter } from '../video/frame-rate.ts';
import { bytesWanted, readNalHeader, SLICE_TYPE_BYTES } from '../video/nal.ts';
import { isIrapOf, type Picture } from '../video/picture.ts';
import { PictureReader } from '../video/picture-reader.ts';
import { boxError } from './box.ts';
import { type Fragment, NON_SYNC, type Sample, type TrackFragment, type TrackRun } from './fragment.ts';
import type { Track } from './movie.ts';
import type { SampleEntry } from './sample-entry.ts';

export interface VideoSample {
  sample: Sample;
  /** Counted from 1 within the track. */
  number: number;
  decodeTime: number;
  entry: SampleEntry;
  /** One, unless the sample is empty, damaged, or holds two fields. */
  pictures: Picture[];
  problem?: string;
}

export interface FragmentSample extends VideoSample {
  traf: TrackFragment;
  run: TrackRun;
  /** Whether it is the track's first in its fragment. */
  first: boolean;
}

export class TrackReader {
  readonly track: Track;
  /** That of the latest sample entry. */
  pictures: PictureReader | undefined;
  /** If it is set, it is given the decode time of every sample. */
  meter: FrameRateMeter<undefined> | undefined;
  private entry: SampleEntry | undefined;
  private current: VideoSample | undefined;
  private number = 0;
  private decodeTime = 0;
  private position = 0;

  constructor(track: Track) {
    this.track = track;
  }

  /**
   * The track's samples in a fragment. One that `startsSegment` has a place to begin as its first. With `newsOnly`,
   * routine samples after the first are left out.
   */
  *samplesOf(fragment: Fragment, startsSegment: boolean, newsOnly = false): Generator<FragmentSample> {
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
          if (newsOnly && !first && this.passRoutine(sample, traf.descriptionIndex, fragment.bytes, at)) continue;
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
    const current: VideoSample = { sample, number: this.number, decodeTime, entry, pictures: [] };
    this.current = current;
    const pictures = this.configure(entry);
    this.readUnits(pictures, current, bytes);
    pictures.endPicture();
    if (current.pictures[0]) current.pictures[0].marked = startsSegment || !(sample.flags & NON_SYNC);
    if (entry.encrypted) current.problem = undefined;
    this.position += sample.size;
    return current;
  }

  /** Starts on a sample entry, unless it is the current one. */
  configure(entry: SampleEntry): PictureReader {
    if (this.pictures && entry === this.entry) return this.pictures;
    const listener = {
      end: (picture: Picture) => this.current?.pictures.push(picture),
      problem: (message: string) => {
        if (this.current) this.current.problem ??= message;
      },
    };
    this.entry = entry;
    this.pictures = new PictureReader(entry.codec, listener, { opaqueSlices: entry.encrypted });
    this.pictures.configure(entry.nals);
    return this.pictures;
  }

  private advance({ duration }: Sample): void {
    this.meter?.add(this.decodeTime, false, undefined);
    this.number++;
    this.decodeTime += duration;
  }

  private passRoutine(sample: Sample, descriptionIndex: number, bytes: Buffer, at: number): boolean {
    const { entry } = this;
    if (!entry || entry !== this.track.entries[descriptionIndex - 1] || !(sample.flags & NON_SYNC)) return false;
    if (!holdsOnlyOrdinarySlices(entry, bytes, at, at + sample.size)) return false;
    this.advance(sample);
    this.position += sample.size;
    return true;
  }

  private readUnits(pictures: PictureReader, current: VideoSample, bytes: Buffer): void {
    const lead = lengthSizeOf(current.entry);
    const base = current.sample.start;
    for (let at = 0; at < bytes.length; ) {
      const body = at + lead;
      const end = body <= bytes.length ? body + readUint(bytes, at, lead) : Number.POSITIVE_INFINITY;
      if (end > bytes.length) {
        current.problem ??= `the NAL unit at byte ${base + at} overruns its sample`;
        return;
      }
      if (end > body) {
        const { kind, type, temporalId } = readNalHeader(pictures.codec, bytes, body, end);
        const kept = Math.min(end, body + bytesWanted(kind, SLICE_TYPE_BYTES));
        // biome-ignore format: what it is, and where it lies
        pictures.push({
          kind, type, temporalId, bytes: copyOf(bytes, body, kept), whole: kept === end,
          start: base + at, lead, body: base + body, end: base + end, position: this.position + at,
        });
      }
      at = end;
    }
  }
}

function lengthSizeOf({ record }: SampleEntry): number {
  return record?.lengthSize ?? 4;
}

/** Whether a sample is nothing but slices that are not IRAP, their suffixes, and a delimiter of their sub-layer. */
function holdsOnlyOrdinarySlices(entry: SampleEntry, bytes: Buffer, from: number, to: number): boolean {
  const lead = lengthSizeOf(entry);
  let subLayer: number | undefined;
  let at = from;
  while (at + lead < to) {
    const body = at + lead;
    at = body + readUint(bytes, at, lead);
    const { kind, type, temporalId } = readNalHeader(entry.codec, bytes, body, at);
    if (kind === 'suffix') continue;
    subLayer ??= temporalId;
    if (temporalId !== subLayer || (kind === 'slice' ? isIrapOf(entry.codec, type) : kind !== 'delimiter'))
      return false;
  }
  return at === to;
}
