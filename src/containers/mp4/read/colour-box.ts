/** ISO/IEC 14496-12 12.1.5: the colour information box, with code points. */

import { uint } from '../../../bits/bytes.ts';
import type { ColourInformation } from '../../../media/stated-colour.ts';
import { codePoints } from '../../../video/colour.ts';
import { type Box, childrenOf, fieldOf, writeBox } from './box.ts';

/** The nclx and nclc boxes. Given more than one, some players believe the first and others the last. */
export function findColourBoxes(entry: Box): Box[] {
  return childrenOf(entry, 'colr').filter(({ body }) => /^ncl[xc]$/.test(body.toString('latin1', 0, 4)));
}

/** A gama box or an ICC profile, either of which a new colr with code points would override. */
export function otherColourBox(entry: Box): Box | undefined {
  const coded = findColourBoxes(entry);
  return entry.children.find((box) => box.type === 'gama' || (box.type === 'colr' && !coded.includes(box)));
}

export function readColourBox(box: Box): ColourInformation {
  return {
    colourPrimaries: fieldOf(box, 4, 2),
    transferCharacteristics: fieldOf(box, 6, 2),
    matrixCoefficients: fieldOf(box, 8, 2),
    fullRange: box.body.length > 10 ? box.body[10] >= 0x80 : undefined,
  };
}

/** Writes nclx, or for QuickTime nclc unless there is a full_range_flag to keep. */
export function writeColourBox(colour: ColourInformation, quickTime = false): Buffer {
  const values = codePoints(colour).map((value) => uint(2, value));
  if (quickTime && colour.fullRange === undefined) return writeBox('colr', Buffer.from('nclc'), ...values);
  return writeBox('colr', Buffer.from('nclx'), ...values, uint(1, colour.fullRange ? 0x80 : 0));
}
