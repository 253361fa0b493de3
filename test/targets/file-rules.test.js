// `extends` and `rules` of a target file. Each rule that a file can add to generic is tried in test/rules/.
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { loadPreset } from '../../src/jobs/encode/preset.ts';
import { readJob } from '../../src/jobs/queue/job.ts';
import { movie } from '../support/mp4-writer.js';
import { inMp4 } from '../support/playlists.js';
import { broken, cli, clip, fixed, fixedAsFile, THREE_GPP, writePlaylists } from '../support/run.js';
import { house, requiring, targetFile } from '../support/targets.js';
import { mux } from '../support/ts-writer.js';
import { video } from '../support/video.js';

const ruled = (rules, base = 'generic') => ({ target: house({ extends: base, rules }) });
const severityOf = async (id, input, options) => {
  const { findings, advice } = await check(input, options);
  return advice.some(({ rule }) => rule === id) ? 'advice' : findings.find(({ rule }) => rule === id)?.severity;
};
const OP = 'h265-Full-HD-HDR';

describe('extends', () => {
  it.each(['generic', '3gpp', 'apple'])('%s, and nothing else, gives its report', async (name) => {
    const path = targetFile(house({ extends: name }));
    const report = await check(clip('hev1.mp4'), { target: name });
    expect(await check(clip('hev1.mp4'), { target: path })).toEqual({ ...report, targetName: path });
  });

  it('an operation point, as --op does', async () => {
    const report = await check(clip('hdr10.mp4'), { op: OP });
    for (const [base, op] of [[OP], [OP, OP], ['3gpp', OP], [undefined, OP]])
      expect(await check(clip('hdr10.mp4'), { target: house({ name: 'ours', extends: base }), op })).toEqual({
        ...report,
        targetName: 'ours',
      });
  });

  it.each(['generic', 'apple', 'h265-UHD'])('%s does not go with another --op', (base) =>
    expect(check(clip('hdr10.mp4'), { ...ruled({}, base), op: OP })).rejects.toThrow(`extends ${base}, and so cannot`),
  );

  it('by default the target that would apply without the file', async () => {
    const target = { ...requiring({ every: { width: 1 } }), extends: undefined };
    const claiming = await fixed(clip('hdr10.mp4'), THREE_GPP);
    const reports = [await check(clip('hdr10.mp4'), { target }), await check(claiming, { target })];
    expect(reports.map((report) => [report.target, report.ok])).toEqual([
      ['generic', false],
      ['3gpp', false],
    ]);
  });
});

describe('rules', () => {
  const DESCRIPTOR = 'ts/hevc-descriptor-present';

  it.each([
    [{ 'ts/*': 'off', [DESCRIPTOR]: 'error' }, 'error'],
    [{ [DESCRIPTOR]: 'error', 'ts/*': 'off' }, undefined],
    [{ '*': 'off', 'ts/*-descriptor-*': 'advice' }, 'advice'],
  ])('later entries of %j win', async (rules, severity) =>
    expect(await severityOf(DESCRIPTOR, clip('hdr10.m2t'), ruled(rules))).toBe(severity),
  );

  it('what is off is ignored, and no operation point is then claimed', async () => {
    const ignore = ['video/non-packed'];
    const options = ruled({ [ignore[0]]: 'off' }, OP);
    const output = await fixed(clip('hdr10.mp4'), options);
    expect(output).toEqual(await fixed(clip('hdr10.mp4'), { op: OP, ignore }));
    expect(output.includes('3gtv')).toBe(false);
    expect(await check(output, options)).toMatchObject({ operationPoints: [], ignoredRules: ignore });
  });

  it("a pattern turns on no other target's rule, and turns off no option", async () => {
    const input = clip('hev1.mp4');
    expect(await broken(input, ruled({ '*': 'error' }))).not.toContain('mp4/out-of-band-entry');
    expect(await broken(input, ruled({ 'mp4/out-of-band-entry': 'advice', '*': 'error' }))).toContain(
      'mp4/out-of-band-entry',
    );
    const output = await fixed(clip('sdr.m2t'), { ...ruled({ '*': 'off' }), range: 'full' });
    expect((await check(output)).video[0].fullRange).toBe(true);
  });

  it('a severity holds for a violation that would be only a warning', async () => {
    const input = writePlaylists({ 'v.m3u8': '#EXTM3U\n#EXT-X-TARGETDURATION:1 \n#EXT-X-ENDLIST\n' });
    const [{ rule, severity }] = (await check(input)).findings.filter(({ message }) => /space/.test(message));
    expect([severity, await severityOf(rule, input, ruled({ [rule]: 'error' }))]).toEqual(['warning', 'error']);
  });

  it('parameters change the limit, and keep the severity', async () => {
    const input = writePlaylists(inMp4('v'));
    const id = 'hls/nominal-target-duration';
    const wanting = (seconds) => ruled({ 'hls/nominal-*': { parameters: { seconds } } }, 'apple');
    expect([await severityOf(id, input, wanting(1)), await severityOf(id, input, wanting(2))]).toEqual([
      undefined,
      'warning',
    ]);
  });

  it('a rule that the operation point lacks is turned on', async () => {
    const [id, input] = ['video/chroma-siting-present', mux(video({ siting: undefined }))];
    expect(await severityOf(id, input, ruled({}, 'h265-720p-HD'))).toBeUndefined();
    expect(await severityOf(id, input, ruled({ [id]: 'error' }, 'h265-720p-HD'))).toBe('error');
  });

  it('a rule that is turned on is held to the whole stream before its edit is made', async () => {
    const options = ruled({ 'video/fixed-frame-rate-flag': 'error' });
    const uneven = video({
      count: 40,
      hrd: { fixed: 'cvs' },
      edit: (unit) => {
        unit.dts += unit.index > 30 ? 1800 * (unit.index - 30) : 0;
      },
    });
    const { changes } = await fixedAsFile(mux(uneven), options);
    expect(changes.map(({ rule }) => rule)).not.toContain('video/fixed-frame-rate-flag');
  });
});

describe('conformance to an operation point', () => {
  const pointsOf = async (input, options) => (await check(await fixed(input, options), options)).operationPoints;
  const [conforming, odd] = [movie(video()), movie(video({ width: 428 }), { brands: ['iso6'] })];

  it('is not gained by a lower severity, or by other parameters', async () => {
    for (const setting of ['advice', { parameters: { sizes: [[428, 240]] } }]) {
      const options = ruled({ 'video/size': setting, '*aspect-ratio': 'advice' }, OP);
      expect(await pointsOf(odd, options)).toEqual([]);
      expect((await fixed(odd, options)).includes('3gtv')).toBe(false);
    }
  });

  it("is not lost by a higher severity, or by a rule of the user's", async () => {
    const options = ruled({ '*': 'error', 'video/max-frame-rate': { parameters: { most: 24 } } }, OP);
    expect(await pointsOf(conforming, options)).toContain(OP);
    expect(await broken(conforming, options)).toContain('video/max-frame-rate');
  });
});

it('`rules` lists a target file with its parameters and requirements', () => {
  const path = targetFile({
    ...requiring({ name: 'de\x1bep', severity: 'warning', every: { bitDepthLuma: [10, 12] } }),
    rules: { 'ts/*': 'off', 'hls/durations': { severity: 'error', parameters: { margin: 0.1 } } },
  });
  const { rules } = JSON.parse(cli(['rules', '--json', '--target', path]).text);
  expect(rules.find(({ rule }) => rule === 'hls/durations')).toMatchObject({
    severity: 'error',
    parameters: { margin: 0.1 },
  });
  expect(rules.filter(({ rule }) => /^ts\/(?!.*requested)/.test(rule))).toEqual([]);
  const { text } = cli(['rules', '--target', path]);
  expect(text).toContain('  parameters: margin 0.1\n');
  expect(text).toMatch(
    /require\/de\?ep +warning +Target file de\?ep\n {2}Every rendition has bitDepthLuma 10 or 12.\n$/,
  );
});

describe('a stored target is the content of the file', () => {
  const target = { schemaVersion: 1, require: [{ name: 'a', every: { width: 1 } }] };
  const preset = (fields) => loadPreset(targetFile({ container: 'mp4', op: 'h265-UHD', ...fields }));

  it("in a preset, where it extends the preset's own target by default", () => {
    expect(preset({ target }).settings.target).toMatchObject({ given: { name: 'h265-UHD' }, required: ['require/a'] });
    const ladder = { container: 'hls', op: undefined, variants: [{ op: 'h265-UHD', videoBitrate: 900 }] };
    expect(preset({ ...ladder, target }).settings.target.definition.name).toBe('apple');
    expect(preset({ target, ignore: ['require/a'] }).settings.target.required).toEqual([]);
  });

  it.each([
    [{ target: 'house.json' }, /holds the content of a target file/],
    [{ target: house({ rules: { 'ts/snyc': 'off' } }) }, /the preset .* has a bad target: .*nearest is ts\/sync/],
    [{ target: house({ extends: OP }) }, /has a bad target: .*cannot go with the operation point h265-UHD/],
  ])('a preset with %j is refused', (fields, message) => expect(() => preset(fields)).toThrow(message));

  it('a preset may repeat a key as it always could, but not in its target', () => {
    const text = (more) => targetFile(`{"container":"mp4","op":"h265-UHD","crf":20,"crf":21${more}}`);
    expect(loadPreset(text('')).crf).toBe(21);
    expect(() => loadPreset(text(',"target":{"schemaVersion":1,"schemaVersion":1}'))).toThrow(/twice/);
  });

  it('in a queued job, whose worker reads no path', () => {
    const job = (given) => ({ schemaVersion: 1, command: 'check', input: '/a.ts', options: { target: given } });
    for (const given of [target, 'apple']) expect(readJob(job(given))).toEqual(job(given));
    expect(() => readJob(job(targetFile(target)))).toThrow('not its path');
  });
});
