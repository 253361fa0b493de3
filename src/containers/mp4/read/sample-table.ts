/** ISO/IEC 14496-12 8.6 and 8.7: the samples that a movie box lists, read from its tables as they are needed. */

import type { Sample } from '../../../media/track.ts';
import { type Box, boxError, childOf, fieldOf, requiredChild } from './box.ts';
import type { Track } from './movie.ts';

export interface ListedSample extends Sample {
  /** Counted from 0. */
  index: number;
  descriptionIndex: number;
}

export interface Chunk {
  start: number;
  /** The index of its first sample, and that after its last. */
  from: number;
  to: number;
  descriptionIndex: number;
}

export function sizeTableOf({ stbl }: Track): Box | undefined {
  return childOf(stbl, 'stsz') ?? childOf(stbl, 'stz2');
}

export function sampleCountOf(track: Track): number {
  const sizes = sizeTableOf(track);
  return sizes ? fieldOf(sizes, 8, 4) : 0;
}

export function offsetTableOf({ stbl }: Track): Box | undefined {
  return childOf(stbl, 'co64') ?? childOf(stbl, 'stco');
}

export function offsetWidthOf({ type }: Box): 4 | 8 {
  return type === 'co64' ? 8 : 4;
}

export function chunkOffsetOf(table: Box, index: number): number {
  return fieldOf(table, 8 + offsetWidthOf(table) * index, offsetWidthOf(table));
}

export function* listedChunks(track: Track): Generator<Chunk> {
  const count = sampleCountOf(track);
  if (count === 0) return;
  const offsets = offsetTableOf(track) ?? requiredChild(track.stbl, 'stco');
  const stsc = requiredChild(track.stbl, 'stsc');
  const [chunks, rows] = [fieldOf(offsets, 4, 4), fieldOf(stsc, 4, 4)];
  for (let chunk = 1, row = 0, from = 0; from < count; chunk++) {
    if (chunk > chunks) throw boxError(offsets, 'has too few chunks for the samples');
    while (row + 1 < rows && fieldOf(stsc, 8 + 12 * (row + 1), 4) <= chunk) row++;
    const to = Math.min(count, from + fieldOf(stsc, 12 + 12 * row, 4));
    yield { start: chunkOffsetOf(offsets, chunk - 1), from, to, descriptionIndex: fieldOf(stsc, 16 + 12 * row, 4) };
    from = to;
  }
}

/** The size of a chunk. Uncompressed QuickTime sound may give every sample the size 1; its chunks count as 1 byte. */
export function bytesIn(track: Track, { from, to }: Chunk): number {
  const sizes = sizeTableOf(track) as Box;
  const constant = sizes.type === 'stsz' ? fieldOf(sizes, 4, 4) : 0;
  if (constant === 1 && track.handler === 'soun') return Math.min(1, to - from);
  let bytes = constant * (to - from);
  for (let index = from; constant === 0 && index < to; index++) bytes += sizeOf(sizes, index);
  return bytes;
}

export function* listedSamples(track: Track): Generator<ListedSample> {
  for (const [sample] of listedBatches(track, 1)) yield sample;
}

/** Yields the listed samples in batches of up to `most` that share one sample description. */
export function* listedBatches(track: Track, most: number): Generator<ListedSample[]> {
  const sizes = sizeTableOf(track);
  if (!sizes || sampleCountOf(track) === 0) return;
  const stss = childOf(track.stbl, 'stss');
  const stts = requiredChild(track.stbl, 'stts');
  /** The cursors in stts (rows read, samples left in the row, their duration) and stss (rows read, next sample). */
  let [timeRows, timesLeft, duration] = [0, 0, 0];
  let [syncRows, nextSync] = [0, -1];
  let batch: ListedSample[] = [];
  for (const chunk of listedChunks(track)) {
    const { descriptionIndex } = chunk;
    if (batch.length > 0 && batch[0].descriptionIndex !== descriptionIndex) yield batch.splice(0);
    for (let { start, from: index } = chunk; index < chunk.to; index++) {
      const size = sizeOf(sizes, index);
      if (stss && nextSync < 0) nextSync = syncRows < fieldOf(stss, 4, 4) ? fieldOf(stss, 8 + 4 * syncRows++, 4) : 0;
      const isSync = !stss || nextSync === index + 1;
      if (isSync) nextSync = -1;
      for (; timesLeft === 0; timeRows++) {
        const isListed = timeRows < fieldOf(stts, 4, 4);
        timesLeft = isListed ? fieldOf(stts, 8 + 8 * timeRows, 4) : Number.POSITIVE_INFINITY;
        duration = isListed ? fieldOf(stts, 12 + 8 * timeRows, 4) : 0;
      }
      timesLeft--;
      if (batch.push({ start, size, duration, isSync, index, descriptionIndex }) === most) {
        yield batch;
        batch = [];
      }
      start += size;
    }
  }
  if (batch.length > 0) yield batch;
}

export function sizeOf(box: Box, index: number): number {
  if (box.type === 'stsz') return fieldOf(box, 4, 4) || fieldOf(box, 12 + 4 * index, 4);
  const bits = fieldOf(box, 7, 1);
  if (bits === 4) return (fieldOf(box, 12 + (index >> 1), 1) >> (index % 2 ? 0 : 4)) & 15;
  if (bits !== 8 && bits !== 16) throw boxError(box, `has the field_size ${bits}`);
  return fieldOf(box, 12 + (index * bits) / 8, bits / 8);
}
