import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { WriteBehind } from '../../src/storage/write-behind.ts';
import { RUNS, scratch } from '../support/run.js';

/** Its period is prime, so that bytes out of place by any number of pages show. */
const PATTERN = Buffer.from(Array.from({ length: 251 }, (_, i) => i + 1));

/** Around a page, a batch, and the room that there is for one. */
const lengths = fc
  .tuple(fc.constantFrom(100, 4096, 1 << 20, 2 << 20, 4 << 20), fc.integer({ min: -99, max: 99 }))
  .map(([near, off]) => near + off);
const steps = fc.array(fc.record({ length: lengths, waits: fc.boolean(), patches: fc.boolean() }), {
  minLength: 1,
  maxLength: 6,
});

it('writes every piece and patch in its place, wherever in a page it begins', async () => {
  const path = join(scratch(), 'out');
  await fc.assert(
    fc.asyncProperty(fc.nat(2 * 4096), steps, async (start, pieces) => {
      const size = pieces.reduce((sum, { length }) => sum + length, start);
      const expected = Buffer.alloc(size).fill(PATTERN, start);
      const fd = openSync(path, 'w');
      const behind = new WriteBehind(fd, start);
      let at = start;
      for (const { length, waits, patches } of pieces) {
        const lent = Buffer.from(expected.subarray(at, at + length));
        behind.append(lent);
        lent.fill(0);
        at += length;
        if (patches) behind.patch(expected.subarray(at - 1, at).fill(0xff), at - 1);
        if (waits) await behind.whenFull();
      }
      await behind.finish();
      closeSync(fd);
      expect(readFileSync(path).equals(expected)).toBe(true);
    }),
    RUNS,
  );
});
