/** ISO/IEC 14496-12 12.1.5: the colour information box, with code points. */

import { uint } from '../../../bits/bytes.ts';
import { codePoints, effectiveTransfer, HLG, knownColourOf, NO_COLOUR, UNSPECIFIED } from '../../../video/colour.ts';
import type { VideoFormat } from '../../../video/format.ts';
import { hasHdrTransfer } from '../../../video/format.ts';
import type { Sps } from '../../../video/parameter-sets.ts';
import type { ColourDescription } from '../../../video/vui.ts';
import { type Box, childOf, childrenOf, fieldOf, writeBox } from './box.ts';

export interface ColourInformation extends ColourDescription {
  /** Absent from QuickTime's form, 'nclc'. */
  fullRange?: boolean;
}

/** There should be one at most. Of several, some players believe the first and others the last. */
export function findColourBoxes(entry: Box): Box[] {
  return childrenOf(entry, 'colr').filter(({ body }) => /^ncl[xc]$/.test(body.toString('latin1', 0, 4)));
}

/** The box that gives the colour in another way than by code points, and that a new colr would override: gama, or an ICC profile. */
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

/** A QuickTime file gets its own form, unless the box has a range to keep. */
export function writeColourBox(colour: ColourInformation, quickTime: boolean): Buffer {
  const values = codePoints(colour).map((value) => uint(2, value));
  if (quickTime && colour.fullRange === undefined) return writeBox('colr', Buffer.from('nclc'), ...values);
  return writeBox('colr', Buffer.from('nclx'), ...values, uint(1, colour.fullRange ? 0x80 : 0));
}

/**
 * What the box should say, keeping what is true in `stated`. Where the VUI is silent the box may know better, and it
 * may give the transfer that an SEI message prefers. Players believe the box, so unless it has the VUI's transfer
 * already, or the video is meant `asSdr`, HLG by SEI is written as HLG. Undefined when neither says anything.
 */
export function trueColour(
  format: VideoFormat,
  stated: ColourInformation | undefined,
  { box, quickTime }: { box: Box; quickTime: boolean },
  asSdr = false,
): ColourInformation | undefined {
  const signalType = format.sps.vui?.signalType;
  if (!stated && !signalType?.colour) return undefined;
  const vui = knownColourOf(format.sps);
  // QuickTime takes an unspecified transfer from gama, which is how a grade states its gamma.
  if (stated?.transferCharacteristics === UNSPECIFIED && childOf(box, 'gama') && !hasHdrTransfer(format))
    vui.transferCharacteristics = UNSPECIFIED;
  const pick = (key: keyof ColourDescription): number =>
    vui[key] === UNSPECIFIED ? (stated?.[key] ?? UNSPECIFIED) : vui[key];
  const transfer = stated?.transferCharacteristics;
  const becomesHlg = format.preferredTransfer === HLG && !asSdr && transfer !== pick('transferCharacteristics');
  const preferred = becomesHlg || (format.preferredTransfer !== undefined && transfer === effectiveTransfer(format));
  return {
    colourPrimaries: pick('colourPrimaries'),
    transferCharacteristics: preferred ? effectiveTransfer(format) : pick('transferCharacteristics'),
    matrixCoefficients: pick('matrixCoefficients'),
    fullRange:
      stated?.fullRange === undefined && (quickTime || (stated && !signalType?.fullRange))
        ? undefined
        : (signalType?.fullRange ?? stated?.fullRange),
  };
}

/** Whether a colr box with these values would be true of the video. */
export function isTrueColour(
  colour: ColourInformation,
  format: VideoFormat,
  entry: { box: Box; quickTime: boolean },
): boolean {
  return showColourBox(colour) === showColourBox(trueColour(format, colour, entry) as ColourInformation);
}

/** Whether a box that says `colour` in place of `stated` changes nothing that the VUI leaves open. */
export function keepsUnstated(colour: ColourInformation, stated: ColourInformation | undefined, sps: Sps): boolean {
  const [now, before] = [colour, stated ?? NO_COLOUR].map(codePoints);
  const keepsRange = sps.vui?.signalType !== undefined || !colour.fullRange === !stated?.fullRange;
  return (
    keepsRange && codePoints(knownColourOf(sps)).every((value, i) => value !== UNSPECIFIED || now[i] === before[i])
  );
}

export function showColourBox(colour: ColourInformation): string {
  return `${codePoints(colour).join('/')}${colour.fullRange ? ', full range' : ''}`;
}
