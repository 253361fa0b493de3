/** ISO/IEC 14496-12 12.1.3 and 12.1.4: the size and shape that a visual sample entry gives, whatever its codec. */

import type { Geometry } from '../../../media/shown-size.ts';
import type { Box } from './box.ts';
import { childOf, fieldOf } from './box.ts';
import { isTurned, presentationSizeOf } from './headers.ts';

export const ENTRY_SIZE_AT = 24;

export function readGeometry(entry: Box, tkhd: Box): Geometry {
  const clap = childOf(entry, 'clap');
  const pasp = childOf(entry, 'pasp');
  const [hSpacing, vSpacing] = pasp ? [fieldOf(pasp, 0, 4), fieldOf(pasp, 4, 4)] : [];
  return {
    width: fieldOf(entry, ENTRY_SIZE_AT, 2),
    height: fieldOf(entry, ENTRY_SIZE_AT + 2, 2),
    pixelAspect: hSpacing && vSpacing ? [hSpacing, vSpacing] : undefined,
    presentationSize: presentationSizeOf(tkhd),
    isTurned: isTurned(tkhd),
    aperture: clap && { width: fractionAt(clap, 0), height: fractionAt(clap, 8) },
  };
}

/** A numerator and its denominator, or 0 if the box has none there. */
function fractionAt({ body }: Box, at: number): number {
  return body.length < at + 8 ? 0 : body.readUInt32BE(at) / (body.readUInt32BE(at + 4) || 1);
}
