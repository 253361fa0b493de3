/** Edits to the colour descriptors of an Adaptation Set. A descriptor that is true of the media is kept. */

import { list } from '../../../phrases.ts';
import type { Fix } from '../../../rules/rule.ts';
import { BT2020_TRANSFER, HLG, UNSPECIFIED } from '../../../video/colour.ts';
import type { ColourDescription } from '../../../video/vui.ts';
import {
  COLOUR_KEYS,
  type ColourProperty,
  elementName,
  type SetEdit,
  type SetSignalling,
  type Signalled,
  schemeName,
} from '../signalling.ts';
import type { Aim, SetFacts } from './facts.ts';
import { hasHlgSei, needsSignalling, sharedColour } from './set-values.ts';

export const isHlgSupplement = ({ essential, key, value }: ColourProperty): boolean =>
  !essential && key === 'transferCharacteristics' && value === HLG;

export function sendsHlgAs14({ properties }: SetSignalling): boolean {
  return properties.some(
    ({ essential, key, value }) => essential && key === 'transferCharacteristics' && value === BT2020_TRANSFER,
  );
}

/** The VUI colour of some media, and whether its alternative transfer characteristics SEI says HLG. */
export interface MediaColour {
  colour: ColourDescription;
  hlgSei: boolean;
}

/** Undefined unless all the media of the set has one colour. */
export function colourOfSet(set: SetSignalling): MediaColour | undefined {
  const colour = sharedColour(set);
  return colour && { colour, hlgSei: hasHlgSei(set) };
}

/** Whether a descriptor agrees with the media. Any value is accepted where the VUI leaves the field unspecified. */
export function isTrueProperty(property: ColourProperty, { colour, hlgSei }: MediaColour): boolean {
  const actual = colour[property.key];
  return actual === UNSPECIFIED || property.value === actual || (hlgSei && isHlgSupplement(property));
}

export function withoutRepeats(properties: readonly ColourProperty[]): ColourProperty[] {
  const first = (property: ColourProperty): number =>
    properties.findIndex((other) => showProperty(other) === showProperty(property));
  return properties.filter((property, i) => first(property) === i);
}

export function withHlgSupplement(properties: readonly ColourProperty[]): ColourProperty[] {
  return withoutRepeats([...properties, { essential: false, key: 'transferCharacteristics', value: HLG }]);
}

/** Gives each wrong descriptor the VUI's value. An Essential 18 for HLG by SEI is kept as a Supplemental one. */
export function corrected(properties: readonly ColourProperty[], media: MediaColour): ColourProperty[] {
  const untrue = properties.filter((property) => !isTrueProperty(property, media));
  const result = withoutRepeats([
    ...properties.filter((property) => !untrue.includes(property)),
    ...untrue.map((property) => ({ ...property, value: media.colour[property.key] })),
  ]);
  const gaveHlg = untrue.some(({ key, value }) => key === 'transferCharacteristics' && value === HLG);
  return media.hlgSei && gaveHlg ? withHlgSupplement(result) : result;
}

/** The set's descriptors, plus copies of the correct ones on its Representations. */
export function gathered({ properties, representations }: SetSignalling, media: MediaColour): ColourProperty[] {
  const lifted = representations
    .flatMap((representation) => representation.properties)
    .filter((property) => isTrueProperty(property, media));
  return withoutRepeats([...properties, ...lifted.map((property) => ({ ...property, element: undefined }))]);
}

/**
 * Adds a descriptor for each of `keys` that needs one. A player drops a set whose Essential descriptor it does not
 * know, so they are Supplemental, unless the operation point demands Essential ones and the set can meet it.
 */
export function completed(
  properties: readonly ColourProperty[],
  { colour }: MediaColour,
  aim: Aim | undefined,
  keys = COLOUR_KEYS,
): ColourProperty[] {
  const essential = aim?.profile.essentialColour === true && aim.inReach;
  const isLacking = (key: keyof ColourDescription): boolean =>
    colour[key] !== UNSPECIFIED &&
    !properties.some((other) => other.key === key && other.value === colour[key] && (other.essential || !essential));
  const lacking = needsSignalling(colour) ? keys.filter(isLacking) : [];
  return [...properties, ...lacking.map((key) => ({ essential, key, value: colour[key] }))];
}

/** Every descriptor that the set should have: its own, corrected, those of its Representations, and any missing. */
export function fullySignalled({ set, aim }: SetFacts, media: MediaColour): ColourProperty[] {
  return completed(gathered({ ...set, properties: corrected(set.properties, media) }, media), media, aim);
}

function showProperty(property: ColourProperty): string {
  return `${elementName(property)} ${schemeName(property.key)} ${property.value}`;
}

/** The fix that replaces the colour descriptors of an element. False if they are unchanged. */
export function setProperties({ properties: before }: Signalled, properties: ColourProperty[]): Fix<SetEdit> | false {
  const written = properties.filter((property) => !before.includes(property));
  const removed = before.filter(
    (old) => !properties.includes(old) && !written.some(({ element }) => element && element === old.element),
  );
  const changes = [
    ...(removed.length > 0 ? [`removed ${list(removed.map(showProperty))}`] : []),
    ...(written.length > 0 ? [`wrote ${list(written.map(showProperty))}`] : []),
  ];
  return changes.length > 0 && { change: changes.join('; '), edit: { properties } };
}
