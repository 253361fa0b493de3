// What a player could use in a manifest before fix, it can use after it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { dolbyVisionRecord } from '../support/mp4-writer.js';
import { numbered, property, TEMPLATE, writeFiles } from '../support/presentation.js';
import { errorsOf, findingOf, fixFile, RUNS, scratch, snapshot, THREE_GPP } from '../support/run.js';
import { alternativeTransfer, SDR } from '../support/video.js';

const LIVE = 'urn:mpeg:dash:profile:isoff-live:2011';
const FULL = 'urn:mpeg:dash:profile:full:2011';
const [HD, FULL_HD, HDR] = ['720p-HD', 'Full-HD', 'Full-HD-HDR'].map((name) => `urn:3GPP:video:op:h265-${name}`);

const MEDIA = {
  sdr: SDR,
  pq: {},
  bt601: { ...SDR, colour: [5, 6, 5] },
  bt2020: { colour: [9, 14, 9] },
  hlg: { colour: [9, 14, 9], messages: [alternativeTransfer()] },
  fullRange: { ...SDR, fullRange: true },
  tooWide: { colour: [9, 14, 9], width: 4096, height: 2160, level: 153, file: { size: [4096, 2160] } },
  profile5: { colour: [2, 2, 2], file: { type: 'dvh1', inBand: false, entryBoxes: dolbyVisionRecord(5, 3) } },
  profile8: { file: { entryBoxes: dolbyVisionRecord(8, 3) } },
};

/** Each Period is a list of sets, and each set has the names of its `media`, with `attributes` and `codecs` if any. */
function presentation(periods, profiles = LIVE) {
  const folder = scratch();
  let count = 0;
  const representation = (name, codecs) => {
    writeFiles(folder, numbered(`r${++count}`, { flags: '1001', ...MEDIA[name] }));
    return `<Representation id="r${count}" bandwidth="1"${codecs ? ` codecs="${codecs}"` : ''}/>`;
  };
  const set = ({ media, attributes = '', codecs = [], children = '' }) =>
    `<AdaptationSet contentType="video" ${attributes}>${children}${TEMPLATE}\n${media.map((name, i) => representation(name, codecs[i])).join('')}</AdaptationSet>\n`;
  const body = periods.map((sets) => `<Period duration="PT0.4S">\n${sets.map(set).join('')}</Period>`).join('\n');
  writeFiles(folder, {
    's.mpd': `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="${profiles}">\n${body}</MPD>\n`,
  });
  return join(folder, 's.mpd');
}

async function repaired(path, options = THREE_GPP) {
  await fixFile(path, path, options);
  const text = readFileSync(path, 'utf8');
  const values = (tag, name) =>
    [...text.matchAll(new RegExp(`<${tag}\\b[^>]*>`, 'g'))].map(
      ([element]) => new RegExp(` ${name}="([^"]*)"`).exec(element)?.[1],
    );
  return { text, values };
}

it('adds no error, keeps what each set met, and leaves every list of profiles within that of the MPD', async () => {
  const sets = fc.record({
    media: fc.array(fc.constantFrom(...Object.keys(MEDIA)), { minLength: 1, maxLength: 2 }),
    attributes: fc.constantFrom(
      '',
      'codecs="hvc1"',
      'codecs="dvh1.08.03"',
      `profiles="${HD}"`,
      'maxWidth="1" maxHeight="1"',
    ),
    children: fc.constantFrom('', property('Supplemental', 'ColourPrimaries', 9)),
  });
  const periods = fc.array(fc.array(sets, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 });
  const profiles = fc.constantFrom(LIVE, HD, `${LIVE},${HDR}`);
  const ops = fc.constantFrom(undefined, 'h265-Full-HD', 'h265-UHD-HDR');
  await fc.assert(
    fc.asyncProperty(periods, profiles, ops, async (layout, stated, op) => {
      const path = presentation(layout, stated);
      // A rule that was not put to the test for want of an attribute may be, once that is written.
      const { notExercisedRules, assessments } = await check(path, { ...THREE_GPP, op });
      const given = op ?? assessments[0].operationPoint;
      const before = [...(await errorsOf(path, { op: given })), ...notExercisedRules];
      const { values } = await repaired(path, { ...THREE_GPP, op });
      expect(before).toEqual(expect.arrayContaining(await errorsOf(path, { op: given })));
      expect(await findingOf('dash/profiles', path, { ...THREE_GPP, op })).toBeUndefined();
      const lists = values('AdaptationSet', 'profiles').flatMap((list) => list?.split(',') ?? []);
      expect(values('MPD', 'profiles')[0].split(',')).toEqual(expect.arrayContaining(lists));
      const once = snapshot(join(path, '..'));
      await fixFile(path, path, { ...THREE_GPP, op });
      expect(snapshot(join(path, '..'))).toEqual(once);
    }),
    RUNS,
  );
});

it.each([
  ['bt601', 0],
  ['bt2020', 0],
  ['tooWide', 0],
  ['pq', 3],
  ['hlg', 3],
])('writes Essential colour descriptors only for HDR: %s has %i', async (name, count) => {
  const { text } = await repaired(presentation([[{ media: [name] }]]));
  expect([text.split('<EssentialProperty').length - 1, text.includes('cicp:ColourPrimaries')]).toEqual([count, true]);
});

it.each([
  ['pq', ['9', '16', '9']],
  ['hlg', ['9', '14', '9', '18']],
  ['bt2020', []],
])('by default writes no claim, and only Supplemental descriptors, for HDR: %s', async (name, wanted) => {
  const { text, values } = await repaired(presentation([[{ media: [name] }]]), {});
  expect([text.includes('codecs='), /Essential|3GPP/.test(text)]).toEqual([true, false]);
  expect(values('SupplementalProperty', 'value')).toEqual(wanted);
});

describe('@profiles', () => {
  const listsOf = async (...args) => {
    const { values } = await repaired(presentation(...args));
    return [values('MPD', 'profiles')[0], ...values('AdaptationSet', 'profiles')];
  };

  it('has a claim in the MPD and in its set, and a set that does not meet it has a list of its own', async () => {
    expect(await listsOf([[{ media: ['sdr'] }, { media: ['fullRange'] }]])).toEqual([
      `${LIVE},${HD}`,
      `${LIVE},${HD}`,
      LIVE,
    ]);
  });

  it('has no claim that one Period cannot bear out', async () => {
    const periods = [[{ media: ['sdr'] }], [{ media: ['fullRange'] }]];
    expect(await listsOf(periods)).toEqual([LIVE, undefined, undefined]);
    const path = presentation(periods);
    writeFiles(join(path, '..'), { 's.mpd': (await repaired(path)).text.replace(LIVE, `${LIVE},${HD}`) });
    expect(await findingOf('dash/profiles', path)).toMatchObject({ fixable: true });
  });

  it('stays on the MPD when its only entry was untrue', async () => {
    expect(await listsOf([[{ media: ['fullRange'] }]], HDR)).toEqual([FULL, undefined]);
  });
});

describe('--op', () => {
  it('writes a set that cannot meet it for the operation point that it can', async () => {
    const path = presentation([[{ media: ['sdr'] }, { media: ['pq'] }]]);
    const { values } = await repaired(path, { op: 'h265-Full-HD-HDR' });
    expect(values('AdaptationSet', 'codecs')).toEqual(['hvc1.1.2.L93.B0', 'hvc1.2.4.L60.B0']);
    expect((await check(path)).assessments.map(({ meets }) => meets[0])).toEqual(['h265-720p-HD', 'h265-Full-HD-HDR']);
  });

  it('relabels Main only where the whole set then meets it', async () => {
    const path = presentation([[{ media: ['sdr', 'fullRange'] }, { media: ['sdr'] }]]);
    const { findings } = await check(path, { op: 'h265-Full-HD' });
    expect(findings.filter(({ rule }) => rule === 'video/profile').map(({ fixable }) => fixable)).toEqual([
      false,
      false,
      true,
    ]);
    const { values } = await repaired(path, { op: 'h265-Full-HD' });
    expect(values('Representation', 'codecs').map((codecs) => codecs.slice(0, 6))).toEqual([
      'hvc1.1',
      'hvc1.1',
      'hvc1.2',
    ]);
    expect(values('MPD', 'profiles')).toEqual([`${LIVE},${FULL_HD}`]);
  });
});

it.each([
  ['profile 5 on the set', { media: ['profile5'], attributes: 'codecs="dvh1.05.03"' }, ['dvh1.05.03', undefined]],
  ['profile 5 with a higher level', { media: ['profile5'], codecs: ['dvh1.05.06'] }, ['dvh1.05.06', 'dvh1.05.06']],
  ['profile 5 with a bare string', { media: ['profile5'], codecs: ['dvh1'] }, ['dvh1.05.03', 'dvh1.05.03']],
  ['profile 8', { media: ['profile8'], codecs: ['dvh1.08.03'] }, ['dvh1.08.03', 'dvh1.08.03']],
  ['profile 8 with too low a level', { media: ['profile8'], codecs: ['dvh1.08.01'] }, ['dvh1.08.03', 'dvh1.08.03']],
  ['profile 8 offered as HDR10', { media: ['profile8'] }, ['hvc1.2.4.L60.B0', undefined]],
  [
    'a mixed set',
    { media: ['profile8', 'pq'], codecs: ['dvh1.08.03', 'hvc1'] },
    [undefined, 'dvh1.08.03', 'hvc1.2.4.L60.B0'],
  ],
  [
    'a string with no record behind it',
    { media: ['pq'], codecs: ['dvh1.08.03'] },
    ['hvc1.2.4.L60.B0', 'hvc1.2.4.L60.B0'],
  ],
])('keeps Dolby Vision in @codecs where it is true: %s', async (_, set, wanted) => {
  const path = presentation([[set]]);
  const { values } = await repaired(path);
  expect([...values('AdaptationSet', 'codecs'), ...values('Representation', 'codecs')]).toEqual(wanted);
  expect(await findingOf('dash/representation-codecs', path)).toBeUndefined();
});
