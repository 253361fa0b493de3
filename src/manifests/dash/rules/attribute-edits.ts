/** The edits that make sizes, frame rates and access point types true of the media. */

import { list } from '../../../phrases.ts';
import type { Fix } from '../../../rules/rule.ts';
import { hasSize, type Size } from '../../../rules/video/constraints.ts';
import { rateFraction, sameRate } from '../../../video/frame-rate.ts';
import type { SapAttribute } from '../signalling.ts';
import {
  type Media,
  type RepresentationSignalling,
  readFrameRate,
  SAP_ATTRIBUTES,
  type SetEdit,
  type SetSignalling,
  type Signalled,
} from '../signalling.ts';
import type { RepresentationFacts, SetFacts } from './facts.ts';
import { fixedMediaOf, largestOf, overFixedMedia, sapPromises } from './set-values.ts';

type Attributes = Signalled['attributes'];

/** The attributes that a set can give as a default for its Representations. */
export const MEASURED = ['width', 'height', 'frameRate'] as const;
type Measured = (typeof MEASURED)[number];

function measure(media: Media | undefined, name: Measured): string | undefined {
  const value = media?.[name];
  return value === undefined ? undefined : name === 'frameRate' ? rateFraction(value) : `${value}`;
}

function says(stated: string | undefined, name: Measured, value: string): boolean {
  if (name !== 'frameRate') return Number(stated) === Number(value);
  return sameRate(readFrameRate(value) ?? 0, readFrameRate(stated) ?? 0);
}

/** The values that all the fixed media of a set shares. A SAP type is the highest, or 0 if any is unknown or absent. */
type Shared = Partial<Record<Measured, string>> & Record<SapAttribute, number>;

/** A cache, since a set may have thousands of Representations. Manifest edits do not change the media. */
const sharedBySet = new WeakMap<SetSignalling, Shared>();

function sharedValues(set: SetSignalling): Shared {
  const known = sharedBySet.get(set);
  if (known) return known;
  const all = overFixedMedia(set).representations.map(({ media }) => media);
  const highest = (name: SapAttribute): number => {
    const types = new Set(all.map((media) => media?.sapTypes[name] ?? 0));
    return types.has(0) ? 0 : Math.max(...types);
  };
  const shared: Shared = {
    startWithSAP: highest('startWithSAP'),
    subsegmentStartsWithSAP: highest('subsegmentStartsWithSAP'),
  };
  for (const name of MEASURED) {
    const values = new Set(all.map((media) => measure(media, name)));
    if (values.size === 1) [shared[name]] = values;
  }
  sharedBySet.set(set, shared);
  return shared;
}

function inWords(attributes: Attributes, where = ''): string[] {
  return Object.entries(attributes).map(([name, value]) =>
    value === undefined ? `removed @${name}${where}` : `set @${name}${where} to ${value}`,
  );
}

export function setAttributes(attributes: Attributes): Fix<SetEdit> {
  return { change: list(inWords(attributes)), edit: { attributes } };
}

export function setOnRepresentation(
  representation: RepresentationSignalling,
  attributes: Attributes,
  ofSet: Attributes = {},
): Fix<SetEdit> {
  return {
    change: list([...inWords(ofSet, ' of its Adaptation Set'), ...inWords(attributes)]),
    edit: { attributes: ofSet, representations: [[representation, { attributes }]] },
  };
}

/** The true values for those defaults of a set that are wrong for all its Representations. */
export function correctedDefaults(set: SetSignalling, names: readonly Measured[]): Attributes {
  const shared = sharedValues(set);
  const isWrong = (name: Measured): boolean =>
    set.attributes[name] !== undefined && shared[name] !== undefined && !says(set.attributes[name], name, shared[name]);
  return Object.fromEntries(names.filter(isWrong).map((name) => [name, shared[name]]));
}

/** Corrects attributes of a Representation, on its set where a default will do. False if the media was not read. */
export function stateMeasured(
  { set, representation }: RepresentationFacts,
  names: readonly Measured[],
): Fix<SetEdit> | false {
  const defaults = correctedDefaults(set, names);
  const attributes: Attributes = {};
  for (const name of names) {
    const value = measure(fixedMediaOf(representation), name);
    if (value === undefined) return false;
    if (!says(representation.attributes[name] ?? defaults[name] ?? set.attributes[name], name, value))
      attributes[name] = value;
  }
  return setOnRepresentation(representation, attributes, defaults);
}

/** The @maxWidth and @maxHeight to write: the smallest allowed pair that covers the set, or else its largest size. */
export function coveringMaxima({ set, aim }: SetFacts): Size | undefined {
  const fixed = overFixedMedia(set);
  const [width, height] = [largestOf(fixed, 'width'), largestOf(fixed, 'height')];
  const stated: Size = [Number(set.attributes.maxWidth), Number(set.attributes.maxHeight)];
  const covers = (size: Size): boolean => size[0] >= width && size[1] >= height;
  const allowed = aim?.profile.maxSizes.filter(covers) ?? [];
  if (allowed.length > 0 ? hasSize(allowed, ...stated) : covers(stated)) return stated;
  return width > 0 && height > 0 ? (allowed[0] ?? [width, height]) : undefined;
}

/**
 * Raises each stated SAP type to that of the segments. If `required`, it also replaces a type above 3, and adds a
 * missing @startWithSAP. False when there is nothing to change, or no SAP type would be true.
 */
export function stateSapType({ set, representation }: RepresentationFacts, required: boolean): Fix<SetEdit> | false {
  const worst = sharedValues(set);
  if (worst.startWithSAP === 0) return false;
  const weakened = ({ attributes }: Signalled, types: Record<SapAttribute, number>): Attributes => {
    const isWrong = (name: SapAttribute): boolean => {
      const stated = Number(attributes[name]);
      return types[name] > 0 && (stated > 3 ? required : stated > 0 && stated < types[name]);
    };
    return Object.fromEntries(SAP_ATTRIBUTES.filter(isWrong).map((name) => [name, `${types[name]}`]));
  };
  const [ofSet, ofRepresentation] = [
    weakened(set, worst),
    weakened(representation, representation.media?.sapTypes ?? worst),
  ];
  const edited = { ...representation, attributes: { ...representation.attributes, ...ofRepresentation } };
  const promises = sapPromises({ ...set, attributes: { ...set.attributes, ...ofSet } }, edited).filter(
    ({ stated }) => stated <= 3,
  );
  if (promises.some(({ stated, actual }) => actual === 0 || stated < actual)) return false;
  if (required && promises.length === 0) {
    ofSet.startWithSAP = `${worst.startWithSAP}`;
    if (representation.attributes.startWithSAP !== undefined) ofRepresentation.startWithSAP = undefined;
  }
  return (
    Object.keys({ ...ofSet, ...ofRepresentation }).length > 0 &&
    setOnRepresentation(representation, ofRepresentation, ofSet)
  );
}
