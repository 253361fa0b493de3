import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readPlaylist, substitute } from '../../src/hls/playlist.ts';
import { RUNS } from '../support/run.js';

const read = (...lines) => readPlaylist(Buffer.from(['#EXTM3U', ...lines].join('\n')));
const endsOf = ({ segments }) => segments.map(({ uri, lastBoundary }) => [uri, lastBoundary]);

it('begins a byte range that has no offset where the one before it ended', () => {
  const playlist = read('#EXT-X-BYTERANGE:100@50', 'a.ts', '#EXT-X-BYTERANGE:30', '#EXTINF:2,', 'a.ts', 'b.ts');
  expect(endsOf(playlist)).toEqual([
    ['a.ts', 150],
    ['a.ts', 180],
    ['b.ts', 0],
  ]);
});

it('gives each segment the init segment in force', () => {
  const { segments } = read('0.ts', '#EXT-X-MAP:URI="a,b.mp4",BYTERANGE="7@3"', '1.m4s', '#EXT-X-MAP:URI="c"', '2.m4s');
  expect(segments).toEqual([
    { uri: '0.ts', lastBoundary: 0 },
    { uri: 'a,b.mp4', lastBoundary: 10 },
    { uri: '1.m4s', lastBoundary: 0, init: 'a,b.mp4' },
    { uri: 'c', lastBoundary: 0 },
    { uri: '2.m4s', lastBoundary: 0, init: 'c' },
  ]);
});

it('reads the ranges of partial segments and of preload hints', () => {
  const playlist = read(
    '#EXT-X-PART:DURATION=0.2,URI="a",BYTERANGE="10@5"',
    '#EXT-X-PART:DURATION=0.2,URI="a",BYTERANGE="20"',
    '#EXT-X-PRELOAD-HINT:TYPE=PART,URI="a",BYTERANGE-START=35',
  );
  expect(playlist.segments.map(({ lastBoundary }) => lastBoundary)).toEqual([15, 35, 35]);
});

it('takes a range that it cannot read to end anywhere', () => {
  expect(endsOf(read('#EXT-X-BYTERANGE:ten', 'a.ts'))).toEqual([['a.ts', Number.POSITIVE_INFINITY]]);
});

it('lists variants, renditions and I-frame playlists, and not keys', () => {
  const playlist = read(
    '#EXT-X-SESSION-KEY:METHOD=AES-128,URI="key"',
    '#EXT-X-MEDIA:TYPE=VIDEO,URI="angle.m3u8"',
    '#EXT-X-STREAM-INF:BANDWIDTH=1,CODECS="hvc1.2.4.L60.B0,mp4a.40.2",VIDEO-RANGE=PQ',
    'video.m3u8',
    '#EXT-X-I-FRAME-STREAM-INF:URI="keys.m3u8"',
  );
  expect(playlist.segments).toEqual([]);
  expect(playlist.variants).toEqual([
    { uri: 'angle.m3u8' },
    { uri: 'video.m3u8', codecs: 'hvc1.2.4.L60.B0,mp4a.40.2', videoRange: 'PQ' },
    { uri: 'keys.m3u8' },
  ]);
});

it('substitutes the variables that are defined', () => {
  const { variables } = read('#EXT-X-DEFINE:NAME="folder",VALUE="hd"');
  expect(substitute('{$folder}/{$other}.ts', variables)).toBe('hd/{$other}.ts');
});

it('finds every range, whatever the line ends, comments and byte order mark', () => {
  const segment = fc.record({ length: fc.integer({ min: 1, max: 1e12 }), offset: fc.option(fc.nat()) });
  const between = fc.constantFrom('\n', '\r\n', ' \n\n', '\n# a comment\n', '\n#EXTINF:2,a title\r\n');
  fc.assert(
    fc.property(fc.array(segment), between, fc.constantFrom('', '\ufeff'), (segments, separator, mark) => {
      const lines = segments.flatMap(({ length, offset }) => [
        `#EXT-X-BYTERANGE:${length}${offset === null ? '' : `@${offset}`}`,
        'a.ts',
      ]);
      let end = 0;
      const ends = segments.map(({ length, offset }) => {
        end = (offset ?? end) + length;
        return ['a.ts', end];
      });
      expect(endsOf(readPlaylist(Buffer.from(mark + ['#EXTM3U', ...lines].join(separator))))).toEqual(ends);
    }),
    RUNS,
  );
});
