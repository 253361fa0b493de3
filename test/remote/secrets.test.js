// Where headers and passwords are sent, and that nothing shows them.
import { describe, expect, it } from 'vitest';
import { check, fixFile } from '../../src/index.ts';
import { shownName, withoutSecrets } from '../../src/storage/address.ts';
import { inMp4, main, replaced } from '../support/playlists.js';
import { manifest, TEMPLATE } from '../support/presentation.js';
import { clipPath, folderWith } from '../support/run.js';
import { serve } from '../support/server.js';

const ladderOver = (uri) => main('#EXT-X-STREAM-INF:BANDWIDTH=1', uri);
const sent = (log, name) => [...new Set(log.map(({ headers }) => headers[name]))];

describe('a header goes to the origin that was given, and to no other', () => {
  it.each(['named', 'redirected to'])('that is %s', async (way) => {
    const [own, others] = [[], []];
    const other = await serve(folderWith(inMp4('v')), { log: others });
    const answer = ({ pathname, response, send }) =>
      pathname === '/v.m3u8' ? response.writeHead(307, { location: `${other}v.m3u8` }).end() : send();
    const base = await serve(folderWith(ladderOver(`${way === 'named' ? other : ''}v.m3u8`)), { log: own, answer });
    await check(`${base.replace('//', '//me:p%40ss@')}main.m3u8`, { header: ['X-Key: one', 'Cookie:a=b '] });
    const names = ['x-key', 'cookie', 'authorization'];
    expect(names.map((name) => sent(own, name))).toEqual([['one'], ['a=b'], [`Basic ${btoa('me:p@ss')}`]]);
    expect(names.map((name) => sent(others, name))).toEqual([[undefined], [undefined], [undefined]]);
  });
});

it.each([
  ['Bearer s3cret', "--header takes 'Name: value', in quotes and on one line"],
  ['Authorization:', "--header takes 'Name: value', in quotes and on one line"],
  ['A: s3cret\r\nB: c', "--header takes 'Name: value', in quotes and on one line"],
  ['Host: s3cret', '--header cannot set Host'],
])('the header %j is refused without being quoted', async (header, message) => {
  await expect(check(clipPath('hdr10.m2t'), { header })).rejects.toMatchObject({ code: 'USAGE', message });
});

describe('a query is sent, and no report shows it', () => {
  const signed = replaced(inMp4('v'), /\.(m4s|mp4)/g, '$&?sig=s3cret');
  const imported = main('#EXT-X-DEFINE:QUERYPARAM="token"', '#EXT-X-STREAM-INF:BANDWIDTH=1', 'v.m3u8?sig={$token}');

  it.each([
    ['in a playlist', { ...ladderOver('v.m3u8?sig=s3cret'), ...signed, 'v1.m4s': signed['v0.m4s'] }],
    ['through a variable', { ...imported, ...signed }],
    ['in a manifest', { 'stream.mpd': manifest({ addressing: TEMPLATE.replace('.m4s', '$&?sig=s3cret') }) }],
  ])('%s', async (_, files) => {
    const log = [];
    const url = (await serve(folderWith(files), { log })) + Object.keys(files)[0];
    const report = await check(`${url}?token=s3cret`, { target: 'apple' });
    expect(log.map(({ search }) => search)).toEqual(expect.arrayContaining(['?token=s3cret', '?sig=s3cret']));
    expect([report.input, report.ok]).toEqual([url, false]);
    expect(JSON.stringify(report)).not.toContain('s3cret');
  });
});

it('no error shows a password or a query', async () => {
  const text = manifest({ addressing: '<BaseURL>http://me:s3cret@[/?sig=s3cret</BaseURL>' });
  const base = (await serve(folderWith({ 'stream.mpd': text }))).replace('//', '//me:s3cret@');
  const jobs = [
    check(`${base}stream.mpd`),
    check(`${base}gone.ts?sig=s3cret`),
    check('http://me:s3cret/more@127.0.0.1/a.ts'),
    check(clipPath('hls/v0.m4s'), { init: `${base}init.mp4?sig=s3cret` }),
    fixFile(`${base}a.ts?sig=s3cret`, 'out.ts'),
    fixFile(clipPath('hdr10.m2t'), `${base}a.ts?sig=s3cret`),
  ];
  const errors = (await Promise.allSettled(jobs)).map(({ reason }) => reason);
  expect(errors.map(({ code }) => code)).toEqual(['MALFORMED_INPUT', 'IO', 'USAGE', 'USAGE', 'USAGE', 'USAGE']);
  expect(errors.map(({ stack, cause }) => `${stack} ${cause}`).join()).not.toContain('s3cret');
});

it.each([
  ['v.m3u8?a=1&b=2, which has none', 'v.m3u8, which has none'],
  ["the URL 'https://me:p@ss@host/a?b=c'", "the URL 'https://host/a'"],
  ['remux it with -map "0:a?" -c copy', 'remux it with -map "0:a?" -c copy'],
  ['@bandwidth is 1, and the range 100@0', '@bandwidth is 1, and the range 100@0'],
])('%s is shown as %s', (text, shown) => {
  expect(withoutSecrets([{ text }])).toEqual([{ text: shown }]);
});

it('a path keeps its question mark, and a URL that cannot be parsed is not shown', () => {
  expect(['a?b.ts', 'HTTP://me:pw@host:80/a?b#c', 'http://me:p/w@host'].map(shownName)).toEqual([
    'a?b.ts',
    'http://host/a',
    'the URL',
  ]);
});
