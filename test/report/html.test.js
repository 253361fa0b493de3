import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { Plots, Series } from '../../src/media/plots.ts';
import { renderOutcome } from '../../src/report/html.ts';
import { colour, matroska } from '../support/mkv-writer.js';
import { colr } from '../support/mp4-writer.js';
import { asFile } from '../support/oracle.js';
import { inMp4, main, variant } from '../support/playlists.js';
import { manifest, segmentsOf, writePresentation } from '../support/presentation.js';
import { cli, clip, clipPath, folderWith, scratch, writePlaylists } from '../support/run.js';
import { described, mux, videoDescriptor } from '../support/ts-writer.js';
import { annexB, video } from '../support/video.js';

function pageOf(input, ...flags) {
  const path = join(scratch(), 'report.html');
  cli(['check', input, '--html', path, ...flags]);
  return readFileSync(path, 'utf8');
}

it.each([
  ['a transport stream', () => clipPath('hdr10.m2t')],
  ['MP4', () => clipPath('hdr10.mp4')],
  ['DASH', () => clipPath('dash/stream.mpd')],
  ['a byte stream', () => asFile(annexB(video({ count: 60 })))],
])('is one page that needs nothing else, with the colour and the plots, for %s', (_, input) => {
  const page = pageOf(input());
  for (const text of ['BT.2020, PQ', 'Bit rate', 'Random access interval', 'Signalling changes', '<polyline points="'])
    expect(page).toContain(text);
  expect(page).not.toMatch(/<script|src=|href=|url\(|NaN|undefined/);
});

it('plots each buffer against its limit, and groups the findings by clause', () => {
  const page = pageOf(clipPath('constant-rate.m2t'), '--tstd');
  for (const text of ['(TB)', '(MB)', '(EB)', '(DPB)', 'limit 512', 'peak 0 bytes,', '<h3>H.222.0 clause 2.17.1</h3>'])
    expect(page).toContain(text);
});

it.skipIf(process.platform === 'win32')('keeps file names and text from the input as text', () => {
  const text = manifest().replace('id="v"', 'id="&lt;img src=x&gt;"').replace('hvc1.2.4.L60.B0', '&lt;script&gt;');
  for (const input of [asFile(clip('sdr.m2t'), '<img src=x>.ts'), writePresentation(scratch(), { text })]) {
    expect(pageOf(input)).toContain('&lt;img src=x&gt;');
    expect(pageOf(input)).not.toMatch(/<img|<script/);
  }
});

it('keeps the one peak of two hours, where it was', () => {
  const series = new Series();
  for (let picture = 0; picture < 7200 * 50; picture++) series.add(picture / 50, picture === 123_456 ? 99 : 1);
  expect([series.peaks.length <= 720, series.peaks.indexOf(99)]).toEqual([
    true,
    Math.floor(123_456 / 50 / series.step),
  ]);
});

it('stays under 1 MB with more plots, changes and findings than it shows', async () => {
  const plots = new Plots();
  for (let pid = 0; pid < 100; pid++)
    for (let time = 0; time < 7370; time += 10) plots.add(`PID ${pid}`, 'Bit rate', 'Mbit/s', time, time % 97);
  for (let time = 0; time < 7200; time++) plots.change({ subject: 'PID 256', time, text: 'x'.repeat(100) });
  const report = await check(clipPath('hdr10.mp4'));
  const findings = Array(5000).fill({ ...report.findings[0], message: 'x'.repeat(200) });
  expect(
    Buffer.byteLength(renderOutcome({ ...report, findings, video: Array(99).fill(report.video[0]) }, plots).source),
  ).toBeLessThan(1e6);
});

it('has errors ahead of warnings, whatever their clauses', async () => {
  const report = await check(clipPath('hdr10.mp4'));
  const finding = (severity, clause) => ({
    ...report.findings[0],
    severity,
    clause,
    message: `<${severity} ${clause}>`,
  });
  const findings = [finding('error', '10'), finding('error', '9'), finding('warning', '1'), finding('warning', '9')];
  expect(renderOutcome({ ...report, findings }).source.match(/(?<=&lt;)\w+ \d+/g)).toEqual([
    'error 9',
    'error 10',
    'warning 1',
    'warning 9',
  ]);
});

describe('a stated value that differs from the measured one', () => {
  const marksIn = (page) => [...page.matchAll(/<mark class="\w+">&ne;&nbsp;([^<]*)/g)].map(([, text]) => text);

  it('is marked in a ladder, unless its rule allows the difference', async () => {
    const write = (...lines) => writePlaylists(main(...lines), inMp4('a'), inMp4('b'));
    const { bandwidth } = (await check(write(variant('a')))).variants[0].measured;
    const [near, far] = [1.05, 1.5].map((factor) => Math.round(factor * bandwidth));
    const rest = 'CODECS="hvc1.2.4.L60.B0",VIDEO-RANGE=PQ';
    const entry = write(
      variant('a', `BANDWIDTH=${near},RESOLUTION=1x1,${rest}`),
      variant('b', `BANDWIDTH=${far},RESOLUTION=426x240,${rest}`),
      variant('b', `BANDWIDTH=${near},RESOLUTION=426x240,${rest}`),
    );
    expect(marksIn(pageOf(entry))).toEqual(['1x1', `${far}`]);
    expect(pageOf(entry)).toContain(`${near}<small class="quiet">differs, as allowed`);
    expect(pageOf(entry, '--ignore', 'hls/bandwidth').match(/not checked/g)).toHaveLength(3);
  });

  it('is marked under the Representation that has it', () => {
    const text = manifest().replace('id="b" bandwidth="1000000" width="426"', 'id="b" bandwidth="1000000" width="432"');
    const [, a, b] = pageOf(writePresentation(scratch(), { text })).split('<h3>Representation ');
    expect([marksIn(a), marksIn(b)]).toEqual([[], [expect.stringContaining('432x240')]]);
  });

  it.each([
    ['MP4', () => Buffer.concat(segmentsOf({ file: { colour: colr([1, 1, 1]) } })), '1/1/1'],
    ['Matroska', () => matroska(video(), { colour: colour([1, 1, 1]) }), '1/1/1'],
    ['MPEG-TS', () => mux(video(), described(videoDescriptor({ idc: 0 }))), 'HDR_WCG_idc'],
  ])('is marked in %s', (_, bytes, text) => {
    expect(marksIn(pageOf(asFile(bytes())))).toEqual([expect.stringContaining(text)]);
  });
});

describe('for a batch', () => {
  it('opens with a table, failures first, whose links lead to the sections', () => {
    const cwd = folderWith({ 'a.m2t': clip('hdr10.m2t'), 'b.mp4': clip('hdr10.mp4'), 'c&d.ts': 'junk' });
    expect(cli(['check', '.', '-j', '3', '--html', 'report.html'], { cwd }).status).toBe(2);
    const [table, ...sections] = readFileSync(join(cwd, 'report.html'), 'utf8').split('<section ');
    const links = [...table.matchAll(/>([\w ]+)<\/td><td class="name"><a href="#([^"]+)">([^<]+)/g)];
    expect(links.map(([, result, , name]) => `${name} ${result}`)).toEqual([
      'c&amp;d.ts not read',
      'b.mp4 failed',
      'a.m2t passed',
    ]);
    for (const [, result, id, name] of links) {
      const section = sections.find((text) => text.startsWith(`id="${id}"`));
      expect([section.includes(`<h1>${name}</h1>`), section.includes('<polyline')]).toEqual([
        true,
        result !== 'not read',
      ]);
    }
  });

  it('leaves out the plots of a long one', () => {
    const cwd = folderWith(Object.fromEntries(Array.from({ length: 51 }, (_, i) => [`${i}.ts`, clip('hdr10.m2t')])));
    cli(['check', '.', '--html', 'report.html'], { cwd });
    const page = readFileSync(join(cwd, 'report.html'), 'utf8');
    expect([page.match(/<section /g).length, page.includes('<svg')]).toEqual([51, false]);
  });
});
