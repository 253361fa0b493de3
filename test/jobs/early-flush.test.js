// A large file is flushed while it is written, and the system reports a failed write to one flush only.
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { fixFile } from '../../src/index.ts';
import { clip, folderWith, snapshot } from '../support/run.js';

vi.mock('node:fs', async (original) => ({
  ...(await original()),
  fdatasync: (_, done) => setTimeout(done, 50, Object.assign(new Error('EIO'), { code: 'EIO', errno: -5 })),
}));

it('an early flush that fails leaves the earlier file as it was', async () => {
  const input = join(folderWith({ 'in.ts': Array(600).fill(clip('hdr10.m2t')) }), 'in.ts');
  const folder = folderWith({ 'out.ts': 'earlier' });
  await expect(fixFile(input, join(folder, 'out.ts'))).rejects.toMatchObject({ code: 'IO', cause: { code: 'EIO' } });
  expect(snapshot(folder)).toEqual({ 'out.ts': 'earlier' });
});
