/** Gathers the edits to the samples that a movie box lists, since their sizes and offsets are written ahead of them. */

import { inOrder, type Splice } from '../../../bits/bytes.ts';
import { OffsetMap } from '../../../bits/offset-map.ts';
import { refuseIf } from '../../../errors.ts';
import { growthByAll, spliceOf } from '../../../media/sample-edits.ts';
import type { VideoSample } from '../../../media/sample-reader.ts';
import type { NalEdit } from '../../../video/access-unit-edit.ts';
import type { Box } from '../read/box.ts';
import { sharedBytes } from '../read/file-offsets.ts';
import type { Movie, Track } from '../read/movie.ts';
import { sampleCountOf, sizeOf, sizeTableOf } from '../read/sample-table.ts';

export class ListedEditor {
  /** The new size of every sample, for each track in which any sample is resized. */
  readonly sizes = new Map<Track, Uint32Array>();
  private readonly movie: Movie;
  /** Hours of video may have a splice in every sample, so they are kept in columns, with their bytes as Latin-1 text. */
  private readonly froms: number[] = [];
  private readonly lengths: number[] = [];
  private readonly inserts: string[] = [];
  private order: Uint32Array | undefined;

  constructor(movie: Movie) {
    this.movie = movie;
  }

  editUnits(track: Track, { number }: VideoSample, edits: readonly NalEdit[]): void {
    for (const splice of joined(inOrder(edits.map(spliceOf)))) this.add(splice);
    const growth = growthByAll(edits);
    if (growth !== 0) this.sizesOf(track)[number - 1] += growth;
  }

  /** Yields the splices in file order. Call it only after the last edit. */
  *splices(): Generator<Splice> {
    const { froms, lengths, inserts } = this;
    this.order ??= Uint32Array.from(froms.keys()).sort((a, b) => froms[a] - froms[b]);
    for (const i of this.order)
      yield { from: froms[i], to: froms[i] + lengths[i], insert: Buffer.from(inserts[i], 'latin1') };
  }

  /** Maps input to output offsets under the splices. An insertion at an offset does not move that offset. */
  offsets(): OffsetMap {
    const offsets = new OffsetMap();
    let end = 0;
    for (const { from, to, insert } of this.splices()) {
      refuseIf(from < end && sharedBytes(this.movie.tracks.find(({ isVideo }) => isVideo) as Track));
      end = Math.max(to, from + 1);
      if (insert.length !== to - from) offsets.resize({ from, to: end, growth: insert.length - (to - from) });
    }
    return offsets;
  }

  private add({ from, to, insert }: Splice): void {
    const text = insert.toString('latin1');
    this.froms.push(from);
    this.lengths.push(to - from);
    // Most samples get the same bytes as the one before, and then share its text.
    this.inserts.push(this.inserts.slice(-4).find((earlier) => earlier === text) ?? text);
  }

  private sizesOf(track: Track): Uint32Array {
    const table = sizeTableOf(track) as Box;
    const sizes = this.sizes.get(track) ?? new Uint32Array(sampleCountOf(track)).map((_, i) => sizeOf(table, i));
    this.sizes.set(track, sizes);
    return sizes;
  }
}

/** Merges adjacent splices. */
function joined(splices: readonly Splice[]): Splice[] {
  const all: Splice[] = [];
  for (const splice of splices) {
    const last = all.at(-1);
    if (last?.to === splice.from)
      Object.assign(last, { to: splice.to, insert: Buffer.concat([last.insert, splice.insert]) });
    else all.push(splice);
  }
  return all;
}
