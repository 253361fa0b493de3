import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { box, dolbyVisionRecord, fragment, sidx } from '../support/mp4-writer.js';
import { essentials, HDR10_PLUS, manifest, property, segmentsOf, writePresentation } from '../support/presentation.js';
import { describeRules } from '../support/rule-cases.js';
import { fixFile, scratch, snapshot, THREE_GPP } from '../support/run.js';
import * as v from '../support/video.js';

const URN = 'urn:3GPP:video:op:';
const HLG_SEI = { colour: [9, 14, 9], messages: [v.alternativeTransfer()] };
const HLG_POINT = { op: 'h265-Full-HD-HDR-HLG' };
const HLG_PROPERTIES = `${essentials(14)}${property('Supplemental', 'TransferCharacteristics', 18)}`;

const breaking =
  (clause, presentation, fixable = false, options = THREE_GPP) =>
  () => ({ input: writePresentation(scratch(), presentation), clause, fixable, options });
const edited = (clause, from, to, fixable = true) => breaking(clause, { text: manifest().replace(from, to) }, fixable);
const withProperties = (clause, properties, a, options) =>
  breaking(clause, { text: manifest({ properties }), a }, true, options);

/** A presentation with a missing or unreadable segment, or a stray range, is refused, and stands as its own output. */
async function fix(input, options) {
  const folder = scratch();
  const { output, changes } = await fixFile(input, folder, options).catch((error) =>
    /\.m4s|cuts a box/.test(error.message) ? { output: input, changes: [] } : Promise.reject(error),
  );
  return { input: output, changes, content: snapshot(folder) };
}

const claiming = (make) => () => ({ ...make(), claim: true });
const GENERIC = { target: 'generic' };
const lasting = (clause, presentation) => breaking(clause, presentation, false, GENERIC);
const generic = (clause, text, a) => breaking(clause, { text, a }, true, { target: 'generic' });
const withTimeline = (entries) =>
  manifest()
    .replace(' duration="18000"', '')
    .replace('.m4s"/>', `.m4s"><SegmentTimeline>${entries}</SegmentTimeline></SegmentTemplate>`);
/** 25 Hz, and then a rate of `step` ticks. */
const speedingUp = (step) => ({
  count: 15,
  edit: (unit) => unit.index > 10 && Object.assign(unit, { dts: 126_000 + (unit.index - 10) * step }),
  level: 63,
});
const threeSegments = manifest().replace('PT0.4S', 'PT0.6S').replace('L60', 'L63');

/** Each segment has two subsegments, of which the second begins with no random access point. */
function withSubsegments(text) {
  const units = v.video();
  const segment = (first, number) => {
    const fragments = [units.slice(first, first + 3), units.slice(first + 3, first + 5)].map((own, i) =>
      fragment(own, number + i, 0),
    );
    return [sidx(fragments.map(({ length }) => [length, 9000])), fragments];
  };
  return {
    text: text.replace(/<Representation id="b".*/, ''),
    files: { 'a/1.m4s': segment(0, 1), 'a/2.m4s': segment(5, 3) },
  };
}

const CLAIMED = `profiles="${URN}h265-Full-HD-HDR"`;

const DOLBY_VISION = { ...v.dolbyVision(8), file: { entryBoxes: dolbyVisionRecord(8, 1) } };
const supplemented = (codecs, brand) =>
  manifest().replace(
    'id="v"',
    `id="v" xmlns:s="urn:scte:dash:scte214-extensions" s:supplementalCodecs="${codecs}" s:supplementalProfiles="${brand}"`,
  );

describeRules(
  ['dash'],
  {
    'dash/supplemental-codecs': [
      generic(undefined, manifest(), DOLBY_VISION),
      generic('supplementalCodecs', supplemented('dvh1.05.01', 'db1p'), DOLBY_VISION),
      generic('supplementalCodecs', supplemented('dvh1.08.01', 'db4h'), DOLBY_VISION),
      breaking('supplementalCodecs', { text: supplemented('dvh1.08.01', 'db1p') }, true),
    ],
    'dash/hdr10plus': [
      generic(undefined, manifest(), { messages: [v.hdr10Plus] }),
      generic('5.8.4.9', manifest({ properties: HDR10_PLUS })),
      generic('5.8.4.9', manifest().replace('</Representation>', `${HDR10_PLUS}$&`)),
      generic('5.8.4.9', supplemented('hvc1.2.4.L60.B0', 'cdm4')),
    ],
    'dash/segment': [
      () => {
        const input = writePresentation(scratch());
        rmSync(join(input, '../b/2.m4s'));
        return { input, options: THREE_GPP, clause: '5.1.1', message: /^b.2\.m4s: the segment is missing/ };
      },
      breaking('5.1.1', { files: { 'a/1.m4s': segmentsOf()[1].subarray(0, -5) } }),
    ],
    'dash/within-folder': () => {
      const folder = scratch();
      writePresentation(folder, {
        files: { 'sub/up.mpd': manifest().replace('<Period', '<BaseURL>../</BaseURL><Period') },
      });
      return { input: join(folder, 'sub/up.mpd'), refusal: /is outside/ };
    },
    'dash/address': ['', '<BaseURL>a/</BaseURL>', '<SegmentList/>', '<SegmentTemplate duration="1"/>'].map(
      (addressing) => lasting('5.3.9.1', { text: manifest({ addressing }) }),
    ),
    'dash/timestamps': lasting('5.3.5.1', { files: { 'a/2.m4s': segmentsOf()[1] } }),
    'dash/timeline': [
      lasting('7.2.1', { text: manifest().replace('Offset="90000"', 'Offset="0"') }),
      lasting('7.2.1', { text: withTimeline('<S t="90000" d="90000"/><S d="18000"/>') }),
      lasting('7.2.1', { text: withTimeline('<S t="90000" d="18000"/><S d="90000"/>') }),
    ],
    'dash/period-duration': lasting('5.3.5.1', {
      text: withTimeline('<S t="90000" d="18000" r="1"/>').replace('PT0.4S', 'PT2S'),
    }),
    'dash/bandwidth': [
      generic('5.3.5.2', manifest().replace('1000000', '9')),
      generic('5.3.5.2', manifest().replace('bandwidth="1000000"', '')),
    ],
    'dash/codecs': generic('5.3.7.2', manifest(), {
      file: { audio: true, audioTrack: { entry: box('ac-3', Buffer.alloc(28)) } },
    }),
    'dash/segment-alignment': breaking(
      '5.3.3.2',
      { text: manifest().replace('id="v"', 'id="v" segmentAlignment="true"'), a: {}, b: { gop: 9 } },
      true,
      GENERIC,
    ),
    'dash/media-read': [
      ['<Period', '<BaseURL>https://cdn.invalid/</BaseURL><Period'],
      ['<Essential', '<ContentProtection schemeIdUri="urn:mpeg:dash:sea:2012"/><Essential'],
    ].map((change) => breaking('5.3.9', { text: manifest().replace(...change) }, false, {})),
    'dash/essential-colour': breaking(
      undefined,
      { text: manifest({ properties: essentials(14) }), a: { colour: [9, 14, 9] } },
      false,
      {},
    ),
    'dash/byte-ranges': breaking('5.1.1', {
      text: manifest({
        addressing: '<BaseURL>all.mp4</BaseURL><SegmentBase><Initialization range="0-99"/></SegmentBase>',
        ids: ['a'],
      }),
      files: { 'all.mp4': segmentsOf() },
    }),
    'dash/codecs-present': [
      edited('5.1.3', ' codecs="hvc1.2.4.L60.B0"', ''),
      generic('5.3.7.2', manifest().replace(' codecs="hvc1.2.4.L60.B0"', '')),
    ],
    'dash/codecs-covers': ['hvc1', 'hvc1.2.4.L30.B0', 'hvc1.1.6.L60.B0', 'avc1.64001F'].map((codecs) =>
      edited('5.1.3', 'hvc1.2.4.L60.B0', codecs),
    ),
    'dash/codecs-value': [
      breaking('5.8.4', {}, true, { op: 'h265-UHD-HDR' }),
      breaking(
        '5.8.4',
        { text: manifest().replace('L60', 'L150'), a: { level: 63, step: 1800, timing: [1, 50] } },
        true,
        { op: 'h265-UHD-HDR' },
      ),
      ...['hvc1.2.4.L153.B0', 'hvc1.2.4.L61.B0', 'hvc1.2.4.L60.90'].map((codecs) =>
        breaking('5.7.4', { text: manifest().replace('hvc1.2.4.L60.B0', codecs) }, true, { op: 'h265-Full-HD-HDR' }),
      ),
      breaking('5.4.4', { text: manifest({ properties: '' }).replace('.2.4.L60', '.1.6.L60'), a: v.SDR }, true),
    ],
    'dash/representation-codecs': edited('5.1.3', 'id="b"', 'id="b" codecs="hvc1.2.4.L30.B0"'),
    'dash/representation-codecs-present': edited('5.1.3', 'L60', 'L93'),
    'dash/representation-codecs-exact': edited(undefined, 'id="b"', 'id="b" codecs="hvc1.2.4.L93.B0"'),
    'dash/set-defaults': edited(undefined, 'id="v"', 'id="v" width="640"'),
    'dash/max-size-present': edited('5.1.3', ' maxHeight="720"', ''),
    'dash/max-size': [
      edited('5.7.4', 'maxWidth="1280" maxHeight="720"', 'maxWidth="426" maxHeight="240"'),
      generic('5.3.3.2', manifest().replace('1280', '400')),
    ],
    'dash/size': [
      generic(undefined, manifest().replace(' width="426"', '')),
      generic('5.3.7.2', manifest().replace('426', '432')),
      edited('5.1.3', ' width="426"', ''),
      edited('5.1.3', 'width="426" height="240"', 'width="640" height="360"'),
    ],
    'dash/size-allowed': [
      edited('5.7.4', 'width="426"', 'width="432"'),
      breaking('5.7.4', { text: manifest().replaceAll('426', '320'), a: { width: 320, file: { size: [320, 240] } } }),
    ],
    'dash/frame-rate': [
      breaking('5.1.3', { text: threeSegments, a: speedingUp(1800) }),
      edited('5.1.3', ' frameRate="25"', ''),
      edited('5.1.3', 'frameRate="25"', 'frameRate="50"'),
    ],
    'dash/frame-rate-allowed': edited('5.7.4', 'frameRate="25"', 'frameRate="15"'),
    'dash/frame-rate-family': [
      breaking('5.1.3', { b: { timing: [1, 30], step: 3000 } }),
      breaking('5.1.3', { text: threeSegments, a: speedingUp(3000) }),
    ],
    'dash/max-frame-rate': edited('5.1.3', 'frameRate="25"', 'frameRate="25" maxFrameRate="24"'),
    'dash/start-with-sap': [
      edited('5.1.3', ' startWithSAP="1"', ''),
      edited('5.1.3', 'startWithSAP="1"', 'startWithSAP="4"'),
      breaking(
        '5.1.3',
        {
          a: {
            edit: (unit) =>
              (unit.index === 5 || unit.index === 6) &&
              Object.assign(unit, { slices: [v.slice({ type: unit.key ? v.CRA : 8 })] }),
          },
        },
        true,
      ),
      breaking('5.1.3', { a: { gop: 10, file: { per: 5 } } }),
      breaking('5.1.3', withSubsegments(manifest().replace('startWithSAP', 'subsegmentStartsWithSAP'))),
    ],
    'dash/start-with-sap-exact': edited(undefined, 'id="v"', 'id="v" subsegmentStartsWithSAP="5"'),
    'dash/one-colour': [
      breaking('5.1.3', { b: { colour: [9, 18, 9] } }),
      lasting('5.3.3.1', { b: { colour: [2, 2, 2] } }),
    ],
    'dash/colour-signalled': [withProperties('5.1.3', ''), generic('5.8.4.9', manifest({ properties: '' }))],
    'dash/colour-values': [
      withProperties('5.1.3', essentials(18)),
      generic(
        '5.8.4.8',
        manifest().replace('></Representation>', `>${property('Essential', 'ColourPrimaries', 1)}</Representation>`),
      ),
    ],
    'dash/colour-once': [
      withProperties(undefined, essentials() + property('Essential', 'ColourPrimaries', 9)),
      withProperties(
        undefined,
        property('Supplemental', 'ColourPrimaries', 5) + property('Supplemental', 'TransferCharacteristics', 6),
        { ...v.SDR, colour: [5, 6, 5] },
      ),
    ],
    'dash/colour-placement': edited(
      '5.1.3',
      '></Representation>',
      `>${property('Essential', 'ColourPrimaries', 9)}</Representation>`,
    ),
    'dash/colour-descriptors': [
      withProperties('5.7.4', essentials().replaceAll('Essential', 'Supplemental')),
      withProperties('5.5.4', '', { colour: [9, 14, 9] }),
    ],
    'dash/hlg-descriptor': withProperties('5.9.4', essentials(14), HLG_SEI, HLG_POINT),
    'dash/hlg-descriptor-advised': withProperties('5.5.4', essentials(14), HLG_SEI, { op: 'h265-Full-HD' }),
    'dash/hlg-profiles': breaking(
      '5.9.4',
      {
        text: manifest({ properties: HLG_PROPERTIES }).replace('id="v"', `id="v" profiles="${URN}h265-Full-HD"`),
        a: HLG_SEI,
      },
      true,
      HLG_POINT,
    ),
    'dash/hlg-profiles-advised': claiming(withProperties('5.9.4', HLG_PROPERTIES, HLG_SEI)),
    'dash/profiles-claimed': claiming(withProperties(undefined, essentials())),
    'dash/profiles-subset': edited(undefined, 'id="v"', `id="v" ${CLAIMED}`),
    'dash/same-hdr-sei': [
      breaking('5.7.4', {
        a: { messages: [v.contentLight()], file: { type: 'hev1' } },
        b: {
          edit: (unit) => unit.key && unit.sei.push(v.sei(v.contentLight(1000 + unit.index))),
          file: { type: 'hev1' },
        },
      }),
      breaking('5.7.4', { a: { messages: [v.contentLight()] }, b: { messages: [v.contentLight(600)] } }),
      breaking('5.7.4', { a: {}, b: { messages: [v.masteringDisplay()] } }),
    ],
    'dash/hdr-sei-first-picture': breaking('5.7.4', {
      a: { messages: [v.contentLight()], file: { type: 'hev1' } },
      b: { edit: (unit) => unit.index === 0 && unit.sei.push(v.sei(v.contentLight())), file: { type: 'hev1' } },
    }),
    'dash/profiles': [
      edited('5.6.1', 'id="v"', `id="v" profiles="${URN}h265-UHD"`),
      edited('5.8.1', 'isoff-live:2011', `isoff-live:2011,${URN}h265-UHD-HDR`),
      breaking(
        '5.7.1',
        { text: manifest().replace('id="v"', `id="v" profiles="${URN}h265-Full-HD-HDR"`), b: { tier: 1 } },
        true,
      ),
    ].map(claiming),
  },
  fix,
);

it.each([
  ['a plain presentation', manifest()],
  [
    'a level of Table 5.1',
    manifest().replace('L60', 'L83').replaceAll('bandwidth', 'codecs="hvc1.2.4.L60.B0" bandwidth'),
  ],
  ['a frame rate of 25/1', manifest().replace('"25"', '"25/1"')],
  ['@subsegmentStartsWithSAP', manifest().replace('startWithSAP', 'subsegmentStartsWithSAP')],
])('finds nothing wrong with %s', async (_, text) => {
  expect(await check(writePresentation(scratch(), { text }), THREE_GPP)).toMatchObject({
    format: 'dash',
    findings: [],
    operationPoints: ['h265-Full-HD-HDR'],
  });
});

it('names the Period, Adaptation Set, Representation and segment of a finding', async () => {
  const b = { edit: (unit) => unit.index === 5 && Object.assign(unit, { delimiter: undefined }) };
  const { findings } = await check(writePresentation(scratch(), { a: {}, b }), THREE_GPP);
  expect(findings).toMatchObject([
    {
      rule: 'video/random-access-delimiter',
      at: { period: 'p', adaptationSet: 'v', representation: 'b', segment: join('b', '2.m4s'), sample: 6 },
    },
  ]);
});

it('@startWithSAP says nothing of subsegments', async () => {
  expect((await check(writePresentation(scratch(), withSubsegments(manifest())), THREE_GPP)).findings).toEqual([]);
});

it('under generic, @frameRate may be the average of a rate that varies', async () => {
  const input = writePresentation(scratch(), { text: threeSegments.replace('"25"', '"30"'), a: speedingUp(1800) });
  expect((await check(input, { target: 'generic' })).findings).toEqual([]);
});

describe('a Period that goes on with the track of the one before', () => {
  const [period] = /<Period.*<\/Period>/s.exec(manifest({ ids: ['a'] }));
  const part = (id, start, number) =>
    period
      .replace('id="p"', `id="${id}" start="PT${start}S"`)
      .replace('timescale', `startNumber="${number}" timescale`)
      .replace('Offset="90000"', `Offset="${90_000 * (1 + start)}"`);
  // The split is within the second segment, which both Periods therefore list.
  const text = manifest({ ids: ['a'] })
    .replace('PT0.4S', 'PT0.6S')
    .replace(period, part('p', 0, 1) + part('q', 0.3, 2));
  const split = (files) => writePresentation(scratch(), { text, a: { count: 15, flags: '1001' }, files });

  it('keeps its sequence numbers, and is fixed with it', async () => {
    const input = split();
    expect((await check(input, THREE_GPP)).findings.map(({ rule }) => rule)).not.toContain('mp4/sequence-numbers');
    expect(await check((await fixFile(input, scratch(), THREE_GPP)).output)).toMatchObject({
      findings: [],
      operationPoints: ['h265-Full-HD-HDR'],
    });
  });

  it('has nothing fixable where the two need different edits to one segment', async () => {
    const input = split({ 'a/2.m4s': fragment(v.video({ count: 10 }).slice(5), 9, 0) });
    const { message } = await fixFile(input, scratch(), THREE_GPP).catch((error) => error);
    expect(message).toMatch(/2\.m4s is shared/);
    await expectNothingFixable(input, message);
  });
});

async function expectNothingFixable(input, message) {
  const { findings, advice } = await check(input, THREE_GPP);
  expect([...findings, ...advice].filter(({ fixable }) => fixable)).toEqual([]);
  expect(findings.map(({ hint }) => hint)).toContain(`fix refuses this input: ${message}`);
}

it('nothing is fixable in a presentation whose segments lie outside its folder', async () => {
  const folder = scratch();
  writePresentation(folder, {
    a: { flags: '1001' },
    files: { 'sub/up.mpd': manifest().replace('<Period', '<BaseURL>../</BaseURL><Period') },
  });
  const input = join(folder, 'sub/up.mpd');
  await expectNothingFixable(input, (await fixFile(input, scratch(), THREE_GPP).catch((error) => error)).message);
});
