/** The attributes of EXT-X-STREAM-INF and EXT-X-I-FRAME-STREAM-INF, against the media of the variant. */

import { itemsOf } from '../../../media/codec-strings.ts';
import { derived, FLAG, optional } from '../../../rules/parameters.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { atLevelsOf, correctedCodecs, wholeCodecs } from '../../codec-list.ts';
import { BIT_RATE_TOLERANCE } from '../../rules.ts';
import { showBitRate } from '../attributes.ts';
import { absent, has, untrue } from './shared.ts';

const isNear = (stated: string | undefined, measured: number): boolean =>
  /^\d+$/.test(stated ?? '') && Math.abs(measured - Number(stated)) <= BIT_RATE_TOLERANCE * Number(stated);

export const bandwidth = rule({
  id: 'hls/bandwidth',
  on: 'variant',
  fixable: true,
  summary:
    'BANDWIDTH is within 10% of the peak segment bit rate of the variant with the largest of each of its groups.',
  applies: (facts) => facts.rates !== undefined || !has('BANDWIDTH')(facts),
  check(facts) {
    const { rates, attributes } = facts;
    if (!rates || !has('BANDWIDTH')(facts)) return absent(facts, 'BANDWIDTH', rates && showBitRate(rates.widePeak));
    const isTrue = isNear(attributes.BANDWIDTH, rates.peak) || isNear(attributes.BANDWIDTH, rates.widePeak);
    return !isTrue && untrue(facts, 'BANDWIDTH', showBitRate(rates.widePeak));
  },
});

export const averageBandwidthPresent = rule({
  id: 'hls/average-bandwidth-present',
  on: 'variant',
  fixable: true,
  summary: 'Each variant has AVERAGE-BANDWIDTH.',
  check: (facts) => absent(facts, 'AVERAGE-BANDWIDTH', facts.rates && showBitRate(facts.rates.average)),
});

export const averageBandwidth = rule({
  id: 'hls/average-bandwidth',
  on: 'variant',
  fixable: true,
  summary: 'AVERAGE-BANDWIDTH is within 10% of the average segment bit rate, summed in the same way.',
  applies: (facts) => facts.rates !== undefined && has('AVERAGE-BANDWIDTH')(facts),
  check: ({ rates: { average = 0 } = {}, ...facts }) =>
    !isNear(facts.attributes['AVERAGE-BANDWIDTH'], average) && untrue(facts, 'AVERAGE-BANDWIDTH', showBitRate(average)),
});

export const codecsPresent = rule({
  id: 'hls/codecs-present',
  on: 'variant',
  fixable: true,
  summary: 'Each variant has CODECS.',
  check: (facts) => absent(facts, 'CODECS', wholeCodecs(facts.contents, facts)),
});

export const codecs = rule({
  id: 'hls/codecs',
  on: 'variant',
  parameters: { exactEntry: optional(FLAG), keepsOutOfBand: derived<boolean>(), exactLevel: derived<boolean>() },
  fixable: true,
  summary: 'CODECS is enough to decode every format of the variant and its groups, and names no other.',
  applies: (facts) => has('CODECS')(facts) && facts.contents.video.length + facts.contents.others.length > 0,
  check(facts, { exactEntry, keepsOutOfBand, exactLevel }) {
    const { attributes, contents, unread, variant } = facts;
    const stated = itemsOf(attributes.CODECS);
    const items = exactLevel && !unread.includes('video') ? atLevelsOf(stated, contents) : stated;
    const [wanted, strictly] = [keepsOutOfBand, false].map((keeps) =>
      correctedCodecs(items, contents, { unread, exactEntry, keepsOutOfBand: keeps }).join(','),
    );
    if (wanted !== stated.join(',')) return wanted !== '' && untrue(facts, 'CODECS', wanted);
    // Shaka Packager writes hvc1 for hev1 on purpose, since some Apple devices refuse a variant that says hev1.
    const why = 'it is left, as some Apple devices refuse that sample entry by its name';
    return (
      strictly !== wanted &&
      violation(`CODECS is "${wanted}", and ${variant.uri} is "${strictly}"; ${why}`, { tolerated: true })
    );
  },
});
