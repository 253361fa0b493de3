/** What an Adaptation Set should say under an operation point. What is already true and allowed stays. */
import {
  type AttributeName,
  COLOUR_KEYS,
  type ColourProperty,
  effective,
  readFrameRate,
  type SetSignalling,
} from '../../dash/signalling.ts';
import { HLG, PQ, UNSPECIFIED } from '../../video/colour.ts';
import { rateFraction, sameRate } from '../../video/frame-rate.ts';
import { hasHlgSei, largestOf, needsSignalling, sharedColour, statedSapTypes } from './adaptation-set.ts';
import { mendCodecs } from './codecs-repair.ts';
import { isHlgSupplement, isTrueProperty } from './manifest-colour.ts';
import { allowsHdr, hasSize, type OperationPoint } from './operation-points.ts';

/** All but @profiles, which depends on whether the result conforms. `inReach` is whether the media can meet `op`. */
export function mendSet(original: SetSignalling, op: OperationPoint, inReach: boolean): SetSignalling {
  const set: SetSignalling = {
    ...original,
    attributes: { ...original.attributes },
    representations: original.representations.map((representation) => ({
      ...representation,
      attributes: { ...representation.attributes },
    })),
  };
  const sameNumber = (stated: string | undefined, wanted: string): boolean => Number(stated) === Number(wanted);
  settle(set, 'width', ({ width }) => `${width}`, sameNumber);
  settle(set, 'height', ({ height }) => `${height}`, sameNumber);
  settle(
    set,
    'frameRate',
    ({ frameRate }) => (frameRate === undefined ? undefined : rateFraction(frameRate)),
    (stated, wanted) => sameRate(readFrameRate(wanted) ?? 0, readFrameRate(stated) ?? 0),
  );
  mendCodecs(set, op);
  mendMaxima(set, op);
  mendAccessPoints(set);
  mendColour(set, op, inReach);
  return set;
}

type MediaOf = NonNullable<SetSignalling['representations'][number]['media']>;

/** Makes an attribute true of each Representation. A default on the set is corrected where they all agree. */
function settle(
  set: SetSignalling,
  name: AttributeName,
  valueFor: (media: MediaOf) => string | undefined,
  isTrue: (stated: string | undefined, wanted: string) => boolean,
): void {
  const wanted = set.representations.map(({ media }) => media && valueFor(media));
  const shared = wanted.every((value) => value === wanted[0]) ? wanted[0] : undefined;
  if (shared !== undefined && set.attributes[name] !== undefined && !isTrue(set.attributes[name], shared))
    set.attributes[name] = shared;
  set.representations.forEach((representation, i) => {
    const value = wanted[i];
    if (value !== undefined && !isTrue(effective(set, representation, name), value))
      representation.attributes[name] = value;
  });
}

function mendMaxima(set: SetSignalling, op: OperationPoint): void {
  const { attributes } = set;
  const [width, height] = [largestOf(set, 'width'), largestOf(set, 'height')];
  const covering = op.maxSizes.filter((size) => size[0] >= width && size[1] >= height);
  const [statedWidth, statedHeight] = [Number(attributes.maxWidth), Number(attributes.maxHeight)];
  const stays =
    covering.length > 0 ? hasSize(covering, statedWidth, statedHeight) : statedWidth >= width && statedHeight >= height;
  if (!stays && width > 0 && height > 0)
    [attributes.maxWidth, attributes.maxHeight] = (covering[0] ?? [width, height]).map(String);
  const fastest = largestOf(set, 'frameRate');
  if (attributes.maxFrameRate !== undefined && (readFrameRate(attributes.maxFrameRate) ?? 0) < fastest * 0.9999) {
    attributes.maxFrameRate = rateFraction(fastest);
  }
}

/** A promise that the segments do not keep is weakened; where they begin with no access point, it stays an error. */
function mendAccessPoints(set: SetSignalling): void {
  const types = set.representations.map(({ media }) => media?.sapType ?? 0);
  if (types.includes(0)) return;
  const worst = Math.max(...types);
  for (const name of ['startWithSAP', 'subsegmentStartsWithSAP'] as const) {
    for (const [{ attributes }, type] of [
      [set, worst] as const,
      ...set.representations.map((own, i) => [own, types[i]] as const),
    ]) {
      const stated = Number(attributes[name]);
      if (attributes[name] !== undefined && (stated > 3 || (stated > 0 && stated < type))) attributes[name] = `${type}`;
    }
  }
  const silent = set.representations.filter((representation) => statedSapTypes(set, representation).length === 0);
  if (silent.length > 0) set.attributes.startWithSAP = `${worst}`;
  for (const { attributes } of silent) attributes.startWithSAP = undefined;
}

/**
 * A player drops a set whose Essential descriptor it does not know. So they are Supplemental, unless the video is HDR,
 * or is SDR that meets the 8K operation point by having them.
 */
function mendColour(set: SetSignalling, op: OperationPoint, inReach: boolean): void {
  const colour = sharedColour(set);
  if (!colour) return;
  const hlgSei = hasHlgSei(set);
  const isHdr = hlgSei || [PQ, HLG].includes(colour.transferCharacteristics);
  const mustBeKnown = allowsHdr(op) && (isHdr || inReach);
  const properties: ColourProperty[] = [];
  const add = (property: ColourProperty): void => {
    const { essential, key, value } = property;
    if (!properties.some((other) => other.essential === essential && other.key === key && other.value === value))
      properties.push(property);
  };
  for (const property of set.properties) if (isTrueProperty(property, colour, hlgSei)) add(property);
  for (const property of set.properties)
    if (!isTrueProperty(property, colour, hlgSei)) add({ ...property, value: colour[property.key] });
  for (const representation of set.representations) {
    for (const property of representation.properties)
      if (isTrueProperty(property, colour, hlgSei)) add({ ...property, element: undefined });
    representation.properties = [];
  }
  for (const key of needsSignalling(colour) ? COLOUR_KEYS : []) {
    const present = properties.some(
      (other) => other.key === key && other.value === colour[key] && (other.essential || !mustBeKnown),
    );
    if (!present && colour[key] !== UNSPECIFIED) add({ essential: mustBeKnown, key, value: colour[key] });
  }
  if (hlgSei && !properties.some(isHlgSupplement))
    add({ essential: false, key: 'transferCharacteristics', value: HLG });
  set.properties = properties;
}
