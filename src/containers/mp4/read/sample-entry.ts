/** ISO/IEC 14496-12 12.1.3 and ISO/IEC 14496-15: visual sample entries for HEVC and AVC. */

import { ifReadable } from '../../../errors.ts';
import { readLayerNals, readRecord, recordNals } from '../../../media/config-record.ts';
import { codecOfEntry, isOutOfBand } from '../../../media/entry-types.ts';
import type { Terms, VideoEntry } from '../../../media/track.ts';
import { CODECS } from '../../../video/codec.ts';
import { LAYER_RECORD_TYPES, RECORD_TYPES, readDolbyVisionRecord } from '../../../video/dolby-vision.ts';
import { type Box, childOf } from './box.ts';
import { findColourBoxes, otherColourBox, readColourBox } from './colour-box.ts';
import { HDR_BOXES, readHdrBoxes } from './hdr-boxes.ts';
import { readGeometry } from './visual-entry.ts';

export interface SampleEntry extends VideoEntry {
  box: Box;
}

export const MP4_TERMS: Terms = {
  entry: 'the sample entry',
  element: 'box',
  record: { hevc: CODECS.hevc.record, avc: CODECS.avc.record },
  colour: 'colr',
  hdr: HDR_BOXES,
  dolbyVision: 'dvcC or dvvC',
  pixelAspect: 'pasp',
  presentationSize: 'tkhd',
};

export function entryType(box: Box): string {
  return (box.type === 'encv' && childOf(box, 'sinf', 'frma')?.body.toString('latin1', 0, 4)) || box.type;
}

/** Reads an HEVC or H.264 sample entry. Returns undefined for any other codec. */
export function readSampleEntry(box: Box, index: number, tkhd: Box, quickTime: boolean): SampleEntry | undefined {
  const type = entryType(box);
  const codec = codecOfEntry(type);
  if (!codec) return undefined;
  const recordBox = childOf(box, CODECS[codec].record);
  const record = recordBox && ifReadable(() => readRecord(codec, recordBox.body));
  const [dolbyVisionBox] = findDolbyVisionBoxes(box);
  const lhvC = childOf(box, 'lhvC');
  return {
    box,
    index,
    terms: MP4_TERMS,
    type,
    codec,
    outOfBand: isOutOfBand(type),
    encrypted: box.type === 'encv',
    ...readGeometry(box, tkhd),
    record,
    nals: record ? recordNals(record) : [],
    layerNals: lhvC && ifReadable(() => readLayerNals(lhvC.body)),
    colours: findColourBoxes(box).map(readColourBox),
    dolbyVision: dolbyVisionBox && readDolbyVisionRecord(dolbyVisionBox.body),
    dolbyVisionName: dolbyVisionBox?.type,
    hasLayerRecord: findLayerRecords(box).length > 0,
    hdr: readHdrBoxes(box),
    otherColour: otherColourBox(box) && (otherColourBox(box)?.type === 'gama' ? 'gama' : 'ICC profile'),
    statesGamma: childOf(box, 'gama') !== undefined,
    quickTime,
  };
}

export function findDolbyVisionBoxes(entry: Box): Box[] {
  return entry.children.filter(({ type }) => RECORD_TYPES.includes(type));
}

export function findLayerRecords(entry: Box): Box[] {
  return entry.children.filter(({ type }) => LAYER_RECORD_TYPES.includes(type));
}
