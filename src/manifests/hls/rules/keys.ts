/** RFC 8216 4.3.2.4, 4.3.2.5 and 4.3.4.5: keys, and what a target may ask of them. */

import { TEXT, type ValuesOf } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import type { Playlist } from '../playlist.ts';
import { isNamed, type Tag } from '../tags.ts';

const isKey = isNamed('KEY', ({ METHOD }) => METHOD !== 'NONE');

export const initKey = rule({
  id: 'hls/init-key',
  on: 'playlist',
  summary: 'An AES-128 key that applies to EXT-X-MAP has an IV, since an init segment has no sequence number.',
  applies: ({ playlist }) => playlist.has('KEY') && playlist.has('MAP'),
  check({ playlist }) {
    const lacksIv = ({ attributes: { METHOD, IV } }: Tag): boolean => METHOD === 'AES-128' && IV === undefined;
    const init = playlist.segments.find(({ role, keys }) => role === 'init' && keys.some(lacksIv));
    return init && violation(`the AES-128 key of the init segment ${init.uri} has no IV`);
  },
});

/** The keys of a playlist, each with its resolved URI and the attributes that say how it is used. */
function keysOf(playlist: Playlist, name: string): { uri: string; href: string; use: string }[] {
  return playlist.tagsNamed(name).flatMap(({ attributes }) => {
    const { URI: uri, METHOD, KEYFORMAT = 'identity', KEYFORMATVERSIONS = '1' } = attributes;
    return uri ? { uri, href: playlist.urlOf(uri).href, use: `${METHOD} ${KEYFORMAT} ${KEYFORMATVERSIONS}` } : [];
  });
}

export const sessionKeys = rule({
  id: 'hls/session-keys',
  on: 'ladder',
  summary: 'A session key has the METHOD, KEYFORMAT and KEYFORMATVERSIONS of each key with its URI.',
  applies: ({ playlist }) => playlist.has('SESSION-KEY'),
  check({ playlist, mediaPlaylists }) {
    const session = keysOf(playlist, 'SESSION-KEY');
    const hrefs = new Set(session.map(({ href }) => href));
    // One URI may serve several key formats.
    const uses = new Set(session.map(({ href, use }) => `${href} ${use}`));
    for (const media of mediaPlaylists) {
      const key = keysOf(media.playlist, 'KEY').find(({ href, use }) => hrefs.has(href) && !uses.has(`${href} ${use}`));
      if (key)
        return violation(
          `the key ${key.uri} of ${media.name} differs from its EXT-X-SESSION-KEY in METHOD, KEYFORMAT or KEYFORMATVERSIONS`,
        );
    }
    return false;
  },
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
