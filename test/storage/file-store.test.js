// Slice data is stepped over only where the storage makes that faster than reading it. The clock here is simulated.
import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { FileStore, Storage } from '../../src/storage/file-store.ts';
import { folderWith, RUNS } from '../support/run.js';

vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, readSync: vi.fn(fs.readSync) };
});

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  readSync.mockReset();
});

const GIGABYTE = 1e9;
/** The milliseconds that a read waits for its first byte, and the bytes that then come in each. */
const CACHE = { latency: 0.003, rate: 10e6 };
const DISK = { latency: 0.08, rate: 1.2e6 };
const NETWORK = { latency: 0.3, rate: 0.11e6 };

/** Reads the head of every sample of a gigabyte, in files of equal length. Returns the milliseconds that it takes. */
function timeOfHeads({ latency, rate }, sampleBytes, files = 1) {
  const length = GIGABYTE / files;
  let now = 0;
  vi.spyOn(Date, 'now').mockImplementation(() => Math.floor(now));
  readSync.mockImplementation((_fd, _target, _at, wanted, position) => {
    const count = Math.min(wanted, length - position);
    now += count && latency + count / rate;
    return count;
  });
  const [storage, head] = [new Storage(), Buffer.alloc(1024)];
  for (let i = 0; i < files; i++) {
    const store = new FileStore(0, length, 'read it', storage);
    for (let at = 0; at < length; at += sampleBytes) store.readInto(head, at);
  }
  return now;
}

const stepping = ({ latency, rate }, sampleBytes) => (GIGABYTE / sampleBytes) * (latency + 1024 / rate);
const readingAll = ({ latency, rate }) => (GIGABYTE / 2 ** 20) * latency + GIGABYTE / rate;

it.each([
  ['the page cache', CACHE, 100_000, 1],
  ['a disk, with small samples', DISK, 20_000, 1],
  ['a disk, with small samples in many files', DISK, 20_000, 500],
  ['a disk, with large samples', DISK, 500_000, 1],
  ['a network, with small samples', NETWORK, 10_000, 1],
  ['a network, with large samples', NETWORK, 200_000, 1],
])('takes little longer than the faster way on %s', (_, storage, sampleBytes, files) => {
  const ways = [stepping(storage, sampleBytes), readingAll(storage)];
  const [faster, slower] = [Math.min(...ways), Math.max(...ways)];
  expect(slower).toBeGreaterThan(2.5 * faster);
  expect(timeOfHeads(storage, sampleBytes, files)).toBeLessThan(1.2 * faster);
});

it('reads only what it is asked for while the switch is off', () => {
  vi.stubEnv('HEVC_SIGNAL_FAST_PATHS', '0');
  expect(timeOfHeads(DISK, 20_000)).toBeCloseTo(stepping(DISK, 20_000));
});

it("gives the file's bytes, wherever they are asked for and whenever it changes its way", () => {
  // Its period is prime, so that bytes out of place by any number of windows show.
  const content = Buffer.alloc(3_000_000, Buffer.from(Array.from({ length: 251 }, (_, i) => i + 1)));
  const fd = openSync(join(folderWith({ in: content }), 'in'));
  onTestFinished(() => closeSync(fd));
  const near = (...values) =>
    fc.tuple(fc.constantFrom(...values), fc.integer({ min: -2, max: 2 })).map(([value, off]) => value + off);
  const reads = fc.record({
    step: near(-70_000, -500, 0, 1000, 300_000, 2 ** 20 - 1024, 2 ** 20),
    length: near(2, 1024, 2 ** 16),
    readsThrough: fc.constantFrom(true, true, true, true, true, false),
  });
  fc.assert(
    fc.property(fc.array(reads, { minLength: 40, maxLength: 80 }), (all) => {
      const storage = new Storage();
      const store = new FileStore(fd, content.length, 'read it', storage);
      let offset = 0;
      for (const { step, length, readsThrough } of all) {
        storage.pace.readsThrough = readsThrough;
        offset = Math.max(0, offset + step) % (content.length + 400_000);
        const [target, expected] = [Buffer.alloc(length + 6), Buffer.alloc(length + 6)];
        const count = content.subarray(offset, offset + length).copy(expected, 3);
        expect([store.readInto(target, offset, 3, 3 + length), target.equals(expected)]).toEqual([count, true]);
      }
    }),
    RUNS,
  );
});
