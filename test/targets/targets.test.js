// --target, --ignore and advice, through the library, the command and the reports.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check, createCheckStream, createFixStream } from '../../src/index.ts';
import { listedMovie } from '../support/listed-writer.js';
import { boxesOf } from '../support/mp4-reader.js';
import { box, colr, dolbyVisionRecord, hvcC, movie } from '../support/mp4-writer.js';
import { manifest, writePresentation } from '../support/presentation.js';
import {
  cli,
  clip,
  clipPath,
  errorsOf,
  fixed,
  fixFile,
  folderWith,
  scratch,
  THREE_GPP,
  through,
} from '../support/run.js';
import { described, dolbyVisionDescriptor, mux, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const GENERIC = { target: 'generic' };
/** As x265 writes it, without general_non_packed_constraint_flag. */
const X265 = { flags: '1001' };
/** PQ without static metadata would bring advice. */
const NO_METADATA = ['video/hdr-metadata-present'];
const NO_DOLBY_VISION = { remove: ['dolby-vision'] };
const PORTRAIT = { ...X265, width: 240, height: 426 };
const portrait = (options) =>
  movie(v.video(PORTRAIT), { size: [240, 426], brands: ['iso6'], duration: 400, ...options });
const unbranded = () => movie(v.video(X265), { brands: ['iso6'] });
/** What a decoder is given. The default sample size in tfhd, which no run uses, is left out. */
const contentOf = (bytes) => ['moov', 'trun', 'mdat'].map((type) => boxesOf(bytes, type).map(({ body }) => body));
const brandsOf = (bytes) => boxesOf(bytes, 'ftyp')[0].body.toString('latin1', 8);
const rulesOf = (...words) => JSON.parse(cli(['rules', '--json', ...words]).text).rules;

describe('the default', () => {
  it.each([
    ['MPEG-TS', () => clip('hdr10.m2t'), 'generic'],
    ['MP4', () => clip('hdr10.mp4'), 'generic'],
    ['a manifest', () => Buffer.from(manifest()), 'generic'],
    [
      'an unfragmented file that has kept the brand 3gtv',
      () => listedMovie(v.video(), { brands: ['3gtv'] }),
      'generic',
    ],
    ['a fragmented file with the brand 3gtv', () => movie(v.video(X265)), '3gpp'],
    [
      'a manifest that claims an operation point',
      () => Buffer.from(manifest().replace('2011" type', '2011,urn:3GPP:video:op:h265-UHD" type')),
      '3gpp',
    ],
  ])('for %s', async (_, make, target) => {
    const notes =
      target === '3gpp' ? expect.arrayContaining([expect.stringContaining('claims 3GPP')]) : expect.any(Array);
    expect(await check(make())).toEqual({ ...(await check(make(), { target })), target, notes });
    expect((await fixed(make())).equals(await fixed(make(), { target }))).toBe(true);
  });

  it('is 3gpp with an operation point', async () => {
    expect((await check(clip('hdr10.m2t'), { op: 'h265-UHD-HDR' })).target).toBe('3gpp');
  });
});

describe('generic', () => {
  it('passes a file that meets no operation point, and leaves it alone', async () => {
    expect(await errorsOf(portrait(), THREE_GPP)).toContain('video/size');
    expect(await check(portrait(), GENERIC)).toMatchObject({
      ok: true,
      findings: [],
      assessments: [],
      operationPoints: [],
    });
    const { output, changes, warnings } = await through(createFixStream(GENERIC), portrait());
    expect([output.equals(portrait()), changes, warnings]).toEqual([true, [], []]);
  });

  it.each([
    ['mp4/colour-box', { colour: colr([1, 1, 1]) }],
    ['mp4/record-matches', { record: hvcC(v.video(PORTRAIT)[0].sets, { level: 30 }) }],
    ['mp4/sample-entry-size', { size: [240, 432] }],
    ['mp4/out-of-band-parameter-sets', { inBand: true }],
  ])('makes the container agree with the video: %s', async (rule, fault) => {
    const { findings } = await check(portrait(fault), GENERIC);
    expect(findings).toMatchObject([{ rule, fixable: true, spec: expect.stringMatching(/^ISO\/IEC 14496/) }]);
    expect(contentOf(await fixed(portrait(fault), GENERIC))).toEqual(contentOf(portrait()));
  });

  it.each([
    ['a tkhd that scales the picture', { shown: [480, 426] }],
    ['hev1 with its parameter sets in the record alone', { type: 'hev1', inBand: false }],
    ['hev1 with its parameter sets in the samples alone', { type: 'hev1', record: hvcC([]) }],
  ])('changes no sample and no size for %s', async (_, layout) => {
    expect(await errorsOf(portrait(layout), GENERIC)).not.toContain('mp4/record-parameter-sets');
    const output = await fixed(portrait(layout), GENERIC);
    for (const type of ['tkhd', 'mdat'])
      expect(boxesOf(output, type).map(({ body }) => body)).toEqual(
        boxesOf(portrait(layout), type).map(({ body }) => body),
      );
  });

  it('gives a manifest true codecs, sizes and frame rates, and nothing of 3GPP', async () => {
    const stated = manifest().replace('1280', '240').replace('720', '426');
    const wrong = stated.replace('hvc1.2.4.L60.B0', 'hvc1').replace('frameRate="25"', 'frameRate="30"');
    const path = writePresentation(scratch(), {
      text: wrong,
      a: { ...PORTRAIT, file: { size: [240, 426], brands: [] } },
    });
    await fixFile(path, path, GENERIC);
    expect(readFileSync(path, 'utf8')).toBe(
      stated.replace('L60.B0', 'L60.90').replaceAll('width="426" height="240"', 'width="240" height="426"'),
    );
    expect(await check(path, { ...GENERIC, ignore: NO_METADATA })).toMatchObject({ findings: [], advice: [] });
  });

  it('tells a check stream of a finding before the end, and of no advice', async () => {
    const stream = createCheckStream({ ...GENERIC, ignore: NO_METADATA });
    const found = [];
    stream.on('finding', ({ rule }) => found.push(rule)).resume();
    stream.write(portrait({ inBand: true, colour: false }));
    await expect.poll(() => found).toEqual(['mp4/out-of-band-parameter-sets']);
    stream.end();
    expect((await stream.report).advice).toMatchObject([{ rule: 'mp4/colour-box-present' }]);
    expect(found).toHaveLength(1);
  });
});

it('3gpp holds a transport stream to its closest operation point', async () => {
  const options = { target: '3gpp' };
  const input = mux(v.video(X265));
  expect(await errorsOf(input, options)).toEqual(['video/non-packed']);
  expect(await check(await fixed(input, options), options)).toMatchObject({
    findings: [],
    assessments: [{ operationPoint: 'h265-Full-HD-HDR', chosen: 'closest' }],
  });
});

describe('what an option of fix asks for', () => {
  it.each([
    ['video/colour-requested', { colour: 'bt2100-hlg' }, portrait],
    ['mp4/sample-entry-requested', { sampleEntry: 'hev1' }, portrait],
    ['video/hdr-metadata-requested', { maxCll: '600,200' }, portrait],
    ['mp4/hdr-metadata-requested', { maxCll: '600,200' }, () => movie(v.video({ messages: [v.contentLight()] }))],
    ['mp4/dolby-vision-requested', { dolbyVision: true }, () => movie(v.video(v.dolbyVision(8)))],
    ['mp4/dolby-vision-brands-requested', { dolbyVision: true }, () => movie(v.video(v.dolbyVision(8)))],
    ['ts/dolby-vision-requested', { dolbyVision: true }, () => mux(v.video(v.dolbyVision(8)))],
    ['ts/timing-descriptor-requested', { timingDescriptor: true }, () => mux(v.video())],
    ['video/range-requested', { range: 'full' }, portrait],
    ['mp4/range-requested', { range: 'full' }, portrait],
    ['video/sar-requested', { sar: '4:3' }, portrait],
    ['video/crop-requested', { crop: '240x400' }, portrait],
    ['mp4/size-requested', { sar: '4:3' }, portrait],
    ['video/level-requested', { level: 3 }, portrait],
    ['mp4/level-requested', { level: 2 }, () => portrait({ record: hvcC(v.video(PORTRAIT)[0].sets, { level: 90 }) })],
    ['ts/level-requested', { level: 2 }, () => mux(v.video(), described(videoDescriptor({ level: 90 })))],
    ['video/removal-requested', { remove: ['hdr10plus'] }, () => mux(v.video({ messages: [v.hdr10Plus] }))],
    ['mp4/sei-removal-requested', { remove: ['hdr10plus'] }, () => movie(v.video({ messages: [v.hdr10Plus] }))],
    ['mp4/brands-removal-requested', { remove: ['hdr10plus'] }, () => portrait({ brands: ['cdm4'] })],
    ['mp4/dolby-vision-removal-requested', NO_DOLBY_VISION, () => portrait({ entryBoxes: dolbyVisionRecord(8, 1) })],
    [
      'ts/dolby-vision-removal-requested',
      NO_DOLBY_VISION,
      () => mux(v.video(), described(dolbyVisionDescriptor(8, 1))),
    ],
  ])('is done under generic too, by the rule %s', async (rule, option, make) => {
    const once = await through(createFixStream({ ...GENERIC, ...option }), make());
    expect(once.changes.map((change) => change.rule)).toContain(rule);
    expect((await through(createFixStream({ ...GENERIC, ...option }), once.output)).changes).toEqual([]);
    expect(await check(make(), option)).toEqual(await check(make()));
  });

  it('puts the parameter sets in band for hev1', async () => {
    const output = await fixed(portrait(), { ...GENERIC, sampleEntry: 'hev1' });
    expect(contentOf(output)).toEqual(contentOf(portrait({ type: 'hev1' })));
  });
});

describe('ignore', () => {
  it('leaves the edit out, and with it the brand and the operation point', async () => {
    const ignore = ['video/non-packed'];
    const { output, codes } = await through(createFixStream({ ...THREE_GPP, ignore }), unbranded());
    expect([output.equals(unbranded()), codes]).toEqual([true, ['no-brand']]);
    expect((await check(output, { ...THREE_GPP, ignore })).findings).toMatchObject([
      { rule: 'mp4/brand', fixable: false },
    ]);
    const report = await check(output, { ...THREE_GPP, ignore: [...ignore, 'mp4/brand'] });
    expect(report).toMatchObject({ ok: true, operationPoints: [], ignoredRules: ['video/non-packed', 'mp4/brand'] });
    expect([...report.passedRules, ...report.notExercisedRules]).not.toContain('video/non-packed');
  });

  it.each(['ts/continuity', 'mp4/record-order', 'video/frame-num-gaps'])(
    'still claims an operation point that does not require %s',
    async (rule) => expect(brandsOf(await fixed(unbranded(), { ...THREE_GPP, ignore: [rule] }))).toContain('3gtv'),
  );

  it('adds no claim to a manifest, and takes none away', async () => {
    const path = writePresentation(scratch());
    const options = { ...THREE_GPP, ignore: ['dash/max-size'] };
    expect((await fixFile(path, path, options)).changes).toEqual([]);
    await fixFile(path, path, THREE_GPP);
    expect((await fixFile(path, path, options)).changes).toEqual([]);
    expect(readFileSync(path, 'utf8')).toContain('urn:3GPP:video:op:h265-Full-HD-HDR');
  });

  it('is a list on the command line, and reaches every input of a batch', () => {
    const folder = folderWith({ 'a.mp4': unbranded(), 'b.mp4': unbranded() });
    const words = ['--ignore', 'mp4/brand, VIDEO/non-packed', '--ignore', 'ts/sync'];
    const { status, text } = cli(['check', '--json', '-j', '2', ...words, folder]);
    expect([
      status,
      ...text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).ignoredRules.length),
    ]).toEqual([0, 3, 3]);
  });
});

describe('advice', () => {
  const record = hvcC([v.sei(v.contentLight()), ...v.video()[0].sets]);
  const input = () => movie(v.video(), { record, entryBoxes: box('clli', v.contentLight()[1]) });

  it('fails no check, not even a strict one', async () => {
    const report = await check(input(), { strict: true });
    expect(report).toMatchObject({ ok: true, findings: [], advice: [{ rule: 'mp4/record-order', fixable: true }] });
    expect(report.operationPoints).toContain('h265-Full-HD-HDR');
  });

  it('is in the text and the HTML report, with the target and what is ignored', () => {
    const page = join(scratch(), 'report.html');
    const { status, text } = cli(['check', '--strict', '--ignore', 'ts/sync', '--html', page], { input: input() });
    expect(status).toBe(0);
    expect(text).toMatch(/target +3gpp;.*\n +ignored +ts\/sync\n.*advice +hvcC does not begin/s);
    expect(readFileSync(page, 'utf8')).toMatch(/<td>3gpp;.*<td>ts\/sync<.*<h2>Advice<\/h2>.*mp4\/record-order/s);
  });
});

describe('rules', () => {
  it('lists those of one target, each with what that target rests on', () => {
    const [generic, wider] = [rulesOf('--target', 'generic'), rulesOf('--target', '3gpp')];
    const specOf = (rules, id) => rules.find(({ rule }) => rule === id)?.spec;
    expect(wider.map(({ rule }) => rule)).toEqual(expect.arrayContaining(generic.map(({ rule }) => rule)));
    expect([generic, wider].map((rules) => [specOf(rules, 'mp4/colour-box'), specOf(rules, 'video/size')])).toEqual([
      ['ISO/IEC 14496-12', undefined],
      ['TS 26.116', 'TS 26.116'],
    ]);
    expect(generic.filter(({ spec }) => spec === 'TS 26.116')).toEqual([]);
  });
});

it.each([
  [['check', '--target', 'genric'], /no target 'genric'; the nearest is generic/],
  [['rules', '--target', '3gp'], /the nearest is 3gpp/],
  [['fix', '--ignore', 'video/nonpacked'], /no rule 'video\/nonpacked'; the nearest is video\/non-packed/],
  [['check', '--target', 'generic', '--op', 'h265-UHD'], /--op belongs to the target 3gpp/],
])('%s is a usage error', (words, message) => {
  const { status, said } = cli(words[0] === 'rules' ? words : [...words, clipPath('hdr10.mp4')]);
  expect([status, said]).toEqual([2, expect.stringMatching(message)]);
});
