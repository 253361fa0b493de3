import { spawn } from 'node:child_process';
import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { inspect } from '../../src/index.ts';
import { readJob } from '../../src/jobs/queue/job.ts';
import { ffmpegPath } from '../support/ffmpeg.js';
import { listedMovie } from '../support/listed-writer.js';
import { inTs, main, variant } from '../support/playlists.js';
import { manifest, writeFiles } from '../support/presentation.js';
import { lacks } from '../support/programs.js';
import { freePort } from '../support/redis.js';
import { cli, clip, fixed, scratch, snapshot, start, until } from '../support/run.js';
import { requiring, targetFile } from '../support/targets.js';
import { dolbyVision, video } from '../support/video.js';

/** Long enough for a job to be caught in the middle. */
const LONG = Buffer.concat(Array(400).fill(clip('sdr.m2t')));

it('reads a job of version 1, and no option that would choose the program that a worker runs', () => {
  const job = {
    schemaVersion: 1,
    command: 'encode',
    input: '/a.mov',
    output: '/a.ts',
    options: { pipeline: 'ts-sdr', colour: 'bt709' },
  };
  expect(readJob(job)).toEqual(job);
  expect(() => readJob({ ...job, options: { ...job.options, ffmpeg: '/bin/sh' } })).toThrow('no option ffmpeg');
});

it.each([
  ['queue', 'status'],
  ['worker', '--root', '.'],
])('says that Redis cannot be reached, without its password: %s', async (...args) => {
  const port = await freePort();
  const { status, said } = cli([...args, '--redis', `redis://:secret@127.0.0.1:${port}`]);
  expect([status, said]).toEqual([
    2,
    expect.stringMatching(new RegExp(`^hevc-signal: cannot reach Redis at redis://127.0.0.1:${port}: .*--redis\\n$`)),
  ]);
});

describe.skipIf(lacks('redis-server', '--version'))('on a real Redis', () => {
  let redis;
  let url;
  let queues = 0;

  beforeAll(async () => {
    const port = await freePort();
    url = `redis://127.0.0.1:${port}`;
    redis = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', tmpdir()], {
      stdio: 'ignore',
    });
    await until(() => cli(['queue', 'status', '--redis', url]).status === 0);
  });
  afterAll(() => void redis.kill('SIGKILL'));

  function farm(files) {
    const cwd = scratch();
    const address = ['--redis', url, '--queue', `test-${queues++}`];
    writeFiles(cwd, { ...files, 'out/.keep': '' });
    const status = () => JSON.parse(cli(['queue', 'status', '--json', ...address]).text);
    return {
      cwd,
      status,
      add: (...args) => expect(cli(['queue', 'add', ...args, ...address], { cwd })).toMatchObject({ status: 0 }),
      work: (root = cwd, ...flags) => start(['worker', '--root', root, '--lock-seconds', '2', ...flags, ...address]),
      isWriting({ child }) {
        try {
          return readdirSync(join(cwd, 'out/.hevc-signal.staging.tmp')).some((id) => id.includes(`_${child.pid}_`));
        } catch {
          return false;
        }
      },
      async settled(count) {
        await until(
          () => status().jobs.filter(({ state }) => state === 'completed' || state === 'failed').length === count,
        );
        return status().jobs;
      },
    };
  }

  it('completes every job whole, though one of two workers is killed in the middle of one', async () => {
    const names = ['1.ts', '2.ts', '3.ts', '4.ts'];
    const { cwd, add, work, isWriting, settled } = farm(Object.fromEntries(names.map((name) => [`in/${name}`, LONG])));
    add('fix', 'in', '-o', 'out/');
    const doomed = work();
    await until(() => isWriting(doomed));
    doomed.child.kill('SIGKILL');
    work();
    expect(await settled(4)).toMatchObject(
      Array(4).fill({ state: 'completed', progress: 100, result: { schemaVersion: 1, format: 'ts' } }),
    );
    const whole = (await fixed(LONG)).toString('latin1');
    expect(Object.entries(snapshot(join(cwd, 'out'))).map(([name, content]) => [name, content === whole])).toEqual([
      ['.keep', false],
      ...names.map((name) => [name, true]),
    ]);
  });

  it('gives a worker the content of a target file that lies outside its root', async () => {
    const { add, work, settled } = farm({ 'a.ts': clip('sdr.m2t') });
    const target = targetFile(requiring({ every: { bitDepthLuma: 10 } }));
    add('fix', 'a.ts', '-o', 'out/', '--target', target);
    rmSync(target);
    work();
    const [{ result }] = await settled(1);
    expect(result).toMatchObject({ ok: false, targetName: target, findings: [{ rule: 'require/a' }] });
  });

  it('gives a worker the options for HDR metadata and Dolby Vision', async () => {
    const input = listedMovie(video(dolbyVision(8)));
    const { cwd, add, work, settled } = farm({ 'a.mp4': input });
    add('fix', 'a.mp4', '--in-place', '--max-cll', '600,200', '--dolby-vision');
    work();
    await settled(1);
    expect(snapshot(cwd)['a.mp4']).toBe(
      (await fixed(input, { maxCll: '600,200', dolbyVision: true })).toString('latin1'),
    );
  });

  it('gives a worker Matroska, and the options that edit the video', async () => {
    const input = clip('film.mkv');
    const { cwd, add, work, settled } = farm({ 'a.mkv': input });
    add('fix', 'a.mkv', '--in-place', '--remove', 'hdr10plus,user-data', '--crop', '416x232', '--level', '4.1');
    work();
    await settled(1);
    const {
      video: [shown],
    } = await inspect(join(cwd, 'a.mkv'));
    expect(shown).toMatchObject({
      width: 416,
      height: 232,
      codecs: expect.stringContaining('L123'),
      signalledContentLight: { maxCll: 1000 },
    });
  });

  it('fixes and checks a playlist, and encodes a ladder', async () => {
    const { cwd, add, work, settled } = farm({ ...main(variant('v')), ...inTs('v'), 'master.ts': clip('sdr.m2t') });
    add('fix', 'main.m3u8', '--in-place');
    add('check', 'main.m3u8', '--target', 'apple');
    add('encode', 'master.ts', '--pipeline', 'hls-sdr', '-o', 'out/');
    work(cwd, '--ffmpeg', ffmpegPath());
    const jobs = Object.fromEntries((await settled(3)).map(({ command, result }) => [command, result]));
    expect(jobs).toMatchObject({
      fix: { format: 'hls', ok: true },
      check: { target: 'apple', ok: false, variants: [{ stated: { videoRange: 'PQ' } }] },
      encode: { target: 'apple', ok: true },
    });
    expect(readdirSync(join(cwd, 'out'))).toEqual(['.keep', 'master', 'master.m3u8']);
  });

  it('finishes its job on SIGTERM, and takes no other', async () => {
    const { add, work, isWriting, status } = farm({ 'in/1.ts': LONG, 'in/2.ts': LONG });
    add('fix', 'in/*.ts', '-o', 'out/');
    const worker = work();
    await until(() => isWriting(worker));
    worker.child.kill('SIGTERM');
    expect([(await worker.ended).status, status().counts]).toMatchObject([0, { completed: 1, waiting: 1, active: 0 }]);
  });

  it('stores the report of a check and of an encode, and retries only what may pass', async () => {
    ffmpegPath();
    const { add, work, settled } = farm({ 'in.ts': clip('sdr.m2t'), 'bad.ts': 'text' });
    add('check', 'in.ts', 'bad.ts', '--strict');
    add('encode', 'in.ts', '--pipeline', 'ts-sdr', '-o', 'out/');
    add('fix', 'in.ts', '-o', 'bad.ts/below.ts', '--attempts', '2');
    work();
    expect(await settled(4)).toMatchObject([
      { state: 'completed', result: { ok: false, findings: [{ rule: 'ts/hevc-descriptor-present' }] } },
      { state: 'failed', attempts: 1, error: expect.stringContaining('not MP4, Matroska, MPEG-TS') },
      { state: 'completed', output: expect.stringMatching(/out.in\.ts$/), result: { ok: true } },
      { state: 'failed', attempts: 2, error: expect.stringContaining('cannot write') },
    ]);
  });

  it('removes the jobs that are older than --keep-days when another ends in the same state', async () => {
    const { cwd, add, work, status } = farm({ 'in.ts': clip('sdr.m2t'), 'bad.ts': 'text' });
    const idsOnceEnded = async (id, worker) => {
      await until(() => new RegExp(`job ${id}: (completed|failed)`).test(worker.said));
      return status().jobs.map(({ id }) => Number(id));
    };
    const byDefault = work();
    add('check', 'in.ts', 'bad.ts');
    await idsOnceEnded(2, byDefault);
    await sleep(1100);
    add('check', 'in.ts');
    expect(await idsOnceEnded(3, byDefault)).toEqual([1, 2, 3]);
    byDefault.child.kill();
    await Promise.all([byDefault.ended, sleep(1100)]);

    const forASecond = work(cwd, '--keep-days', '0.00001');
    add('check', 'in.ts');
    expect(await idsOnceEnded(4, forASecond)).toEqual([2, 4]);
    add('check', 'bad.ts');
    expect(await idsOnceEnded(5, forASecond)).toEqual([4, 5]);
  });

  it.each(['0', '-1', 'week', '', 'Infinity'])('refuses --keep-days "%s"', (days) => {
    expect(cli(['worker', '--root', '.', '--keep-days', days, '--redis', url])).toMatchObject({
      status: 2,
      said: expect.stringContaining('a number above 0'),
    });
  });

  it('refuses every path that leads out of its root', async () => {
    const { cwd, add, work, settled } = farm({
      'root/in.ts': clip('sdr.m2t'),
      'secret.ts': clip('sdr.m2t'),
      'root/a.mpd': manifest({ ids: ['../a'] }),
    });
    symlinkSync(join(cwd, 'out'), join(cwd, 'root/link'));
    add('check', 'secret.ts', 'root/a.mpd');
    add('check', 'root/in.ts', '--init', 'secret.ts');
    add('fix', 'root/in.ts', '-o', 'root/link/');
    work(join(cwd, 'root'));
    expect(await settled(4)).toMatchObject(
      Array(4).fill({ state: 'failed', attempts: 1, error: expect.stringContaining('outside') }),
    );
    expect(readdirSync(join(cwd, 'out'))).toEqual(['.keep']);
  });
});
