/** The HEVC or H.264 in the @codecs of an Adaptation Set and of its Representations. */

import {
  coversVideo,
  givesProfileAndLevel,
  isNewerCodec,
  itemsOf,
  readCodecs,
  videoItem,
} from '../../../media/codec-strings.ts';
import { derived, FLAG } from '../../../rules/parameters.ts';
import { type Fix, rule, violation } from '../../../rules/rule.ts';
import { isNewer } from '../../segments/traits.ts';
import type { RepresentationSignalling, SetEdit, SetSignalling, SignalledEdit } from '../signalling.ts';
import { setOnRepresentation } from './attribute-edits.ts';
import { exactCodecs, stateSetCodecs } from './codecs-edit.ts';
import type { RepresentationFacts, SetProfile } from './facts.ts';
import { valuesOf } from './set-values.ts';

/** With `required`, the set's @codecs must cover all its Representations, even those that have their own. */
const ON_SET = { required: FLAG };

function spokenFor({ representations }: SetSignalling, required: boolean): RepresentationSignalling[] {
  return representations.filter(
    ({ attributes, media }) => required || (attributes.codecs === undefined && !(media && isNewer(media))),
  );
}

/** Whether @codecs names AV1, VP9, VVC or LCEVC but not HEVC or H.264, and no HEVC or H.264 was read. */
function isOfNewerCodec(codecs: string | undefined, representations: readonly RepresentationSignalling[]): boolean {
  return (
    !videoItem(codecs) &&
    itemsOf(codecs).some(isNewerCodec) &&
    representations.every(({ media }) => !media || isNewer(media))
  );
}

export const codecsPresent = rule({
  id: 'dash/codecs-present',
  on: 'adaptationSet',
  parameters: ON_SET,
  fixable: true,
  summary: 'The Adaptation Set has @codecs, or unless the target wants it there, each Representation has.',
  check(facts, { required }) {
    const { set } = facts;
    const lacking = spokenFor(set, required);
    if (set.attributes.codecs !== undefined || lacking.length === 0) return;
    if (required) return violation('the Adaptation Set has no @codecs', { fix: stateSetCodecs(facts, () => true) });
    const representations = lacking.flatMap((representation): [RepresentationSignalling, SignalledEdit][] => {
      const codecs = exactCodecs(set, representation);
      return codecs ? [[representation, { attributes: { codecs } }]] : [];
    });
    return violation(`neither the Adaptation Set nor Representation ${lacking[0].id} has @codecs`, {
      fix: representations.length > 0 && {
        change: 'gave its Representations @codecs',
        edit: { representations },
      },
    });
  },
});

export const codecsCovers = rule({
  id: 'dash/codecs-covers',
  on: 'adaptationSet',
  parameters: ON_SET,
  fixable: true,
  summary: 'The @codecs of the Adaptation Set is enough to decode every Representation that it speaks for.',
  applies: ({ set }, { required }) => set.attributes.codecs !== undefined && spokenFor(set, required).length > 0,
  check(facts, { required }) {
    const problemOf = (set: SetSignalling, codecs: string | undefined): string | undefined => {
      if (!givesProfileAndLevel(codecs))
        return isOfNewerCodec(codecs, spokenFor(set, required)) ? undefined : 'gives no profile and level';
      const beyond = spokenFor(set, required)
        .map((representation) => valuesOf(set, representation))
        .find((video) => coversVideo(codecs, video) === false);
      return beyond && `does not cover a Representation of ${beyond.codecs}`;
    };
    const { codecs } = facts.set.attributes;
    const problem = problemOf(facts.set, codecs);
    if (!problem) return;
    return violation(`@codecs is "${codecs}", which ${problem}`, {
      fix: stateSetCodecs(facts, (fixed, written) => !problemOf(fixed, written)),
    });
  },
});

export const codecsValue = rule({
  id: 'dash/codecs-value',
  on: 'adaptationSet',
  parameters: { profile: derived<SetProfile>() },
  fixable: true,
  summary: 'The @codecs of the Adaptation Set is one that the operation point gives.',
  applies: ({ set }) => set.attributes.codecs !== undefined,
  check(facts, { profile: { name, allowsCodecs, describeCodecs } }) {
    const { codecs } = facts.set.attributes;
    const stated = readCodecs(codecs);
    return (
      !allowsCodecs(facts.set, stated) &&
      violation(`@codecs is "${codecs}", and ${name} needs ${describeCodecs(facts.set, stated?.entry)}`, {
        fix: stateSetCodecs(facts, (fixed, written) => allowsCodecs(fixed, readCodecs(written))),
      })
    );
  },
});

function stateExactCodecs({ set, representation }: RepresentationFacts): Fix<SetEdit> | false {
  const codecs = exactCodecs(set, representation);
  return codecs !== undefined && setOnRepresentation(representation, { codecs });
}

function codecsProblem(representation: RepresentationSignalling): string | undefined {
  const { codecs } = representation.attributes;
  const { media } = representation;
  if (media ? isNewer(media) : isOfNewerCodec(codecs, [])) return undefined;
  if (!givesProfileAndLevel(codecs)) return 'which gives no profile and level';
  return media && coversVideo(codecs, media) === false ? `and the media is ${media.codecs}` : undefined;
}

export const representationCodecs = rule({
  id: 'dash/representation-codecs',
  on: 'representation',
  fixable: true,
  summary: 'The @codecs of a Representation is true of its media.',
  applies: ({ representation }) => representation.attributes.codecs !== undefined,
  check(facts) {
    const problem = codecsProblem(facts.representation);
    if (!problem) return;
    return violation(`@codecs is "${facts.representation.attributes.codecs}", ${problem}`, {
      fix: stateExactCodecs(facts),
    });
  },
});

export const representationCodecsPresent = rule({
  id: 'dash/representation-codecs-present',
  on: 'representation',
  fixable: true,
  summary: "A Representation that differs from its set's @codecs has its own.",
  applies: ({ set, representation }) => representation.media !== undefined && set.attributes.codecs !== undefined,
  check(facts) {
    const { attributes, media } = facts.representation;
    const inherited = videoItem(facts.set.attributes.codecs)?.toLowerCase() ?? '';
    return (
      attributes.codecs === undefined &&
      ![media?.codecs.toLowerCase(), media?.dolbyVisionCodecs].includes(inherited) &&
      violation(`the Representation has no @codecs, and its media is ${media?.codecs}`, {
        fix: stateExactCodecs(facts),
      })
    );
  },
});

export const representationCodecsExact = rule({
  id: 'dash/representation-codecs-exact',
  on: 'representation',
  fixable: true,
  summary: 'The @codecs of a Representation is the exact string of its media, and asks no more of a decoder.',
  applies: ({ representation }) => representation.attributes.codecs !== undefined && !codecsProblem(representation),
  check(facts) {
    const { codecs } = facts.representation.attributes;
    const exact = exactCodecs(facts.set, facts.representation);
    return (
      exact !== undefined &&
      exact !== codecs &&
      violation(`@codecs is "${codecs}", and the exact string is ${exact}`, { fix: stateExactCodecs(facts) })
    );
  },
});
