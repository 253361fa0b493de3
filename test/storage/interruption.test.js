// Wherever a commit is cut short, the next job finds the earlier state or the new one, and leaves nothing behind.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { root } from '../../scripts/root.js';
import { settingsOf } from '../../src/engine/options.ts';
import { runFix } from '../../src/jobs/fix.ts';
import { Stages, settle } from '../../src/storage/stages.ts';
import { inMp4, main, variant } from '../support/playlists.js';
import { writeFiles } from '../support/presentation.js';
import { cli, clip, errorsOf, fixFile, folderWith, scratch, snapshot } from '../support/run.js';
import { video } from '../support/video.js';

const STAGING = '.hevc-signal.staging.tmp';
const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/** Its init segment gains a colr box, so every byte range moves. */
const RANGED = inMp4('v', video(), { single: true, file: { colour: false } });
const LADDER = { ...main(variant('a/v'), variant('b/v')), ...inFolder('a', RANGED), ...inFolder('b', RANGED) };
const FOLDERS = ['.', 'a', 'b', 'out', 'out/a', 'out/b'];

const hiddenIn = (cwd) => readdirSync(cwd, { recursive: true }).filter((name) => /(^|\/)\./.test(name));
const visibleIn = (cwd) =>
  Object.fromEntries(Object.entries(snapshot(cwd)).filter(([name]) => !name.includes(STAGING)));
const settleAll = (cwd) =>
  settle(
    FOLDERS.map((folder) => join(cwd, folder)),
    {},
  );

/** Node's own copy would lose the nanoseconds of the times. */
function copyOf(folder) {
  const copy = scratch();
  execFileSync('cp', ['-a', `${folder}/.`, copy]);
  return copy;
}

function failing(cwd, args, env) {
  const preload = `--require ${JSON.stringify(join(root, 'test/support/failing-calls.cjs'))}`;
  const done = cli(['fix', '-q', ...args], { cwd, env: { ...process.env, NODE_OPTIONS: preload, ...env } });
  return { ...done, call: /failing at (\w+)/.exec(done.said)?.[1] };
}

function statesOf(files, args) {
  const cwd = folderWith(files);
  const before = snapshot(cwd);
  expect(cli(['fix', ...args], { cwd }).status).toBe(0);
  expect(snapshot(cwd)).not.toEqual(before);
  return [before, snapshot(cwd)];
}

/** For each call of a job, the folder as the job leaves it if it is killed or fails there. */
function* cutShort(files, args, env) {
  for (let at = 1; ; at++) {
    const cwd = folderWith(files);
    const { call, status } = failing(cwd, args, { ...env, FAIL_AT: at });
    if (!call) return;
    yield { cwd, call, status, at };
  }
}

/** The same as for a kill, from one run that copies its folder at each call. */
function copiedAtEachCall(files, args, env) {
  const copies = scratch();
  expect(failing(folderWith(files), args, { ...env, COPY_TO: copies }).status).toBe(0);
  const names = readdirSync(copies).sort();
  return names.map((name, i) => ({ cwd: join(copies, name), call: name.split('-')[1], at: i + 1 }));
}

/** A ladder in which some files are new and some are not. */
function interrupted() {
  const [before, after] = statesOf(LADDER, ['--in-place', 'main.m3u8']);
  const states = copiedAtEachCall(LADDER, ['--in-place', 'main.m3u8']);
  return { cwd: states.find(({ cwd }) => visibleIn(cwd)['b/v.m4s'] !== before['b/v.m4s']).cwd, before, after };
}

describe.skipIf(process.platform !== 'linux')('a job that is cut short', { timeout: 600_000 }, () => {
  it.each([
    ['killed', copiedAtEachCall, LADDER, ['main.m3u8', 'main.m3u8'], {}],
    ['killed, without hard links', copiedAtEachCall, LADDER, ['main.m3u8', 'main.m3u8'], { NO_LINKS: '1' }],
    ['killed while it writes a new folder', copiedAtEachCall, LADDER, ['main.m3u8', 'out/'], {}],
    ['killed on media alone', cutShort, { ...inFolder('a', RANGED) }, ['a/v.m4s', 'a/v.m4s'], {}],
    ['killed on one file', cutShort, { 'v.ts': clip('hdr10.m2t') }, ['v.ts', 'v.ts'], {}],
    ['failing', cutShort, LADDER, ['main.m3u8', 'main.m3u8'], { FAIL_WITH: 'EIO' }],
  ])('loses nothing at any call: %s', async (_, statesAtEachCall, files, [input, output], env) => {
    const args = [input, '-o', output];
    const [before, after] = statesOf(files, args);
    const calls = new Set();
    for (const { cwd, call, status, at } of statesAtEachCall(files, args, env)) {
      calls.add(call);
      if (env.FAIL_WITH) expect(status === 0 ? [after] : [before, after], call).toContainEqual(visibleIn(cwd));
      const copy = copyOf(cwd);
      await settleAll(copy);
      expect([before, after], `${call}, call ${at}`).toContainEqual(snapshot(copy));
      await fixFile(join(cwd, input), join(cwd, output));
      expect([snapshot(cwd), hiddenIn(cwd)], `${call}, call ${at}`).toEqual([after, []]);
    }
    expect([...calls]).toEqual(expect.arrayContaining(['mkdirSync', 'fsync', 'renameSync', 'rmdirSync']));
  });

  it('loses nothing when the job that undoes it is killed too', async () => {
    const { cwd: first, before, after } = interrupted();
    expect(await errorsOf(join(first, 'main.m3u8'))).not.toEqual([]);
    for (let at = 1, isUndone = false; !isUndone; at++) {
      const cwd = copyOf(first);
      expect(failing(cwd, ['--in-place', 'b/v.m3u8'], { FAIL_AT: at }).call).toBeDefined();
      isUndone = !hiddenIn(cwd).some((name) => name.endsWith('intent'));
      await settleAll(cwd);
      expect([before, after], `call ${at}`).toContainEqual(snapshot(cwd));
    }
  });

  it('does not cost a file that another program has written since', async () => {
    const { cwd, before } = interrupted();
    writeFiles(cwd, { 'a/v.m4s': 'newer' });
    await settleAll(cwd);
    expect(snapshot(cwd)).toEqual({ ...before, 'a/v.m4s': 'newer' });
  });
});

describe('the lock of a folder', () => {
  const TS = { 'v.ts': clip('hdr10.m2t') };
  const fixIn = (cwd, context = {}) => runFix(join(cwd, 'v.ts'), join(cwd, 'v.ts'), settingsOf({}), context);

  /** As a job on another machine leaves it, so many seconds ago. */
  function lockedElsewhere(seconds, tag = '') {
    const id = `elsewhere_1_1_x_${tag}`;
    const cwd = folderWith({ ...TS, [`${STAGING}/${id}/0`]: '', [`${STAGING}/${id}.lock`]: '' });
    const time = Date.now() / 1000 - seconds;
    for (const name of [id, `${id}.lock`]) utimesSync(join(cwd, STAGING, name), time, time);
    return cwd;
  }

  it('is waited for while its holder on another machine has been heard of', async () => {
    const cwd = lockedElsewhere(30);
    const before = snapshot(cwd);
    await expect(fixIn(cwd, { signal: AbortSignal.timeout(500) })).rejects.toMatchObject({ code: 'ABORTED' });
    expect(snapshot(cwd)).toEqual(before);
  });

  it.each([
    ['after a minute of silence, though its stage stays', 90, undefined, true],
    ['and its stage removed after half an hour', 2000, undefined, false],
    ['at once by the next attempt at the same job', 0, 'job', false],
  ])('is passed over %s', async (_, seconds, jobTag, stays) => {
    const cwd = lockedElsewhere(seconds, 'job');
    await fixIn(cwd, { jobTag });
    expect([readFileSync(join(cwd, 'v.ts')).equals(TS['v.ts']), existsSync(join(cwd, STAGING))]).toEqual([
      false,
      stays,
    ]);
  });

  it('has one holder at a time', async () => {
    const folders = [scratch(), scratch()];
    let [inside, most, turns] = [0, 0, 0];
    const work = async () => {
      most = Math.max(most, ++inside);
      await sleep(2);
      inside--;
      turns++;
    };
    const job = async (i) => {
      const stages = new Stages({});
      await stages.withLocks(i % 2 ? folders : folders.toReversed(), work).finally(() => stages.remove());
    };
    await Promise.all(Array.from({ length: 12 }, (_, i) => job(i)));
    expect([most, turns, folders.flatMap(hiddenIn)]).toEqual([1, 12, []]);
  });

  it('leaves the stage of a job that runs', async () => {
    const cwd = folderWith(TS);
    const stages = new Stages({});
    const { path } = stages.in(cwd);
    await fixIn(cwd);
    expect(existsSync(path)).toBe(true);
    await stages.remove();
  });
});

describe('a staging folder that someone else has made', () => {
  it('cannot make a job write outside its folder', async () => {
    const move = { name: '../victim', staged: '0', isNew: false, size: 0, modified: 0 };
    const stage = `in/${STAGING}/planted`;
    const cwd = folderWith({
      [`${stage}/intent`]: JSON.stringify({ folders: ['..'], moves: [move, { ...move, name: 'b', staged: '1' }] }),
      [`${stage}/0.earlier`]: 'planted',
      [`${stage}/1`]: '',
    });
    await settle([join(cwd, 'in')], {});
    expect(readdirSync(cwd)).toEqual(['in']);
  });

  it.skipIf(process.platform === 'win32')('is not followed if it is a link', async () => {
    const [cwd, other] = [folderWith({ 'v.ts': clip('hdr10.m2t') }), folderWith({ 'old/file': '' })];
    utimesSync(join(other, 'old'), 0, 0);
    symlinkSync(other, join(cwd, STAGING));
    await expect(fixFile(join(cwd, 'v.ts'), join(cwd, 'v.ts'))).rejects.toThrow('is in the way');
    expect(Object.keys(snapshot(other))).toEqual(['old/file']);
  });
});
