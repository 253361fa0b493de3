/** 5.1.3 and each 5.x.4: the colour descriptors of an Adaptation Set, and the HDR metadata of its media. */
import { COLOUR_KEYS, type ColourProperty, profilesIn, SCHEMES, type SetSignalling } from '../../dash/signalling.ts';
import { BT2020, BT2020_TRANSFER, COLOURS, HLG, showColour, UNSPECIFIED } from '../../video/colour.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, sameMessage } from '../../video/sei.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { anyOf, list, ts26116, violation } from '../rule.ts';
import { hasHlgSei, mediaOf, needsSignalling, sharedColour } from './adaptation-set.ts';
import { CLAUSES } from './clauses.ts';
import {
  allowsHdr,
  allowsPq,
  findOperationPoint,
  type OperationPoint,
  type OperationPointName,
  vuiColours,
} from './operation-points.ts';

const nameOf = (key: keyof ColourDescription): string => SCHEMES[key].split(':').at(-1) as string;

export const isHlgSupplement = ({ essential, key, value }: ColourProperty): boolean =>
  !essential && key === 'transferCharacteristics' && value === HLG;

/** Whether a descriptor agrees with the media. Where the VUI is silent, the manifest may know better. */
export function isTrueProperty(property: ColourProperty, colour: ColourDescription, hlgSei: boolean): boolean {
  const actual = colour[property.key];
  return actual === UNSPECIFIED || property.value === actual || (hlgSei && isHlgSupplement(property));
}

export function claimedPoints(profiles: string | undefined): OperationPoint[] {
  return profilesIn(profiles).flatMap((profile) => (/^urn:/i.test(profile) && findOperationPoint(profile)) || []);
}

/** 5.9.4 and 5.10.4: the operation point that a set must not claim when it sends HLG as transfer 14. */
export function sdrCounterpart(op: OperationPoint): OperationPointName {
  return op.name.replace('-HDR-HLG', '') as OperationPointName;
}

export function sendsHlgAs14(set: SetSignalling): boolean {
  return set.properties.some(
    ({ essential, key, value }) => essential && key === 'transferCharacteristics' && value === BT2020_TRANSFER,
  );
}

const isHlgPoint = (op: OperationPoint): boolean => op.hdr === 'HLG';

export const colourRules = ts26116<SetSignalling>(
  {
    id: 'dash/one-colour',
    clause: '5.1.3',
    severity: 'error',
    summary: 'All the media of an Adaptation Set has the same primaries, transfer and matrix.',
    applies: (set) => mediaOf(set).length > 0,
    check(set) {
      const colours = new Set(
        mediaOf(set).flatMap(({ colours, hlgSei }) =>
          colours.map(
            (colour) =>
              showColour(colour) + (hlgSei && colour.transferCharacteristics !== HLG ? ' with HLG by SEI' : ''),
          ),
        ),
      );
      return (
        colours.size > 1 &&
        violation(`the set mixes the colours ${list([...colours])}`, {
          hint: 'give each colour an Adaptation Set of its own',
        })
      );
    },
  },
  {
    id: 'dash/colour-signalled',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'Primaries and transfer other than BT.709 are signalled on the Adaptation Set.',
    applies: (set) => sharedColour(set) !== undefined,
    check(set) {
      const colour = sharedColour(set) as ColourDescription;
      const lacking = COLOUR_KEYS.slice(0, 2).map(
        (key) =>
          needsSignalling(colour) &&
          colour[key] !== UNSPECIFIED &&
          !set.properties.some((property) => property.key === key && property.value === colour[key]) &&
          nameOf(key),
      );
      return anyOf(lacking, (names) => `the media is ${showColour(colour)}, and no descriptor gives its ${names}`);
    },
  },
  {
    id: 'dash/colour-values',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'The colour descriptors have the values of the VUI.',
    applies: (set) => sharedColour(set) !== undefined && set.properties.length > 0,
    check(set) {
      const colour = sharedColour(set) as ColourDescription;
      const untrue = set.properties.filter((property) => !isTrueProperty(property, colour, hasHlgSei(set)));
      return anyOf(
        untrue.map(({ key, value }) => `${nameOf(key)} ${value}`),
        (says) => `the set signals ${says}, and the media is ${showColour(colour)}`,
      );
    },
  },
  {
    id: 'dash/colour-placement',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'Colour descriptors are on the Adaptation Set, not on Representations.',
    check: ({ representations }) =>
      anyOf(
        representations.map(({ id, properties }) => properties.length > 0 && id),
        (ids) => `Representation ${ids} has colour descriptors of its own`,
      ),
  },
  {
    id: 'dash/colour-descriptors',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: 'BT.2020 is signalled by all three descriptors; for HDR and 8K, as Essential ones.',
    within: (op) => op.colours.some((name) => name !== 'bt709'),
    applies: (set, op) =>
      !op.colours.includes('bt709') ||
      sharedColour(set)?.colourPrimaries === BT2020 ||
      set.properties.some(({ value }) => value === BT2020),
    check(set, op) {
      const essential = allowsHdr(op);
      const allowed = vuiColours(op).flatMap((name) => (name === 'bt709' ? [] : COLOURS[name]));
      const lacking = COLOUR_KEYS.map((key) => {
        const values = [...new Set(allowed.map((colour) => colour[key]))];
        const present = set.properties.some(
          (property) => property.key === key && values.includes(property.value) && (property.essential || !essential),
        );
        return !present && `${nameOf(key)} ${list(values, 'or')}`;
      });
      return anyOf(
        lacking,
        (names) => `${op.name} needs ${essential ? 'Essential descriptors' : 'descriptors'} for ${names}`,
      );
    },
  },
  {
    id: 'dash/hlg-descriptor',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: 'HLG signalled as transfer 14 has a Supplemental descriptor with 18.',
    within: isHlgPoint,
    applies: (set) => sendsHlgAs14(set) || hasHlgSei(set),
    check: (set) =>
      !set.properties.some(isHlgSupplement) &&
      violation('the transfer is 14, and no Supplemental descriptor gives 18 for HLG'),
  },
  {
    id: 'dash/hlg-descriptor-advised',
    clause: CLAUSES.adaptationSet,
    severity: 'warning',
    fixable: true,
    summary: 'Under an SDR operation point, media with the HLG SEI has a Supplemental descriptor with 18.',
    within: (op) => op.colours.includes('bt2020') && !allowsHdr(op),
    applies: hasHlgSei,
    check: (set) =>
      !set.properties.some(isHlgSupplement) &&
      violation('the media says HLG by SEI, and no Supplemental descriptor gives 18'),
  },
  {
    id: 'dash/hlg-profiles',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: 'A set that sends HLG as transfer 14 does not claim the SDR operation point of its size.',
    within: isHlgPoint,
    applies: sendsHlgAs14,
    check: ({ attributes }, op) =>
      claimedPoints(attributes.profiles).some(({ name }) => name === sdrCounterpart(op)) &&
      violation(`@profiles claims ${sdrCounterpart(op)} for a set that is HLG`),
  },
  {
    id: 'dash/hlg-profiles-advised',
    clause: CLAUSES.adaptationSet,
    severity: 'warning',
    fixable: true,
    summary: 'A set that sends HLG as transfer 14 claims its HLG operation point.',
    within: isHlgPoint,
    applies: sendsHlgAs14,
    check: ({ attributes }, op) =>
      !claimedPoints(attributes.profiles).includes(op) && violation(`@profiles should claim ${op.name}`),
  },
  {
    id: 'dash/same-hdr-sei',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    summary: 'Every Representation has the same mastering display and light level SEI.',
    within: allowsPq,
    applies: (set) => mediaOf(set).some(({ hdrSei }) => HDR_SEI_KINDS.some((kind) => hdrSei[kind])),
    check(set) {
      const [first, ...others] = mediaOf(set);
      return anyOf(
        HDR_SEI_KINDS.map(
          (kind) => others.some(({ hdrSei }) => !sameMessage(hdrSei[kind], first.hdrSei[kind])) && HDR_SEI_NAMES[kind],
        ),
        (names) => `the Representations differ in their ${names} SEI`,
        {
          hint: 'give each the same values: encode every Representation with -x265-params master-display=...:max-cll=...',
        },
      );
    },
  },
  {
    id: 'dash/hdr-sei-first-picture',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    summary:
      "Under hev1, HDR SEI in any Representation's segment is with the first picture of that segment in all of them.",
    within: allowsPq,
    applies: (set) =>
      mediaOf(set).some(({ codecs, segmentSei }) => codecs.startsWith('hev1') && segmentSei.some(Boolean)),
    check(set) {
      const tracks = mediaOf(set).flatMap(({ codecs, segmentSei }) => (codecs.startsWith('hev1') ? [segmentSei] : []));
      const aligned = tracks.every(({ length }) => length === tracks[0].length);
      const inAny = aligned ? tracks[0].map((_, i) => tracks.reduce((any, other) => any | other[i], 0)) : undefined;
      const lacks = (bits: number, i: number): boolean => ((inAny?.[i] ?? bits) & 3 & ~(bits >> 2)) !== 0;
      const segment = tracks.map((track) => track.findIndex(lacks)).find((index) => index >= 0);
      return (
        segment !== undefined &&
        violation(`segment ${segment + 1} has HDR SEI that is not with its first picture in every Representation`, {
          hint: 'encode every Representation with -x265-params repeat-headers=1',
        })
      );
    },
  },
);
