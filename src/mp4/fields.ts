/** The fields of leaf boxes, as mp4box reads them. It is slow to load, so it is loaded when it is first needed. */

import type * as Mp4box from 'mp4box';
import { loadPackage } from '../packages.ts';
import { type Box, tooShort } from './box.ts';

type Parsers = typeof Mp4box.BoxParser.box;
type LeafType = 'mvhd' | 'tkhd' | 'mdhd' | 'trex' | 'mfhd' | 'tfhd' | 'tfdt' | 'trun' | 'sidx' | 'pasp';

let mp4box: typeof Mp4box | undefined;

/** Counts within the box must have been bounded by the caller. */
export function fieldsOf<Type extends LeafType>(type: Type, box: Box): InstanceType<Parsers[Type]> {
  mp4box ??= loadPackage<typeof Mp4box>('mp4box');
  const parser = new mp4box.BoxParser.box[type](box.size);
  parser.hdr_size = box.headerSize;
  const stream = new mp4box.DataStream(
    new DataView(box.body.buffer as ArrayBuffer, box.body.byteOffset, box.body.length),
  );
  try {
    parser.parse(stream as Mp4box.MultiBufferStream);
  } catch (error) {
    throw error instanceof RangeError ? tooShort(box) : error;
  }
  // mp4box reads on past the end of a view, into whatever shares its buffer.
  if (stream.getPosition() > box.body.length) throw tooShort(box);
  return parser as InstanceType<Parsers[Type]>;
}
