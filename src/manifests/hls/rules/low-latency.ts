/** RFC 8216bis 4.4.3.7, 4.4.3.8 and 4.4.4.9: partial segments and EXT-X-SERVER-CONTROL. */

import { showSeconds } from '../../../phrases.ts';
import { AMOUNT } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { isNamed } from '../tags.ts';

/** In seconds. Durations are often rounded to milliseconds. */
const ROUNDING = 0.001;

export const partDuration = rule({
  id: 'hls/part-duration',
  on: 'playlistTag',
  summary: 'A partial segment lasts no longer than the PART-TARGET of EXT-X-PART-INF.',
  applies: isNamed('PART'),
  check({ tag: { attributes }, playlist }) {
    const target = playlist.tag('PART-INF')?.attributes['PART-TARGET'];
    if (target === undefined) return violation('the playlist has partial segments, and no PART-TARGET');
    return (
      Number(attributes.DURATION) > Number(target) + ROUNDING &&
      violation(`a partial segment lasts ${attributes.DURATION} s, and PART-TARGET is ${target}`)
    );
  },
});

export const shortParts = rule({
  id: 'hls/short-parts',
  on: 'playlist',
  summary:
    'A partial segment lasts 85% of PART-TARGET, unless it is independent, the last of its segment, or at a gap.',
  applies: ({ playlist }) => playlist.has('PART'),
  check({ playlist }) {
    const { segments } = playlist;
    const target = playlist.tag('PART-INF')?.attributes['PART-TARGET'];
    const independent = new Set(
      playlist
        .tagsNamed('PART')
        .flatMap(({ attributes, value }) => (attributes.INDEPENDENT === 'YES' ? value.line : [])),
    );
    const isPart = (i: number): boolean => segments[i]?.role === 'part' && !segments[i].gap;
    const short = segments.find(
      ({ duration, line }, i) =>
        duration < 0.85 * Number(target) - ROUNDING && isPart(i) && isPart(i + 1) && !independent.has(line),
    );
    return short && violation(`${short.uri} lasts ${showSeconds(short.duration)}, and PART-TARGET is ${target}`);
  },
});

export const serverControl = rule({
  id: 'hls/server-control',
  on: 'playlistTag',
  summary: 'HOLD-BACK is at least three target durations, and CAN-SKIP-UNTIL at least six.',
  applies: isNamed('SERVER-CONTROL'),
  check: ({ tag: { attributes }, playlist: { targetDuration = 0 } }) =>
    anyOf(
      Object.entries({ 'HOLD-BACK': 3 * targetDuration, 'CAN-SKIP-UNTIL': 6 * targetDuration }).map(
        ([name, least]) =>
          Number(attributes[name]) < least && `${name}=${attributes[name]}, which must be at least ${least}`,
      ),
      (faults) => `EXT-X-SERVER-CONTROL has ${faults}`,
    ),
});

export const partTarget = rule({
  id: 'hls/part-target',
  on: 'playlistTag',
  parameters: { seconds: AMOUNT },
  summary: 'PART-TARGET is what the target recommends.',
  applies: isNamed('PART-INF'),
  check({ tag: { attributes } }, { seconds }) {
    const stated = attributes['PART-TARGET'];
    return (
      !(Math.abs(Number(stated) / seconds - 1) < 0.05) &&
      violation(`PART-TARGET is ${stated}; ${seconds} is recommended`)
    );
  },
});

export const partHoldBack = rule({
  id: 'hls/part-hold-back',
  on: 'playlistTag',
  parameters: { times: AMOUNT },
  summary: 'PART-HOLD-BACK is as many times PART-TARGET as the target requires.',
  applies: isNamed('PART-INF'),
  check({ tag, playlist }, { times }) {
    const stated = playlist.tag('SERVER-CONTROL')?.attributes['PART-HOLD-BACK'];
    const least = +(times * Number(tag.attributes['PART-TARGET'])).toFixed(3);
    return (
      (stated === undefined || Number(stated) < least - ROUNDING) &&
      violation(`PART-HOLD-BACK is ${stated ?? 'absent'}, and must be at least ${least}`)
    );
  },
});

export const deltaUpdates = rule({
  id: 'hls/delta-updates',
  on: 'mediaPlaylist',
  parameters: { beyond: AMOUNT },
  summary: 'A long low-latency playlist offers delta updates, of its date ranges too.',
  applies: ({ media: { playlist } }) => playlist.has('PART-INF') && !playlist.ended,
  check({ media: { playlist, seconds } }, { beyond }) {
    const { 'CAN-SKIP-UNTIL': until, 'CAN-SKIP-DATERANGES': ranges } = playlist.tag('SERVER-CONTROL')?.attributes ?? {};
    if (until === undefined)
      return seconds > beyond && violation(`the playlist lasts ${showSeconds(seconds)}, and has no CAN-SKIP-UNTIL`);
    return (
      playlist.has('DATERANGE') &&
      ranges !== 'YES' &&
      violation('the playlist has date ranges, and no CAN-SKIP-DATERANGES=YES')
    );
  },
});
