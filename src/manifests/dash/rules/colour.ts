/** The colour descriptors of an Adaptation Set. */

import { list } from '../../../phrases.ts';
import { derived, FLAG, TEXT } from '../../../rules/parameters.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { BT2020, HDR_TRANSFERS, SDR_TRANSFERS, showColour } from '../../../video/colour.ts';
import type { ColourDescription } from '../../../video/vui.ts';
import type { VideoTraits } from '../../segments/traits.ts';
import { isHlgBySei, isNewer, rangeOf } from '../../segments/traits.ts';
import type { Signalled } from '../signalling.ts';
import {
  COLOUR_KEYS,
  type RepresentationSignalling,
  type SetSignalling,
  type SignalledEdit,
  schemeName,
} from '../signalling.ts';
import {
  colourOfSet,
  completed,
  corrected,
  fullySignalled,
  gathered,
  isHlgSupplement,
  isTrueProperty,
  type MediaColour,
  sendsHlgAs14,
  setProperties,
  withHlgSupplement,
  withoutRepeats,
} from './colour-edits.ts';
import { hasHlgSei, mediaOf, sharedColour } from './set-values.ts';

export const oneColour = rule({
  id: 'dash/one-colour',
  on: 'adaptationSet',
  parameters: { exact: FLAG },
  summary:
    'An Adaptation Set does not mix SDR, PQ and HLG. Where the target says so, all its media has the same primaries, transfer and matrix.',
  applies: ({ set }) => mediaOf(set).length > 0,
  check({ set }, { exact }) {
    const video = mediaOf(set).flatMap(({ contents }) => contents.video);
    const colours = new Set(video.flatMap(exact ? showTraits : rangeInSet));
    return (
      colours.size > 1 &&
      violation(`the set mixes the colours ${list([...colours])}`, {
        hint: 'give each colour an Adaptation Set of its own',
      })
    );
  },
});

const showMedia = ({ colour, hlgSei }: MediaColour): string => showColour(colour) + (hlgSei ? ' with HLG by SEI' : '');

function showTraits(traits: VideoTraits): string {
  return showMedia({ colour: traits.colour, hlgSei: isHlgBySei(traits) });
}

/** Players take HEVC and H.264 with no transfer for SDR. A newer codec may state one in its bitstream, which is not read. */
function rangeInSet(traits: VideoTraits): string | [] {
  return rangeOf(traits) ?? (isNewer(traits) ? [] : 'SDR');
}

const hasTransfer = ({ properties }: Signalled): boolean =>
  properties.some(({ key }) => key === 'transferCharacteristics');

export const colourSignalled = rule({
  id: 'dash/colour-signalled',
  on: 'adaptationSet',
  parameters: { exact: FLAG },
  fixable: true,
  summary:
    'PQ and HLG have colour descriptors. Where the target says so, any primaries and transfer other than BT.709 have them, on the Adaptation Set.',
  applies: ({ set }, { exact }) =>
    exact
      ? sharedColour(set) !== undefined
      : set.representations.every(({ media }) => media) &&
        (hasHlgSei(set) || HDR_TRANSFERS.includes(sharedColour(set)?.transferCharacteristics ?? 0)),
  check(facts, { exact }) {
    const { set } = facts;
    const media = colourOfSet(set) as MediaColour;
    const lacking = unsignalled(set, media);
    if (lacking.length === 0 || (!exact && (hasTransfer(set) || set.representations.every(hasTransfer)))) return;
    const properties = fullySignalled(facts, media);
    return violation(`the media is ${showMedia(media)}, and no descriptor gives its ${list(lacking.map(schemeName))}`, {
      fix: setProperties(set, media.hlgSei && !exact ? withHlgSupplement(properties) : properties),
    });
  },
});

/** Of the primaries and the transfer, those that need a descriptor and have none. */
function unsignalled({ properties }: SetSignalling, media: MediaColour): (keyof ColourDescription)[] {
  return completed(properties, media, undefined, COLOUR_KEYS.slice(0, 2))
    .slice(properties.length)
    .map(({ key }) => key);
}

export const colourValues = rule({
  id: 'dash/colour-values',
  on: 'adaptationSet',
  parameters: { onRepresentations: FLAG },
  fixable: true,
  summary: 'The colour descriptors have the values of the VUI.',
  applies: ({ set }, parameters) => describedMedia(set, parameters.onRepresentations).length > 0,
  check({ set }, { onRepresentations }) {
    const wrong = describedMedia(set, onRepresentations).filter(([{ properties }, media]) =>
      properties.some((property) => !isTrueProperty(property, media)),
    );
    if (wrong.length === 0) return;
    const [[first, media]] = wrong;
    const untrue = first.properties.filter((property) => !isTrueProperty(property, media));
    const says = list(untrue.map(({ key, value }) => `${schemeName(key)} ${value}`));
    const representations = wrong.flatMap(([level, colour]): [RepresentationSignalling, SignalledEdit][] =>
      'id' in level ? [[level, { properties: corrected(level.properties, colour) }]] : [],
    );
    const who = 'id' in first ? `Representation ${first.id}` : 'the set';
    return violation(`${who} signals ${says}, and the media is ${showColour(media.colour)}`, {
      fix:
        'id' in first
          ? { change: 'corrected the colour descriptors of its Representations', edit: { representations } }
          : setProperties(set, corrected(set.properties, media)),
    });
  },
});

/** The set, and optionally each Representation, with the colour of its media, if it has descriptors and one colour. */
function describedMedia(
  set: SetSignalling,
  withRepresentations: boolean,
): [SetSignalling | RepresentationSignalling, MediaColour][] {
  return [set, ...(withRepresentations ? set.representations : [])].flatMap((level) => {
    const media =
      level.properties.length > 0 && colourOfSet('id' in level ? { ...set, representations: [level] } : set);
    return media ? [[level, media]] : [];
  });
}

export const colourPlacement = rule({
  id: 'dash/colour-placement',
  on: 'adaptationSet',
  fixable: true,
  summary: 'Colour descriptors are on the Adaptation Set, not on Representations.',
  check({ set }) {
    const holders = set.representations.filter(({ properties }) => properties.length > 0);
    if (holders.length === 0) return;
    const media = colourOfSet(set);
    return violation(`Representation ${list(holders.map(({ id }) => id))} has colour descriptors of its own`, {
      fix: media && {
        change: 'took over the colour descriptors of its Representations',
        edit: {
          properties: gathered(set, media),
          representations: holders.map((holder) => [holder, { properties: [] }]),
        },
      },
    });
  },
});

const WIDE_COLOUR = {
  name: TEXT,
  /** The colours other than BT.709 that the target allows. */
  wideColours: derived<readonly ColourDescription[]>(),
  essential: FLAG,
  /** Set when the target does not allow BT.709. */
  required: FLAG,
};

export const colourDescriptors = rule({
  id: 'dash/colour-descriptors',
  on: 'adaptationSet',
  parameters: WIDE_COLOUR,
  fixable: true,
  summary: 'BT.2020 is signalled by all three descriptors; for HDR and 8K, as Essential ones.',
  applies: ({ set }, { required }) => required || isBt2020(set),
  check(facts, { name, wideColours, essential }) {
    const { set } = facts;
    const lacking = COLOUR_KEYS.flatMap((key) => {
      const values = [...new Set(wideColours.map((colour) => colour[key]))];
      const present = set.properties.some(
        (property) => property.key === key && values.includes(property.value) && (property.essential || !essential),
      );
      return present ? [] : `${schemeName(key)} ${list(values, 'or')}`;
    });
    if (lacking.length === 0) return;
    const media = colourOfSet(set);
    return violation(`${name} needs ${essential ? 'Essential descriptors' : 'descriptors'} for ${list(lacking)}`, {
      fix: media !== undefined && setProperties(set, fullySignalled(facts, media)),
    });
  },
});

function isBt2020(set: SetSignalling): boolean {
  return sharedColour(set)?.colourPrimaries === BT2020 || set.properties.some(({ value }) => value === BT2020);
}

export const essentialColour = rule({
  id: 'dash/essential-colour',
  on: 'adaptationSet',
  summary: 'SDR video has no Essential colour descriptor, for which a player that could show it may drop it.',
  applies: ({ set }) => SDR_TRANSFERS.includes(sharedColour(set)?.transferCharacteristics ?? 0) && !hasHlgSei(set),
  check: ({ set }) =>
    [set, ...set.representations].some(({ properties }) => properties.some(({ essential }) => essential)) &&
    violation('the SDR video has an Essential colour descriptor, and a player that does not know that drops it', {
      hint: 'make it a SupplementalProperty, unless such players are to be kept away',
    }),
});

export const colourOnce = rule({
  id: 'dash/colour-once',
  on: 'adaptationSet',
  fixable: true,
  summary: 'Where primaries and transfer are signalled, so is the matrix, and no descriptor is repeated.',
  check({ set, aim }) {
    const media = colourOfSet(set);
    if (!media || unsignalled(set, media).length > 0) return;
    const unique = withoutRepeats(set.properties);
    const hasMatrix = unique.some(({ key }) => key === 'matrixCoefficients');
    const fix = setProperties(set, hasMatrix ? unique : completed(unique, media, aim, ['matrixCoefficients']));
    const problem =
      unique.length < set.properties.length ? 'repeats a colour descriptor' : 'signals no MatrixCoefficients';
    return fix && violation(`the set ${problem}`, { fix });
  },
});

export const hlgDescriptor = rule({
  id: 'dash/hlg-descriptor',
  on: 'adaptationSet',
  fixable: true,
  summary: 'HLG signalled as transfer 14 has a Supplemental descriptor with 18.',
  applies: ({ set }) => sendsHlgAs14(set) || hasHlgSei(set),
  check({ set }) {
    if (set.properties.some(isHlgSupplement)) return;
    const media = colourOfSet(set);
    // If the media has no HLG SEI, the fix is to correct a descriptor that wrongly says 14.
    const properties = media && (media.hlgSei ? withHlgSupplement(set.properties) : corrected(set.properties, media));
    return violation('the transfer is 14, and no Supplemental descriptor gives 18 for HLG', {
      fix: properties && (media.hlgSei || !sendsHlgAs14({ ...set, properties })) && setProperties(set, properties),
    });
  },
});

export const hlgDescriptorAdvised = rule({
  id: 'dash/hlg-descriptor-advised',
  on: 'adaptationSet',
  fixable: true,
  summary: 'Under an SDR operation point, media with the HLG SEI has a Supplemental descriptor with 18.',
  applies: ({ set }) => hasHlgSei(set),
  check: ({ set }) =>
    !set.properties.some(isHlgSupplement) &&
    violation('the media says HLG by SEI, and no Supplemental descriptor gives 18', {
      fix: setProperties(set, withHlgSupplement(set.properties)),
    }),
});
