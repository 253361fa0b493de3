/** How a playlist is written, and whether the playlists that it names are there. */

import { rule, violation } from '../../../rules/rule.ts';
import { neededVersion } from '../version.ts';
import { setTag } from './shared.ts';

export const encoding = rule({
  id: 'hls/encoding',
  on: 'playlist',
  fixable: true,
  summary: 'A playlist is UTF-8, without a byte-order mark.',
  check({ playlist: { text } }) {
    if (text.isLatin1) return violation('the playlist has bytes that are not UTF-8');
    const isUtf16 = text.encoding !== 'utf-8';
    const change = isUtf16 ? 'converted it to UTF-8' : 'removed the byte-order mark';
    return (
      (isUtf16 || text.lead.includes('\uFEFF')) &&
      violation(`the playlist ${isUtf16 ? 'is UTF-16' : 'begins with a byte-order mark'}`, {
        fix: { change, edit: { plainUtf8: true } },
      })
    );
  },
});

export const header = rule({
  id: 'hls/header',
  on: 'playlist',
  fixable: true,
  summary: 'The first line of a playlist is #EXTM3U.',
  check({ playlist }) {
    const { text, lead } = playlist.text;
    const opens = /^#EXTM3U/i.test(text);
    if (opens && !/[^\uFEFF]/.test(lead)) return;
    return violation('the first line is not #EXTM3U', {
      fix: (opens || !playlist.has('M3U')) && { change: 'made #EXTM3U the first line', edit: { header: true } },
    });
  },
});

export const version = rule({
  id: 'hls/version',
  on: 'playlist',
  fixable: true,
  summary: 'EXT-X-VERSION is high enough for the features that the playlist uses.',
  check({ playlist }) {
    const stated = Number(playlist.tag('VERSION')?.value.text ?? 1);
    const { version, feature } = neededVersion(playlist);
    const say = (needed: string): string => `the playlist is of version ${stated}, and ${needed}`;
    if (stated < version) return violation(say(`${feature} needs ${version}`), { fix: setTag('VERSION', version) });
    // The attribute is more likely a slip, and players refuse a version that they do not know. So there is no edit.
    const namesStream = playlist
      .tagsNamed('MEDIA')
      .some(({ attributes }) => 'INSTREAM-ID' in attributes && attributes.TYPE !== 'CLOSED-CAPTIONS');
    return stated < 13 && namesStream && violation(say('INSTREAM-ID outside closed captions needs 13'));
  },
});

export const syntax = rule({
  id: 'hls/syntax',
  on: 'playlistFault',
  summary: 'Tags, attribute lists and URI lines are well formed, and each is in the right kind of playlist.',
  check: ({ fault }) =>
    fault?.kind === 'syntax' && violation(fault.message, { key: fault.message.slice(-20), tolerated: fault.tolerated }),
});

export const order = rule({
  id: 'hls/tag-order',
  on: 'playlistFault',
  summary: 'The sequence numbers come ahead of the segments, and the tags of a segment ahead of its partial segments.',
  check: ({ fault }) => fault?.kind === 'order' && violation(fault.message, { key: fault.message.split(' ')[0] }),
});

export const repeats = rule({
  id: 'hls/repeated-tags',
  on: 'playlistFault',
  summary: 'The renditions of a group differ in NAME, and no session data or session key is there twice.',
  check: ({ fault }) => fault?.kind === 'repeat' && violation(fault.message, { key: fault.message.split(' ')[0] }),
});

export const whiteSpace = rule({
  id: 'hls/white-space',
  on: 'playlistFault',
  summary: 'There is no white space in a tag or around a URI, but in quoted strings and titles.',
  check: ({ fault }) => fault?.kind === 'white space' && violation(fault.message, { tolerated: true }),
});

export const variables = rule({
  id: 'hls/variables',
  on: 'playlistFault',
  summary: 'Each variable is defined once, and ahead of its use.',
  check: ({ fault }) => fault?.kind === 'variable' && violation(fault.message, { key: fault.message }),
});

export const mediaPlaylist = rule({
  id: 'hls/media-playlist',
  on: 'link',
  summary: 'Each URI of a multivariant playlist leads to a media playlist.',
  check: ({ variant, problem }) => problem !== undefined && violation(`${variant.uri} ${problem}`),
});

export const iFramesOnly = rule({
  id: 'hls/i-frames-only',
  on: 'link',
  summary: 'The playlist that EXT-X-I-FRAME-STREAM-INF names has EXT-X-I-FRAMES-ONLY.',
  applies: ({ variant, to }) => variant.tag.name === 'I-FRAME-STREAM-INF' && to !== undefined,
  check: ({ variant, to }) =>
    !to?.playlist.has('I-FRAMES-ONLY') && violation(`${variant.uri} has no EXT-X-I-FRAMES-ONLY`),
});
