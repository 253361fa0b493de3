import { describe, expect, it } from 'vitest';
import { check, createGreenInjectStream, inspect } from '../../src/index.ts';
import { hex, join } from '../support/bits.js';
import { asFile } from '../support/oracle.js';
import { cli, through } from '../support/run.js';
import { clocksOf, continuityErrors, packetsOf, pmtsOf, sectionsOf } from '../support/ts-reader.js';
import { described, mux, section, stamp, videoDescriptor } from '../support/ts-writer.js';
import { video } from '../support/video.js';

const SMALL = { constantBacklightVoltageTimeIntervals: [100], maxVariations: [10, 20] };
const LARGE = { constantBacklightVoltageTimeIntervals: [1, 2, 3], maxVariations: [4, 5, 65_535] };
const GREEN_PID = 0x101;

const entry = (i, levels = 1) => ({
  lowerBound: i % 2,
  ...(i % 2 && { upperBound: 200 }),
  rgbComponentForInfinitePsnr: 235,
  qualityLevels: Array.from({ length: levels }, (_, level) => ({ maxRgbComponent: 220 - level, scaledPsnrRgb: 40 })),
});
const unitAt = (pts, count = 2, levels = 1) => ({
  pts: pts % 2 ** 33,
  entries: Array.from({ length: count }, (_, i) => entry(i, levels)),
});
const linesOf = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
const stream = (units, options) => mux(units, { ...described(videoDescriptor()), ...options });
const inject = (input, metadata, options, sizes) =>
  through(createGreenInjectStream({ metadata, ...options }), input, sizes);

it('writes the descriptor and the section as the syntax tables have them', async () => {
  const packets = packetsOf((await inject(stream(video()), [SMALL, unitAt(93_600)], { pid: 0x200 })).output);
  expect(pmtsOf(packets)[0].streams[1]).toMatchObject({
    type: 0x2c,
    pid: 0x200,
    descriptors: ['3f09077f0064bf000a0014'],
  });
  expect(sectionsOf(packets, 0x200).map(({ bytes }) => bytes)).toEqual([
    section(9, false, join(stamp(2, 93_600), hex('1f 00ebdc28 01c8ebdc28'))),
  ]);
});

it.each([
  ['a varying rate', undefined],
  ['a constant rate', 1_500_000],
])('schedules the largest sections for every picture at 50 a second, across the wrap, in %s', async (_, rate) => {
  const units = video({ count: 150, step: 1800, timing: [1, 50], level: 63, start: 2 ** 33 - 90_000 });
  const input = mux(units, { rate, ...described(videoDescriptor({ level: 63 })) });
  const metadata = [LARGE, ...units.map(({ pts }) => unitAt(pts, 9, 15))];
  const { output, warnings } = await inject(input, metadata);
  const { findings, passedRules } = await check(output, { tstd: true });
  expect([findings, warnings, continuityErrors(packetsOf(output))]).toEqual([[], [], 0]);
  expect(passedRules).toEqual(expect.arrayContaining(['green/tb-overflow', 'green/arrival', 'green/display-time']));
  if (rate) expect([output.length, clocksOf(packetsOf(output))]).toEqual([input.length, clocksOf(packetsOf(input))]);
  expect((await inject(input, metadata, {}, [77, 1000])).output.equals(output)).toBe(true);
  expect(cli(['green', 'extract'], { input: output }).text).toBe(linesOf(metadata));
  expect((await inspect(output)).green).toMatchObject([{ pid: GREEN_PID, ...LARGE, accessUnits: 150 }]);
});

it('warns of a time that is no picture', async () => {
  expect((await inject(stream(video({ count: 30 })), [SMALL, unitAt(93_601)])).codes).toEqual(['green-pts']);
});

it.each([
  [
    'a first picture that is sent too late for it',
    () => inject(stream(video(), { lead: 8000 }), [SMALL, unitAt(90_000)]),
    /PTS 90000 \(item 2.*cannot be scheduled/,
  ],
  ['a time after the end', () => inject(stream(video()), [SMALL, unitAt(9_000_000)]), /PTS 9000000.*last PCR/],
  ['a PID in use', () => inject(stream(video()), [SMALL], { pid: 0x100 }), /PID 256 is already in use/],
  [
    'a second component',
    async () => inject((await inject(stream(video()), [SMALL])).output, [SMALL]),
    /already has green metadata/,
  ],
])('refuses %s', async (_, run, message) => {
  await expect(run()).rejects.toThrow(message);
});

describe('the metadata file', () => {
  const text = linesOf([SMALL, unitAt(93_600), unitAt(97_200)]);
  const injected = async (content) =>
    (await inject(stream(video()), asFile(Buffer.from(content), 'green.jsonl'))).output;

  it.each([
    ['a byte-order mark, CRLF and blank lines', `\ufeff${text.replaceAll('\n', '\r\n\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(text, 'utf16le').swap16()],
    ['no last line break', text.trim()],
  ])('may have %s', async (_, content) => {
    const output = await injected(content);
    expect(sectionsOf(packetsOf(output), GREEN_PID)).toHaveLength(2);
    expect(output.equals(await injected(text))).toBe(true);
  });

  it.each([
    ['235', '256', /line 2 of .*entries\[0\]\.rgbComponentForInfinitePsnr is 256/],
    ['97200', '"97200"', /line 3 of .*pts is "97200"/],
    ['"upperBound":200,', '', /line 2 of .*entries\[1\]\.upperBound is missing/],
    ['"lowerBound":1', '"lowerBound":0', /upperBound is carried only when/],
    ['[10,20]', '[10]', /line 2 of .*entries has 2 items, and must have 1/],
    ['[10,20]', '[1,2,3,4]', /line 1 of .*maxVariations has 4 items/],
    ['"pts"', '"PTS"', /has the field 'PTS'/],
    ['}]}]}', '}]}]', /line 2 of .*not one whole JSON value/],
  ])('is refused with its line and field when %s is %s', async (from, to, message) => {
    await expect(injected(text.replace(from, to))).rejects.toThrow(message);
  });
});
