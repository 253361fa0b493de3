/** The first samples that a movie box lists. */

import type { VideoSample } from '../../../media/sample-reader.ts';
import type { SampleSource } from '../../../media/sample-source.ts';
import type { Track } from './movie.ts';
import type { SampleEntry } from './sample-entry.ts';
import { listedChunks, listedSamples } from './sample-table.ts';
import { TrackReader } from './track-reader.ts';

/** How many samples of each sample entry form the opening of a track that moov lists. */
const OPENING_SAMPLES = 64;

/** Reads the first OPENING_SAMPLES samples of each of a track's sample entries. */
export function firstSamples(track: Track, source: SampleSource): VideoSample<SampleEntry>[] {
  const wanted = new Map<number, number>();
  if (track.entries.length === 1) wanted.set(1, OPENING_SAMPLES);
  else
    for (const { descriptionIndex } of listedChunks(track))
      if (track.entries[descriptionIndex - 1]) wanted.set(descriptionIndex, OPENING_SAMPLES);
  const reader = new TrackReader(track);
  const samples: VideoSample<SampleEntry>[] = [];
  for (const sample of listedSamples(track)) {
    const { descriptionIndex } = sample;
    const left = wanted.get(descriptionIndex);
    if (wanted.size === 0) break;
    if (!left) continue;
    if (left > 1) wanted.set(descriptionIndex, left - 1);
    else wanted.delete(descriptionIndex);
    samples.push(reader.read(sample, descriptionIndex - 1, source) as VideoSample<SampleEntry>);
  }
  return samples;
}

/** The offset at which the opening and the first `seconds` have both ended. Infinite if that may take all samples. */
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
