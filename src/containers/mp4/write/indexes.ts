/** Keeps the indexes of one file right as its fragments change size. */

import type { Sink, Write } from '../../../bits/bytes.ts';
import type { OffsetMap } from '../../../bits/offset-map.ts';
import { type Box, childrenOf, fieldOf, widthOf } from '../read/box.ts';
import type { Fragment } from '../read/fragment.ts';
import type { Track } from '../read/movie.ts';
import { rescaled, type SegmentIndex, writeSegmentIndex } from '../read/segment-index.ts';
import { BoxEditor } from './box-editor.ts';

export type IndexEdit = Partial<Pick<SegmentIndex, 'referenceId' | 'timescale'>>;

interface OpenIndex {
  index: SegmentIndex;
  edit: IndexEdit;
  track: Track | undefined;
  header: Buffer;
  fill: Write;
  /** The offset after the last indexed byte, and the summed duration of the indexed track's samples so far. */
  end: number;
  mediaTicks: number;
}

/** A segment index comes ahead of what it measures, so it is left as a gap until all of that is written. */
export class SegmentIndexes {
  private readonly offsets: OffsetMap;
  private open: OpenIndex[] = [];

  constructor(offsets: OffsetMap) {
    this.offsets = offsets;
  }

  /** Leaves a gap in `sink` for a sidx. `track` is the track that it indexes. */
  reserve(index: SegmentIndex, bytes: Buffer, edit: IndexEdit, track: Track | undefined, sink: Sink): void {
    const end = index.references.at(-1)?.end ?? index.start;
    const header = bytes.subarray(0, index.box.headerSize);
    this.open.push({ index, edit, track, header, fill: sink.reserve(bytes.length), end, mediaTicks: 0 });
  }

  count({ moof, trafs }: Fragment): void {
    for (const open of this.open) {
      if (moof.start < open.index.start) continue;
      const samples = trafs
        .filter(({ track }) => track === open.track)
        .flatMap(({ runs }) => runs.flatMap((run) => run.samples));
      for (const { duration } of samples) open.mediaTicks += duration;
    }
  }

  /** Writes each sidx whose subsegments end by `offset`, up to which the input has been written. */
  reach(offset: number): void {
    if (!this.open.some(({ end }) => end <= offset)) return;
    for (const open of this.open.filter(({ end }) => end <= offset)) {
      const body = writeSegmentIndex(edited(open), open.index, (at) => this.offsets.map(at));
      open.fill(Buffer.concat([open.header, body]));
    }
    this.open = this.open.filter(({ end }) => end > offset);
  }
}

/** Applies the edit to a sidx. A new timescale converts its times, unless they already fit the track's durations. */
function edited({ index, edit, mediaTicks }: OpenIndex): SegmentIndex {
  const { referenceId = index.referenceId, timescale } = edit;
  const named = { ...index, referenceId };
  if (timescale === undefined) return named;
  const stated = index.references.reduce((sum, { duration }) => sum + duration, 0);
  const converted = (stated * timescale) / index.timescale;
  const mislabelled =
    index.timescale === 0 || (mediaTicks > 0 && Math.abs(stated - mediaTicks) < Math.abs(converted - mediaTicks));
  return mislabelled ? { ...named, timescale } : rescaled(named, timescale);
}

/** ISO/IEC 14496-12 8.8.10: moves each moof_offset of the random access index. */
export function movedRandomAccessIndex(mfra: Box, bytes: Buffer, offsets: OffsetMap): Buffer {
  const editor = new BoxEditor();
  for (const tfra of childrenOf(mfra, 'tfra')) {
    const width = widthOf(tfra);
    const lengths = fieldOf(tfra, 11, 1);
    const step = 2 * width + 3 + ((lengths >> 4) & 3) + ((lengths >> 2) & 3) + (lengths & 3);
    for (let i = 0; i < fieldOf(tfra, 12, 4); i++) {
      const at = 16 + i * step + width;
      const offset = fieldOf(tfra, at, width);
      if (offset < mfra.start) editor.set(tfra, at, width, offsets.map(offset));
    }
  }
  return Buffer.concat(editor.pieces(bytes, mfra.start));
}
