import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { Plots, Series } from '../../src/media/plots.ts';
import { renderHtml } from '../../src/report/html.ts';
import { asFile } from '../support/oracle.js';
import { manifest, writePresentation } from '../support/presentation.js';
import { cli, clip, clipPath, scratch } from '../support/run.js';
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
    Buffer.byteLength(renderHtml({ ...report, findings, video: Array(99).fill(report.video[0]) }, plots)),
  ).toBeLessThan(1e6);
});
