/** 5.1.3 and each 5.x.4: the attributes of an Adaptation Set and of its Representations. */
import { coversVideo, givesProfileAndLevel, readCodecs, videoItem } from '../../dash/codecs.ts';
import { effective, type RepresentationSignalling, readFrameRate, type SetSignalling } from '../../dash/signalling.ts';
import { rateFraction, sameRate, showRate } from '../../video/frame-rate.ts';
import { anyOf, list, ts26116, violation } from '../rule.ts';
import { allowsCodecs, clauseCodecs, largestOf, statedSapTypes, valuesOf } from './adaptation-set.ts';
import { CLAUSES } from './clauses.ts';
import { hasSize, showSize } from './operation-points.ts';
import { allowedRates } from './vui.ts';

/** 5.1.3: the rates that may share a set are one of these, and twice it where that is an allowed rate. */
const FAMILIES = [[24], [25, 50], [30, 60], [24000 / 1001], [30000 / 1001, 60000 / 1001]];

export const setRules = ts26116<SetSignalling>(
  {
    id: 'dash/codecs-present',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'The Adaptation Set has @codecs.',
    check: ({ attributes }) => attributes.codecs === undefined && violation('the Adaptation Set has no @codecs'),
  },
  {
    id: 'dash/codecs-covers',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'The @codecs of the Adaptation Set is enough to decode every Representation.',
    applies: ({ attributes }) => attributes.codecs !== undefined,
    check(set) {
      const stated = set.attributes.codecs;
      if (!givesProfileAndLevel(stated)) return violation(`@codecs is "${stated}", which gives no profile and level`);
      const beyond = set.representations
        .map((own) => valuesOf(set, own))
        .find((video) => coversVideo(stated, video) === false);
      return beyond && violation(`@codecs is "${stated}", which does not cover a Representation of ${beyond.codecs}`);
    },
  },
  {
    id: 'dash/codecs-value',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: 'The @codecs of the Adaptation Set is one that the operation point gives.',
    applies: ({ attributes }) => attributes.codecs !== undefined,
    check(set, op) {
      const stated = readCodecs(set.attributes.codecs);
      const entry = stated?.entry ?? (op.codec === 'hevc' ? 'hvc1' : 'avc1');
      const wanted = clauseCodecs(op, entry) ?? `${entry}.2.4.L${op.maxLevelIdc}.B0 or a lower level`;
      return (
        !allowsCodecs(op, set, stated) &&
        violation(`@codecs is "${set.attributes.codecs}", and ${op.name} needs ${wanted}`)
      );
    },
  },
  {
    id: 'dash/max-size-present',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'The Adaptation Set has @maxWidth and @maxHeight.',
    check: ({ attributes }) =>
      anyOf(
        [!attributes.maxWidth && '@maxWidth', !attributes.maxHeight && '@maxHeight'],
        (names) => `the Adaptation Set lacks ${names}`,
      ),
  },
  {
    id: 'dash/max-size',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: '@maxWidth and @maxHeight are an allowed pair, and no Representation is larger.',
    applies: ({ attributes }) => Boolean(attributes.maxWidth && attributes.maxHeight),
    check(set, op) {
      const [width, height] = [Number(set.attributes.maxWidth), Number(set.attributes.maxHeight)];
      const says = `@maxWidth and @maxHeight are ${set.attributes.maxWidth}x${set.attributes.maxHeight}`;
      if (!hasSize(op.maxSizes, width, height))
        return violation(`${says}, and ${op.name} allows ${list(op.maxSizes.map(showSize), 'or')}`);
      return (
        (largestOf(set, 'width') > width || largestOf(set, 'height') > height) &&
        violation(`${says}, and a Representation is larger`)
      );
    },
  },
  {
    id: 'dash/max-frame-rate',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'No Representation is faster than @maxFrameRate.',
    applies: ({ attributes }) => attributes.maxFrameRate !== undefined,
    check(set) {
      const fastest = largestOf(set, 'frameRate');
      return (
        (readFrameRate(set.attributes.maxFrameRate) ?? 0) < fastest * 0.9999 &&
        violation(`@maxFrameRate is ${set.attributes.maxFrameRate}, and a Representation has ${showRate(fastest)}`)
      );
    },
  },
  {
    id: 'dash/frame-rate-family',
    clause: '5.1.3',
    severity: 'error',
    summary: 'The frame rates of an Adaptation Set are of one family.',
    check(set) {
      const rates = set.representations.flatMap((representation) => valuesOf(set, representation).frameRate ?? []);
      const mixed = !FAMILIES.some((family) => rates.every((rate) => family.some((member) => sameRate(member, rate))));
      return (
        mixed &&
        violation(
          `the frame rates of the set, ${list([...new Set(rates.map(showRate))])}, are not of one allowed family`,
          {
            hint: 'encode every Representation at one allowed rate, or at 25 and 50, or 30 and 60',
          },
        )
      );
    },
  },
);

export interface RepresentationFacts {
  set: SetSignalling;
  representation: RepresentationSignalling;
}

const stated = (
  { set, representation }: RepresentationFacts,
  name: Parameters<typeof effective>[2],
): string | undefined => effective(set, representation, name);

export const representationRules = ts26116<RepresentationFacts>(
  {
    id: 'dash/representation-codecs',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'The @codecs of a Representation is true of its media.',
    applies: ({ representation }) => representation.attributes.codecs !== undefined,
    check({ representation: { attributes, media } }) {
      const { codecs } = attributes;
      if (!givesProfileAndLevel(codecs)) return violation(`@codecs is "${codecs}", which gives no profile and level`);
      return (
        media &&
        coversVideo(codecs, media) === false &&
        violation(`@codecs is "${codecs}", and the media is ${media.codecs}`)
      );
    },
  },
  {
    id: 'dash/representation-codecs-present',
    clause: '5.1.3',
    severity: 'warning',
    fixable: true,
    summary: "A Representation that differs from its set's @codecs has its own.",
    applies: ({ set, representation }) => representation.media !== undefined && set.attributes.codecs !== undefined,
    check: ({ set, representation: { attributes, media } }) =>
      attributes.codecs === undefined &&
      ![media?.codecs.toLowerCase(), media?.dolbyVisionCodecs].includes(
        videoItem(set.attributes.codecs)?.toLowerCase() ?? '',
      ) &&
      violation(`the Representation has no @codecs, and its media is ${media?.codecs}`),
  },
  {
    id: 'dash/size',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'Each Representation has @width and @height, and they are those of its sample entry.',
    check(facts) {
      const [width, height] = [stated(facts, 'width'), stated(facts, 'height')];
      const { media } = facts.representation;
      if (!width || !height) return violation('the Representation has no @width and @height');
      return (
        media &&
        (Number(width) !== media.width || Number(height) !== media.height) &&
        violation(`@width and @height are ${width}x${height}, and the sample entry has ${media.width}x${media.height}`)
      );
    },
  },
  {
    id: 'dash/size-allowed',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: "@width and @height are one of the operation point's sizes.",
    applies: (facts) => Boolean(stated(facts, 'width') && stated(facts, 'height')),
    check(facts, op) {
      const [width, height] = [stated(facts, 'width'), stated(facts, 'height')];
      return (
        !hasSize(op.sizes, Number(width), Number(height)) &&
        violation(`@width and @height are ${width}x${height}, which ${op.name} does not allow`)
      );
    },
  },
  {
    id: 'dash/frame-rate',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: 'Each Representation has @frameRate, and it is that of its media.',
    check(facts) {
      const rate = readFrameRate(stated(facts, 'frameRate'));
      const actual = facts.representation.media?.frameRate;
      if (!rate) return violation('the Representation has no @frameRate');
      return (
        actual !== undefined &&
        !sameRate(actual, rate) &&
        violation(`@frameRate is ${stated(facts, 'frameRate')}, and the media has ${rateFraction(actual)}`)
      );
    },
  },
  {
    id: 'dash/frame-rate-allowed',
    clause: CLAUSES.adaptationSet,
    severity: 'error',
    fixable: true,
    summary: "@frameRate is one of the operation point's rates.",
    applies: (facts) => readFrameRate(stated(facts, 'frameRate')) !== undefined,
    check: (facts, op) =>
      !op.frameRates.some((rate) => sameRate(rate, readFrameRate(stated(facts, 'frameRate')) ?? 0)) &&
      violation(`@frameRate is ${stated(facts, 'frameRate')}, and ${op.name} allows ${allowedRates(op)}`),
  },
  {
    id: 'dash/start-with-sap',
    clause: '5.1.3',
    severity: 'error',
    fixable: true,
    summary: '@startWithSAP or @subsegmentStartsWithSAP is 1, 2 or 3, and the segments bear it out.',
    check({ set, representation }) {
      const types = statedSapTypes(set, representation);
      const actual = representation.media?.sapType ?? 1;
      if (actual === 0)
        return violation('a segment does not begin with a random access point', {
          hint: 'encode with keyframes at the segment boundaries',
        });
      if (!types.some((type) => type <= 3))
        return violation('neither @startWithSAP nor @subsegmentStartsWithSAP is 1, 2 or 3');
      return (
        Math.min(...types) < actual &&
        violation(
          `the manifest promises access points of type ${Math.min(...types)}, and a segment begins with type ${actual}`,
        )
      );
    },
  },
);

export const segmentRules = ts26116<{ name: string; problem?: string; strayRange?: string }>(
  {
    id: 'dash/segment',
    clause: '5.1.1',
    severity: 'error',
    summary: 'Every segment that the manifest names is there, and can be read.',
    check: ({ name, problem }) => problem !== undefined && violation(`${name}: ${problem}`, { subject: name }),
  },
  {
    id: 'dash/byte-ranges',
    clause: '5.1.1',
    severity: 'error',
    summary: 'Every byte range begins and ends with a box.',
    applies: (facts) => 'strayRange' in facts,
    check: ({ name, strayRange }) =>
      strayRange !== undefined && violation(`${strayRange} of ${name} does not begin and end with a box`),
  },
);

export const claimRules = ts26116<{ untrue: readonly { name: string; clause: string }[] }>({
  id: 'dash/profiles',
  clause: CLAUSES.identifier,
  severity: 'error',
  fixable: true,
  summary: 'An operation point is claimed in @profiles only if it is met.',
  check: ({ untrue }) =>
    untrue.length > 0 &&
    violation(`@profiles claims ${list(untrue.map(({ name }) => name))}, which is not met`, {
      clause: untrue[0].clause,
    }),
});
