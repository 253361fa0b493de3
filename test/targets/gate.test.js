// A target file at work in the commands, and on presentations of which a part is not read.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fixFile, inspect } from '../../src/index.ts';
import { inMp4, main, packedAudio, variant } from '../support/playlists.js';
import { essentials, manifest, writeFiles, writePresentation } from '../support/presentation.js';
import { cli, clip, clipPath, fixed, folderWith, scratch, writePlaylists } from '../support/run.js';
import { installedShell } from '../support/shell.js';
import { house, requiring, targetFile, unmet } from '../support/targets.js';
import { video } from '../support/video.js';

const DEEP = requiring({ every: { bitDepthLuma: 10 } });

it('fix writes its output, and fails for a requirement that the output does not meet', async () => {
  const target = targetFile(requiring({ every: { 'contentLight.maxCll': { max: 600 } } }));
  const run = (...flags) => cli(['fix', '--target', target, ...flags], { input: clip('hdr10.m2t') });
  expect(run()).toMatchObject({
    status: 1,
    stdout: await fixed(clip('hdr10.m2t')),
    said: expect.stringMatching(/these errors remain:\n.*maxCll is 1000, and must be at most 600/),
  });
  expect(run('--max-cll', '600,200').status).toBe(0);
  const { report } = await fixFile(clipPath('dash/stream.mpd'), scratch(), { target });
  expect(report.findings[0].rule).toBe('require/a');
});

it.each([
  ['fix', clipPath('sdr.m2t'), '-o'],
  ['fix', clipPath('dash/stream.mpd'), '-o'],
  ['check', clipPath('sdr.m2t'), '--html'],
])('%s %s does not replace the target file', (...words) => {
  const target = targetFile(house());
  const { status, said } = cli([...words, 'house.json', '--target', target], { cwd: dirname(target) });
  expect([status, said]).toEqual([2, expect.stringContaining('would replace the target file')]);
  expect(JSON.parse(readFileSync(target))).toEqual(house());
});

it.each([0, 1])('no thread of a batch replaces the target file: input %i', (index) => {
  const names = ['a.ts', 'b.ts'];
  const [target, content] = [`out/${names[index]}`, JSON.stringify(house())];
  const cwd = folderWith({ 'a.ts': clip('sdr.m2t'), 'b.ts': clip('sdr.m2t'), [target]: content });
  const { status, said } = cli(['fix', '-j', '2', ...names, '-o', 'out/', '--target', target], { cwd });
  expect([status, said]).toEqual([2, expect.stringContaining('would replace the target file')]);
  expect(readFileSync(join(cwd, target), 'utf8')).toBe(content);
});

it('the suggested command names the file', () => {
  const target = targetFile(house({ rules: { 'ts/sync': 'off' } }));
  expect(cli(['check', '--target', target, clipPath('hdr10.m2t')]).text).toContain(
    `fix --target ${target} ${clipPath('hdr10.m2t')}`,
  );
});

// A pipe has its content only once, so a thread that read it again would find it empty.
it.skipIf(process.platform === 'win32').each(['check', 'fix -o out/'])(
  'a batch of %s reads the file once',
  (command) => {
    const { cwd, run } = installedShell({ ffmpeg: false });
    const inputs = Array.from({ length: 12 }, (_, i) => [`${i}.ts`, Buffer.concat(Array(100).fill(clip('sdr.m2t')))]);
    writeFiles(join(cwd, 'in'), Object.fromEntries(inputs));
    const { stderr } = run(`cat "$1" | hevc-signal ${command} -j 2 --target /dev/stdin in/`, targetFile(DEEP));
    expect(stderr).toContain('12 with violations, 0 failed');
  },
);

describe('every', () => {
  const encrypted = { head: '#EXT-X-KEY:METHOD=AES-128,URI="key"' };
  const ladder = (lines, files) => writePlaylists(main(variant('v'), lines), inMp4('v'), files);
  const withRemote = (properties) => {
    const [set] = manifest({
      ids: ['r'],
      properties: `${properties}<BaseURL>https://example.invalid/</BaseURL>`,
    }).match(/<AdaptationSet[\s\S]*<\/AdaptationSet>/);
    return writePresentation(scratch(), {
      text: manifest().replace('</Period>', `${set.replace('"v"', '"w"')}</Period>`),
    });
  };
  const TRICK_MODE = '<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="v"/>';

  it.each([
    ['an encrypted variant', () => ladder(variant('w'), inMp4('w', video(), encrypted)), { playlist: 'w.m3u8' }],
    ['a remote variant', () => ladder(variant('https://example.invalid/w')), {}],
    ['a missing variant', () => ladder(variant('w')), { playlist: 'w.m3u8' }],
    ['a remote Representation', () => withRemote(''), { representation: 'r' }],
  ])('is not met with %s', async (_, make, at) =>
    expect(await unmet(make(), DEEP)).toMatchObject([{ message: expect.stringMatching(/is not read in full/), at }]),
  );

  it.each([
    [
      'encrypted audio',
      () => ladder(variant('s', 'BANDWIDTH=1,CODECS="mp4a.40.2"'), packedAudio('s', undefined, encrypted)),
    ],
    ['an I-frame playlist', () => ladder('#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="https://example.invalid/i.m3u8"')],
    ['remote trick mode', () => withRemote(TRICK_MODE)],
  ])('is met with %s', async (_, make) => expect(await unmet(make(), DEEP)).toEqual([]));

  it('and some pass over trick mode', async () => {
    const input = writePresentation(scratch(), { text: manifest({ properties: essentials() + TRICK_MODE }) });
    expect((await inspect(input)).video).toMatchObject([{ trickMode: true }, { trickMode: true }]);
    expect(await unmet(input, requiring({ some: { codec: 'hevc' } }))).toHaveLength(1);
  });
});
