// How a worker stops, with and without its Redis. A job reads a named pipe, so it lasts as long as the test wants.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { lacks } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { cli, clip, fixed, scratch, start, until } from '../support/run.js';

const CLEAN_EXIT = { status: 0, signal: null };

async function startWorker(redis, root = scratch()) {
  const worker = start(['worker', '--root', root, '--concurrency', '2', '--redis', redis.url]);
  await until(() => worker.said.includes('taking jobs'));
  return worker;
}

async function tellToStop(worker) {
  worker.child.kill('SIGTERM');
  await until(() => worker.said.includes('signal again'));
}

async function workerInMidJob() {
  const [redis, cwd] = [await startRedis(), scratch()];
  mkdirSync(join(cwd, 'out'));
  execFileSync('mkfifo', [join(cwd, 'in.ts')]);
  expect(cli(['queue', 'add', 'fix', 'in.ts', '-o', 'out/a.ts', '--redis', redis.url], { cwd }).status).toBe(0);
  const worker = await startWorker(redis, cwd);
  const pipe = await open(join(cwd, 'in.ts'), 'w');
  onTestFinished(() => pipe.close());
  const outputs = () => readdirSync(join(cwd, 'out'));
  await until(() => outputs().length > 0);
  return {
    redis,
    worker,
    outputs,
    async finishJob() {
      await pipe.writeFile(clip('sdr.m2t'));
      await pipe.close();
      await until(() => outputs().includes('a.ts'));
      expect(readFileSync(join(cwd, 'out/a.ts')).equals(await fixed(clip('sdr.m2t')))).toBe(true);
    },
  };
}

it('stops while it is still connecting', async () => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const worker = start(['worker', '--root', '.', '--redis', `redis://127.0.0.1:${silent.address().port}`]);
  await once(silent, 'connection');
  await tellToStop(worker);
  expect(await worker.ended).toEqual(CLEAN_EXIT);
});

describe.skipIf(lacks('redis-server', '--version'))('on a real Redis', () => {
  const STEPS = {
    kill: ({ redis }) => redis.kill(),
    freeze: ({ redis }) => redis.child.kill('SIGSTOP'),
    signal: ({ worker }) => tellToStop(worker),
    finish: ({ finishJob }) => finishJob(),
  };

  it.each(['kill', 'freeze'])('an idle worker stops on the first signal: %s Redis', async (loss) => {
    const redis = await startRedis();
    const worker = await startWorker(redis);
    await STEPS[loss]({ redis });
    await tellToStop(worker);
    expect(await worker.ended).toEqual(CLEAN_EXIT);
  });

  it.each(
    [
      ['kill', 'signal', 'finish'],
      ['signal', 'kill', 'finish'],
      ['kill', 'finish', 'signal'],
      ['signal', 'freeze', 'finish'],
      ['signal', 'freeze', 'finish', 'kill'],
    ].map((steps) => [steps]),
  )('one signal stops it once its job is done, though Redis is lost: %j', async (steps) => {
    const farm = await workerInMidJob();
    for (const step of steps) await STEPS[step](farm);
    expect([await farm.worker.ended, farm.outputs()]).toEqual([CLEAN_EXIT, ['a.ts']]);
    expect(farm.worker.said).toContain('goes to another worker');
  });

  it('stores the result if Redis answers again during the drain', async () => {
    const farm = await workerInMidJob();
    for (const step of ['freeze', 'signal', 'finish']) await STEPS[step](farm);
    farm.redis.child.kill('SIGCONT');
    expect(await farm.worker.ended).toEqual(CLEAN_EXIT);
    expect(cli(['queue', 'status', '--redis', farm.redis.url]).text).toContain('1 completed');
  });

  it.each([[['signal']], [['kill', 'signal']], [['signal', 'freeze']]])(
    'a second signal ends it in the middle of a read that is stuck, and leaves no file: %j',
    async (steps) => {
      const farm = await workerInMidJob();
      for (const step of steps) await STEPS[step](farm);
      farm.worker.child.kill('SIGINT');
      expect([await farm.worker.ended, farm.outputs()]).toEqual([{ status: null, signal: 'SIGINT' }, []]);
    },
  );
});
