/** Keeps the indexes of one file right as its fragments change size. */
import type { Sink, Write } from '../../bits/bytes.ts';
import { type Box, childrenOf, fieldOf, widthOf } from '../box.ts';
import type { Fragment } from '../fragment.ts';
import type { Movie, Track } from '../movie.ts';
import type { OffsetMap } from '../offset-map.ts';
import {
  fitsTimescale,
  indexedTrack,
  readSegmentIndex,
  rescaled,
  type SegmentIndex,
  writeSegmentIndex,
} from '../segment-index.ts';
import { BoxEditor } from './box-editor.ts';

interface OpenIndex {
  index: SegmentIndex;
  track: Track | undefined;
  header: Buffer;
  fill: Write;
  /** The offset after the last byte that it indexes, and the duration of its track up to there. */
  end: number;
  mediaTicks: number;
}

/** A segment index comes ahead of what it measures, so it is left as a gap until all of that is written. */
export class SegmentIndexes {
  private readonly offsets: OffsetMap;
  private readonly say: (change: string) => void;
  private open: OpenIndex[] = [];

  constructor(offsets: OffsetMap, say: (change: string) => void) {
    this.offsets = offsets;
    this.say = say;
  }

  reserve(box: Box, bytes: Buffer, movie: Movie | undefined, sink: Sink): void {
    const index = readSegmentIndex(box);
    const end = index.references.at(-1)?.end ?? index.start;
    const track = movie && indexedTrack(index, movie);
    this.open.push({
      index,
      track,
      header: bytes.subarray(0, box.headerSize),
      fill: sink.reserve(bytes.length),
      end,
      mediaTicks: 0,
    });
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

  /** The input up to `offset` has been written. */
  reach(offset: number): void {
    if (!this.open.some(({ end }) => end <= offset)) return;
    for (const open of this.open.filter(({ end }) => end <= offset)) {
      const body = writeSegmentIndex(this.corrected(open), open.index, (at) => this.offsets.map(at));
      open.fill(Buffer.concat([open.header, body]));
    }
    this.open = this.open.filter(({ end }) => end > offset);
  }

  /** A wrong timescale is converted, unless the durations show that only its label is wrong. */
  private corrected({ index, track, mediaTicks }: OpenIndex): SegmentIndex {
    if (!track) return index;
    if (index.referenceId !== track.id) this.say(`set reference_ID in sidx to ${track.id}`);
    const named = { ...index, referenceId: track.id };
    if (index.timescale === track.timescale || !fitsTimescale(index, track.timescale)) return named;
    this.say(`set the timescale in sidx to ${track.timescale}`);
    const stated = index.references.reduce((sum, { duration }) => sum + duration, 0);
    const converted = (stated * track.timescale) / index.timescale;
    const mislabelled =
      index.timescale === 0 || (mediaTicks > 0 && Math.abs(stated - mediaTicks) < Math.abs(converted - mediaTicks));
    return mislabelled ? { ...named, timescale: track.timescale } : rescaled(named, track.timescale);
  }
}

/** ISO/IEC 14496-12 8.8.10: moves each moof_offset of the random access index. */
export function repairRandomAccessIndex(mfra: Box, bytes: Buffer, offsets: OffsetMap): Buffer {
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
