// Each limit, on both sides.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { check, createCheckStream, createFixStream } from '../../src/index.ts';
import { DEFAULT_LIMITS, STALL_SECONDS } from '../../src/limits.ts';
import { elementsOf } from '../support/mkv-reader.js';
import { LIVE, LIVE_UNSIZED, matroska } from '../support/mkv-writer.js';
import { boxesOf } from '../support/mp4-reader.js';
import { movie } from '../support/mp4-writer.js';
import { manifest } from '../support/presentation.js';
import { broken, through } from '../support/run.js';
import { packetsOf, pmtsOf } from '../support/ts-reader.js';
import { mux } from '../support/ts-writer.js';
import { video } from '../support/video.js';

it('has the defaults that the manual gives', () => {
  const manual = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8');
  const stated = [...manual.matchAll(/^\| `--([a-z-]+)` \| ([\d,]+) ?(\w*) \|/gm)].map(([, flag, number, unit]) => [
    flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase()),
    Number(number.replaceAll(',', '')) * { '': 1, MiB: 2 ** 20, GiB: 2 ** 30 }[unit],
  ]);
  expect({ ...DEFAULT_LIMITS, maxStallSeconds: STALL_SECONDS }).toEqual(Object.fromEntries(stated));
});

describe('a transport stream that waits for its first SPS', () => {
  const lateBy = (accessUnits) => mux(video({ count: accessUnits + 6, gop: accessUnits + 1, size: 1000 }).slice(1));

  it.each([
    ['9.6 s', lateBy(240), {}],
    ['115 kB', lateBy(95), { maxHoldBytes: 130_000 }],
  ])('is held for %s', async (_, input, options) => {
    const { output, codes } = await through(createFixStream(options), input);
    expect([pmtsOf(packetsOf(output))[0].streams[0].idc, codes]).toEqual([2, []]);
  });

  it.each([
    ['10.4 s', lateBy(260), {}],
    ['145 kB', lateBy(120), { maxHoldBytes: 120_000 }],
  ])('flows unchanged when that takes %s, and is signalled once it comes', async (_, input, options) => {
    const { output, codes } = await through(createFixStream(options), input);
    const pmts = pmtsOf(packetsOf(output));
    expect([pmts[0].streams[0].idc, pmts.at(-1).streams[0].idc, pmts.at(-1).version, codes]).toEqual([
      undefined,
      2,
      1,
      ['hold-limit', 'counters-shifted'],
    ]);
    expect(await broken(output, options)).toEqual([]);
  });
});

const file = movie(video());
const sizeOf = (type) => boxesOf(file, type)[0].end - boxesOf(file, type)[0].start;

it.each([
  ['maxBoxBytes', file, sizeOf('moov'), '--max-box-bytes'],
  ['maxBoxDepth', file, 8, '--max-box-depth'],
  ['maxFragmentBytes', file, sizeOf('moof') + sizeOf('mdat'), '--max-fragment-bytes'],
  ['maxFragmentSamples', file, 5, '--max-fragment-samples'],
  ['maxManifestBytes', Buffer.from(manifest()), manifest().length, '--max-manifest-bytes'],
  ['maxSegments', Buffer.from(manifest()), 4, '--max-segments'],
])('takes an input at %s, and refuses one over it', async (name, input, needed, flag) => {
  expect((await check(input, { [name]: needed })).ok).toBe(true);
  await expect(check(input, { [name]: needed - 1 })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining(flag),
  });
});

describe('Matroska from a pipe', () => {
  const lengthOf = (bytes, name) => elementsOf(bytes, name).map(({ start, end }) => end - start)[0];
  const [sized, unsized] = [LIVE, LIVE_UNSIZED].map((layout) => matroska(video({ count: 5, size: 500 }), layout));

  it.each([
    ['maxBoxBytes', sized, lengthOf(sized, 'Tracks'), '--max-box-bytes'],
    ['maxFragmentBytes', sized, lengthOf(sized, 'Cluster'), '--max-fragment-bytes'],
    ['maxFragmentBytes', unsized, lengthOf(unsized, 'Cluster'), '--max-fragment-bytes'],
    ['maxFragmentSamples', sized, 5, '--max-fragment-samples'],
  ])('is taken at %s, and refused over it', async (name, input, needed, flag) => {
    for (const create of [createFixStream, createCheckStream]) {
      expect((await through(create({ [name]: needed }), input, [100])).output).toEqual(input);
      await expect(through(create({ [name]: needed - 1 }), input, [100])).rejects.toMatchObject({
        code: 'LIMIT_EXCEEDED',
        message: expect.stringContaining(flag),
      });
    }
  });
});
