/** ISO/IEC 14496-12 8.16.3: the segment index. */
import { repeat } from '../../../bits/reader.ts';
import { BitWriter } from '../../../bits/writer.ts';
import { type Box, endOf, fieldOf, widthOf } from './box.ts';
import { type Movie, type Track, videoTracks } from './movie.ts';

export interface IndexReference {
  toIndex: boolean;
  /** Offsets in the input. */
  start: number;
  end: number;
  duration: number;
  /** starts_with_SAP and SAP_type. */
  sap: number;
  sapDeltaTime: number;
}

export interface SegmentIndex {
  box: Box;
  referenceId: number;
  timescale: number;
  earliestPresentationTime: number;
  /** The offset of the first byte that it indexes. */
  start: number;
  references: IndexReference[];
}

const REFERENCE_BYTES = 12;

export function readSegmentIndex(box: Box): SegmentIndex {
  const width = widthOf(box);
  const start = endOf(box) + fieldOf(box, 12 + width, width);
  let end = start;
  const references = repeat(fieldOf(box, 14 + 2 * width, 2), (i) => {
    const at = 16 + 2 * width + REFERENCE_BYTES * i;
    const [typeAndSize, duration, sap] = [fieldOf(box, at, 4), fieldOf(box, at + 4, 4), fieldOf(box, at + 8, 4)];
    const size = typeAndSize & 0x7fffffff;
    end += size;
    return {
      toIndex: typeAndSize >>> 31 === 1,
      start: end - size,
      end,
      duration,
      sap: sap >>> 28,
      sapDeltaTime: sap & 0xfffffff,
    };
  });
  const [referenceId, timescale] = [fieldOf(box, 4, 4), fieldOf(box, 8, 4)];
  return { box, referenceId, timescale, earliestPresentationTime: fieldOf(box, 12, width), start, references };
}

/** Writes the body of a sidx, at its original length. `map` turns input offsets into output offsets. */
export function writeSegmentIndex(
  index: SegmentIndex,
  original: SegmentIndex,
  map: (offset: number) => number,
): Buffer {
  const { box, references } = index;
  const width = widthOf(box);
  const bits = new BitWriter().bytes(box.body.subarray(0, 4)).u(32, index.referenceId).u(32, index.timescale);
  // A 64-bit time may be beyond what a number holds exactly.
  if (index.earliestPresentationTime === original.earliestPresentationTime)
    bits.bytes(box.body.subarray(12, 12 + width));
  else bits.u(8 * width, index.earliestPresentationTime);
  bits.u(8 * width, map(index.start) - map(endOf(box))).bytes(box.body.subarray(12 + 2 * width, 16 + 2 * width));
  for (const { toIndex, start, end, duration, sap, sapDeltaTime } of references) {
    bits
      .flag(toIndex)
      .u(31, map(end) - map(start))
      .u(32, duration)
      .u(4, sap)
      .u(28, sapDeltaTime);
  }
  const written = bits.finish();
  return Buffer.concat([written, box.body.subarray(written.length)]);
}

/** The track that an index is for: the one it names, or else the video. */
export function indexedTrack({ referenceId }: SegmentIndex, movie: Movie): Track | undefined {
  return movie.tracks.find(({ id }) => id === referenceId) ?? videoTracks(movie)[0];
}

/** Whether its times would still fit their fields in another timescale. */
export function fitsTimescale(index: SegmentIndex, timescale: number): boolean {
  const ratio = index.timescale === 0 ? 1 : timescale / index.timescale;
  return (
    timescale > 0 &&
    index.earliestPresentationTime * ratio < Math.min(2 ** 53, 2 ** (8 * widthOf(index.box))) &&
    index.references.every(
      ({ duration, sapDeltaTime }) => duration * ratio < 2 ** 32 - 1 && sapDeltaTime * ratio < 2 ** 28 - 1,
    )
  );
}

/** The index with its times converted. Boundaries are rounded, so that the errors do not add up. */
export function rescaled(index: SegmentIndex, timescale: number): SegmentIndex {
  const convert = (time: number): number => Math.round((time * timescale) / index.timescale);
  let time = index.earliestPresentationTime;
  const references = index.references.map((reference) => {
    time += reference.duration;
    return {
      ...reference,
      duration: convert(time) - convert(time - reference.duration),
      sapDeltaTime: convert(reference.sapDeltaTime),
    };
  });
  return { ...index, timescale, earliestPresentationTime: convert(index.earliestPresentationTime), references };
}
