import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { hex, join, patched } from '../support/bits.js';
import { describeRules } from '../support/rule-cases.js';
import { broken } from '../support/run.js';
import { mux, section, stamp, videoDescriptor } from '../support/ts-writer.js';
import { video } from '../support/video.js';

const GREEN_PID = 0x200;
const TSTD = { tstd: true };
/** One interval of 100 and one variation of 10. */
const DESCRIPTOR = hex('3f 07 07 7f 0064 7f 000a');
const ENTRY = hex('1f 00 eb dc 28');

const unitAt = (pts, body = ENTRY, tableId = 9) => section(tableId, false, join(stamp(2, pts), body));

/** The sections go ahead of the second picture, which is sent `lead` ticks before its PTS, 93 600. One packet takes 1 ms. */
function stream(sections, { lead = 45_000, components = [[DESCRIPTOR]], delay = 0 } = {}) {
  const send = (writer) => sections.map((own) => writer.sections(GREEN_PID, [own]));
  const streams = [
    { descriptors: [videoDescriptor()] },
    ...components.map((descriptors, i) => ({ type: 0x2c, pid: GREEN_PID + i, descriptors })),
  ];
  return mux(
    video({
      edit: (unit) => Object.assign(unit, { pts: unit.dts + delay, before: unit.index === 1 ? send : undefined }),
    }),
    {
      rate: 1_504_000,
      lead,
      streams,
    },
  );
}

const GOOD = unitAt(93_600);
const breaking = (clause, make, options) => () => ({ input: make(), clause, options });

describeRules(['green'], {
  'green/single-component': breaking('2.18.4', () => stream([GOOD], { components: [[DESCRIPTOR], [DESCRIPTOR]] })),
  'green/descriptor': breaking('2.6.104', () => stream([GOOD], { components: [[hex('3f 03 07 7f 00')]] })),
  'green/crc': breaking('2.18.1', () => stream([patched(GOOD, 10, 0)])),
  'green/section-syntax': [
    breaking('2.18.2', () => stream([unitAt(93_600, ENTRY, 0x0a)])),
    breaking('2.18.2', () => stream([section(9, true, join(stamp(2, 93_600), ENTRY))])),
    breaking('2.18.2', () => stream([section(9, false, join(patched(stamp(2, 93_600), 0, 0x20), ENTRY))])),
  ],
  'green/loop-sizes': [
    breaking('2.18.3', () => stream([unitAt(93_600, hex('1f 00 eb'))])),
    breaking('2.18.3', () => stream([unitAt(93_600, join(ENTRY, hex('00')))])),
  ],
  'green/display-time': breaking('2.18.4', () => stream([unitAt(93_601)])),
  // A packet leaves 188 - 37.5 = 150.5 bytes in TB, so three in a row fit and four do not.
  'green/tb-overflow': breaking('2.18.5', () => stream(Array(4).fill(GOOD)), TSTD),
  'green/eb-overflow': breaking('2.18.5', () => stream([unitAt(93_600, Buffer.alloc(2037))]), TSTD),
  // A packet is through TB 5.013 ms after it begins to arrive.
  'green/ahead-of-decoding': breaking('2.18.4', () => stream([unitAt(111_600)], { lead: 4 * 90, delay: 18_000 }), TSTD),
  'green/arrival': breaking('2.18.5', () => stream([GOOD], { lead: 104 * 90 }), TSTD),
});

it.each([
  ['three packets in a row', () => stream(Array(3).fill(GOOD))],
  ['a section that is complete 101 ms ahead', () => stream([GOOD], { lead: 106 * 90 })],
])('finds nothing wrong with %s', async (_, make) => {
  expect(await broken(make(), TSTD)).toEqual([]);
});

it('a section that is complete 1 ms ahead of the DTS of its picture is in time', async () => {
  const report = await check(stream([unitAt(111_600)], { lead: 6 * 90, delay: 18_000 }), TSTD);
  expect(report.passedRules).toEqual(expect.arrayContaining(['green/ahead-of-decoding', 'green/arrival']));
});

it('lets a section of 2048 bytes into Eb', async () => {
  expect(await broken(stream([unitAt(93_600, Buffer.alloc(2036))]), TSTD)).not.toContain('green/eb-overflow');
});
