/** What an Adaptation Set says of its media, as plain values, and the edits that make it say something else. */

import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { ColourDescription } from '../../video/vui.ts';
import type { Contents } from '../segments/contents.ts';
import type { AdaptationSet } from './manifest.ts';
import { attributeOf, childElements, type Element, type XmlDocument } from './xml.ts';

const ATTRIBUTES = [
  'codecs',
  'maxWidth',
  'maxHeight',
  'width',
  'height',
  'sar',
  'par',
  'frameRate',
  'maxFrameRate',
  'startWithSAP',
  'subsegmentStartsWithSAP',
  'profiles',
  'bandwidth',
  'minBandwidth',
  'maxBandwidth',
  'segmentAlignment',
  'subsegmentAlignment',
  'bitstreamSwitching',
  'supplementalCodecs',
  'supplementalProfiles',
] as const;

/** The namespace of the supplemental attributes, and the prefix that it gets in a manifest that has none for it. */
const SCTE_214 = { uri: 'urn:scte:dash:scte214-extensions', prefix: 'scte214' };
const isOfScte214 = (name: AttributeName): boolean => name.startsWith('supplemental');

function qualifiedName(element: Element, name: AttributeName): string {
  return isOfScte214(name) ? `${element.lookupPrefix(SCTE_214.uri) || SCTE_214.prefix}:${name}` : name;
}

export type AttributeName = (typeof ATTRIBUTES)[number];

export const SAP_ATTRIBUTES = ['startWithSAP', 'subsegmentStartsWithSAP'] as const;
export type SapAttribute = (typeof SAP_ATTRIBUTES)[number];

/** The CICP schemes, in the order in which they are written. */
const SCHEMES = {
  colourPrimaries: 'urn:mpeg:mpegB:cicp:ColourPrimaries',
  transferCharacteristics: 'urn:mpeg:mpegB:cicp:TransferCharacteristics',
  matrixCoefficients: 'urn:mpeg:mpegB:cicp:MatrixCoefficients',
} as const satisfies Record<keyof ColourDescription, string>;

export const COLOUR_KEYS = Object.keys(SCHEMES) as (keyof ColourDescription)[];

export interface ColourProperty {
  essential: boolean;
  key: keyof ColourDescription;
  value: number;
  /** Absent if the descriptor is still to be written. */
  element?: Element;
}

export interface Signalled {
  attributes: Partial<Record<AttributeName, string>>;
  properties: ColourProperty[];
  /** Whether a descriptor signals HDR10+. */
  hdr10Plus: boolean;
}

/** What the segments of a Representation hold. */
export interface Media {
  codecs: string;
  /** The codec string of the Dolby Vision record. With a compatible base layer, both this and `codecs` are true. */
  dolbyVisionCodecs?: string;
  contents: Contents;
  width: number;
  height: number;
  /** The sample aspect ratio. */
  sar: readonly [number, number];
  /** The frame rate that lasts longest, and all the frame rates in ascending order. */
  frameRate?: number;
  frameRates: number[];
  /** Each different colour of its pictures. */
  colours: ColourDescription[];
  /** Whether the alternative transfer SEI says HLG, over another transfer in the VUI. */
  hlgSei: boolean;
  /** The distinct mastering display and content light level SEI messages. */
  hdrSei: Record<keyof HdrSei, object[]>;
  /** The highest SAP type that starts a segment, and a subsegment; 0 if one starts with no SAP. */
  sapTypes: Record<SapAttribute, number>;
  /** A bit mask for each subsegment: the in-band HDR SEI kinds in any picture (bits 0-1) and the first (bits 2-3). */
  segmentSei: number[];
}

export interface RepresentationSignalling extends Signalled {
  id: string;
  /** Absent when its segments could not be read. */
  media?: Media;
  /** The media as `fix` leaves it. Absent when the manifest has to describe the media as it is. */
  fixedMedia?: Media;
}

export interface SetSignalling extends Signalled {
  representations: RepresentationSignalling[];
}

/** An attribute that is given as undefined is removed. */
export type SignalledEdit = Partial<Signalled>;

export interface SetEdit extends SignalledEdit {
  representations?: [RepresentationSignalling, SignalledEdit][];
}

export function applySetEdit(set: SetSignalling, edit: SetEdit): void {
  for (const [level, { attributes, properties, hdr10Plus }] of [
    [set, edit] as const,
    ...(edit.representations ?? []),
  ]) {
    level.attributes = { ...level.attributes, ...attributes };
    level.properties = properties ?? level.properties;
    level.hdr10Plus = hdr10Plus ?? level.hdr10Plus;
  }
}

/** An attribute of a Representation, or the default that its set gives. */
export function effective(set: Signalled, representation: Signalled, name: AttributeName): string | undefined {
  return representation.attributes[name] ?? set.attributes[name];
}

export function readFrameRate(text: string | undefined): number | undefined {
  const [numerator, denominator = 1] = text?.split('/').map(Number) ?? [];
  return numerator > 0 && denominator > 0 ? numerator / denominator : undefined;
}

const HDR10_PLUS = { schemeIdUri: 'http://dashif.org/metadata/hdr', value: 'SMPTE2094-40' };

function hdr10PlusDescriptors(element: Element): Element[] {
  return childElements(element).filter((child) =>
    Object.entries(HDR10_PLUS).every(
      ([name, value]) => attributeOf(child, name)?.toLowerCase() === value.toLowerCase(),
    ),
  );
}

function readSignalled(element: Element): Signalled {
  const properties = childElements(element).flatMap((child) => {
    const scheme = attributeOf(child, 'schemeIdUri')?.toLowerCase();
    const key = COLOUR_KEYS.find((candidate) => SCHEMES[candidate].toLowerCase() === scheme);
    const essential = child.localName === 'EssentialProperty';
    const value = Number(attributeOf(child, 'value') || Number.NaN);
    return key && (essential || child.localName === 'SupplementalProperty')
      ? { essential, key, value, element: child }
      : [];
  });
  return {
    attributes: Object.fromEntries(
      ATTRIBUTES.map((name) => [name, attributeOf(element, qualifiedName(element, name))]),
    ),
    properties,
    hdr10Plus: hdr10PlusDescriptors(element).length > 0,
  };
}

export function readSignalling({ element, representations }: AdaptationSet): SetSignalling {
  return {
    ...readSignalled(element),
    representations: representations.map(({ levels, place }) => ({
      ...readSignalled(levels[2]),
      id: place.representation ?? '',
    })),
  };
}

/** The children that the schema puts ahead of an EssentialProperty. */
const AHEAD_OF_PROPERTIES = [
  'FramePacking',
  'AudioChannelConfiguration',
  'ContentProtection',
  'OutputProtection',
  'EssentialProperty',
];

export function schemeName(key: keyof ColourDescription): string {
  return SCHEMES[key].slice(SCHEMES[key].lastIndexOf(':') + 1);
}

export function elementName({ essential }: Pick<ColourProperty, 'essential'>): string {
  return essential ? 'EssentialProperty' : 'SupplementalProperty';
}

/** Edits the text of an Adaptation Set and its Representations to say `wanted`. */
export function writeSignalling(
  document: XmlDocument,
  { element, representations }: AdaptationSet,
  wanted: SetSignalling,
): void {
  writeSignalled(document, element, wanted);
  for (const [i, { levels }] of representations.entries())
    writeSignalled(document, levels[2], wanted.representations[i]);
}

function writeSignalled(document: XmlDocument, element: Element, wanted: Signalled): void {
  const stated = readSignalled(element);
  for (const name of ATTRIBUTES) {
    if (wanted.attributes[name] === stated.attributes[name]) continue;
    if (isOfScte214(name) && !element.lookupPrefix(SCTE_214.uri)) document.declare(SCTE_214);
    document.setAttribute(element, qualifiedName(element, name), wanted.attributes[name]);
  }
  const removed = [
    ...stated.properties.flatMap((old) =>
      wanted.properties.some((property) => property.element === old.element) ? [] : (old.element as Element),
    ),
    ...(wanted.hdr10Plus ? [] : hdr10PlusDescriptors(element)),
  ];
  for (const old of removed) document.remove(old);
  const staying = childElements(element).filter((child) => !removed.includes(child));
  const add = (essential: boolean, attributes: Record<string, string>): void => {
    const ahead = essential ? AHEAD_OF_PROPERTIES : [...AHEAD_OF_PROPERTIES, 'SupplementalProperty'];
    const sibling = staying.find((child) => !ahead.includes(child.localName ?? ''));
    document.insert(element, sibling, elementName({ essential }), attributes);
  };
  for (const property of wanted.properties.toSorted((a, b) => +b.essential - +a.essential)) {
    if (stated.properties.some((old) => old.element === property.element && old.value === property.value)) continue;
    const value = `${property.value}`;
    if (property.element) document.setAttribute(property.element, 'value', value);
    else add(property.essential, { schemeIdUri: SCHEMES[property.key], value });
  }
  if (wanted.hdr10Plus && !stated.hdr10Plus) add(false, HDR10_PLUS);
}
