/** Colour code points (ISO/IEC 23091-2) and their names. */
import type { Sps } from './parameter-sets.ts';
import type { ColourDescription } from './vui.ts';

export const UNSPECIFIED = 2;
export const BT709 = 1;
export const BT2020 = 9;
export const BT2020_TRANSFER = 14;
export const PQ = 16;
export const HLG = 18;

/** The transfers that share the curve of BT.709. */
export const SDR_TRANSFERS: readonly number[] = [BT709, 6, BT2020_TRANSFER, 15];
export const HDR_TRANSFERS: readonly number[] = [PQ, HLG];

function colour(primaries: number, transferCharacteristics: number): ColourDescription {
  return { colourPrimaries: primaries, transferCharacteristics, matrixCoefficients: primaries };
}

/** The colour descriptions that the `colour` option can name. */
export const COLOURS = {
  bt709: colour(BT709, BT709),
  bt2020: colour(BT2020, BT2020_TRANSFER),
  'bt2100-pq': colour(BT2020, PQ),
  'bt2100-hlg': colour(BT2020, HLG),
} as const;

export const NO_COLOUR = colour(UNSPECIFIED, UNSPECIFIED);

export type ColourName = keyof typeof COLOURS;

export function colourOf(sps: Sps): ColourDescription {
  return sps.vui?.signalType?.colour ?? NO_COLOUR;
}

const between = (value: number, least: number, most: number): boolean => value >= least && value <= most;

/** By field: its name in the VUI, and whether ISO/IEC 23091-2 gives a value a meaning. */
const FIELDS: Record<keyof ColourDescription, [name: string, isDefined: (value: number) => boolean]> = {
  colourPrimaries: ['colour_primaries', (value) => between(value, 1, 12) || value === 22],
  transferCharacteristics: ['transfer_characteristics', (value) => between(value, 1, 18)],
  matrixCoefficients: ['matrix_coeffs', (value) => between(value, 0, 17)],
};

function isReserved(colour: ColourDescription, key: keyof ColourDescription): boolean {
  return colour[key] === 3 || !FIELDS[key][1](colour[key]);
}

/** Each field that has a reserved value, as `colour_primaries 0`. */
export function reservedFields(colour: ColourDescription): string[] {
  const keys = Object.keys(FIELDS) as (keyof ColourDescription)[];
  return keys.flatMap((key) => (isReserved(colour, key) ? `${FIELDS[key][0]} ${colour[key]}` : []));
}

/** H.265 E.3.1 has decoders take a reserved value as unspecified, so it says nothing for a container to repeat. */
export function knownColourOf(sps: Sps): ColourDescription {
  const stated = colourOf(sps);
  const known = (key: keyof ColourDescription): number => (isReserved(stated, key) ? UNSPECIFIED : stated[key]);
  return {
    colourPrimaries: known('colourPrimaries'),
    transferCharacteristics: known('transferCharacteristics'),
    matrixCoefficients: known('matrixCoefficients'),
  };
}

export function effectiveTransfer({ sps, preferredTransfer }: { sps: Sps; preferredTransfer?: number }): number {
  return preferredTransfer ?? colourOf(sps).transferCharacteristics;
}

export function codePoints(colour: ColourDescription): number[] {
  return [colour.colourPrimaries, colour.transferCharacteristics, colour.matrixCoefficients];
}

export function sameColour(a: ColourDescription, b: ColourDescription): boolean {
  return showColour(a) === showColour(b);
}

/** As `9/16/9`. */
export function showColour(colour: ColourDescription): string {
  return codePoints(colour).join('/');
}

/** Whether going from `stated` to `wanted` replaces a value, rather than filling in unspecified ones. */
export function overwrites(stated: ColourDescription, wanted: ColourDescription): boolean {
  return codePoints(stated).some((value, i) => value !== UNSPECIFIED && value !== codePoints(wanted)[i]);
}

export function primariesName(value: number): string {
  const names: Record<number, string> = { 1: 'BT.709', 5: 'BT.601', 6: 'BT.601', 9: 'BT.2020', 11: 'P3', 12: 'P3' };
  return names[value] ?? (value === UNSPECIFIED ? 'unspecified primaries' : `primaries ${value}`);
}

export function transferName(value: number): string {
  if (SDR_TRANSFERS.includes(value)) return 'SDR transfer';
  const names: Record<number, string> = { [PQ]: 'PQ', [HLG]: 'HLG', [UNSPECIFIED]: 'unspecified transfer' };
  return names[value] ?? `transfer ${value}`;
}
