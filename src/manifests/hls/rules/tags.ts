/** What a target may ask of single tags: renditions, keys, steering and low latency. */

import { showSeconds } from '../../../phrases.ts';
import { AMOUNT, TEXT, type ValuesOf } from '../../../rules/parameters.ts';
import { anyOf, type Facts, rule, violation } from '../../../rules/rule.ts';
import type { Tag } from '../tags.ts';

const isNamed =
  (name: string, test: (attributes: Tag['attributes']) => unknown = () => true) =>
  ({ tag }: Facts['playlistTag']): boolean =>
    tag.name === name && Boolean(test(tag.attributes));

const isKey = isNamed('KEY', ({ METHOD }) => METHOD !== 'NONE');

export const language = rule({
  id: 'hls/language',
  on: 'playlistTag',
  summary: 'Each rendition of audio, subtitles or closed captions has a LANGUAGE.',
  applies: isNamed('MEDIA', ({ TYPE }) => TYPE !== 'VIDEO'),
  check: ({ tag: { attributes } }) =>
    !attributes.LANGUAGE && violation(`the rendition ${attributes.NAME} has no LANGUAGE`),
});

export const accessibleAutoselect = rule({
  id: 'hls/accessible-autoselect',
  on: 'playlistTag',
  summary: 'Audio description, and subtitles for the deaf and hard of hearing, have AUTOSELECT=YES.',
  applies: isNamed('MEDIA', ({ CHARACTERISTICS = '' }) => /\.describes-(video|music-and-sound)/.test(CHARACTERISTICS)),
  check: ({ tag: { attributes } }) =>
    attributes.AUTOSELECT !== 'YES' && violation(`the accessible rendition ${attributes.NAME} lacks AUTOSELECT=YES`),
});

export const forcedAutoselect = rule({
  id: 'hls/forced-autoselect',
  on: 'playlistTag',
  summary: 'Forced subtitles have AUTOSELECT=YES.',
  applies: isNamed('MEDIA', ({ FORCED }) => FORCED === 'YES'),
  check: ({ tag: { attributes } }) =>
    attributes.AUTOSELECT !== 'YES' && violation(`the forced subtitles ${attributes.NAME} lack AUTOSELECT=YES`),
});

export const pathway = rule({
  id: 'hls/steering-pathway',
  on: 'playlistTag',
  summary: 'EXT-X-CONTENT-STEERING has a PATHWAY-ID.',
  applies: isNamed('CONTENT-STEERING'),
  check: ({ tag }) => !tag.attributes['PATHWAY-ID'] && violation('EXT-X-CONTENT-STEERING has no PATHWAY-ID'),
});

/** The DRM system of a target: its KEYFORMAT, the scheme of its URIs, and its METHOD. */
const KEY_SYSTEM = { keyFormat: TEXT, scheme: TEXT, method: TEXT };
type KeySystem = ValuesOf<typeof KEY_SYSTEM>;

const isOf = ({ attributes }: Tag, { keyFormat, scheme }: KeySystem): boolean =>
  attributes.KEYFORMAT === keyFormat || attributes.URI?.startsWith(scheme) === true;

export const keySystem = rule({
  id: 'hls/key-system',
  on: 'playlist',
  parameters: KEY_SYSTEM,
  summary: "Encrypted media has a key of the target's DRM system.",
  applies: ({ playlist }) => playlist.segments.some(({ keys }) => keys.length > 0),
  check: ({ playlist }, system) =>
    !playlist.tags.some((tag) => tag.name === 'KEY' && isOf(tag, system)) &&
    violation(`no key has the KEYFORMAT ${system.keyFormat}`),
});

export const keyAttributes = rule({
  id: 'hls/key-attributes',
  on: 'playlistTag',
  parameters: KEY_SYSTEM,
  summary: "A key of the target's DRM system has the METHOD and the KEYFORMAT of that system.",
  applies: (facts, system) => isKey(facts) && isOf(facts.tag, system),
  check: ({ tag: { attributes } }, { keyFormat, method }) =>
    anyOf(
      [
        attributes.METHOD !== method && `METHOD=${method}`,
        attributes.KEYFORMAT !== keyFormat && `KEYFORMAT="${keyFormat}"`,
      ],
      (wanted) => `the key lacks ${wanted}`,
    ),
});

export const keyIv = rule({
  id: 'hls/key-iv',
  on: 'playlistTag',
  parameters: KEY_SYSTEM,
  summary: "A key of the target's DRM system has no IV.",
  applies: (facts, system) => isKey(facts) && isOf(facts.tag, system),
  check: ({ tag }) =>
    tag.attributes.IV !== undefined && violation('the key has an IV, which its DRM system delivers itself'),
});

export const counterMode = rule({
  id: 'hls/counter-mode',
  on: 'playlistTag',
  summary: 'No key has the METHOD SAMPLE-AES-CTR.',
  applies: isKey,
  check: ({ tag }) => tag.attributes.METHOD === 'SAMPLE-AES-CTR' && violation('the key has the METHOD SAMPLE-AES-CTR'),
});

export const partDuration = rule({
  id: 'hls/part-duration',
  on: 'playlistTag',
  summary: 'A partial segment lasts no longer than the PART-TARGET of EXT-X-PART-INF.',
  applies: isNamed('PART'),
  check({ tag: { attributes }, playlist }) {
    const target = playlist.tag('PART-INF')?.attributes['PART-TARGET'];
    if (target === undefined) return violation('the playlist has partial segments, and no PART-TARGET');
    return (
      Number(attributes.DURATION) > Number(target) &&
      violation(`a partial segment lasts ${attributes.DURATION} s, and PART-TARGET is ${target}`)
    );
  },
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
      !(Number(stated) >= least - 0.001) &&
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
