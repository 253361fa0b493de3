/** The absolute offsets in a file whose moov lists samples: chunk offsets, data references and item locations. */

import { countUpTo } from '../../../bits/number-queue.ts';
import {
  type Box,
  type BoxField,
  type BoxHeader,
  bodyStart,
  boxesWithin,
  childOf,
  endOf,
  fieldOf,
  printableType,
} from './box.ts';
import { isWhollyFragmented, type Movie, REMUX_TO_MOV, type Track } from './movie.ts';
import { bytesIn, listedChunks } from './sample-table.ts';

/** ISO/IEC 14496-12 8.7.2: the flag of a data reference to the file itself. */
const SELF_CONTAINED = 1;

/** Returns a refusal if samples are external, outside `mdats` (those before any fragment, in order), or shared. */
export function strayOffsets({ tracks }: Movie, mdats: readonly BoxHeader[]): string | undefined {
  for (const track of tracks) {
    if (hasExternalData(track))
      return `track ${track.id} refers to data in another file; save it as a self-contained file`;
    let left = mdats.reduce((sum, { size }) => sum + size, 0);
    for (const chunk of listedChunks(track)) {
      const bytes = bytesIn(track, chunk);
      const mdat = mdats[countUpTo(mdats, chunk.start, bodyStart) - 1];
      if (bytes > 0 && !(mdat && chunk.start + bytes <= endOf(mdat)))
        return `track ${track.id} has a chunk at byte ${chunk.start}, which is not within an 'mdat' box; if the file is whole, ${REMUX_TO_MOV}`;
      left -= bytes;
      if (left < 0 && track.isVideo) return sharedBytes(track);
    }
  }
  return undefined;
}

export function sharedBytes({ id }: Track): string {
  return `samples of track ${id} share their bytes with others; ${REMUX_TO_MOV}`;
}

function hasExternalData({ stbl }: Track): boolean {
  const dinf = childOf(stbl.parent, 'dinf');
  const dref = dinf && [...boxesWithin(dinf)].find(({ type }) => type === 'dref');
  return dref !== undefined && [...boxesWithin(dref, 8)].some(({ body }) => !(body[3] & SELF_CONTAINED));
}

/** The boxes in a movie box that hold no offset into the file, or whose offsets follow an edit. */
const KNOWN_IN_MOVIE = 'mvhd trak mvex udta meta meco iods pssh ainf clip ctab free skip wide'.split(' ');
/** The extended type of the box that PIFF has in place of pssh. */
const PIFF_PSSH = 'd08a4f1810f34a82b6c832d8aba183d3';

/** Names a private box in moov, which may hold offsets into the listed samples, as a dashboard camera's does. */
export function holderOfOffsets(movie: Movie): string | undefined {
  const isKnown = ({ type, body }: Box): boolean =>
    KNOWN_IN_MOVIE.includes(type) || (type === 'uuid' && body.toString('hex', 0, 16) === PIFF_PSSH);
  const box = isWhollyFragmented(movie) ? undefined : movie.box.children.find((child) => !isKnown(child));
  return box && `the unknown box '${printableType(box)}' in moov may hold offsets into the media`;
}

/** Whether media lies behind the movie box, and so moves when that changes its length. */
export function precedesMedia({ box, tracks, fragmented }: Movie): boolean {
  for (const track of tracks) for (const { start } of listedChunks(track)) if (start > box.start) return true;
  return fragmented;
}

/** Names a `subs` box or `nalm` group in an stbl or traf, which would go stale if a sample changed size. */
export function countsIn(holder: Box, name: string): string | undefined {
  const isNalMap = ({ type, body }: Box): boolean =>
    (type === 'sbgp' || type === 'sgpd') && body.toString('latin1', 4, 8) === 'nalm';
  if (childOf(holder, 'subs')) return `${name} lists sub-samples`;
  return holder.children.some(isNalMap) ? `${name} has a map of its NAL units` : undefined;
}

/** Names what would go stale if a sample changed size: a `hint` or `scal` reference, `subs`, or a `nalm` group. */
export function countsWithinSamples({ tracks }: Movie, track: Track): string | undefined {
  const refers = ({ type, body }: Box): boolean =>
    ['hint', 'scal'].includes(type) &&
    Array.from({ length: body.length >> 2 }, (_, i) => body.readUInt32BE(4 * i)).includes(track.id);
  const other = tracks.find(({ tkhd }) => {
    const tref = childOf(tkhd.parent, 'tref');
    return tref && [...boxesWithin(tref)].some(refers);
  });
  return other
    ? `track ${other.id} points into the samples of track ${track.id}`
    : countsIn(track.stbl, `track ${track.id}`);
}

/** ISO/IEC 14496-12 8.11.3: an item that lies at offsets in the file. Either field may have no bytes. */
export interface ItemLocation {
  base: BoxField;
  extents: { offset: BoxField; length: number }[];
}

/** The boxes that can lead to an iloc. */
const META_HOLDERS = ['moov', 'trak', 'udta', 'meco'];

/** The items of every meta box that is this box or is in it. */
export function* itemLocations(box: Box, depth = 0): Generator<ItemLocation> {
  if (box.type === 'iloc') yield* readItemLocations(box);
  if (depth > 4 || !(box.type === 'meta' || META_HOLDERS.includes(box.type))) return;
  // QuickTime's meta has no version and flags, and phones write that form in MP4 too.
  const isFullBox = box.type === 'meta' && box.body.toString('latin1', 4, 8) !== 'hdlr';
  for (const child of boxesWithin(box, isFullBox ? 4 : 0)) yield* itemLocations(child, depth + 1);
}

function* readItemLocations(box: Box): Generator<ItemLocation> {
  let at = 4;
  const field = (length: number): BoxField => {
    at += length;
    return { box, at: at - length, length };
  };
  const read = (length: number): number => fieldOf(box, field(length).at, length);
  const version = fieldOf(box, 0, 1);
  const sizes = read(2);
  const [offsetSize, lengthSize, baseSize] = [sizes >> 12, (sizes >> 8) & 15, (sizes >> 4) & 15];
  const indexSize = version > 0 ? sizes & 15 : 0;
  const idSize = version < 2 ? 2 : 4;
  for (let items = read(idSize); items > 0; items--) {
    read(idSize);
    const constructionMethod = version > 0 ? read(2) & 15 : 0;
    const dataReferenceIndex = read(2);
    const base = field(baseSize);
    const count = Math.min(read(2), offsetSize + lengthSize + indexSize > 0 ? Number.POSITIVE_INFINITY : 1);
    const extents = Array.from({ length: count }, () => {
      read(indexSize);
      return { offset: field(offsetSize), length: read(lengthSize) };
    });
    if (constructionMethod === 0 && dataReferenceIndex === 0) yield { base, extents };
  }
}
