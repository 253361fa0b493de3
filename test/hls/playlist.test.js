import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Playlist } from '../../src/manifests/hls/playlist.ts';
import { filesOf } from '../../src/manifests/model.ts';
import { RangeMoves } from '../../src/manifests/range-moves.ts';
import { readPresentation } from '../../src/manifests/read.ts';
import { RUNS } from '../support/run.js';

const URL_OF_PLAYLIST = new URL('file:///show/v.m3u8');
const bytesOf = (...lines) => Buffer.from(['#EXTM3U', ...lines].join('\n'));
const read = (...lines) => new Playlist(bytesOf(...lines), URL_OF_PLAYLIST);
const segmentsIn = ({ renditions }) => renditions.flatMap((rendition) => [...rendition.segments()]);
const summary = ({ role, uri, ranges }) => [role, uri, ...ranges.flatMap(({ first, last }) => [first, last])];

it('begins a byte range that has no offset where the one before it ended', () => {
  const playlist = read('#EXT-X-BYTERANGE:100@50', 'a.ts', '#EXT-X-BYTERANGE:30', '#EXTINF:2,', 'a.ts', 'b.ts');
  expect(segmentsIn(playlist).map(summary)).toEqual([
    ['media', 'a.ts', 50, 149],
    ['media', 'a.ts', 150, 179],
    ['media', 'b.ts'],
  ]);
});

it('lists each init segment ahead of the segments that it is for', () => {
  const playlist = read('0.ts', '#EXT-X-MAP:URI="a,b.mp4",BYTERANGE="7@3"', '1.m4s', '#EXT-X-MAP:URI="c"', '2.m4s');
  expect(segmentsIn(playlist).map(summary)).toEqual([
    ['media', '0.ts'],
    ['init', 'a,b.mp4', 3, 9],
    ['media', '1.m4s'],
    ['init', 'c'],
    ['media', '2.m4s'],
  ]);
});

it('reads partial segments and preload hints, and gives a file once with all its ranges', () => {
  const [rendition] = read(
    '#EXT-X-PART:DURATION=0.2,URI="a",BYTERANGE="10@5"',
    '#EXT-X-PART:DURATION=0.2,URI="a",BYTERANGE="20"',
    '#EXT-X-BYTERANGE:30@5',
    'a',
    '#EXT-X-PRELOAD-HINT:TYPE=PART,URI="b",BYTERANGE-START=35,BYTERANGE-LENGTH=5',
  ).renditions;
  expect([...filesOf(rendition)].map(summary)).toEqual([
    ['media', 'a', 5, 14, 15, 34, 5, 34],
    ['other', 'b', 35, 39],
  ]);
});

it.each([
  ['#EXT-X-ENDLIST', false],
  ['#EXT-X-PLAYLIST-TYPE:VOD', false],
  ['#EXT-X-PLAYLIST-TYPE:EVENT', true],
  ['# EXT-X-ENDLIST', true],
])('with %s is dynamic: %s', (line, dynamic) => {
  expect(read('a.ts', line).renditions).toMatchObject([{ dynamic }]);
});

it('takes a range that it cannot read to end anywhere', () => {
  expect(segmentsIn(read('#EXT-X-BYTERANGE:ten', 'a.ts')).map(summary)).toEqual([
    ['media', 'a.ts', 0, Number.POSITIVE_INFINITY],
  ]);
});

it('reads UTF-8 names beside a comment in Latin-1', () => {
  const bytes = Buffer.concat([bytesOf('voilà', ''), Buffer.from('# café', 'latin1')]);
  expect(segmentsIn(new Playlist(bytes, URL_OF_PLAYLIST)).map(summary)).toEqual([['media', 'voilà']]);
});

it('follows variants, renditions and I-frame playlists, with what is stated of each, and not keys', () => {
  const bytes = bytesOf(
    '#EXT-X-DEFINE:NAME="folder",VALUE="hd"',
    '#EXT-X-SESSION-KEY:METHOD=AES-128,URI="key"',
    '#EXT-X-MEDIA:TYPE=VIDEO,URI="angle.m3u8"',
    '#EXT-X-STREAM-INF:BANDWIDTH=1,CODECS="hvc1.2.4.L60.B0,mp4a.40.2",VIDEO-RANGE=PQ',
    '{$folder}/video.m3u8',
    '#EXT-X-I-FRAME-STREAM-INF:URI="keys.m3u8"',
  );
  const open = ({ url }) => ({ url, bytes: bytesOf('{$folder}-{$other}.ts') });
  const [first, ...named] = readPresentation({ url: URL_OF_PLAYLIST, bytes }, open);
  expect([first.renditions, named.map(({ url }) => url.pathname)]).toEqual([
    [],
    ['/show/angle.m3u8', '/show/hd/video.m3u8', '/show/keys.m3u8'],
  ]);
  expect(named[1].renditions[0].stated).toEqual({
    by: URL_OF_PLAYLIST,
    codecs: 'hvc1.2.4.L60.B0,mp4a.40.2',
    colour: { transferCharacteristics: [16] },
  });
  expect(segmentsIn(named[1])).toMatchObject([{ uri: 'hd-{$other}.ts', imported: true }]);
});

describe('moving byte ranges', () => {
  function moved(bytes, relocate) {
    const playlist = new Playlist(bytes, URL_OF_PLAYLIST);
    const moves = new RangeMoves();
    for (const { uri, ranges } of segmentsIn(playlist))
      for (const range of ranges) expect(moves.add(range, (offset) => relocate(offset, uri))).toBeUndefined();
    moves.writeInto(playlist);
    return playlist.toBytes();
  }

  it('adds an offset only to a range that no longer follows the one before it', () => {
    const before = bytesOf('#EXT-X-BYTERANGE:10@0', 'a', '#EXT-X-BYTERANGE:05', 'a', '#EXT-X-BYTERANGE:7', 'b');
    expect(`${moved(before, (offset, uri) => (uri === 'a' && offset > 0 ? offset + 4 : offset))}`).toBe(
      `${bytesOf('#EXT-X-BYTERANGE:14@0', 'a', '#EXT-X-BYTERANGE:05', 'a', '#EXT-X-BYTERANGE:7@15', 'b')}`,
    );
  });

  it('gives the text that the packager would have written for the new media', () => {
    const TAGS = {
      segment: (range) => [`#EXT-X-BYTERANGE:${range}`, '#EXTINF:2,10@20 é', 'a.mp4'],
      map: (range) => [`#EXT-X-MAP:X-NOTE="BYTERANGE=1@2,",BYTERANGE="${range}",URI="a.mp4"`],
      part: (range) => [`#EXT-X-PART:URI="a.mp4",DURATION=0.2,BYTERANGE=${range},INDEPENDENT=YES`],
    };
    const entry = fc.record({
      tag: fc.constantFrom(...Object.keys(TAGS)),
      length: fc.integer({ min: 1, max: 1e12 }),
      offset: fc.option(fc.nat()),
      noise: fc.constantFrom([], [''], ['# #EXT-X-BYTERANGE:1@2'], ['#EXT-X-OWN:BYTERANGE="3@4",URI="a.mp4"']),
    });
    const save = fc.constantFrom(
      (text) => Buffer.from(text),
      (text) => Buffer.from(`\ufeff${text}`),
      (text) => Buffer.from(text, 'latin1'),
      (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
      (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    );
    const lineEnd = fc.constantFrom('\n', '\r\n', '\r', ' \n');
    const growths = fc.array(fc.record({ at: fc.nat(), by: fc.integer({ min: 1, max: 1e6 }) }));
    fc.assert(
      fc.property(fc.array(entry), growths, lineEnd, save, (entries, growths, lineEnd, save) => {
        const write = (relocate) => {
          const ends = {};
          const lines = entries.flatMap(({ tag, length, offset, noise }) => {
            const start = offset ?? (tag === 'map' ? 0 : (ends[tag] ?? 0));
            ends[tag] = start + length;
            const at = offset === null ? '' : `@${relocate(start)}`;
            return [...noise, ...TAGS[tag](`${relocate(start + length) - relocate(start)}${at}`)];
          });
          return save(['#EXTM3U', ...lines].join(lineEnd));
        };
        const relocate = (offset) => growths.reduce((sum, { at, by }) => sum + (at < offset ? by : 0), offset);
        expect(
          moved(
            write((offset) => offset),
            relocate,
          ).toString('latin1'),
        ).toBe(write(relocate).toString('latin1'));
      }),
      RUNS,
    );
  });
});
