// A gate relies on the exit status: nothing sound fails, and nothing passes unread.

import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { listedMovie } from '../support/listed-writer.js';
import { movie } from '../support/mp4-writer.js';
import { inMp4, main, replaced, variant } from '../support/playlists.js';
import { manifest, numbered, TEMPLATE, writePresentation } from '../support/presentation.js';
import {
  cli,
  clip,
  errorsOf,
  fixFile,
  folderWith,
  scratch,
  snapshot,
  THREE_GPP,
  writePlaylists,
} from '../support/run.js';
import * as v from '../support/video.js';

describe('no false error', () => {
  it('for a portrait clip that is not fragmented', () => {
    const input = listedMovie(v.video({ width: 240, height: 426, flags: '1001' }), { size: [240, 426] });
    expect(cli(['check', '--strict'], { input }).status).toBe(0);
  });

  it.each(['av01.0.04M.10', 'vp09.02.21.10', 'vvc1.1.L51', 'lvc1.vprf=0.vlev=1'])(
    'for %s beside HEVC',
    async (codecs) => {
      const set = `<AdaptationSet id="n" contentType="video" codecs="${codecs}">${TEMPLATE}<Representation id="n" bandwidth="1000000" width="426" height="240" frameRate="25"/></AdaptationSet>`;
      const files = numbered('n', { file: { entryName: codecs.slice(0, 4), record: false, colour: false } });
      const path = writePresentation(scratch(), { text: manifest().replace('</Period>', `${set}</Period>`), files });
      expect([await errorsOf(path), await errorsOf(path, THREE_GPP)]).toEqual([[], []]);
      await fixFile(path, path);
      expect(readFileSync(path, 'utf8')).toContain(set);
    },
  );

  it('for DASH segments that are encrypted whole, which fix copies', async () => {
    const text = manifest({ ids: ['a'], properties: '<ContentProtection schemeIdUri="urn:mpeg:dash:sea:2012"/>' });
    const cipher = Object.keys(numbered('a')).map((name) => [name, Buffer.alloc(64, 0xa7)]);
    const [from, to] = [folderWith({ 's.mpd': text, ...Object.fromEntries(cipher) }), scratch()];
    await fixFile(join(from, 's.mpd'), to);
    expect([await errorsOf(join(from, 's.mpd')), snapshot(to)]).toEqual([[], snapshot(from)]);
  });
});

describe('no false pass', () => {
  it.each(['check', 'fix'])('of %s --op without such video', (command) => {
    const input = movie(v.video(), { only: { handler: 'soun', type: 'mp4a', body: Buffer.alloc(28) } });
    expect(cli([command, '--op', 'h265-UHD-HDR'], { input }).status).toBe(1);
  });

  it('of a manifest whose media is gone', () => {
    const cwd = folderWith({ 's.mpd': manifest() });
    expect([cli(['check', 's.mpd'], { cwd }).status, cli(['fix', 's.mpd', '-o', 'out/'], { cwd }).status]).toEqual([
      1, 2,
    ]);
  });

  it.each([
    ['an untrue attribute', () => [main(variant('v')), inMp4('v')]],
    ['a missing segment', () => [replaced(inMp4('v'), 'v1.m4s', 'gone.m4s')]],
    ['a missing playlist', () => [main(variant('v'))]],
  ])('of a folder whose playlist has %s', (_, files) => {
    expect(cli(['check', dirname(writePlaylists(...files()))]).status).toBe(1);
  });

  it.each([
    ['check', 'bad.ts'],
    ['check', 'bad.ts', 'good.ts'],
    ['inspect', 'bad.ts'],
  ])('of an unreadable input in JSON: %s %s %s', (...args) => {
    const { status, text } = cli([...args, '--json'], {
      cwd: folderWith({ 'bad.ts': 'text', 'good.ts': clip('sdr.m2t') }),
    });
    const error = { code: 'UNSUPPORTED_INPUT', message: expect.any(String) };
    expect([status, JSON.parse(text.split('\n')[0])]).toEqual([
      2,
      { schemaVersion: 1, input: 'bad.ts', ok: false, error },
    ]);
  });

  it('of --target apple on video that cannot be hvc1', () => {
    const input = listedMovie(v.video(v.at(5, (unit) => unit.sets.splice(2, 1, v.pps({ qp: 1 })))), { type: 'hev1' });
    expect(cli(['fix', '--target', 'apple'], { input })).toMatchObject({
      status: 2,
      said: expect.stringContaining('cannot be hvc1'),
    });
  });

  it.each(['s3://bucket/title/', 'https://cdn.invalid/a.ts'])('of -o %s', async (output) => {
    const cwd = folderWith({ 'a.ts': clip('sdr.m2t') });
    expect([cli(['fix', 'a.ts', '-o', output], { cwd }).status, readdirSync(cwd)]).toEqual([2, ['a.ts']]);
    await expect(fixFile(join(cwd, 'a.ts'), output)).rejects.toMatchObject({ code: 'USAGE' });
  });

  it.each(['stream.mpd', '.'])('of %s in place, under a packager that is still at work', (name) => {
    const text = manifest({ attributes: 'type="dynamic"' });
    const cwd = dirname(writePresentation(scratch(), { text, a: { file: { colour: false } } }));
    const before = snapshot(cwd);
    const { status, said } = cli(['fix', '--in-place', name], { cwd });
    expect([status, said, snapshot(cwd)]).toEqual([2, expect.stringContaining('has not ended'), before]);
  });
});

it('gives no hint of an option that fix would refuse', async () => {
  const hintsOf = async (video) => JSON.stringify((await check(listedMovie(v.video(video), { colour: false }))).advice);
  expect(await hintsOf({ colour: undefined })).toContain('--colour');
  expect(await hintsOf(v.dolbyVision(5, { colour: [0, 0, 0], messages: [v.contentLight(0, 0)] }))).not.toMatch(
    /--colour|--max-cll/,
  );
});
