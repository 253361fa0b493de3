import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { boxesOf, indexTargets } from '../support/mp4-reader.js';
import { movie } from '../support/mp4-writer.js';
import { frames } from '../support/oracle.js';
import {
  essentials,
  manifest,
  numbered,
  property,
  segmentsOf,
  writeFiles,
  writePresentation,
} from '../support/presentation.js';
import { broken, cli, clipPath, fixFile, folderWith, scratch, snapshot, THREE_GPP } from '../support/run.js';
import { video } from '../support/video.js';

const PROFILES = 'profiles="urn:mpeg:dash:profile:isoff-live:2011,urn:3GPP:video:op:h265-Full-HD-HDR"';
const UNFIXED = {
  flags: '1001',
  edit: (unit) => Object.assign(unit, { delimiter: undefined }),
  file: { brands: [] },
};
const [init, one, two, three] = segmentsOf({ count: 15, start: 0 });

function presentationOf(text, files) {
  const folder = folderWith({ 'stream.mpd': text, ...files });
  return join(folder, 'stream.mpd');
}

const fixedText = async (path) => readFileSync((await fixFile(path, scratch(), THREE_GPP)).output);

it("makes ffmpeg's presentation conform, with the same pictures, and copies its audio", async () => {
  const folder = scratch();
  const { output } = await fixFile(clipPath('dash/stream.mpd'), folder, THREE_GPP);
  const [before, after] = [snapshot(clipPath('dash')), snapshot(folder)];
  const joined = (files, n) =>
    Buffer.from(
      [`init-stream${n}`, `chunk-stream${n}`]
        .flatMap((start) => Object.keys(files).filter((name) => name.startsWith(start)))
        .map((name) => files[name])
        .join(''),
      'latin1',
    );
  expect(Object.keys(after)).toEqual(Object.keys(before));
  expect([frames(joined(before, 0)), frames(joined(before, 1)), [...joined(before, 2)]]).not.toContainEqual([]);
  expect([frames(joined(after, 0)), frames(joined(after, 1)), joined(after, 2)]).toEqual([
    frames(joined(before, 0)),
    frames(joined(before, 1)),
    joined(before, 2),
  ]);
  expect(await check(output)).toMatchObject({ ok: true, operationPoints: ['h265-Full-HD-HDR'] });
  expect(after['stream.mpd']).toMatch(/maxWidth="1280" maxHeight="720".* codecs="hvc1\.2\.4\.L90\.B0"/);
  expect(after['stream.mpd']).toContain('codecs="hvc1.2.4.L63.B0"');
});

describe('addressing', () => {
  const template = (attributes, timeline) =>
    `<SegmentTemplate timescale="10" initialization="i.mp4" ${attributes}>${timeline ? `<SegmentTimeline>${timeline}</SegmentTimeline>` : ''}</SegmentTemplate>`;
  const named = (...names) => ({
    'i.mp4': init,
    ...Object.fromEntries(names.map((name, i) => [name, [one, two, three][i]])),
  });
  const STATIC = 'type="static" mediaPresentationDuration="PT0.6S"';

  it.each([
    [
      'numbers with a format tag',
      template('duration="2" startNumber="9" media="$Bandwidth%08d$-$Number%03d$$$.m4s"'),
      named('01000000-009$.m4s', '01000000-010$.m4s', '01000000-011$.m4s'),
    ],
    [
      'a timeline',
      template('media="$Time$.m4s"', '<S t="9007199254740993" d="2" r="1"/><S d="3"/>'),
      named('9007199254740993.m4s', '9007199254740995.m4s', '9007199254740997.m4s'),
    ],
    [
      'a repeat up to the next entry',
      template('media="$Time$.m4s"', '<S t="0" d="2" r="-1"/><S t="4" d="2"/>'),
      named('0.m4s', '2.m4s', '4.m4s'),
    ],
    [
      'a repeat up to the end',
      template('media="$Time$.m4s" presentationTimeOffset="10"', '<S t="10" d="2" r="-1"/>'),
      named('10.m4s', '12.m4s', '14.m4s'),
    ],
    [
      'a list',
      '<SegmentList><Initialization sourceURL="i.mp4"/><SegmentURL media="caf%C3%A9 1.m4s"/><SegmentURL media="é.m4s?token=1"/><SegmentURL media="50%.m4s"/></SegmentList>',
      named('café 1.m4s', 'é.m4s', '50%.m4s'),
    ],
    ['one file', '<BaseURL>all.mp4</BaseURL>', { 'all.mp4': [init, one, two, three] }],
  ])('follows %s', async (_, addressing, files) => {
    const path = presentationOf(manifest({ addressing, ids: ['a'], attributes: STATIC }), files);
    // The same segments stand in for those of any times.
    expect(await check(path, { ignore: ['dash/timeline', 'dash/period-duration'] })).toMatchObject({
      findings: [],
      video: [{ pictures: 15 }],
    });
  });

  it('inherits base URLs and template attributes through every level, in each Period', async () => {
    const text = manifest({
      addressing: '<BaseURL>set/</BaseURL><SegmentTemplate media="$Number$.m4s"/>',
      ids: ['a'],
      attributes: 'mediaPresentationDuration="PT1S"',
    })
      .replace('></Representation>', '><BaseURL>../own/</BaseURL><SegmentTemplate startNumber="0"/></Representation>')
      .replace(/<Period id="p">([\s\S]*)<\/Period>/, (_, set) => {
        const period = (id, start) =>
          `<Period id="${id}" ${start}><BaseURL>${id}/</BaseURL>${template('duration="2" media="wrong"')}${set}</Period>`;
        return `<BaseURL>top/</BaseURL>${period('p', '')}${period('q', 'start="PT0.6S"')}`;
      });
    const under = (id, files) => Object.entries(files).map(([name, bytes]) => [`top/${id}/own/${name}`, bytes]);
    const files = Object.fromEntries([
      ...under('p', named('0.m4s', '1.m4s', '2.m4s')),
      ...under('q', named('0.m4s', '1.m4s')),
    ]);
    expect(await check(presentationOf(text, files))).toMatchObject({
      findings: [],
      video: [
        { period: 'p', pictures: 15 },
        { period: 'q', pictures: 10 },
      ],
    });
  });

  it.each([
    template('duration="2" media="$Number%02d$.m4s" startNumber="9"'),
    template('media="$Number%02d$.m4s" startNumber="9"', '<S d="2" r="9"/>'),
  ])('takes a dynamic manifest as the segments on disk', async (addressing) => {
    const path = presentationOf(manifest({ addressing, ids: ['a'], attributes: 'type="dynamic"' }), {
      'i.mp4': init,
      '10.m4s': two,
      '11.m4s': three,
    });
    expect(await check(path)).toMatchObject({ findings: [], video: [{ pictures: 10 }] });
  });

  it.each([
    ['remote', manifest().replace('<Period', '<BaseURL>https://cdn.invalid/</BaseURL><Period'), 'dash/media-read'],
    ['absent', manifest(), 'dash/segment'],
  ])('checks the manifest by itself when its media is %s, and says so', async (_, text, rule) => {
    const report = await check(presentationOf(text.replace('maxWidth="1280"', 'maxWidth="426"'), {}), THREE_GPP);
    expect([new Set(report.findings.map((finding) => finding.rule)), report.operationPoints]).toEqual([
      new Set(['dash/max-size', rule]),
      [],
    ]);
    expect(report.notExercisedRules).toEqual(expect.arrayContaining(['mp4/brand', 'video/size', 'dash/colour-values']));
  });
});

it('moves every byte range', async () => {
  const rangesOf = (bytes) => {
    const [index, first, second] = boxesOf(bytes).filter(({ type }) => type === 'sidx' || type === 'moof');
    const initialization = `<Initialization range="0-${index.start - 1}"/>`;
    return [
      `<SegmentBase indexRange="${index.start}-${index.end - 1}">${initialization}</SegmentBase>`,
      `<SegmentList>${initialization}<SegmentURL mediaRange="${first.start}-${second.start - 1}"/><SegmentURL mediaRange="${second.start}-"/></SegmentList>`,
    ];
  };
  const input = movie(video({ ...UNFIXED, start: 0 }), { brands: [], index: 'global' });
  for (const kind of [0, 1]) {
    const path = presentationOf(
      manifest({ addressing: `<BaseURL>all.mp4</BaseURL>${rangesOf(input)[kind]}`, ids: ['a'] }),
      { 'all.mp4': input },
    );
    await fixFile(path, path, THREE_GPP);
    const output = readFileSync(join(path, '../all.mp4'));
    expect([output.length > input.length, indexTargets(output), await broken(path)]).toEqual([
      true,
      ['moof', 'moof', 'end'],
      [],
    ]);
    expect(readFileSync(path, 'utf8')).toContain(rangesOf(output)[kind]);
  }
});

describe('the text of a manifest', () => {
  const protection = '<ContentProtection schemeIdUri="urn:x"/>';
  const rest = `<!-- <AdaptationSet codecs="x"> -->\n      <Role schemeIdUri='urn:x' x:note="a &amp; b > c" xmlns:x="urn:x"><![CDATA[<]]></Role>`;
  const before = manifest({ properties: `${protection}\n      ${rest}` }).replace(
    `codecs="hvc1.2.4.L60.B0"`,
    `codecs = 'hvc1'`,
  );
  const after = before
    .replace("'hvc1'", "'hvc1.2.4.L60.B0'")
    .replace(/profiles="[^"]*"/, PROFILES)
    .replace('startWithSAP="1"', `startWithSAP="1" ${PROFILES}`)
    .replace('<Role', `${essentials()}\n      <Role`);

  it.each([
    ['as it is', (text) => text],
    ['with a byte-order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['in big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['in Latin-1', (text) => Buffer.from(text.replace('a &amp;', 'é &amp;'), 'latin1')],
    ['with a namespace prefix', (text) => text.replace(/<(\/?)([A-Z])/g, '<$1d:$2').replace('xmlns=', 'xmlns:d=')],
  ])('changes only by the fixes, in schema order, %s', async (_, save) => {
    expect((await fixedText(writePresentation(scratch(), { text: save(before) }))).toString('latin1')).toBe(
      Buffer.from(save(after)).toString('latin1'),
    );
  });

  it('has descriptors moved from a Representation to the set, and the HLG pair written', async () => {
    const text = manifest({ properties: '' }).replace(
      '></Representation>',
      `>\n        ${property('Essential', 'ColourPrimaries', 9)}</Representation>`,
    );
    const a = { colour: [9, 14, 9], messages: [[147, Buffer.of(18)]] };
    const result = (await fixedText(writePresentation(scratch(), { text, a }))).toString();
    expect(result).toContain(
      `${essentials(14)}\n      ${property('Supplemental', 'TransferCharacteristics', 18)}\n      <SegmentTemplate`,
    );
    expect(result.match(/ColourPrimaries/g)).toHaveLength(1);
  });

  it.each([
    ['</Period>', '</Perio>', /line 1[123] of the manifest is not well-formed/],
    ['id="b"', 'id=b', /line 10 of the manifest is not well-formed/],
    ['<MPD', '<!DOCTYPE MPD [<!ENTITY a "b">]><MPD', /DOCTYPE/],
    ['PT0.4S', 'soon', /line 2 .*no duration/],
  ])('is refused when %s is %s', async (from, to, message) => {
    await expect(check(presentationOf(manifest().replace(from, to), {}))).rejects.toThrow(message);
  });
});

it('writes the manifest alone to standard output, and claims nothing for segments that it has not fixed', () => {
  const { text, said } = cli(['fix', '--target', '3gpp', writePresentation(scratch(), { a: UNFIXED })]);
  expect([text.includes('hvc1.2.4.L60.90'), text.includes('3GPP'), said]).toEqual([
    true,
    false,
    expect.stringContaining('-o DIR/'),
  ]);
});

describe('nothing is written', () => {
  async function refused(folder, input, output, message) {
    const before = snapshot(folder);
    await expect(fixFile(input, output)).rejects.toThrow(message);
    expect(snapshot(folder)).toEqual(before);
  }

  it('when a later segment cannot be read', async () => {
    const path = writePresentation(scratch(), { a: UNFIXED, files: { 'b/2.m4s': two.subarray(0, 99) } });
    await refused(join(path, '..'), path, path, /2\.m4s: the '\w+' box/);
  });

  it('when a later file cannot be moved into place', async () => {
    const [path, out] = [writePresentation(scratch(), { a: UNFIXED }), scratch()];
    writeFiles(out, { 'a/1.m4s': 'earlier', 'b/2.m4s/in-the-way': 'x' });
    await refused(out, path, out, /cannot write/);
  });

  it('through a reference that leads out', async () => {
    const folder = folderWith({ ...numbered('a'), 'in/stream.mpd': manifest({ ids: ['../a'] }) });
    await refused(folder, join(folder, 'in/stream.mpd'), join(folder, 'out/'), "outside the manifest's folder");
  });

  it('through a link that leads out of either folder', async () => {
    const folder = scratch();
    const path = writePresentation(join(folder, 'in'), { a: UNFIXED });
    cpSync(join(folder, 'in/b'), join(folder, 'elsewhere'), { recursive: true });
    mkdirSync(join(folder, 'out'));
    symlinkSync(join(folder, 'elsewhere'), join(folder, 'out/b'));
    await refused(folder, path, join(folder, 'out'), 'out of the output folder');
    rmSync(join(folder, 'in/b'), { recursive: true });
    symlinkSync(join(folder, 'elsewhere'), join(folder, 'in/b'));
    await refused(folder, path, path, "out of the manifest's folder");
  });
});
