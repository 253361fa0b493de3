/** Reads the samples that a movie box lists, from a store of the input. */

import { NO_BYTES } from '../bits/bytes.ts';
import { malformed } from '../errors.ts';
import { fastPathsOn } from '../fast-paths.ts';
import { enforce, type Limits } from '../limits.ts';
import type { ByteStore } from './byte-store.ts';
import type { Track } from './movie.ts';
import { readHeads } from './nal-heads.ts';
import { type ListedSample, listedChunks, listedSamples } from './sample-table.ts';
import { TrackReader, type VideoSample } from './track-reader.ts';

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
    const { store } = this;
    const isWhole =
      start + size <= (store.length ?? Number.POSITIVE_INFINITY) &&
      (entry && this.readsHeads && store.length !== undefined
        ? readHeads(store, entry, sample, bytes, 0)
        : store.readInto(bytes, start) === size);
    if (!isWhole) throw beyondMedia(track, sample);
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

/** The offset after all samples that `opening` reads, and those of the first `seconds`. Infinite if they may be all. */
export function endOfFirstSeconds(track: Track, seconds: number): number {
  let end = 0;
  let ticks = 0;
  for (const { index, start, size, duration } of track.entries.length === 1 ? listedSamples(track) : []) {
    end = Math.max(end, start + size);
    if (index >= OPENING_SAMPLES && ticks > seconds * track.timescale) return end;
    ticks += duration;
  }
  return Number.POSITIVE_INFINITY;
}

function beyondMedia({ id }: Track, { start }: ListedSample): Error {
  return malformed(`track ${id} lists a sample at byte ${start}, beyond the end of the media data`);
}
