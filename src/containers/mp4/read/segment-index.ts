/** ISO/IEC 14496-12 8.16.3: the segment index. */
import type * as Mp4box from 'mp4box';
import { BitWriter } from '../../../bits/writer.ts';
import { loadPackage } from '../../../packages.ts';
import { type Box, endOf, tooShort, widthOf } from './box.ts';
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

let mp4box: typeof Mp4box | undefined;

/** mp4box takes longer to load than a small file takes to check, so only a file that has an index pays for it. */
function fieldsOf(box: Box): InstanceType<typeof Mp4box.BoxParser.box.sidx> {
  mp4box ??= loadPackage<typeof Mp4box>('mp4box');
  const parser = new mp4box.BoxParser.box.sidx(box.size);
  parser.hdr_size = box.headerSize;
  // Given a view, mp4box would copy all the memory behind it, and read on past its end.
  const stream = new mp4box.DataStream(new Uint8Array(box.body).buffer);
  try {
    parser.parse(stream as Mp4box.MultiBufferStream);
  } catch (error) {
    throw error instanceof RangeError ? tooShort(box) : error;
  }
  return parser;
}

export function readSegmentIndex(box: Box): SegmentIndex {
  const fields = fieldsOf(box);
  const start = endOf(box) + fields.first_offset;
  let end = start;
  const references = fields.references.map((reference) => {
    end += reference.referenced_size;
    return {
      toIndex: reference.reference_type === 1,
      start: end - reference.referenced_size,
      end,
      duration: reference.subsegment_duration,
      sap: reference.starts_with_SAP * 8 + reference.SAP_type,
      sapDeltaTime: reference.SAP_delta_time,
    };
  });
  const { reference_ID: referenceId, timescale, earliest_presentation_time: earliestPresentationTime } = fields;
  return { box, referenceId, timescale, earliestPresentationTime, start, references };
}

/** The body of the box, as long as it was. `map` gives the offset in the output of one in the input. */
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
