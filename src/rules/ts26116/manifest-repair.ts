/** What an Adaptation Set should say under an operation point. What is already true and allowed stays. */
import { coversCodecs, readCodecs, realLevel, videoItem, withVideoItem } from '../../dash/codecs.ts';
import {
  type AttributeName,
  COLOUR_KEYS,
  type ColourProperty,
  effective,
  readFrameRate,
  type SetSignalling,
} from '../../dash/signalling.ts';
import { isOutOfBand } from '../../mp4/sample-entry.ts';
import { HLG, UNSPECIFIED } from '../../video/colour.ts';
import { rateFraction, sameRate } from '../../video/frame-rate.ts';
import {
  allowsCodecs,
  clauseCodecs,
  codecsOfSet,
  hasHlgSei,
  largestOf,
  needsEssential,
  needsSignalling,
  sharedColour,
  statedSapTypes,
} from './adaptation-set.ts';
import { isHlgSupplement, isTrueProperty } from './manifest-colour.ts';
import { hasSize, type OperationPoint } from './operation-points.ts';

/** All but @profiles, which depends on whether the result conforms. */
export function mendSet(original: SetSignalling, op: OperationPoint): SetSignalling {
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
  mendColour(set, op);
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

function mendCodecs(set: SetSignalling, op: OperationPoint): void {
  const all = codecsOfSet(set);
  if (all.length === 0) return;
  const coversAll = (text: string | undefined): boolean => {
    const codecs = readCodecs(text);
    return codecs !== undefined && all.every((own) => coversCodecs(codecs, own.codecs));
  };
  const { entry } = (all.find(({ codecs }) => !isOutOfBand(codecs.entry)) ?? all[0]).codecs;
  const byLevel = all.toSorted((a, b) => realLevel(b.codecs) - realLevel(a.codecs));
  const highest = byLevel[0].codecs.levelIdc;
  // The widest profile and the highest level may be those of different Representations.
  const widened = byLevel.map(
    ({ text }) => entry + (videoItem(text) ?? '').slice(4).replace(/(\.[LH])\d+/, `$1${highest}`),
  );
  const stated = set.attributes.codecs;
  const candidates = [videoItem(stated), clauseCodecs(op, entry), ...widened].filter(coversAll);
  const chosen = candidates.find((text) => allowsCodecs(op, set, readCodecs(text))) ?? candidates[0] ?? widened[0];
  const before = set.representations.map((representation) => effective(set, representation, 'codecs'));
  set.attributes.codecs = withVideoItem(stated ?? before[0], chosen);
  set.representations.forEach(({ attributes, media }, i) => {
    const exact = media?.codecs ?? videoItem(before[i]);
    if (exact && (attributes.codecs !== undefined || exact.toLowerCase() !== chosen.toLowerCase()))
      attributes.codecs = withVideoItem(before[i], exact);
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

function mendColour(set: SetSignalling, op: OperationPoint): void {
  const colour = sharedColour(set);
  if (!colour) return;
  const hlgSei = hasHlgSei(set);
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
      (other) => other.key === key && other.value === colour[key] && (other.essential || !needsEssential(op)),
    );
    if (!present && colour[key] !== UNSPECIFIED) add({ essential: true, key, value: colour[key] });
  }
  if (hlgSei && !properties.some(isHlgSupplement))
    add({ essential: false, key: 'transferCharacteristics', value: HLG });
  set.properties = properties;
}
