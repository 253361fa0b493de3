import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as library from '../../src/index.ts';
import { broken, clip, fixed, through } from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const { check, createCheckStream, createFixStream, HevcSignalError } = library;

it('exports only what users need', () => {
  expect(Object.keys(library).sort().join(' ')).toBe(
    'HevcSignalError check createCheckStream createFixStream createGreenInjectStream createLayerMergeStream createLayerSplitStream encode ffmpegStream fixFile inspect',
  );
});

it.each(['hdr10.m2t', 'hdr10.mp4'])(
  'checks %s as it passes unchanged, and tells of each finding once',
  async (name) => {
    const findings = [];
    const checker = createCheckStream().on('finding', ({ rule }) => findings.push(rule));
    expect((await through(checker, clip(name), [1000])).output.equals(clip(name))).toBe(true);
    expect(await checker.report).toEqual(await check(clip(name)));
    expect(findings).not.toEqual([]);
    expect(findings.sort()).toEqual((await broken(clip(name))).sort());
  },
);

it('tells of a change once, with its place', async () => {
  expect((await through(createFixStream(), clip('hdr10.m2t'))).changes).toEqual([
    {
      code: 'descriptor',
      rule: 'ts/hevc-descriptor-present',
      message: expect.stringContaining('HDR_WCG_idc 2'),
      at: { pid: 256, offset: 376 },
    },
  ]);
});

it.each(
  ['hdr10.m2t', 'hdr10.mp4'].flatMap((name) => [
    [name, 700],
    [name, 20_000],
  ]),
)('copies what it keeps of %s, so that the caller may use its buffer of %i bytes again', async (name, size) => {
  const input = clip(name);
  const stream = createFixStream();
  const output = stream.toArray();
  const reused = Buffer.alloc(size);
  for (let at = 0; at < input.length; at += reused.length) {
    const length = input.copy(reused, 0, at);
    await new Promise((resolve) => stream.write(reused.subarray(0, length), resolve));
  }
  stream.end();
  expect(Buffer.concat(await output).equals(await fixed(input))).toBe(true);
});

it.each([20 * 188, 1 << 20])("leaves the caller's chunks of %i bytes as they were", async (size) => {
  const original = Buffer.concat(Array(40).fill(clip('hdr10.m2t')));
  const input = Buffer.from(original);
  const output = await fixed(input, {}, [size]);
  expect([input.equals(original), output.equals(original)]).toEqual([true, false]);
});

it('passes on a large chunk without waiting for another', async () => {
  const stream = createFixStream();
  stream.write(clip('hdr10.m2t').subarray(0, 200 * 188));
  const [chunk] = await once(stream, 'data');
  stream.destroy();
  expect(chunk.subarray(0, 188)).toEqual(clip('hdr10.m2t').subarray(0, 188));
});

it('gives the same when Transforms are piped as when each runs alone', async () => {
  const input = mux(v.video({ count: 60, subLayers: 2, tids: [0, 1], size: 30_000 }));
  const steps = [createFixStream, library.createLayerSplitStream, library.createLayerMergeStream, createCheckStream];
  let alone = input;
  for (const step of steps) alone = (await through(step(), alone, [5000])).output;
  const piped = steps.reduce((source, step) => source.pipe(step()), Readable.from([input]));
  expect(Buffer.concat(await piped.toArray()).equals(alone)).toBe(true);
});

it('stops reading while nobody reads from it, and goes on when somebody does', async () => {
  let sent = 0;
  const endless = Readable.from(
    (function* () {
      for (; ; sent++) yield clip('hdr10.m2t');
    })(),
    { objectMode: false },
  );
  onTestFinished(() => void endless.destroy());
  const stream = endless.pipe(createFixStream());
  const bytesSent = () => sent * clip('hdr10.m2t').length;
  for (let i = 0; i < 200; i++) await turn();
  expect(bytesSent()).toBeLessThan(2e6);
  stream.resume();
  await expect.poll(bytesSent, { timeout: 10_000 }).toBeGreaterThan(2e6);
});

it('fails, and fails its report, when it is aborted', async () => {
  const controller = new AbortController();
  const checker = createCheckStream({ signal: controller.signal });
  const running = pipeline(new PassThrough(), checker, new PassThrough());
  controller.abort();
  await expect(running).rejects.toMatchObject({ code: 'ABORTED' });
  await expect(checker.report).rejects.toBeInstanceOf(HevcSignalError);
  await expect(fixed(clip('sdr.m2t'), { signal: controller.signal })).rejects.toMatchObject({ code: 'ABORTED' });
});

it.each([
  ['nothing', '', 'UNSUPPORTED_INPUT'],
  ['a web page', '<html>502</html>', 'UNSUPPORTED_INPUT'],
  ['text that begins like a packet', 'G'.padEnd(5000, 'text'), 'UNSUPPORTED_INPUT'],
  ['a bare byte stream', '\0\0\0\x01\x46\x01\x50', 'REFUSED'],
])('refuses to fix %s', async (_, text, code) => {
  await expect(fixed(Buffer.from(text))).rejects.toMatchObject({ name: 'HevcSignalError', code });
});

it.each([{ op: 'h266' }, { hdrWcgIdc: 4 }, { colour: 'red' }, { sampleEntry: 'avc1' }, { maxHoldBytes: 0 }])(
  'refuses the option %o at once',
  (options) => {
    expect(() => createFixStream(options)).toThrow(expect.objectContaining({ code: 'USAGE' }));
  },
);

describe('a check stream', () => {
  const copies = (count) => Array(count).fill(clip('hdr10.m2t'));
  const MORE_THAN_IT_KEEPS = Math.ceil((20 << 20) / clip('hdr10.m2t').length);

  it.each([1, MORE_THAN_IT_KEEPS])('may be the last of a pipeline: %i clips', async (count) => {
    const checker = createCheckStream();
    await pipeline(copies(count), createFixStream(), checker);
    expect(await checker.report).toEqual(await check(await fixed(Buffer.concat(copies(count)))));
  });

  it('keeps its output for a reader that comes late', async () => {
    const checker = createCheckStream();
    await pipeline(copies(3), checker);
    expect(Buffer.concat(await checker.toArray()).equals(Buffer.concat(copies(3)))).toBe(true);
  });

  it('fails a reader that comes after its output is gone', async () => {
    const checker = createCheckStream();
    await pipeline(copies(MORE_THAN_IT_KEEPS), checker);
    await expect(checker.toArray()).rejects.toMatchObject({ code: 'USAGE' });
  });
});
