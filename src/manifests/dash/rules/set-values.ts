/** The values of an Adaptation Set and its media that several rules work from. */

import { type Codecs, readCodecs } from '../../../media/codec-strings.ts';
import { BT709, sameColour, UNSPECIFIED } from '../../../video/colour.ts';
import type { ColourDescription } from '../../../video/vui.ts';
import type { SapAttribute } from '../signalling.ts';
import {
  effective,
  type Media,
  type RepresentationSignalling,
  readFrameRate,
  SAP_ATTRIBUTES,
  type SetSignalling,
} from '../signalling.ts';

/** A copy of the set with each Representation's media as `fix` leaves it. Edits have to describe that media. */
export function overFixedMedia(set: SetSignalling): SetSignalling {
  const representations = set.representations.map((one) => (one.fixedMedia ? { ...one, media: one.fixedMedia } : one));
  return { ...set, representations };
}

/** The media that an edit of this Representation has to describe. */
export function fixedMediaOf({ fixedMedia, media }: RepresentationSignalling): Media | undefined {
  return fixedMedia ?? media;
}

export function mediaOf({ representations }: SetSignalling): Media[] {
  return representations.flatMap(({ media }) => media ?? []);
}

/** The values of a Representation's media, with its highest frame rate, or the stated ones if it was not read. */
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
    frameRate: media?.frameRates.at(-1) ?? readFrameRate(effective(set, representation, 'frameRate')),
  };
}

export function largestOf(set: SetSignalling, key: 'width' | 'height' | 'frameRate'): number {
  const values = set.representations.map((representation) => valuesOf(set, representation)[key] ?? 0);
  return values.reduce((a, b) => Math.max(a, b), 0);
}

/** The VUI colour of a set's media, if all of it has the same. */
export function sharedColour(set: SetSignalling): ColourDescription | undefined {
  const colours = mediaOf(set).flatMap((media) => media.colours);
  return colours.every((colour) => sameColour(colour, colours[0])) ? colours[0] : undefined;
}

/** Whether all the media of a set says HLG by SEI, over another transfer in the VUI. */
export function hasHlgSei(set: SetSignalling): boolean {
  return sharedColour(set) !== undefined && mediaOf(set).every(({ hlgSei }) => hlgSei);
}

/** BT.709 need not be signalled, and what is unspecified cannot be. */
export function needsSignalling(colour: ColourDescription): boolean {
  return [colour.colourPrimaries, colour.transferCharacteristics].some(
    (value) => value !== BT709 && value !== UNSPECIFIED,
  );
}

/** The parsed codec string of each Representation that has one with a profile and a level. */
export function codecsOfSet(set: SetSignalling): { text: string; codecs: Codecs }[] {
  return set.representations.flatMap((representation) => {
    const text = valuesOf(set, representation).codecs;
    const codecs = readCodecs(text);
    return text && codecs ? { text, codecs } : [];
  });
}

/** The SAP types that the manifest states for a Representation, each with the type that its media has. */
export function sapPromises(
  set: SetSignalling,
  representation: RepresentationSignalling,
): { name: SapAttribute; stated: number; actual: number }[] {
  return SAP_ATTRIBUTES.flatMap((name) => {
    const stated = Number(effective(set, representation, name));
    return stated > 0 ? { name, stated, actual: representation.media?.sapTypes[name] ?? 1 } : [];
  });
}
