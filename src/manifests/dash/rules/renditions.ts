/** What a manifest says of Representations of any kind, against their segments. */

import { itemsOf } from '../../../media/codec-strings.ts';
import { showSeconds } from '../../../phrases.ts';
import { AMOUNT } from '../../../rules/parameters.ts';
import type { Facts } from '../../../rules/rule.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { correctedCodecs } from '../../codec-list.ts';
import { BIT_RATE_TOLERANCE } from '../../rules.ts';
import type { Contents } from '../../segments/contents.ts';
import { isNewer } from '../../segments/traits.ts';
import { isNamedByBandwidth } from '../addressing.ts';
import type { Measured } from '../measure.ts';
import type { RepresentationSignalling, Signalled } from '../signalling.ts';
import { effective } from '../signalling.ts';
import { setAttributes, setOnRepresentation } from './attribute-edits.ts';

export const bandwidth = rule({
  id: 'dash/bandwidth',
  on: 'rendition',
  fixable: true,
  summary:
    'Within 10%, @bandwidth is enough to play audio or video from any segment on, after @minBufferTime, without a stall.',
  applies: ({ measured, representation }) => measured.rates !== undefined || !representation.attributes.bandwidth,
  check({ set, representation, measured }) {
    const { bandwidth: stated = '' } = representation.attributes;
    const { rates } = measured;
    if (rates && /^\+?\d+$/.test(stated) && rates.needed <= (1 + BIT_RATE_TOLERANCE) * Number(stated)) return;
    if (!rates) return violation('the Representation has no @bandwidth');
    // In a short presentation @minBufferTime hides a rate below the average, by which a player would choose badly.
    const wanted = Math.ceil(Math.max(rates.needed, rates.average));
    const found = stated ? `@bandwidth is ${stated}` : 'the Representation has no @bandwidth';
    const message = `${found}, and playing without a stall takes ${Math.ceil(rates.needed)}`;
    if (isNamedByBandwidth(measured.representation))
      return violation(message, { hint: '$Bandwidth$ names its segments, so package them again' });
    const rateOf = (other: RepresentationSignalling): number =>
      other === representation ? wanted : Number(other.attributes.bandwidth) || wanted;
    const range = (name: 'minBandwidth' | 'maxBandwidth', pick: typeof Math.min): Signalled['attributes'] => {
      const old = set.attributes[name];
      const value = old && `${set.representations.reduce((most, other) => pick(most, rateOf(other)), wanted)}`;
      return value === old ? {} : { [name]: value };
    };
    const ofSet = { ...range('minBandwidth', Math.min), ...range('maxBandwidth', Math.max) };
    return violation(message, { fix: setOnRepresentation(representation, { bandwidth: `${wanted}` }, ofSet) });
  },
});

/** The items that @codecs should have. HEVC, H.264 and subtitles are left as they are stated. */
function wantedCodecs(stated: readonly string[], contents: Contents): string[] {
  const video = contents.video.filter(isNewer);
  const others = contents.others.filter(({ kind }) => kind !== 'text');
  const unread = video.length > 0 && video.length === contents.video.length ? [] : (['video'] as const);
  return correctedCodecs(stated, { ...contents, video, others }, { unread });
}

export const codecs = rule({
  id: 'dash/codecs',
  on: 'rendition',
  fixable: true,
  summary: 'The @codecs of a Representation names its audio, AV1 and VP9, and no audio that it lacks.',
  applies: ({ measured: { contents } }) => contents !== undefined && contents.video.length + contents.others.length > 0,
  check({ set, representation, measured }) {
    const contents = measured.contents as Contents;
    const text = effective(set, representation, 'codecs');
    const stated = itemsOf(text);
    const wanted = wantedCodecs(stated, contents);
    // The @codecs of a set may also name what its other Representations have.
    const isInherited = representation.attributes.codecs === undefined && text !== undefined;
    if (stated.length === 0 && wanted.length === 0 && contents.video.some(isNewer))
      return violation('the Representation has no @codecs');
    if (isInherited ? wanted.every((item) => stated.includes(item)) : wanted.join() === stated.join()) return;
    // With no string for its HEVC or H.264 yet, it is left to the rules on that.
    if (wanted.length === 0 || (stated.length === 0 && !contents.video.every(isNewer))) return;
    const found = stated.length > 0 ? `@codecs is "${text}"` : 'the Representation has no @codecs';
    const attributes = { codecs: wanted.join() };
    return violation(`${found}, and the media calls for "${attributes.codecs}"`, {
      fix:
        isInherited && set.representations.length === 1
          ? setAttributes(attributes)
          : setOnRepresentation(representation, attributes),
    });
  },
});

const alignmentOf = ({ isOneFile }: Measured): 'segmentAlignment' | 'subsegmentAlignment' =>
  isOneFile ? 'subsegmentAlignment' : 'segmentAlignment';

/** The Representations that the set declares to be aligned. Earlier editions also allow a number for `true`. */
function alignedIn({ set, measured }: Facts['renditions']): Measured[] {
  const read = measured.filter(({ shown }) => shown);
  const name = read.length > 0 ? alignmentOf(read[0]) : undefined;
  const isDeclared = name && /^(true|0*[1-9]\d*)$/.test(set.attributes[name] ?? '');
  return isDeclared ? read.filter((one) => alignmentOf(one) === name) : [];
}

export const alignment = rule({
  id: 'dash/segment-alignment',
  on: 'renditions',
  parameters: { margin: AMOUNT },
  fixable: true,
  summary:
    'Under @segmentAlignment, or @subsegmentAlignment for single files, no segment overlaps the next one of another Representation.',
  applies: (facts) => alignedIn(facts).length > 1,
  check(facts, { margin }) {
    const aligned = alignedIn(facts);
    const name = alignmentOf(aligned[0]);
    const worst = worstOverlap(aligned);
    if (!worst) return;
    const { seconds, index, late, early } = worst;
    const part = name === 'segmentAlignment' ? 'segment' : 'subsegment';
    // Switching bitstreams needs aligned segments.
    const switches = part === 'segment' && /^(true|1)$/.test(facts.set.attributes.bitstreamSwitching ?? '');
    return violation(
      `@${name} is true, and ${part} ${index} of ${late.representation.name} overlaps ${part} ${index + 1} of ${early.representation.name} by ${showSeconds(seconds)}`,
      {
        fix: setAttributes({ [name]: 'false', ...(switches && { bitstreamSwitching: 'false' }) }),
        tolerated: seconds <= margin,
      },
    );
  },
});

/** ISO/IEC 23009-1 4.5.3: segment `index` of `late` has a sample at or after the first of the next segment of `early`. */
function worstOverlap(
  aligned: readonly Measured[],
): { seconds: number; index: number; late: Measured; early: Measured } | undefined {
  let worst: ReturnType<typeof worstOverlap>;
  const count = aligned.reduce((most, { shown = [] }) => Math.max(most, shown.length), 0);
  for (let index = 1; index < count; index++) {
    const latest = ({ shown }: Measured): number => shown?.[index - 1]?.latest ?? Number.NEGATIVE_INFINITY;
    const earliest = ({ shown }: Measured): number => shown?.[index]?.earliest ?? Number.POSITIVE_INFINITY;
    const late = aligned.reduce((a, b) => (latest(b) > latest(a) ? b : a));
    const early = aligned.reduce((a, b) => (earliest(b) < earliest(a) ? b : a));
    const { frame = 0 } = late.shown?.[index - 1] ?? {};
    // Audio of different sample rates or codecs is cut at frames of its own.
    const slack = late.contents?.video.length ? -0.001 : frame;
    const seconds = latest(late) + frame - earliest(early);
    if (late !== early && seconds > frame + slack && seconds > (worst?.seconds ?? 0))
      worst = { seconds, index, late, early };
  }
  return worst;
}
