/** ISO/IEC 14496-12 8.7 and 8.11.3: brings the sizes and the absolute offsets in a movie box up to date. */
import { refuseIf } from '../../../errors.ts';
import { type Box, type BoxField, bodyStart, childrenOf, endOf, fieldOf, widthOf } from '../read/box.ts';
import { itemLocations, sharedBytes } from '../read/file-offsets.ts';
import { type Movie, REMUX_TO_MOV, type Track } from '../read/movie.ts';
import {
  bytesIn,
  chunkOffsetOf,
  listedChunks,
  offsetTableOf,
  offsetWidthOf,
  sizeTableOf,
} from '../read/sample-table.ts';
import type { BoxEditor } from './box-editor.ts';

/** Maps an input offset to its output offset. */
export type Move = (offset: number) => number;

export interface MediaChanges {
  /** The new size of every sample, for each track in which any sample is resized. */
  sizes: ReadonlyMap<Track, Uint32Array>;
  /** The offset map of all edits outside moov, and the input offset after which bytes move. */
  move: Move;
  movedAfter: number;
}

interface ChunkOffsets {
  table: Box;
  count: number;
  highest: number;
  width: 4 | 8;
}

/** Updates the sample tables and item locations in moov. Returns the offset map of all edits, these included. */
export function editTables(editor: BoxEditor, movie: Movie, changes: MediaChanges): Move {
  const { box: moov, tracks } = movie;
  for (const [track, sizes] of changes.sizes) writeSizes(editor, sizeTableOf(track) as Box, sizes);
  const all = tracks.flatMap((track) => chunkOffsetsOf(track) ?? []);
  const growth = widen(all, editor.growthOf(moov), endOf(moov), changes.move);
  const movedAfter = Math.min(changes.movedAfter, growth === 0 ? Number.POSITIVE_INFINITY : moov.start);

  // The new tables take their place first, since their length bears on the offsets that go into them.
  const moving = all
    .filter(({ highest }) => highest > movedAfter)
    .map((offsets) => ({ ...offsets, entries: reserve(editor, offsets) }));
  const inMovie = editor.offsets();
  const move: Move = (offset) => changes.move(offset) + inMovie.map(offset) - offset;
  for (const { table, count, width, entries } of moving) {
    for (let i = 0; i < count; i++) {
      const offset = move(chunkOffsetOf(table, i));
      if (width === 8) entries.writeUInt32BE(Math.floor(offset / 2 ** 32) >>> 0, 8 * i);
      entries.writeUInt32BE(offset >>> 0, width * (i + 1) - 4);
    }
  }
  for (const track of tracks) {
    if (changes.sizes.size > 0) requireWholeChunks(track, changes.sizes.get(track), move);
    for (const saio of childrenOf(track.stbl, 'saio')) moveAuxiliaryOffsets(editor, saio, move);
  }
  moveItems(editor, moov, move);
  return move;
}

/** A constant size, and the compact form stz2, become a table of stsz. */
function writeSizes(editor: BoxEditor, table: Box, sizes: Uint32Array): void {
  const fields = Buffer.alloc(8 + 4 * sizes.length);
  fields.writeUInt32BE(sizes.length, 4);
  for (let i = 0; i < sizes.length; i++) fields.writeUInt32BE(sizes[i], 8 + 4 * i);
  if (table.type !== 'stsz') editor.rename(table, 'stsz');
  editor.splice(table, bodyStart(table) + 4, endOf(table), fields);
}

function chunkOffsetsOf(track: Track): ChunkOffsets | undefined {
  const table = offsetTableOf(track);
  if (!table) return undefined;
  const count = fieldOf(table, 4, 4);
  let highest = 0;
  for (let i = 0; i < count; i++) highest = Math.max(highest, chunkOffsetOf(table, i));
  return { table, count, highest, width: offsetWidthOf(table) };
}

/** Marks each stco that must become co64, which lengthens moov and may overflow another. Returns moov's growth. */
function widen(all: readonly ChunkOffsets[], growthSoFar: number, movieEnd: number, move: Move): number {
  let growth = growthSoFar;
  const overflows = ({ width, highest }: ChunkOffsets): boolean =>
    width === 4 && move(highest) + (highest >= movieEnd ? growth : 0) >= 2 ** 32;
  for (let offsets = all.find(overflows); offsets; offsets = all.find(overflows)) {
    offsets.width = 8;
    growth += 4 * offsets.count;
  }
  return growth;
}

function reserve(editor: BoxEditor, { table, count, width }: ChunkOffsets): Buffer {
  const entries = Buffer.allocUnsafe(count * width);
  const from = bodyStart(table) + 8;
  if (width !== offsetWidthOf(table)) editor.rename(table, 'co64');
  editor.splice(table, from, from + count * offsetWidthOf(table), entries);
  return entries;
}

/** Refuses a chunk that overlaps edited samples of another chunk, which its own sizes would not account for. */
function requireWholeChunks(track: Track, sizes: Uint32Array | undefined, move: Move): void {
  for (const chunk of listedChunks(track)) {
    const bytes = bytesIn(track, chunk);
    let wanted = sizes ? 0 : bytes;
    for (let i = chunk.from; sizes && i < chunk.to; i++) wanted += sizes[i];
    refuseIf(move(chunk.start + bytes) - move(chunk.start) !== wanted && sharedBytes(track));
  }
}

/** 8.7.9: moves the offsets of the sample auxiliary information in a saio. */
export function moveAuxiliaryOffsets(editor: BoxEditor, saio: Box, move: Move): void {
  const countAt = fieldOf(saio, 3, 1) & 1 ? 12 : 4;
  const width = widthOf(saio);
  for (let i = 0; i < fieldOf(saio, countAt, 4); i++) {
    const at = countAt + 4 + i * width;
    editor.set(saio, at, width, move(fieldOf(saio, at, width)));
  }
}

/** Moves the items of every meta box that is `box` or is in it. */
export function moveItems(editor: BoxEditor, box: Box, move: Move): void {
  const read = ({ box, at, length }: BoxField): number => fieldOf(box, at, length);
  const set = ({ box, at, length }: BoxField, value: number): void => editor.set(box, at, length, value);
  for (const { base, extents } of itemLocations(box)) {
    const newBase = move(read(base));
    set(base, newBase);
    for (const { offset, length } of extents) {
      const start = read(base) + read(offset);
      const isResized = move(start + length) - move(start) !== length;
      refuseIf(isResized && `the item at byte ${start} takes in bytes that the edits would move; ${REMUX_TO_MOV}`);
      set(offset, move(start) - newBase);
    }
  }
}
