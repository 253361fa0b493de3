/** The fields of leaf boxes, as mp4box reads them. It is slow to load, so it is loaded when it is first needed. */

import type * as Mp4box from 'mp4box';
import { loadPackage } from '../packages.ts';
import { type Box, tooShort } from './box.ts';

type Parsers = typeof Mp4box.BoxParser.box;
type LeafType = 'mvhd' | 'tkhd' | 'mdhd' | 'trex' | 'sidx' | 'pasp';

let mp4box: typeof Mp4box | undefined;

/** Counts within the box must have been bounded by the caller. */
export function fieldsOf<Type extends LeafType>(type: Type, box: Box): InstanceType<Parsers[Type]> {
  mp4box ??= loadPackage<typeof Mp4box>('mp4box');
  const parser = new mp4box.BoxParser.box[type](box.size);
  parser.hdr_size = box.headerSize;
  // Given a view, mp4box would copy all the memory behind it, and read on past its end.
  const stream = new mp4box.DataStream(new Uint8Array(box.body).buffer);
  try {
    parser.parse(stream as Mp4box.MultiBufferStream);
  } catch (error) {
    throw error instanceof RangeError ? tooShort(box) : error;
  }
  return parser as InstanceType<Parsers[Type]>;
}
