// URLs on the command line, and where they are refused.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { confine } from '../../src/jobs/queue/job-files.ts';
import { cli, clipPath, scratch, start } from '../support/run.js';
import { serve } from '../support/server.js';

/** `cli` would block the server, which is in this process. */
async function run(args, cwd) {
  const running = start(args, { cwd });
  const [printed, { status }] = await Promise.all([text(running.child.stdout), running.ended]);
  return { status, printed, said: running.said };
}

it('checks a batch of URLs on threads, with the header, and says how to go on', async () => {
  const [log, cwd] = [[], scratch()];
  const base = await serve(clipPath(''), { log });
  const urls = ['hls/main.m3u8?a=*', 'hdr10.m2t', 'dash/stream.mpd'].map((name) => base + name);
  const { status, printed } = await run(['check', '-j', '2', '--header', 'A: b', '--html', 'r.html', ...urls], cwd);
  expect([status, log.every(({ headers }) => headers.a === 'b')]).toEqual([1, true]);
  expect(printed).toContain(`${base}hdr10.m2t: passed`);
  expect(printed).toContain('run hevc-signal fix on the files behind this URL');
  expect(readFileSync(join(cwd, 'r.html'), 'utf8')).toContain('Segment bit rate');
});

it('ends at a signal while it waits for a server', async () => {
  const running = start(['check', `${await serve('.', { answer: () => running.child.kill('SIGTERM') })}a.ts`]);
  expect(await once(running.child, 'exit')).toEqual([null, 'SIGTERM']);
});

it.each([['fix'], ['fix', '--dry-run'], ['queue', 'add', 'check'], ['layers', 'merge']])(
  'takes no URL for %s',
  (...args) =>
    expect(cli([...args, 'http://127.0.0.1/a.ts?s3cret'])).toMatchObject({
      status: 2,
      said: expect.stringMatching(
        /^hevc-signal: http:\/\/ is the start of a URL, and only check and inspect take one[^?]*$/,
      ),
    }),
);

it('a worker refuses a URL', () => {
  const job = { schemaVersion: 1, command: 'check', input: 'http://127.0.0.1/a.ts', options: {} };
  expect(() => confine(job, scratch())).toThrow('is the start of a URL');
});
