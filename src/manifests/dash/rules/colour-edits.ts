/** The steps from the colour descriptors that an Adaptation Set has to those that it should have. What is true stays. */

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

/** The colour of some media, and whether that says HLG by SEI. */
export interface MediaColour {
  colour: ColourDescription;
  hlgSei: boolean;
}

/** Undefined unless all the media of the set has one colour. */
export function colourOfSet(set: SetSignalling): MediaColour | undefined {
  const colour = sharedColour(set);
  return colour && { colour, hlgSei: hasHlgSei(set) };
}

/** Where the VUI is silent, the manifest may know better. */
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

/** With the value of the VUI in each that is untrue. One that gave HLG by SEI as Essential leaves a Supplemental one. */
export function corrected(properties: readonly ColourProperty[], media: MediaColour): ColourProperty[] {
  const untrue = properties.filter((property) => !isTrueProperty(property, media));
  const result = withoutRepeats([
    ...properties.filter((property) => !untrue.includes(property)),
    ...untrue.map((property) => ({ ...property, value: media.colour[property.key] })),
  ]);
  const gaveHlg = untrue.some(({ key, value }) => key === 'transferCharacteristics' && value === HLG);
  return media.hlgSei && gaveHlg ? withHlgSupplement(result) : result;
}

/** With copies of the true descriptors of the Representations. */
export function gathered({ properties, representations }: SetSignalling, media: MediaColour): ColourProperty[] {
  const lifted = representations
    .flatMap((representation) => representation.properties)
    .filter((property) => isTrueProperty(property, media));
  return withoutRepeats([...properties, ...lifted.map((property) => ({ ...property, element: undefined }))]);
}

/**
 * With a descriptor for each of `keys` that needs one. A player drops a set whose Essential descriptor it does not know.
 * So they are Supplemental, unless the aim demands Essential ones and the set meets the aim by having them.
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

/** All that the set should have: its own, corrected, those of its Representations, and what is still lacking. */
export function fullySignalled({ set, aim }: SetFacts, media: MediaColour): ColourProperty[] {
  return completed(gathered({ ...set, properties: corrected(set.properties, media) }, media), media, aim);
}

function showProperty(property: ColourProperty): string {
  return `${elementName(property)} ${schemeName(property.key)} ${property.value}`;
}

/** False if that changes nothing. */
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
