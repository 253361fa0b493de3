// A mistake in a target file is a usage error that names it, and never a pass.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { root } from '../../scripts/root.js';
import { settingsOf } from '../../src/engine/options.ts';
import { check } from '../../src/index.ts';
import { repeatedKey } from '../../src/targets/file/json.ts';
import { listRules } from '../../src/targets/listing.ts';
import { cli, clip, clipPath, fixed, RUNS } from '../support/run.js';
import { house, requiring, targetFile } from '../support/targets.js';

const ruled = (rules) => house({ rules });
const every = (conditions) => requiring({ every: conditions });

it.each([
  ['{\n"schemaVersion": 1\n"rules": {}}', /is not JSON \(.* on line 3\)/],
  ['', /is not JSON/],
  ['[]', /must be a JSON object/],
  ['{"schemaVersion":1,"rules":{"ts/sync":"off",\n"ts/s\\u0079nc":"error"}}', /twice, the second time on line 2/],
  ['{"schemaVersion":1,"rules":{"__proto__":"off"}}', /unknown rule "__proto__"/],
  [' '.repeat(2 ** 20 + 1), /too large/],
  [{}, /lacks the key "schemaVersion"/],
  [{ schemaversion: 1 }, /nearest is schemaVersion/],
  [{ schemaVersion: 2, novelty: 1 }, /schemaVersion takes 1 in this release, not 2/],
  [house({ extends: 'aple' }), /nearest is apple/],
  [house({ requires: [] }), /nearest is require$/],
  [ruled([]), /rules takes an object/],
  [ruled({ 'mp4/color-box': 'off' }), /nearest is mp4\/colour-box$/],
  [ruled({ 'mp4/color-*': 'off' }), /matches no rule.*nearest is mp4\/colour-box$/],
  [ruled({ 'hls/nominal-*': 'error' }), /only rules that the extended target lacks/],
  [ruled({ 'ts/sync': 'warn' }), /takes off, advice, warning or error, not "warn"/],
  [ruled({ 'ts/sync': { severty: 'off' } }), /nearest is severity/],
  [ruled({ 'ts/sync': { parameters: { margin: 1 } } }), /a rule that has none/],
  [ruled({ 'hls/durations': { parameters: { margn: 1 } } }), /nearest is margin/],
  [ruled({ 'hls/durations': { parameters: { margin: '1' } } }), /margin takes a number, not "1"/],
  [ruled({ 'hls/dur*': { parameters: { margin: -1 } } }), /"hls\/durations"\].parameters.margin takes/],
  [ruled({ 'hls/codecs': { parameters: { exactLevel: true } } }), /unknown parameter "exactLevel"/],
  [ruled({ 'video/size': { parameters: { bitDepths: [10] } } }), /unknown parameter "bitDepths"/],
  [ruled({ 'video/size': 'error' }), /needs parameters for sizes/],
  [ruled({ 'mp4/brand': 'error' }), /only under an operation point/],
  [ruled({ 'dash/codecs-value': 'error' }), /only under an operation point/],
  [ruled({ 'video/colour-requested': 'error' }), /an option of fix/],
  [requiring({ every: { width: 1 } }, { name: 'A', some: { width: 1 } }), /two requirements named "A"/],
  [requiring({ name: 'a,b', every: { width: 1 } }), /no comma/],
  [requiring({ where: { width: 1 } }), /needs every or some/],
  [requiring({ every: { width: 1 }, atLeast: 2 }), /has no some/],
  [requiring({ where: { codec: 'h265' }, every: { width: 1 } }), /where.codec takes hevc or avc, not "h265"/],
  [every({}), /names no field/],
  [every({ widht: 1 }), /require\[0\].every has the unknown field "widht"; the nearest is width/],
  [every({ maxCll: 1 }), /nearest is contentLight.maxCll/],
  [every({ toString: 1 }), /unknown field/],
  [every({ width: '1920' }), /not "1920"/],
  [every({ width: null }), /not null/],
  [every({ width: [] }), /empty list/],
  [every({ width: {} }), /needs min or max/],
  [every({ width: { min: 2, max: 1 } }), /min above its max/],
  [every({ bitDepthLuma: [10, 24] }), /bitDepthLuma\[1\] takes a whole number from 8 to 16/],
  [every({ bitDepthLuma: { max: 7 } }), /from 8 up/],
  [every({ codec: { min: 1 } }), /takes hevc or avc/],
  [every({ codecs: 'hevc' }), /a codec string/],
  [every({ profile: 'main10' }), /Main 10/],
  [every({ contentLight: true }), /a dot reaches inside/],
])('names the file and mistake %#', (content, message) => {
  const path = targetFile(content);
  for (const wanted of [message, `the target ${path} `]) expect(() => settingsOf({ target: path })).toThrow(wanted);
});

it('ends with status 2 before it reads an input, and prints no control character', () => {
  const path = targetFile(every({ 'wi\x1b[2Jdth': 1 }));
  expect(cli(['check', '--target', path, clipPath('sdr.m2t')])).toMatchObject({
    status: 2,
    text: '',
    said: expect.stringContaining('"wi?[2Jdth"; the nearest is width\n'),
  });
});

it.each([
  ['absent.json', /cannot read absent.json/],
  ['https://example.invalid/house.json', /takes no URL/],
  ['aple', /there is no target 'aple'; the nearest is apple/],
  [every({ codec: undefined }), /names no field/],
  [house({ name: 1n }), /a value that JSON lacks/],
  [5, /takes a name, a path or an object/],
])('refuses the option %#', (target, message) =>
  expect(check(clip('sdr.m2t'), { target })).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringMatching(message),
  }),
);

it.each([
  ['a byte-order mark and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16, as PowerShell redirects it', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('reads a file with %s', (_, encode) => {
  const target = { ...every({ width: 1 }), name: 'Züri' };
  expect(settingsOf({ target: targetFile(encode(JSON.stringify(target, null, 2))) }).options.target).toEqual(target);
});

describe('for any JSON', () => {
  const runs = { ...RUNS, numRuns: RUNS.numRuns * 15 };
  const GOOD = house({
    extends: 'apple',
    rules: { 'hls/nominal-*': { parameters: { seconds: 4 } }, 'video/size': { parameters: { sizes: [[426, 240]] } } },
    require: [{ name: 'a', where: { codec: ['hevc'] }, every: { width: { min: 1 } }, some: { height: 240 } }],
  });
  const placesIn = (value, path = []) =>
    typeof value === 'object'
      ? Object.keys(value).flatMap((key) => [[...path, key], ...placesIn(value[key], [...path, key])])
      : [];
  const keys = fc.oneof(fc.string(), fc.constantFrom('__proto__', 'constructor', '*', ...placesIn(GOOD).flat()));

  it('in any place, the target works or is a usage error', () =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...placesIn(GOOD)),
        fc.option(keys),
        fc.jsonValue(),
        async (path, key, value) => {
          const target = structuredClone(GOOD);
          const parent = path.slice(0, -1).reduce((outer, step) => outer[step], target);
          if (key !== 'length') Object.defineProperty(parent, key ?? path.at(-1), { value, enumerable: true });
          const outcome = await check(clip('hdr10.mp4'), { target }).catch((error) => error);
          if (outcome instanceof Error) expect(outcome.code, outcome.stack).toBe('USAGE');
        },
      ),
      runs,
    ));

  it('a repeated key is found, and nothing else', () =>
    fc.assert(
      fc.property(fc.string(), fc.jsonValue(), (key, value) => {
        const pair = JSON.stringify({ [key]: value }).slice(1, -1);
        expect(repeatedKey(`[{${pair}},{${pair}}]`)).toBeUndefined();
        expect(repeatedKey(`[{${pair},${pair}}]`)).toMatch(/twice/);
      }),
      runs,
    ));
});

describe('the folder targets/', () => {
  const folder = join(root, 'targets');

  it('has the schema that `npm run docs` writes', () => {
    const script = join(root, 'scripts/target-schema.js');
    const written = execFileSync(process.execPath, [script, '--print'], { encoding: 'utf8' });
    expect(readFileSync(join(folder, 'schema.json'), 'utf8')).toBe(written);
    expect(Object.keys(JSON.parse(written).properties.rules.properties).sort()).toEqual(
      listRules()
        .map(({ rule }) => rule)
        .sort(),
    );
  });

  it.each(readdirSync(folder).filter((name) => name !== 'schema.json'))('has %s, which SDR fails', async (name) =>
    expect(await check(clip('sdr.m2t'), { target: join(folder, name) })).toMatchObject({ ok: false }),
  );

  it('has a target that the HLG clip passes once it is fixed', async () => {
    const options = { target: join(folder, 'hlg-broadcast.json') };
    expect((await check(await fixed(clip('hlg.m2t'), options), options)).findings).toEqual([]);
  });
});
