// Nothing is lost, and no file is half-written under its final name.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import {
  chmodSync,
  closeSync,
  createReadStream,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { writePresentation } from '../support/presentation.js';
import {
  CLI,
  cli,
  clip,
  clipPath,
  fixed,
  fixFile,
  folderWith,
  scratch,
  snapshot,
  start,
  until,
} from '../support/run.js';

const INPUT = clip('hdr10.m2t');
const LONG = Buffer.concat(Array(40).fill(INPUT));
const EARLIER = { 'out.ts': 'earlier' };

const hasBegun = (folder) =>
  Object.entries(snapshot(folder)).some(([name, content]) => name.startsWith('.') && content.length > 0);

/** Files may grow to 20 blocks of 512 bytes; a write beyond that fails as it does on a full disk. */
const withLittleRoom = (...args) =>
  spawnSync('sh', ['-c', 'trap "" XFSZ; ulimit -f 20; exec "$@"', 'sh', process.execPath, CLI, ...args], {
    encoding: 'utf8',
  });

describe.skipIf(process.platform === 'win32')('a fault part-way', () => {
  it.each(['SIGTERM', 'SIGINT', 'SIGKILL'])('by %s leaves the earlier file as it was', async (signal) => {
    const folder = folderWith(EARLIER);
    const { child, ended } = start(['fix', '-o', join(folder, 'out.ts')]);
    child.stdin.write(LONG);
    await until(() => hasBegun(folder));
    child.kill(signal);
    expect([(await ended).signal, snapshot(folder)['out.ts']]).toEqual([signal, 'earlier']);
    // Nothing can clean up after SIGKILL.
    expect(readdirSync(folder)).toHaveLength(signal === 'SIGKILL' ? 2 : 1);
  });

  it('by an abort does the same', async () => {
    const [folder, pipe] = [folderWith(EARLIER), join(scratch(), 'pipe')];
    execFileSync('mkfifo', [pipe]);
    const input = join(folderWith({ 'in.ts': LONG }), 'in.ts');
    const feeder = spawn('sh', ['-c', 'exec > "$1"; cat "$2"; exec sleep 600', 'sh', pipe, input]);
    onTestFinished(() => void feeder.kill());
    const controller = new AbortController();
    const running = fixFile(pipe, join(folder, 'out.ts'), { signal: controller.signal });
    await until(() => hasBegun(folder));
    controller.abort();
    await expect(running).rejects.toMatchObject({ code: 'ABORTED' });
    expect(snapshot(folder)).toEqual(EARLIER);
  });

  it('by a disk that fills leaves a file, and a presentation, as they were', () => {
    const folder = folderWith({ 'in.ts': INPUT });
    const manifest = writePresentation(folder, { a: { flags: '1001' }, b: { size: 5000 } });
    const before = snapshot(folder);
    for (const path of [join(folder, 'in.ts'), manifest])
      expect(withLittleRoom('fix', '--in-place', '--max-cll', '600,200', path)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('cannot write'),
      });
    expect(snapshot(folder)).toEqual(before);
  });

  it.skipIf(!existsSync('/dev/full'))('by a full device is an error that says so', () => {
    const full = openSync('/dev/full', 'w');
    onTestFinished(() => closeSync(full));
    expect(cli(['fix', '-q', clipPath('hdr10.m2t')], { stdio: ['pipe', full, 'pipe'] })).toMatchObject({
      status: 2,
      said: expect.stringContaining('no space left'),
    });
  });

  it('by a reader that leaves is one line', async () => {
    const running = start(['fix', '-q', join(folderWith({ 'in.ts': LONG }), 'in.ts')]);
    running.child.stdout.once('data', () => running.child.stdout.destroy());
    expect([(await running.ended).status, running.said]).toEqual([
      2,
      expect.stringMatching(/^hevc-signal: .*cannot write standard output.*\n$/),
    ]);
  });

  it('is not what a slow reader causes', async () => {
    const { child, ended } = start(['fix', join(folderWith({ 'in.ts': LONG }), 'in.ts')]);
    const pieces = [];
    for await (const piece of child.stdout) await sleep(5, pieces.push(piece));
    expect([(await ended).status, Buffer.concat(pieces).equals(await fixed(LONG))]).toEqual([0, true]);
  });
});

describe.skipIf(process.platform === 'win32')('an output', () => {
  it('may be the input, and keeps its mode', async () => {
    const path = join(folderWith({ 'in.ts': LONG }), 'in.ts');
    chmodSync(path, 0o640);
    expect(cli(['fix', path, '-o', path]).status).toBe(0);
    expect([
      readFileSync(path).equals(await fixed(LONG)),
      statSync(path).mode & 0o777,
      readdirSync(join(path, '..')),
    ]).toEqual([true, 0o640, ['in.ts']]);
  });

  it('that is a link is written through it', async () => {
    const folder = folderWith(EARLIER);
    symlinkSync('out.ts', join(folder, 'link.ts'));
    await fixFile(clipPath('hdr10.m2t'), join(folder, 'link.ts'));
    expect([lstatSync(join(folder, 'link.ts')).isSymbolicLink(), statSync(join(folder, 'out.ts')).size]).toEqual([
      true,
      INPUT.length,
    ]);
  });

  it('that is a named pipe is written to, not replaced', async () => {
    const pipe = join(scratch(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    start(['fix', clipPath('hdr10.m2t'), '-o', pipe]);
    expect([
      Buffer.concat(await createReadStream(pipe).toArray()).equals(await fixed(INPUT)),
      statSync(pipe).isFIFO(),
    ]).toEqual([true, true]);
  });
});
