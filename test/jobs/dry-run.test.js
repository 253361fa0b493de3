// A dry run says what the real job then does, and leaves everything on disk as it was.
import { chmodSync, lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { root } from '../../scripts/root.js';
import { createFixStream, createLayerMergeStream, fixFile } from '../../src/index.ts';
import * as faulty from '../support/faulty-inputs.js';
import { inMp4, inTs, main, variant } from '../support/playlists.js';
import { manifest, numbered, writeFiles } from '../support/presentation.js';
import { cli, cliAsUser, clip, folderWith, RUNS, scratch, snapshot, start, until } from '../support/run.js';
import { video } from '../support/video.js';

const TS = clip('hdr10.m2t');
/** Its init segment gains a colr box, so every byte range moves. */
const RANGED = inMp4('v', video(), { single: true, file: { colour: false } });
const TS_LADDER = { ...main(variant('v')), ...inTs('v') };

/** The names, bytes and times of a folder and all below it. A folder's mtime shows a file that has come and gone. */
function stateOf(folder) {
  const times = ['.', ...readdirSync(folder, { recursive: true }).sort()].map((name) => {
    const { ino, mtimeNs, ctimeNs } = lstatSync(join(folder, name), { bigint: true });
    return `${name} ${ino} ${mtimeNs} ${ctimeNs}`;
  });
  return { times, bytes: snapshot(folder) };
}

/** Returns the result of the real job, or its error. */
async function expectForetold(files, input, output, options = {}) {
  const [folder, temporary] = [folderWith(files), scratch()];
  const run = (dryRun) =>
    fixFile(join(folder, input), join(folder, output), { ...options, dryRun }).catch(({ code, message }) => ({
      code,
      message,
    }));
  const before = stateOf(folder);
  vi.stubEnv('TMPDIR', temporary);
  const dry = await run(true).finally(() => vi.unstubAllEnvs());
  expect([stateOf(folder), readdirSync(temporary)]).toEqual([before, []]);
  const real = await run(false);
  expect(dry).toEqual(real.code ? real : { ...real, dryRun: true });
  return real;
}

describe('gives the result of the real job', () => {
  const options = fc
    .tuple(faulty.settings, fc.constantFrom({}, {}, { maxCll: '600,200' }, { sampleEntry: 'hvc1' }, { level: 'auto' }))
    .map((parts) => Object.assign({}, ...parts));
  const named = (name) => (bytes) => [{ [name]: bytes }, name];
  const dash = fc
    .tuple(faulty.manifests, faulty.videos, faulty.layouts)
    .map(([text, a, file]) => ({ 'stream.mpd': text, ...numbered('a', { ...a, file }), ...numbered('b', a) }));
  const hls = fc
    .tuple(faulty.renditions('a'), faulty.renditions('b'), faulty.attributeLists)
    .map(([a, b, stated]) => ({ ...main(variant('a', stated.join()), variant('b')), ...a, ...b }));
  const loneSegment = faulty.renditions('a').map((files) => [files, Object.keys(files)[1]]);

  it.each([
    ['a transport stream', faulty.streams.map(named('a.ts'))],
    ['a fragmented MP4 file', faulty.files.map(named('a.mp4'))],
    ['an unfragmented MP4 file', faulty.listedFiles.map(named('a.mp4'))],
    ['a Matroska file', faulty.matroskaFiles.map(named('a.mkv'))],
    ['DASH', dash.map((files) => [files, 'stream.mpd'])],
    ['HLS', hls.map((files) => [files, 'main.m3u8'])],
    ['a segment that a playlist names', loneSegment],
  ])('for %s', { timeout: 300_000 }, async (_, inputs) => {
    let changing = 0;
    const outputs = fc.constantFrom('in place', 'in place', 'new', 'out/', 'out/deep/', 'earlier/', 'earlier/same');
    await fc.assert(
      fc.asyncProperty(inputs, outputs, options, async ([files, input], where, given) => {
        const earlier = Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`earlier/${name}`, bytes]));
        const output = where === 'in place' ? input : where.replace('same', input);
        const { changes } = await expectForetold({ ...files, ...earlier }, input, output, given);
        if (changes?.length) changing++;
      }),
      RUNS,
    );
    expect(changing, 'runs with changes').toBeGreaterThan(RUNS.numRuns / 6);
  });

  it('with the byte ranges that follow a lone file', async () => {
    const { changes } = await expectForetold(RANGED, 'v.m4s', 'v.m4s', { target: '3gpp' });
    expect(changes.at(-1).message).toMatch(/^updated 3 byte ranges in v\.m3u8/);
  });

  it.each(['main.m3u8', 'out/'])('with the check of new I-frame playlists, to %s', async (output) => {
    const { changes } = await expectForetold(TS_LADDER, 'main.m3u8', output, { target: 'apple' });
    expect(changes.map(({ message }) => message).join()).toContain('I-frame');
    const { report } = await expectForetold(TS_LADDER, 'main.m3u8', output, { op: 'h265-UHD-HDR' });
    expect(report.video[0].pictures).toBe(10);
  });

  it('with the check of a live presentation, whose segments are found by listing the new folder', async () => {
    const attributes = 'type="dynamic" availabilityStartTime="2020-01-01T00:00:00Z"';
    const files = { 'stream.mpd': manifest({ attributes }), ...numbered('a'), ...numbered('b') };
    const { report } = await expectForetold(files, 'stream.mpd', 'out/', { op: 'h265-UHD-HDR' });
    expect(report.video.map(({ pictures }) => pictures)).toEqual([10, 10]);
  });

  it('over a file with byte ranges into it, which may be replaced only by the same bytes', async () => {
    const { 'v.m4s': fixed } = inMp4('v', video(), { single: true });
    const files = { ...inMp4('v', video(), { single: true }), 'same.mp4': fixed, 'other.mp4': RANGED['v.m4s'] };
    expect(await expectForetold(files, 'other.mp4', 'v.m4s')).toMatchObject({ changes: [{}] });
    expect(await expectForetold(files, 'same.mp4', 'v.m4s', { maxCll: '1,1' })).toMatchObject({ code: 'REFUSED' });
  });

  it.each(['missing/b.ts', 'a.ts/b.ts', 'a.ts/b/'])('where %s cannot be written', async (output) => {
    expect(await expectForetold({ 'a.ts': TS }, 'a.ts', output)).toMatchObject({ code: 'IO' });
  });
});

it.each([createFixStream, createLayerMergeStream])('is refused by a stream, which cannot keep it', (create) => {
  expect(() => create({ dryRun: true })).toThrow('a stream has no dry run');
});

describe('the command', () => {
  const lines = (text) => text.trimEnd().split('\n').map(JSON.parse);
  const LIBRARY = { 'in/a.ts': TS, 'in/junk.ts': 'junk', 'in/sub/b.mp4': clip('hdr10.mp4') };

  it.each([
    [['in/a.ts'], ['--in-place']],
    [['in', '-j', '3'], ['--in-place']],
    [['in', '-j', '3', '--op', 'h265-720p-HD', '-o', 'out/'], []],
    [['in/sub/b.mp4', '--op', 'h265-720p-HD', '-o', 'b.mp4'], []],
    [['-o', 'piped.ts'], []],
  ])('foretells the lines and the status of fix --json %s', (args, toWrite) => {
    const cwd = folderWith(LIBRARY);
    writeFiles(join(cwd, 'in/hls'), TS_LADDER);
    const before = stateOf(cwd);
    const dry = cli(['fix', '--json', '--dry-run', ...args], { cwd, input: TS });
    expect(stateOf(cwd)).toEqual(before);
    expect(dry.said).toMatch(/nothing was written\n$/);
    expect(dry.said).not.toMatch(/is written|\d fixed/);
    const real = cli(['fix', '--json', ...args, ...toWrite], { cwd, input: TS });
    expect(snapshot(cwd)).not.toEqual(before.bytes);
    expect(dry.status).toBe(real.status);
    expect(lines(dry.text)).toEqual(lines(real.text).map((line) => (line.error ? line : { ...line, dryRun: true })));
  });

  it('prints the result of fixFile for each input, and a line for one that fails', async () => {
    const cwd = folderWith(LIBRARY);
    const [input, junk] = ['in/a.ts', 'in/junk.ts'].map((name) => join(cwd, name));
    const expected = await fixFile(input, input, { dryRun: true });
    const { status, text } = cli(['fix', '--json', '--in-place', input, junk]);
    expect([status, ...lines(text)]).toEqual([
      2,
      { ...expected, schemaVersion: 1, ok: true, dryRun: false },
      ...lines(cli(['check', '--json', junk]).text),
    ]);
  });

  it('lists the changes of each input of a batch', () => {
    const { said } = cli(['fix', '--dry-run', 'in'], { cwd: folderWith(LIBRARY) });
    expect(said).toMatch(/a\.ts: .*HDR_WCG_idc.*3 files: 2 would succeed, 0 with violations, 1 failed/s);
  });

  it.each([[[]], [['in/a.ts', '-o', '-']], [['in/a.ts', '-o', '/dev/stdout']]])(
    'puts no media on standard output in a dry run, nor beside JSON: %s',
    (args) => {
      const options = { cwd: folderWith(LIBRARY), input: TS };
      expect(cli(['fix', '--dry-run', ...args], options)).toMatchObject({
        status: 0,
        text: '',
        said: expect.stringContaining('HDR_WCG_idc'),
      });
      expect(cli(['fix', '--json', ...args], options)).toMatchObject({ status: 2, text: '' });
    },
  );

  it('needs no temporary space for a file, nor for the segments that stay as they are', () => {
    const cwd = folderWith({ ...LIBRARY, ...main(variant('v')), ...inMp4('v') });
    expect(cli(['fix', '--in-place', 'main.m3u8'], { cwd }).status).toBe(0);
    writeFiles(join(cwd, 'ts'), TS_LADDER);
    const run = (input) =>
      cli(['fix', '--dry-run', input, '-o', 'out/'], { cwd, env: { ...process.env, TMPDIR: join(cwd, 'absent') } });
    expect(['in/a.ts', 'in/sub/b.mp4', 'main.m3u8'].map((input) => run(input).status)).toEqual([0, 0, 0]);
    expect(run('ts/main.m3u8')).toMatchObject({ status: 2, said: expect.stringContaining('set TMPDIR') });
  });
});

describe.skipIf(process.platform !== 'linux')('among other programs and users', () => {
  it('works in a read-only folder, warns that the real job would not, and fails for such an output folder', () => {
    const cwd = folderWith({ 'a.ts': TS, ...TS_LADDER, 'out/keep': '' });
    for (const folder of ['out', '.']) chmodSync(join(cwd, folder), 0o555);
    onTestFinished(() => {
      for (const folder of ['out', '.']) chmodSync(join(cwd, folder), 0o755);
    });
    const { status, text } = cliAsUser(['fix', '--dry-run', '--json', 'a.ts', 'main.m3u8'], { cwd });
    expect(status).toBe(0);
    for (const line of text.trimEnd().split('\n').map(JSON.parse))
      expect([line.changes.length > 0, line.warnings.at(-1).code]).toEqual([true, 'read-only']);
    for (const args of [
      ['a.ts', '-o', 'out/'],
      ['a.ts', '-o', 'new/'],
      ['main.m3u8', '-o', 'new/'],
    ]) {
      const [dry, real] = [['--dry-run'], []].map((flags) => cliAsUser(['fix', '-q', ...args, ...flags], { cwd }));
      expect([dry.status, dry.said]).toEqual([2, real.said]);
    }
  });

  it('leaves the interrupted commit of another job, and warns of it', async () => {
    const copies = scratch();
    const NODE_OPTIONS = `--require ${JSON.stringify(join(root, 'test/support/failing-calls.cjs'))}`;
    cli(['fix', '--in-place', 'v.m3u8'], {
      cwd: folderWith(RANGED),
      env: { ...process.env, NODE_OPTIONS, COPY_TO: copies },
    });
    const folder = join(
      copies,
      readdirSync(copies)
        .sort()
        .find((name) => name.includes('rename')),
    );
    const before = stateOf(folder);
    for (const input of ['v.m3u8', 'v.m4s'].map((name) => join(folder, name))) {
      const { warnings } = await fixFile(input, input, { dryRun: true });
      expect(warnings.map(({ code }) => code)).toContain('unfinished-commit');
    }
    expect(stateOf(folder)).toEqual(before);
  });

  it('leaves nothing after SIGTERM, and after SIGKILL nothing that the next dry run does not remove', async () => {
    const long = { ...inTs('v', video({ count: 10_000 })), ...main(variant('v')) };
    const [cwd, TMPDIR] = [folderWith(long), scratch()];
    const [args, options] = [['fix', '--dry-run', 'main.m3u8', '-o', 'out/'], { cwd, env: { ...process.env, TMPDIR } }];
    const before = stateOf(cwd);
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      const { child, ended } = start(args, options);
      await until(() => readdirSync(TMPDIR).length > 0);
      child.kill(signal);
      expect([(await ended).signal, readdirSync(TMPDIR).length]).toEqual([signal, +(signal === 'SIGKILL')]);
    }
    expect([cli(args, options).status, readdirSync(TMPDIR), stateOf(cwd)]).toEqual([0, [], before]);
  });
});
