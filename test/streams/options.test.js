// Options from a caller who has no type checker.
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import * as library from '../../src/index.ts';
import { clip, clipPath, fixed, through } from '../support/run.js';

const TS = clip('hdr10.m2t');

const CALLS = {
  check: (options) => library.check(TS, options),
  inspect: (options) => library.inspect(TS, options),
  fixFile: (options) => library.fixFile(clipPath('absent.ts'), clipPath('absent.ts'), options),
  encode: (options) => library.encode(clipPath('absent.ts'), clipPath('absent.mp4'), options),
  createFixStream: library.createFixStream,
  createCheckStream: library.createCheckStream,
  createLayerSplitStream: library.createLayerSplitStream,
  createLayerMergeStream: library.createLayerMergeStream,
  createGreenInjectStream: library.createGreenInjectStream,
};

describe.each(Object.entries(CALLS))('%s', (_, call) => {
  it.each([
    [null, 'the options are an object, not null'],
    ['h265-UHD', 'the options are an object, not a string'],
    [{ op: null }, 'the option op takes a string, not null'],
    [{ tstd: 'false' }, 'the option tstd takes true or false, not a string'],
    [{ signal: {} }, 'the option signal takes an AbortSignal, not an object'],
  ])('refuses %j', async (options, message) => {
    await expect(async () => call(options)).rejects.toMatchObject({ code: 'USAGE', message });
  });
});

describe('a misspelt option', () => {
  it('is a warning of the stream, which names the nearest and works on', async () => {
    const { output, warnings } = await through(library.createFixStream({ hdrWcgIDC: 0 }), TS);
    expect(warnings).toMatchObject([
      { code: 'unknown-option', message: expect.stringMatching(/hdrWcgIDC.*hdrWcgIdc/) },
    ]);
    expect(output.equals(await fixed(TS))).toBe(true);
  });

  it('is a warning of the process where there is no stream', async () => {
    const warned = once(process, 'warning');
    expect(await library.check(TS, { tsdt: true })).toEqual(await library.check(TS));
    expect(await warned).toMatchObject([
      { name: 'HevcSignalWarning', code: 'unknown-option', message: expect.stringMatching(/tsdt.*tstd/) },
    ]);
  });
});
