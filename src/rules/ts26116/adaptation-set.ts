/** What the rules and the repairs of an Adaptation Set both work from. */

import { hexByte } from '../../bits/bytes.ts';
import { type Codecs, MODE_LEVELS, readCodecs, realLevel } from '../../dash/codecs.ts';
import {
  effective,
  type Media,
  type RepresentationSignalling,
  readFrameRate,
  type SetSignalling,
} from '../../dash/signalling.ts';
import { BT709, HLG, sameColour, UNSPECIFIED } from '../../video/colour.ts';
import { MAIN } from '../../video/hevc/profile-tier-level.ts';
import { levelOf } from '../../video/levels.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { type OperationPoint, operatingMode } from './operation-points.ts';

export function mediaOf({ representations }: SetSignalling): Media[] {
  return representations.flatMap(({ media }) => media ?? []);
}

/** The values of a Representation: those of its media, or where that is not at hand, those that it states. */
export function valuesOf(
  set: SetSignalling,
  representation: RepresentationSignalling,
): Partial<Pick<Media, 'codecs' | 'dolbyVisionCodecs' | 'width' | 'height' | 'frameRate'>> {
  const stated = (name: 'width' | 'height'): number | undefined =>
    Number(effective(set, representation, name)) || undefined;
  const { media } = representation;
  return {
    codecs: media?.codecs ?? effective(set, representation, 'codecs'),
    dolbyVisionCodecs: media?.dolbyVisionCodecs,
    width: media?.width ?? stated('width'),
    height: media?.height ?? stated('height'),
    frameRate: media?.frameRate ?? readFrameRate(effective(set, representation, 'frameRate')),
  };
}

export function largestOf(set: SetSignalling, key: 'width' | 'height' | 'frameRate'): number {
  return set.representations.reduce(
    (largest, representation) => Math.max(largest, valuesOf(set, representation)[key] ?? 0),
    0,
  );
}

/** The colour that all its media has, if it has one. */
export function sharedColour(set: SetSignalling): ColourDescription | undefined {
  const colours = mediaOf(set).flatMap((media) => media.colours);
  return colours.every((colour) => sameColour(colour, colours[0])) ? colours[0] : undefined;
}

/** Whether all its media says HLG by SEI, over another transfer in the VUI. */
export function hasHlgSei(set: SetSignalling): boolean {
  const colour = sharedColour(set);
  return colour !== undefined && colour.transferCharacteristics !== HLG && mediaOf(set).every(({ hlgSei }) => hlgSei);
}

/** 5.1.3: BT.709 need not be signalled, and what is unspecified cannot be. */
export function needsSignalling(colour: ColourDescription): boolean {
  return [colour.colourPrimaries, colour.transferCharacteristics].some(
    (value) => value !== BT709 && value !== UNSPECIFIED,
  );
}

/** The progressive, non-packed and frame-only flags, which every HEVC string of clause 5 has. */
const CONSTRAINTS = 0xb0;

/** The one string that a clause gives; absent where it gives one for each operating mode. */
export function clauseCodecs(op: OperationPoint, entry: string): string | undefined {
  if (op.hdr) return undefined;
  if (op.codec === 'avc') return `${entry}.${hexByte(op.profileIdc)}00${hexByte(op.maxLevelIdc)}`;
  return `${entry}.${op.profileIdc}.${op.profileIdc === MAIN ? 2 : 4}.L${op.maxLevelIdc}.${hexByte(CONSTRAINTS)}`;
}

export function allowsCodecs(op: OperationPoint, set: SetSignalling, codecs: Codecs | undefined): boolean {
  if (codecs?.codec !== op.codec || codecs.profileIdc !== op.profileIdc || codecs.highTier) return false;
  if (!/^(hvc1|hev1|avc1|avc3)$/.test(codecs.entry)) return false;
  if (op.codec === 'avc') return realLevel(codecs) === op.maxLevelIdc && (codecs.constraints & 0x0f) === 0;
  if (codecs.constraints !== CONSTRAINTS || realLevel(codecs) > op.maxLevelIdc) return false;
  if (!op.hdr) return codecs.levelIdc === op.maxLevelIdc;
  const mode = operatingMode(op, largestOf(set, 'height'), largestOf(set, 'frameRate'));
  return MODE_LEVELS.includes(codecs.levelIdc)
    ? realLevel(codecs) >= (mode?.levelIdc ?? 0)
    : levelOf('hevc', codecs.levelIdc) !== undefined;
}

/** The codecs of each Representation whose are known. */
export function codecsOfSet(set: SetSignalling): { text: string; codecs: Codecs }[] {
  return set.representations.flatMap((representation) => {
    const text = valuesOf(set, representation).codecs;
    const codecs = readCodecs(text);
    return text && codecs ? { text, codecs } : [];
  });
}

/** The type of access point that the manifest promises for a Representation, by either attribute. */
export function statedSapTypes(set: SetSignalling, representation: RepresentationSignalling): number[] {
  return (['startWithSAP', 'subsegmentStartsWithSAP'] as const)
    .map((name) => Number(effective(set, representation, name)))
    .filter((type) => type > 0);
}
