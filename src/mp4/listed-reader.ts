/** Reads the samples that a movie box lists, from a store of the input. */
import { NO_BYTES, readUint } from '../bits/bytes.ts';
import { malformed } from '../errors.ts';
import { fastPathsOn } from '../fast-paths.ts';
import { enforce, type Limits } from '../limits.ts';
import { bytesWanted, readNalHeader, SLICE_TYPE_BYTES } from '../video/nal.ts';
import type { ByteStore } from './byte-store.ts';
import type { Track } from './movie.ts';
import { lengthSizeOf, type SampleEntry } from './sample-entry.ts';
import { type ListedSample, listedChunks, listedSamples } from './sample-table.ts';
import { TrackReader, type VideoSample } from './track-reader.ts';

/** A read of so many bytes costs no more than one of a few, and often takes in several NAL units. */
const READ_BYTES = 2048;
/** What the first fragment is to a fragmented file, so many samples of each sample entry are to this one. */
const OPENING_SAMPLES = 64;

export class ListedReader {
  private readonly store: ByteStore;
  private readonly limits: Limits;
  /** A fast path: slice data is stepped over. */
  private readonly readsHeads = fastPathsOn();
  private buffer = NO_BYTES;

  constructor(store: ByteStore, limits: Limits) {
    this.store = store;
    this.limits = limits;
  }

  /** The sample, valid until the next call. Of each NAL unit, only as much is there as `TrackReader` looks at. */
  bytesOf(track: Track, sample: ListedSample): Buffer {
    const { start, size, descriptionIndex } = sample;
    const entry = track.entries[descriptionIndex - 1];
    if (size > this.buffer.length) {
      enforce(this.limits, 'maxFragmentBytes', size, `the size of the sample at byte ${start}`);
      this.buffer = Buffer.allocUnsafeSlow(Math.max(size, Math.min(2 * size, this.limits.maxFragmentBytes)));
    }
    const bytes = this.buffer.subarray(0, size);
    const fill = (from: number, to: number): void => {
      if (this.store.readInto(bytes.subarray(from, to), start + from) < to - from) throw beyondMedia(track, sample);
    };
    if (start + size > (this.store.length ?? Number.POSITIVE_INFINITY)) throw beyondMedia(track, sample);
    if (entry && this.readsHeads && this.store.length !== undefined) readHeads(entry, bytes, fill);
    else fill(0, size);
    return bytes;
  }

  /** The first samples of each sample entry of a track. */
  opening(track: Track): VideoSample[] {
    const wanted = new Map<number, number>();
    if (track.entries.length === 1) wanted.set(1, OPENING_SAMPLES);
    else
      for (const { descriptionIndex } of listedChunks(track))
        if (track.entries[descriptionIndex - 1]) wanted.set(descriptionIndex, OPENING_SAMPLES);
    const reader = new TrackReader(track);
    const samples: VideoSample[] = [];
    for (const sample of listedSamples(track)) {
      const { descriptionIndex } = sample;
      const left = wanted.get(descriptionIndex);
      if (wanted.size === 0) break;
      if (!left) continue;
      if (left > 1) wanted.set(descriptionIndex, left - 1);
      else wanted.delete(descriptionIndex);
      samples.push(reader.read(sample, descriptionIndex, this.bytesOf(track, sample)) as VideoSample);
    }
    return samples;
  }
}

function beyondMedia({ id }: Track, { start }: ListedSample): Error {
  return malformed(`track ${id} lists a sample at byte ${start}, beyond the end of the media data`);
}

function readHeads(entry: SampleEntry, bytes: Buffer, fill: (from: number, to: number) => void): void {
  const prefixLength = lengthSizeOf(entry);
  let filled = 0;
  const need = (from: number, to: number): void => {
    if (Math.min(to, bytes.length) <= filled) return;
    const start = Math.max(from, filled);
    filled = Math.min(bytes.length, Math.max(to, start + READ_BYTES));
    fill(start, filled);
  };
  for (let at = 0; at < bytes.length; ) {
    const headerAt = at + prefixLength;
    need(at, headerAt + 2);
    if (headerAt >= bytes.length) return;
    at = headerAt + readUint(bytes, at, prefixLength);
    const { kind } = readNalHeader(entry.codec, bytes, headerAt, at);
    need(headerAt, Math.min(at, headerAt + bytesWanted(kind, SLICE_TYPE_BYTES)));
  }
}
