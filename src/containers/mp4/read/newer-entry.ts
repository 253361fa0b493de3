/** AV1, VP9 and VVC, as far as their sample entries describe them. Their bitstreams are not read. */

import { BitReader, repeat } from '../../../bits/reader.ts';
import type { NewerCodec } from '../../../media/codec-strings.ts';
import { newerCodecOf } from '../../../media/codec-strings.ts';
import type { Geometry } from '../../../media/shown-size.ts';
import type { ColourInformation } from '../../../media/stated-colour.ts';
import { codePoints } from '../../../video/colour.ts';
import type { ColourDescription } from '../../../video/vui.ts';
import type { Box } from './box.ts';
import { boxesWithin, childOf, fieldOf, VISUAL_ENTRY_BYTES } from './box.ts';
import { findColourBoxes, readColourBox } from './colour-box.ts';
import { entryType } from './sample-entry.ts';
import { readGeometry } from './visual-entry.ts';

export interface NewerEntry extends Geometry {
  codec: NewerCodec;
  /** The codec string. It is the bare type where that needs fields that are not read. */
  codecs: string;
  colour?: ColourDescription;
}

/** Undefined for an entry of any other codec. */
export function readNewerEntry(box: Box, tkhd: Box): NewerEntry | undefined {
  const type = entryType(box);
  const codec = newerCodecOf(type);
  if (!codec) return undefined;
  const entry = { ...box, children: [...boxesWithin(box, VISUAL_ENTRY_BYTES)] };
  const [colour] = findColourBoxes(entry).map(readColourBox);
  const [av1C, vpcC] = [childOf(entry, 'av1C'), childOf(entry, 'vpcC')];
  const ofRecord = type === 'av01' && av1C ? readAv1Record(av1C, colour) : vpcC?.body[0] === 1 && readVp9Record(vpcC);
  return { ...readGeometry(entry, tkhd), codec, codecs: type, ...ofRecord, ...(colour && { colour }) };
}

const twoDigits = (value: number): string => `${value}`.padStart(2, '0');

/** AV1-ISOBMFF 2.3 and 5. The optional fields of the string are written only where colr gives them all. */
function readAv1Record({ body }: Box, colour: ColourInformation | undefined): Pick<NewerEntry, 'codecs'> {
  const bits = new BitReader(body.subarray(1), 'av1C');
  const profile = bits.u(3, 'seq_profile');
  const level = twoDigits(bits.u(5, 'seq_level_idx_0')) + (bits.flag('seq_tier_0') ? 'H' : 'M');
  const depth = twoDigits([8, 8, 10, 12][bits.u(2, 'high_bitdepth and twelve_bit')]);
  const monochrome = bits.u(1, 'monochrome');
  const [x, y] = [bits.u(1, 'chroma_subsampling_x'), bits.u(1, 'chroma_subsampling_y')];
  const chroma = `${x}${y}${x * y * bits.u(2, 'chroma_sample_position')}`;
  const optional =
    colour?.fullRange === undefined
      ? []
      : [monochrome, chroma, ...codePoints(colour).map(twoDigits), +colour.fullRange];
  return { codecs: ['av01', profile, level, depth, ...optional].join('.') };
}

/** Version 1 of the VP codec configuration box. Packagers state the colour of VP9 here, and often write no colr. */
function readVp9Record(vpcC: Box): Pick<NewerEntry, 'codecs' | 'colour'> {
  const [profile, level, depthAndChroma, colourPrimaries, transferCharacteristics, matrixCoefficients] = repeat(
    6,
    (i) => fieldOf(vpcC, 4 + i, 1),
  );
  return {
    codecs: level === 0 ? 'vp09' : ['vp09', ...[profile, level, depthAndChroma >> 4].map(twoDigits)].join('.'),
    colour: { colourPrimaries, transferCharacteristics, matrixCoefficients },
  };
}
