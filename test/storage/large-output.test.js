// A large file is written and flushed on other threads, behind the work.
import { spawnSync } from 'node:child_process';
import { fdatasync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { openOutput } from '../../src/storage/output.ts';
import { CLI, clip, fixFile, folderWith, RUNS, scratch, snapshot } from '../support/run.js';

vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, fdatasync: vi.fn(fs.fdatasync) };
});

const largeInput = () => join(folderWith({ 'in.ts': Array(600).fill(clip('hdr10.m2t')) }), 'in.ts');
const EARLIER = { 'out.ts': 'earlier' };

it('holds what was written and filled in, whatever the sizes and whenever the writer waits', async () => {
  const path = join(scratch(), 'out');
  const steps = fc.record({
    size: fc.constantFrom(1, 999, 300_000, 1 << 20, 5 << 20),
    gap: fc.constantFrom('none', 'reserve', 'fill'),
    waits: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(steps, { minLength: 8, maxLength: 20 }), async (all) => {
      const output = await openOutput(path, {});
      const [wanted, fills] = [[], []];
      for (const [i, { size, gap, waits }] of all.entries()) {
        const bytes = Buffer.alloc(size, i + 1);
        output.write(bytes);
        wanted.push(Buffer.from(bytes));
        bytes.fill(0);
        if (gap === 'reserve') {
          const [fill, index] = [output.reserve(40), Buffer.alloc(40, 100 + i)];
          wanted.push(index);
          fills.push(() => fill(index));
        }
        if (gap === 'fill') fills.shift()?.();
        if (waits) await output.whenFull();
      }
      for (const fill of fills) fill();
      await output.commit().finally(() => output.discard());
      expect(readFileSync(path).equals(Buffer.concat(wanted))).toBe(true);
    }),
    { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 3) },
  );
});

it.skipIf(process.platform === 'win32')('a disk that fills late leaves the earlier file as it was', () => {
  const folder = folderWith(EARLIER);
  const command = [process.execPath, CLI, 'fix', largeInput(), '-o', join(folder, 'out.ts')];
  const done = spawnSync('sh', ['-c', 'trap "" XFSZ; ulimit -f 20000; exec "$@"', 'sh', ...command], {
    encoding: 'utf8',
  });
  expect([done.status, done.stderr, snapshot(folder)]).toEqual([2, expect.stringContaining('cannot write'), EARLIER]);
});

it('an early flush that fails does the same, though the last one succeeds', async () => {
  fdatasync.mockImplementationOnce((_, done) =>
    setTimeout(done, 50, Object.assign(new Error('EIO'), { code: 'EIO', errno: -5 })),
  );
  const folder = folderWith(EARLIER);
  await expect(fixFile(largeInput(), join(folder, 'out.ts'))).rejects.toMatchObject({
    code: 'IO',
    cause: { code: 'EIO' },
  });
  expect(snapshot(folder)).toEqual(EARLIER);
});
