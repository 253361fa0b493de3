/** Writes edits into a movie box. */

import { NO_BYTES, uint } from '../../../bits/bytes.ts';
import { writeRecord } from '../../../media/config-record.ts';
import { sameRecord } from '../../../media/record-edit.ts';
import { CODECS } from '../../../video/codec.ts';
import { recordTypeOf, writePaddedRecord } from '../../../video/dolby-vision.ts';
import { HDR_SEI_KINDS, writeHdrPayload } from '../../../video/hdr-metadata.ts';
import { type Box, type BoxField, bodyStart, childOf, childrenOf, VISUAL_ENTRY_BYTES, writeBox } from '../read/box.ts';
import { findColourBoxes, writeColourBox } from '../read/colour-box.ts';
import { HDR_BOXES } from '../read/hdr-boxes.ts';
import { FIXED_POINT_ONE, presentationSizeAt } from '../read/headers.ts';
import type { Track } from '../read/movie.ts';
import { compatibleBrands } from '../read/movie.ts';
import { findDolbyVisionBoxes, findLayerRecords, type SampleEntry } from '../read/sample-entry.ts';
import { ENTRY_SIZE_AT } from '../read/visual-entry.ts';
import type { BrandsEdit } from '../rules/facts.ts';
import type { Growth } from './bit-rate-box.ts';
import { followGrowth } from './bit-rate-box.ts';
import { BoxEditor } from './box-editor.ts';

/** A sample entry as it is in the input, and as it is to be. */
export interface EditedEntry {
  track: Track;
  entry: SampleEntry;
  fixed: SampleEntry;
  growth?: Growth;
}

/** Edits the sample entries, and sets the fields in `clear` to 0. `clear` may name a field more than once. */
export function editMovie(clear: readonly BoxField[], entries: Iterable<EditedEntry>): BoxEditor {
  const editor = new BoxEditor();
  const byOffset = new Map(clear.map((field) => [bodyStart(field.box) + field.at, field]));
  for (const { box, at, length } of byOffset.values()) editor.set(box, at, length, 0);
  for (const { track, entry, fixed, growth } of entries) {
    editEntry(editor, entry, fixed);
    if (growth) followGrowth(editor, entry, growth);
    const { presentationSize } = fixed;
    if (presentationSize === entry.presentationSize) continue;
    const at = presentationSizeAt(track.tkhd);
    editor.set(track.tkhd, at, 4, Math.round(presentationSize.width * FIXED_POINT_ONE));
    editor.set(track.tkhd, at + 4, 4, presentationSize.height * FIXED_POINT_ONE);
  }
  return editor;
}

export function changesLength(entry: SampleEntry, fixed: SampleEntry): boolean {
  const editor = new BoxEditor();
  editEntry(editor, entry, fixed);
  return editor.growthOf(entry.box) !== 0;
}

function editEntry(editor: BoxEditor, entry: SampleEntry, fixed: SampleEntry): void {
  const { box } = entry;
  const { type, record, colours, dolbyVision, hdr, pixelAspect } = fixed;
  const recordType = CODECS[entry.codec].record;
  const put = (old: Box | undefined, bytes: Buffer): void =>
    old ? editor.replace(old, bytes) : editor.addChild(box, bytes, VISUAL_ENTRY_BYTES);
  const remove = (old: Box): void => editor.replace(old, NO_BYTES);
  if (type !== entry.type) editor.rename(box, type);
  editor.set(box, ENTRY_SIZE_AT, 2, fixed.width);
  editor.set(box, ENTRY_SIZE_AT + 2, 2, fixed.height);
  if (record && !sameRecord(record, entry.record))
    put(childOf(box, recordType), writeBox(recordType, writeRecord(record)));
  if (dolbyVision !== entry.dolbyVision) {
    const records = findDolbyVisionBoxes(box);
    if (dolbyVision) put(records.shift(), writeBox(recordTypeOf(dolbyVision), writePaddedRecord(dolbyVision)));
    records.forEach(remove);
  }
  if (!fixed.hasLayerRecord) findLayerRecords(box).forEach(remove);
  if (!fixed.aperture) childrenOf(box, 'clap').forEach(remove);
  if (pixelAspect && pixelAspect !== entry.pixelAspect)
    put(childOf(box, 'pasp'), writeBox('pasp', ...pixelAspect.map((spacing) => uint(4, spacing))));
  // A first colr takes the place of gama, since a sample entry must not have both.
  for (const [i, colour] of colours.entries())
    if (colour !== entry.colours[i])
      put(findColourBoxes(box)[i] ?? childOf(box, 'gama'), writeColourBox(colour, entry.quickTime));
  for (const kind of HDR_SEI_KINDS) {
    const payload = hdr[kind] !== entry.hdr[kind] && writeHdrPayload(kind, hdr);
    if (payload) put(childOf(box, HDR_BOXES[kind]), writeBox(HDR_BOXES[kind], payload));
  }
}

/** An ftyp box with other compatible brands. `body` is that of the old box, if there is one. */
export function withBrands(edits: readonly BrandsEdit[], body: Buffer = Buffer.from('iso6\0\0\0\0iso6')): Buffer {
  const kept = compatibleBrands({ body }).filter(
    (brand) => !edits.some(({ removeBrands }) => removeBrands?.includes(brand)),
  );
  const brands = [...kept, ...edits.flatMap(({ addBrands = [] }) => addBrands)];
  return writeBox('ftyp', Buffer.concat([body], 8), Buffer.from(brands.join(''), 'latin1'));
}
