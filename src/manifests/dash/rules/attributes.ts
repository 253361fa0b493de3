/** The sizes, frame rates and access point types of an Adaptation Set and of its Representations. */

import { namesEnhancement } from '../../../media/codec-strings.ts';
import { list } from '../../../phrases.ts';
import { AMOUNT, FLAG, listOf, optional, SIZES, TEXT } from '../../../rules/parameters.ts';
import { anyOf, type Fix, rule, type Violation, violation } from '../../../rules/rule.ts';
import { allowedRates, hasSize, limitsOn, type Size, showSize } from '../../../rules/video/constraints.ts';
import { rateFraction, sameRate, showRate } from '../../../video/frame-rate.ts';
import { type AttributeName, effective, readFrameRate, type SetEdit } from '../signalling.ts';
import {
  correctedDefaults,
  coveringMaxima,
  MEASURED,
  setAttributes,
  stateMeasured,
  stateSapType,
} from './attribute-edits.ts';
import type { RepresentationFacts } from './facts.ts';
import { fixedMediaOf, largestOf, sapPromises, valuesOf } from './set-values.ts';

/** Whether the target demands the attribute. If not, only a value that is there has to be true. */
const PRESENCE = { required: FLAG };

const setMaxima = ([width, height]: Size): Fix<SetEdit> =>
  setAttributes({ maxWidth: `${width}`, maxHeight: `${height}` });

export const maxSizePresent = rule({
  id: 'dash/max-size-present',
  on: 'adaptationSet',
  fixable: true,
  summary: 'The Adaptation Set has @maxWidth and @maxHeight.',
  check(facts) {
    const { maxWidth, maxHeight } = facts.set.attributes;
    if (maxWidth && maxHeight) return;
    const maxima = coveringMaxima(facts);
    return anyOf(
      [!maxWidth && '@maxWidth', !maxHeight && '@maxHeight'],
      (names) => `the Adaptation Set lacks ${names}`,
      { fix: maxima && setMaxima(maxima) },
    );
  },
});

export const maxSize = rule({
  id: 'dash/max-size',
  on: 'adaptationSet',
  parameters: { name: optional(TEXT), maxSizes: optional(SIZES) },
  fixable: true,
  summary: 'No Representation is larger than @maxWidth and @maxHeight, which are a pair that the target allows.',
  applies: ({ set: { attributes } }) => Boolean(attributes.maxWidth && attributes.maxHeight),
  check(facts, { name, maxSizes }) {
    const { set } = facts;
    const [width, height] = [Number(set.attributes.maxWidth), Number(set.attributes.maxHeight)];
    const problem =
      maxSizes && !hasSize(maxSizes, width, height)
        ? `${name} allows ${list(maxSizes.map(showSize), 'or')}`
        : (largestOf(set, 'width') > width || largestOf(set, 'height') > height) && 'a Representation is larger';
    if (!problem) return;
    const maxima = coveringMaxima(facts);
    return violation(
      `@maxWidth and @maxHeight are ${set.attributes.maxWidth}x${set.attributes.maxHeight}, and ${problem}`,
      { fix: maxima && !hasSize([maxima], width, height) && setMaxima(maxima) },
    );
  },
});

export const maxFrameRate = rule({
  id: 'dash/max-frame-rate',
  on: 'adaptationSet',
  fixable: true,
  summary: 'No Representation is faster than @maxFrameRate.',
  applies: ({ set }) => set.attributes.maxFrameRate !== undefined,
  check({ set }) {
    const fastest = largestOf(set, 'frameRate');
    const isEnough = (text: string | undefined): boolean => (readFrameRate(text) ?? 0) >= fastest * 0.9999;
    if (isEnough(set.attributes.maxFrameRate)) return;
    const wanted = rateFraction(fastest);
    return violation(`@maxFrameRate is ${set.attributes.maxFrameRate}, and a Representation has ${showRate(fastest)}`, {
      fix: isEnough(wanted) && setAttributes({ maxFrameRate: wanted }),
    });
  },
});

export const frameRateFamily = rule({
  id: 'dash/frame-rate-family',
  on: 'adaptationSet',
  parameters: { families: listOf(listOf(AMOUNT)) },
  summary: 'The frame rates of an Adaptation Set are of one family.',
  check({ set }, { families }) {
    const rates = set.representations.flatMap(
      (representation) => representation.media?.frameRates ?? valuesOf(set, representation).frameRate ?? [],
    );
    if (families.some((family) => rates.every((rate) => family.some((member) => sameRate(member, rate))))) return;
    const found = list([...new Set(rates.map(showRate))]);
    return violation(`the frame rates of the set, ${found}, are not of one allowed family`, {
      hint: 'encode every Representation at one allowed rate, or at 25 and 50, or 30 and 60',
    });
  },
});

export const setDefaults = rule({
  id: 'dash/set-defaults',
  on: 'adaptationSet',
  fixable: true,
  summary:
    'A @width, @height or @frameRate on the Adaptation Set is true, even where every Representation has its own.',
  check({ set }) {
    const overridden = MEASURED.filter((name) =>
      set.representations.every(({ attributes }) => attributes[name] !== undefined),
    );
    const corrected = correctedDefaults(set, overridden);
    return anyOf(
      Object.keys(corrected).map((name) => `@${name}`),
      (names) => `the ${names} of the Adaptation Set is true of none of its media`,
      { fix: setAttributes(corrected) },
    );
  },
});

const stated = ({ set, representation }: RepresentationFacts, name: AttributeName): string | undefined =>
  effective(set, representation, name);

export const size = rule({
  id: 'dash/size',
  on: 'representation',
  parameters: PRESENCE,
  fixable: true,
  summary: 'Each Representation has @width and @height, and they are those of its sample entry.',
  check(facts, { required }) {
    const [width, height] = [stated(facts, 'width'), stated(facts, 'height')];
    const { media } = facts.representation;
    const fix = (): Fix<SetEdit> | false => stateMeasured(facts, ['width', 'height']);
    if (!width || !height)
      return violation('the Representation has no @width and @height', { fix: fix(), advice: !required });
    const isEnhanced =
      media?.contents.isEnhanced || namesEnhancement(stated(facts, 'codecs'), stated(facts, 'supplementalCodecs'));
    if (media && isEnhanced && Number(width) >= media.width && Number(height) >= media.height) return;
    return (
      media &&
      (Number(width) !== media.width || Number(height) !== media.height) &&
      violation(`@width and @height are ${width}x${height}, and the sample entry has ${media.width}x${media.height}`, {
        fix: fix(),
      })
    );
  },
});

export const sizeAllowed = rule({
  id: 'dash/size-allowed',
  on: 'representation',
  parameters: limitsOn('name', 'sizes'),
  fixable: true,
  summary: "@width and @height are one of the operation point's sizes.",
  applies: (facts) => Boolean(stated(facts, 'width') && stated(facts, 'height')),
  check(facts, { name, sizes }) {
    const [width, height] = [stated(facts, 'width'), stated(facts, 'height')];
    const media = fixedMediaOf(facts.representation);
    return (
      !hasSize(sizes, Number(width), Number(height)) &&
      violation(`@width and @height are ${width}x${height}, which ${name} does not allow`, {
        fix: media && hasSize(sizes, media.width, media.height) && stateMeasured(facts, ['width', 'height']),
      })
    );
  },
});

/** False for a rate that no fraction of the usual denominators gives closely enough. */
function stateFrameRate(facts: RepresentationFacts, isMet: (rate: number) => boolean): Fix<SetEdit> | false {
  const written = readFrameRate(rateFraction(fixedMediaOf(facts.representation)?.frameRate ?? 0));
  return written !== undefined && isMet(written) && stateMeasured(facts, ['frameRate']);
}

export const frameRate = rule({
  id: 'dash/frame-rate',
  on: 'representation',
  parameters: PRESENCE,
  fixable: true,
  summary: 'Each Representation has @frameRate, and it is that of its media.',
  check(facts, { required }) {
    const text = stated(facts, 'frameRate');
    const rate = readFrameRate(text);
    const { frameRate: actual, frameRates: rates = [] } = facts.representation.media ?? {};
    // Of a rate that varies, ISO/IEC 23009-1 asks for the average.
    const isTrue = (value: number): boolean =>
      actual === undefined || sameRate(actual, value) || (value >= rates[0] && value <= rates[rates.length - 1]);
    if (rate && isTrue(rate)) {
      return (
        required &&
        rates.length > 1 &&
        violation(`@frameRate is ${text}, and the media has ${list(rates.map(rateFraction))}`, {
          hint: 'keep to one frame rate in a Representation, or begin a new Period where it changes',
        })
      );
    }
    const fix = stateFrameRate(facts, isTrue);
    return violation(
      rate
        ? `@frameRate is ${text}, and the media has ${rateFraction(actual ?? 0)}`
        : 'the Representation has no @frameRate',
      { fix, advice: text === undefined && !required },
    );
  },
});

export const frameRateAllowed = rule({
  id: 'dash/frame-rate-allowed',
  on: 'representation',
  parameters: limitsOn('name', 'frameRates'),
  fixable: true,
  summary: "@frameRate is one of the operation point's rates.",
  applies: (facts) => readFrameRate(stated(facts, 'frameRate')) !== undefined,
  check(facts, constraints) {
    const text = stated(facts, 'frameRate');
    const isAllowed = (value: number): boolean => constraints.frameRates.some((rate) => sameRate(rate, value));
    return (
      !isAllowed(readFrameRate(text) ?? 0) &&
      violation(`@frameRate is ${text}, and ${constraints.name} allows ${allowedRates(constraints)}`, {
        fix: stateFrameRate(facts, isAllowed),
      })
    );
  },
});

export const startWithSap = rule({
  id: 'dash/start-with-sap',
  on: 'representation',
  parameters: PRESENCE,
  fixable: true,
  summary: '@startWithSAP or @subsegmentStartsWithSAP is 1, 2 or 3, and the segments bear it out.',
  check: (facts, { required }) => sapViolation(facts, required),
});

function sapViolation(facts: RepresentationFacts, required: boolean): Violation<SetEdit> | false {
  const promises = sapPromises(facts.set, facts.representation).filter(({ stated }) => stated <= 3);
  const noRap = (part: string): Violation<SetEdit> =>
    violation(`a ${part} does not begin with a random access point`, {
      hint: `encode with keyframes at the ${part} boundaries`,
    });
  if (promises.length === 0 && !required) return false;
  if (facts.representation.media?.sapTypes.startWithSAP === 0) return noRap('segment');
  if (promises.some(({ actual }) => actual === 0)) return noRap('subsegment');
  const broken = promises.find(({ stated, actual }) => stated < actual);
  const problem = broken
    ? `@${broken.name} promises access points of type ${broken.stated}, and the media has one of type ${broken.actual}`
    : promises.length === 0 && 'neither @startWithSAP nor @subsegmentStartsWithSAP is 1, 2 or 3';
  return problem !== false && violation(problem, { fix: stateSapType(facts, required) });
}

export const startWithSapExact = rule({
  id: 'dash/start-with-sap-exact',
  on: 'representation',
  fixable: true,
  summary: 'A @startWithSAP or @subsegmentStartsWithSAP that another one overrides is 1, 2 or 3 and true as well.',
  applies: (facts) => !sapViolation(facts, true),
  check(facts) {
    const fix = stateSapType(facts, true);
    return fix && violation('an access point type that another one overrides is above 3 or untrue', { fix });
  },
});
