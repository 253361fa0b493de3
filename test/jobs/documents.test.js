// When a file is replaced, the playlists and manifests that use it are updated with it, or the job is refused.

import { chmodSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Staging } from '../../src/storage/staging.ts';
import { ffmpeg } from '../support/ffmpeg.js';
import { boxesOf } from '../support/mp4-reader.js';
import { frames } from '../support/oracle.js';
import { inTs, main, variant } from '../support/playlists.js';
import { manifest, numbered, segmentsOf, writeFiles, writePresentation } from '../support/presentation.js';
import {
  cli,
  clip,
  clipPath,
  errorsOf,
  fixed,
  fixFile,
  folderWith,
  scratch,
  snapshot,
  start,
  until,
} from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import { video } from '../support/video.js';

const playlist = (...lines) => ['#EXTM3U', '#EXT-X-VERSION:6', ...lines, '#EXT-X-ENDLIST', ''].join('\n');
const whole = (uri) => `#EXTINF:0.2,\n${uri}`;
const ranged = (uri, length, offset) => `#EXT-X-BYTERANGE:${length}@${offset}\n${whole(uri)}`;

/** Media whose init segment grows when it is fixed: it has no colr box. */
const GROWS = { file: { colour: false } };
const PARTS = segmentsOf(GROWS);
/** Media whose fragments grow too: it has no access unit delimiter (AUD). */
const WITHOUT_AUD = segmentsOf({ ...GROWS, edit: (unit) => Object.assign(unit, { delimiter: undefined }) });

/** The offset and length of the init segment and of each fragment, by the tests' own box reader. */
function spansOf(media) {
  const bytes = Buffer.concat([media].flat());
  const starts = [0, ...boxesOf(bytes).flatMap(({ type, start }) => (type === 'moof' ? start : [])), bytes.length];
  return starts.slice(1).map((end, i) => ({ offset: starts[i], length: end - starts[i] }));
}

function tagsOf(uri, media = PARTS) {
  const [init, ...fragments] = spansOf(media);
  return [
    `#EXT-X-MAP:URI="${uri}",BYTERANGE="${init.length}@0"`,
    ...fragments.map(({ offset, length }) => ranged(uri, length, offset)),
  ];
}

const rangesOf = (uri, media) => playlist(...tagsOf(uri, media));

function segmentList(media) {
  const [init, ...fragments] = spansOf(media).map(({ offset, length }) => `${offset}-${offset + length - 1}`);
  const urls = fragments.map((range) => `<SegmentURL mediaRange="${range}"/>`);
  return `<SegmentList timescale="5" duration="1"><Initialization range="${init}"/>${urls.join('')}</SegmentList>`;
}

const singleFile = (uri, media = PARTS) =>
  manifest({ ids: ['a'], addressing: `<BaseURL>${uri}</BaseURL>${segmentList(media)}` });

/** Each range runs from a moof box to 20 bytes into the mdat box that follows it. */
function iFrames(uri, media) {
  const boxes = boxesOf(Buffer.concat([media].flat()));
  const ranges = boxes.flatMap(({ type, start, end }) => (type === 'moof' ? ranged(uri, end - start + 20, start) : []));
  return playlist('#EXT-X-I-FRAMES-ONLY', ...ranges);
}

const textOf = (cwd, name) => readFileSync(join(cwd, name), 'utf8');
const bytesOf = (cwd, name) => readFileSync(join(cwd, name));

function expectRefusal(cwd, args, named) {
  const before = snapshot(cwd);
  const { status, said } = cli(['fix', ...args], { cwd });
  expect(said).toMatch(named);
  expect(status).toBe(2);
  expect(snapshot(cwd)).toEqual(before);
}

function expectReplaced(cwd, args, name) {
  const before = readFileSync(join(cwd, name));
  const { status, said } = cli(['fix', ...args], { cwd });
  expect(status, said).toBe(0);
  expect(readFileSync(join(cwd, name)).equals(before)).toBe(false);
  return said;
}

describe('byte ranges into a file that grows', () => {
  const define = (text) => text.replace('\n', '\n#EXT-X-DEFINE:NAME="n",VALUE="v"\n');

  it.each([
    ['a playlist', 'v.m3u8', (media) => rangesOf('v.mp4', media)],
    ['a playlist named in capitals', 'V.M3U8', (media) => rangesOf('v.mp4', media)],
    ['a playlist with escapes and a query', 'v.m3u8', (media) => rangesOf('./%76.mp4?token=1', media)],
    ['a playlist with a variable', 'v.m3u8', (media) => define(rangesOf('{$n}.mp4', media))],
    ['a playlist without offsets', 'v.m3u8', (media) => rangesOf('v.mp4', media).replace(/@\d+(?=[^@]*$)/, '')],
    ['a manifest', 'v.mpd', (media) => singleFile('v.mp4', media)],
  ])('follow it in %s', (_, name, write) => {
    const cwd = folderWith({ 'v.mp4': WITHOUT_AUD, [name]: write(WITHOUT_AUD) });
    chmodSync(join(cwd, name), 0o640);
    const { mode } = statSync(join(cwd, name));
    expect(expectReplaced(cwd, ['--in-place', 'v.mp4'], 'v.mp4')).toContain(`updated 3 byte ranges in ${name}`);
    expect(textOf(cwd, name)).toBe(write(bytesOf(cwd, 'v.mp4')));
    expect([readdirSync(cwd).length, statSync(join(cwd, name)).mode]).toEqual([2, mode]);
    const after = snapshot(cwd);
    expect([cli(['fix', '--in-place', 'v.mp4'], { cwd }).status, snapshot(cwd)]).toEqual([0, after]);
  });

  it.each([
    ['-o onto the input', ['media/v.mp4', '-o', 'media/v.mp4'], 'media/v.m3u8', 'v.mp4'],
    ['a folder above both', ['--in-place', '.'], 'hls/v.m3u8', '../media/v.mp4'],
  ])('follow it when the command names %s', (_, args, name, uri) => {
    const cwd = folderWith({ 'media/v.mp4': PARTS, [name]: rangesOf(uri) });
    expectReplaced(cwd, args, 'media/v.mp4');
    expect(textOf(cwd, name)).toBe(rangesOf(uri, bytesOf(cwd, 'media/v.mp4')));
  });

  it('follow it when it gains an ftyp box', () => {
    const media = [PARTS[0].subarray(boxesOf(PARTS[0])[0].end), ...PARTS.slice(1)];
    const cwd = folderWith({ 'v.mp4': media, 'v.m3u8': rangesOf('v.mp4', media) });
    expectReplaced(cwd, ['--target', '3gpp', '--in-place', 'v.mp4'], 'v.mp4');
    const after = bytesOf(cwd, 'v.mp4');
    expect([boxesOf(after)[0].type, textOf(cwd, 'v.m3u8')]).toEqual(['ftyp', rangesOf('v.mp4', after)]);
  });

  it('follow it in every document beside the manifest that is fixed', () => {
    const documents = (media) => ({ 'v.m3u8': rangesOf('v.mp4', media), 'other.mpd': singleFile('v.mp4', media) });
    const cwd = folderWith({
      'v.mp4': WITHOUT_AUD,
      'v.mpd': singleFile('v.mp4', WITHOUT_AUD),
      ...documents(WITHOUT_AUD),
    });
    expectReplaced(cwd, ['--in-place', 'v.mpd'], 'v.mp4');
    expect(snapshot(cwd)).toMatchObject(documents(bytesOf(cwd, 'v.mp4')));
    expect(textOf(cwd, 'v.mpd')).toContain(segmentList(bytesOf(cwd, 'v.mp4')));
  });

  it('follow it into fragments that only move, as those of an I-frame playlist do', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'i.m3u8': iFrames('v.mp4', PARTS) });
    expect(expectReplaced(cwd, ['--in-place', 'v.mp4'], 'v.mp4')).toContain('updated 2 byte ranges');
    expect(textOf(cwd, 'i.m3u8')).toBe(iFrames('v.mp4', bytesOf(cwd, 'v.mp4')));
  });

  it('are reported by the library as a change', async () => {
    const path = join(folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4') }), 'v.mp4');
    expect((await fixFile(path, path)).changes.at(-1)).toMatchObject({
      code: 'manifest',
      message: 'updated 3 byte ranges in v.m3u8',
    });
  });

  const sound = rangesOf('v.mp4', WITHOUT_AUD);
  const twoFiles = manifest({ addressing: segmentList(WITHOUT_AUD) })
    .replace('></Representation>', '><BaseURL>v.mp4</BaseURL></Representation>')
    .replace('"></Representation>', '"><BaseURL>w.mp4</BaseURL></Representation>');
  const multivariant = (uri) => define(`#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n${uri}\n`);

  it.each([
    ['x.m3u8', 'line 4 cannot be read, or begins or ends inside a box', iFrames('v.mp4', WITHOUT_AUD)],
    ['x.m3u8', 'line 3 cannot be read', playlist('#EXT-X-BYTERANGE:ten', 'v.mp4')],
    ['x.m3u8', 'line 3 cannot be read', playlist(ranged('v.mp4', 1e9, 0))],
    ['x.m3u8', 'it has not ended', sound.replace('#EXT-X-ENDLIST', '')],
    ['x.mpd', 'it has not ended', singleFile('v.mp4', WITHOUT_AUD).replace('static', 'dynamic')],
    ['x.m3u8', 'may mean a copy', rangesOf('https://cdn.example/show/v.mp4', WITHOUT_AUD)],
    ['x.m3u8', 'variable of another', rangesOf('{$n}.mp4', WITHOUT_AUD), { 'm.m3u8': multivariant('x.m3u8') }],
    ['x.mpd', 'shared by files that move differently', twoFiles, { 'w.mp4': WITHOUT_AUD }],
    [
      'x.mpd',
      'index in a file of its own',
      singleFile('v.mp4', WITHOUT_AUD).replace('<SegmentURL', '<SegmentURL index="v.sidx"'),
    ],
  ])('stop the job in %s when %s', (name, cause, text, more = {}) => {
    const cwd = folderWith({ 'v.mp4': WITHOUT_AUD, 'a.m3u8': sound, [name]: text, ...more });
    const line = `^hevc-signal: v.mp4 is not replaced: ${name} would point at the wrong .*${cause}.*with -o\\n$`;
    expectRefusal(cwd, ['-q', '--in-place', 'v.mp4'], new RegExp(line));
  });

  it('stop the job when the file that is replaced is not the input', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4'), 'master/v.mp4': PARTS });
    expectRefusal(cwd, ['master/v.mp4', '-o', 'v.mp4'], /v.m3u8 .*not the input/);
  });

  it('stop the job when their document is read-only', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4') });
    chmodSync(join(cwd, 'v.m3u8'), 0o444);
    expectRefusal(cwd, ['--in-place', 'v.mp4'], /v.m3u8 .*read-only/);
  });

  it('stop the job when their document lies in a folder that was not given', () => {
    const cwd = folderWith({
      'in/v.mp4': PARTS,
      'in/m.m3u8': multivariant('../other/v.m3u8'),
      'other/v.m3u8': rangesOf('../in/v.mp4'),
    });
    expectRefusal(cwd, ['--in-place', 'in'], /v.m3u8 .*outside the folders/);
  });

  it('stop the job when their document is shared with another folder by a link', () => {
    const cwd = folderWith({ 'a/v.mp4': PARTS, 'b/v.mp4': PARTS, 'b/v.m3u8': rangesOf('v.mp4') });
    symlinkSync('../b/v.m3u8', join(cwd, 'a/v.m3u8'));
    expectRefusal(cwd, ['--in-place', 'a/v.mp4'], /v.m3u8 .*linked into another folder/);
  });

  it('are moved once in a document that has two names', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4') });
    symlinkSync('v.m3u8', join(cwd, 'index.m3u8'));
    expectReplaced(cwd, ['--in-place', 'v.mp4'], 'v.mp4');
    expect(textOf(cwd, 'index.m3u8')).toBe(rangesOf('v.mp4', bytesOf(cwd, 'v.mp4')));
  });

  it('follow it into an output folder, unless their playlist is still growing', () => {
    const cwd = folderWith({
      'in/v.mp4': PARTS,
      'in/v.mpd': singleFile('v.mp4'),
      'in/v.m3u8': rangesOf('v.mp4'),
      'in/live.m3u8': rangesOf('v.mp4').replace('#EXT-X-ENDLIST', ''),
    });
    const { status, said } = cli(['fix', 'in/v.mpd', '-o', 'out/'], { cwd });
    expect([status, said]).toEqual([0, expect.stringContaining('not copied to the output folder (live.m3u8)')]);
    expect(textOf(cwd, 'out/v.m3u8')).toBe(rangesOf('v.mp4', bytesOf(cwd, 'out/v.mp4')));
  });

  it.each([
    ['uses it whole', playlist(whole('v.mp4'))],
    ['has ranges into another file', rangesOf('other.mp4')],
  ])('are no concern of a playlist that %s', (_, text) => {
    expectReplaced(
      folderWith({ 'v.mp4': PARTS, 'other.mp4': PARTS, 'v.m3u8': text }),
      ['--in-place', 'v.mp4'],
      'v.mp4',
    );
  });

  it('are taken to be in a manifest that cannot be parsed, if that has the name of the file', () => {
    const broken = (uri) => singleFile(uri).replace('<MPD', '<!DOCTYPE MPD>\n<MPD');
    const cwd = folderWith({ 'v.mp4': PARTS, 'a b.mp4': PARTS, 'v.mpd': broken('a%20b.mp4') });
    expectRefusal(cwd, ['--in-place', 'a b.mp4'], /v.mpd would point at the wrong bytes .* it cannot be read/);
    expect(expectReplaced(cwd, ['--in-place', 'v.mp4'], 'v.mp4')).not.toContain('v.mpd');
  });

  it('are taken to be in a document that cannot be opened, for every file of its folder', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'below/v.mp4': PARTS, 'large.m3u8': Buffer.alloc(2000) });
    const flags = ['--in-place', '--max-manifest-bytes', '1000'];
    expectRefusal(cwd, [...flags, 'v.mp4'], /large.m3u8 would point at the wrong bytes/);
    expectReplaced(cwd, [...flags, 'below/v.mp4'], 'below/v.mp4');
  });

  it('follow it in the three folders above', () => {
    const cwd = folderWith({ 'a/b/c/v.mp4': PARTS, 'v.m3u8': rangesOf('a/b/c/v.mp4') });
    expectReplaced(cwd, ['--in-place', 'a/b/c/v.mp4'], 'a/b/c/v.mp4');
    expect(textOf(cwd, 'v.m3u8')).toBe(rangesOf('a/b/c/v.mp4', bytesOf(cwd, 'a/b/c/v.mp4')));
  });

  it('follow it above a folder that is itself far above other media of the batch', () => {
    const files = { 'in/a/b/c/deep.mp4': PARTS, 'in/v.mp4': PARTS, 'in/songs.m3u': '' };
    const cwd = folderWith({ ...files, 'v.m3u8': rangesOf('in/v.mp4') });
    expectReplaced(cwd, ['--in-place', '-j', '1', 'in'], 'in/v.mp4');
    expect(textOf(cwd, 'v.m3u8')).toBe(rangesOf('in/v.mp4', bytesOf(cwd, 'in/v.mp4')));
  });

  it('that cut boxes keep their manifest from being called fixed', async () => {
    const cwd = folderWith({ 'v.mp4': await fixed(Buffer.concat(PARTS)), 'v.mpd': singleFile('v.mp4') });
    for (const to of ['--in-place', '-oout/', '-ow.mpd']) expectRefusal(cwd, [to, 'v.mpd'], /cuts a box of v.mp4/);
  });
});

describe('a document that several jobs update', () => {
  const names = Array.from({ length: 12 }, (_, i) => `${i}.mp4`);
  const listing = (mediaOf) => playlist(...names.flatMap((name) => tagsOf(name, mediaOf(name))));
  const folder = () =>
    folderWith({ ...Object.fromEntries(names.map((name) => [name, PARTS])), 'all.m3u8': listing(() => PARTS) });
  const LOCK = '.hevc-signal.staging.tmp/another-machine.lock';

  async function expectAllMoved(cwd) {
    const after = await fixed(Buffer.concat(PARTS));
    expect(names.filter((name) => !bytesOf(cwd, name).equals(after))).toEqual([]);
    expect([textOf(cwd, 'all.m3u8'), readdirSync(cwd).length]).toEqual([listing(() => after), names.length + 1]);
  }

  it.each(['1', '4'])('loses no update on %s threads', async (jobs) => {
    const cwd = folder();
    expect(cli(['fix', '--in-place', '-j', jobs, '.'], { cwd }).status).toBe(0);
    await expectAllMoved(cwd);
  });

  it('loses no update between processes', async () => {
    const cwd = folder();
    const halves = [names.slice(0, 6), names.slice(6)];
    const runs = halves.map((half) => start(['fix', '--in-place', '-j', '1', ...half], { cwd }).ended);
    expect(await Promise.all(runs)).toMatchObject([{ status: 0 }, { status: 0 }]);
    await expectAllMoved(cwd);
  });

  it('is true after a batch of two manifests and their media', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'a.mpd': singleFile('v.mp4'), 'b.mpd': singleFile('v.mp4') });
    expectReplaced(cwd, ['--in-place', '-j', '3', 'a.mpd', 'v.mp4', 'b.mpd'], 'v.mp4');
    expect(textOf(cwd, 'a.mpd')).toContain(segmentList(bytesOf(cwd, 'v.mp4')));
    expect(textOf(cwd, 'b.mpd')).toBe(textOf(cwd, 'a.mpd'));
  });

  it('is read again after a wait for its lock', async () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4'), [LOCK]: '' });
    const running = fixFile(join(cwd, 'v.mp4'), join(cwd, 'v.mp4'));
    await until(() => readdirSync(join(cwd, LOCK, '..')).length > 1);
    await sleep(300);
    expect(bytesOf(cwd, 'v.mp4').equals(Buffer.concat(PARTS))).toBe(true);
    writeFiles(cwd, { 'v.m3u8': `${rangesOf('v.mp4')}# written meanwhile\n` });
    rmSync(join(cwd, LOCK));
    await running;
    expect(textOf(cwd, 'v.m3u8')).toBe(`${rangesOf('v.mp4', bytesOf(cwd, 'v.mp4'))}# written meanwhile\n`);
  });

  it('is left alone, with its media, when the wait is aborted', async () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4'), [LOCK]: '' });
    const before = snapshot(cwd);
    const running = fixFile(join(cwd, 'v.mp4'), join(cwd, 'v.mp4'), { signal: AbortSignal.timeout(300) });
    await expect(running).rejects.toMatchObject({ code: 'ABORTED' });
    expect(snapshot(cwd)).toEqual(before);
  });

  it.each([
    ['another program writes it at the last moment', (cwd) => writeFiles(cwd, { 'v.m3u8': 'x' }), 'changed while'],
    [
      'its new text cannot be moved into place',
      (cwd, staging) => rmSync(staging.files.get(join(cwd, 'v.m3u8')).staged),
      'cannot write',
    ],
  ])('keeps its media as it was when %s', async (_, interfere, message) => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4') });
    const { whenFlushed } = Staging.prototype;
    const spy = vi.spyOn(Staging.prototype, 'whenFlushed').mockImplementation(async function () {
      await whenFlushed.call(this);
      if (this.files.size === 2) interfere(cwd, this);
    });
    onTestFinished(() => spy.mockRestore());
    await expect(fixFile(join(cwd, 'v.mp4'), join(cwd, 'v.mp4'))).rejects.toThrow(message);
    expect([bytesOf(cwd, 'v.mp4').equals(Buffer.concat(PARTS)), readdirSync(cwd).length]).toEqual([true, 2]);
  });
});

describe('byte ranges into a transport stream', () => {
  const listing = (bytes) => ({ 'v.ts': bytes, 'v.m3u8': playlist(ranged('v.ts', 940, 0), ranged('v.ts', 940, 940)) });

  it('allow a fix that moves no packet', () => {
    const cwd = folderWith(listing(clip('hdr10.m2t')));
    expectReplaced(cwd, ['--in-place', 'v.ts'], 'v.ts');
    expect(statSync(join(cwd, 'v.ts')).size).toBe(clip('hdr10.m2t').length);
  });

  it('forbid green metadata that adds packets ahead of them', () => {
    const metadata = [
      { constantBacklightVoltageTimeIntervals: [100], maxVariations: [10] },
      { pts: 136_800, entries: [{ lowerBound: 0, rgbComponentForInfinitePsnr: 230, qualityLevels: [] }] },
    ];
    const media = clip('hdr10.m2t');
    const half = 188 * 100;
    const cwd = folderWith({
      'v.ts': media,
      'v.m3u8': playlist(ranged('v.ts', half, 0), ranged('v.ts', media.length - half, half)),
      'green.jsonl': metadata.map((line) => JSON.stringify(line)).join('\n'),
    });
    const before = snapshot(cwd);
    const { status, said } = cli(['green', 'inject', '--metadata', 'green.jsonl', 'v.ts', '-o', 'v.ts'], { cwd });
    expect([status, said, snapshot(cwd)]).toEqual([2, expect.stringContaining('v.m3u8 would'), before]);
  });

  it('forbid any fix while their playlist is growing', () => {
    const files = listing(clip('hdr10.m2t'));
    const cwd = folderWith({ ...files, 'v.m3u8': files['v.m3u8'].replace('#EXT-X-ENDLIST', '') });
    expectRefusal(cwd, ['--in-place', 'v.ts'], 'v.m3u8 has not ended');
  });

  it('forbid one that adds a packet ahead of them', async () => {
    const filler = Buffer.concat([Buffer.of(0x80, 158), Buffer.alloc(158)]);
    const input = mux(video(), { streams: [{ type: 0x24, descriptors: filler }] });
    expect((await fixed(input)).length).toBeGreaterThan(input.length);
    expectRefusal(folderWith(listing(input)), ['--in-place', 'v.ts'], /v.m3u8 .*transport stream/);
  });
});

it('segments that would gain packets are fixed only through their playlist', async () => {
  const filler = Buffer.concat([Buffer.of(0x80, 158), Buffer.alloc(158)]);
  const cwd = folderWith(inTs('v', video(), { file: { streams: [{ type: 0x24, descriptors: filler }] } }));
  expectRefusal(cwd, ['--in-place', 'v0.ts', 'v1.ts'], /v.m3u8 would list segments whose continuity counters/);
  expectRefusal(cwd, ['v0.ts', 'v1.ts', '-o', 'out/'], /v.m3u8 would list segments whose continuity counters/);
  expect(cli(['fix', 'v0.ts', '-o', 'alone.ts'], { cwd }).status).toBe(0);
  expectReplaced(cwd, ['--in-place', 'v.m3u8'], 'v0.ts');
  expect(await errorsOf(join(cwd, 'v.m3u8'))).toEqual([]);
});

it('an output folder gets the pictures of an image playlist', () => {
  const images = '#EXT-X-IMAGE-STREAM-INF:BANDWIDTH=1,RESOLUTION=64x36,CODECS="jpeg",URI="i/images.m3u8"';
  const pictures = { 'i/images.m3u8': playlist('#EXT-X-IMAGES-ONLY', whole('0.jpg')), 'i/0.jpg': 'picture' };
  const cwd = folderWith({ ...main(variant('v'), images), ...inTs('v'), ...pictures });
  expect(cli(['fix', 'main.m3u8', '-o', 'out/'], { cwd }).status).toBe(0);
  expect(snapshot(join(cwd, 'out'))).toMatchObject(pictures);
});

describe('an init segment and its media segments', () => {
  const segments = playlist('#EXT-X-MAP:URI="init.mp4"', whole('1.m4s'), whole('2.m4s'));
  const listed = (options) => ({ ...numbered('.', options), 'v.m3u8': segments });

  it.each([
    ['--sample-entry', 'hvc1'],
    ['--colour', 'bt2100-hlg'],
  ])('are not set apart by %s', (...option) => {
    const cwd = folderWith(listed({ file: { type: 'hev1' } }));
    expectRefusal(cwd, ['--in-place', ...option, 'init.mp4'], 'v.m3u8');
  });

  it('are not set apart by a manifest that has only some of the segments', () => {
    const cwd = scratch();
    const files = { 'a/v.m3u8': segments.replace('2.m4s', 'other.m4s'), 'a/other.m4s': PARTS[2] };
    writePresentation(cwd, { a: GROWS, files });
    expectRefusal(cwd, ['--in-place', 'stream.mpd'], 'v.m3u8 would list an init segment and media segments');
  });

  it('are fixed together by a manifest, under a playlist of the same files', () => {
    const cwd = scratch();
    writePresentation(cwd, { a: GROWS, files: { 'a/v.m3u8': segments } });
    expectReplaced(cwd, ['--in-place', 'stream.mpd'], 'a/init.mp4');
  });
});

describe('what a multivariant playlist states', () => {
  const stating = (attributes, uri, bytes) => ({
    'main.m3u8': `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1,${attributes}\nv.m3u8\n`,
    'v.m3u8': playlist(whole(uri)),
    [uri]: bytes,
  });

  it('is not contradicted by a new sample entry', () => {
    const cwd = folderWith(stating('CODECS="hvc1.2.4.L60.B0"', 'v.mp4', PARTS));
    expectRefusal(cwd, ['--in-place', '--sample-entry', 'hev1', 'v.mp4'], 'main.m3u8 would state a codec');
  });

  it('is not contradicted by a new colour, and may be borne out by one', () => {
    const cwd = folderWith(stating('VIDEO-RANGE=PQ', 'v.ts', mux(video({ colour: [9, 14, 9] }))));
    expectRefusal(cwd, ['--in-place', '--colour', 'bt2100-hlg', 'v.ts'], 'main.m3u8');
    expectReplaced(cwd, ['--in-place', '--colour', 'bt2100-pq', 'v.ts'], 'v.ts');
  });
});

describe("ffmpeg's HLS", () => {
  /** ffmpeg reads on past the end of a wrong range, so its frames alone do not show that the ranges are right. */
  function expectRangesOnBoxes(cwd, name, media) {
    const boxes = boxesOf(bytesOf(cwd, media));
    const ranges = [...textOf(cwd, name).matchAll(/(\d+)@(\d+)/g)].map(([, length, at]) => [+at, +at + +length]);
    expect(ranges.length).toBeGreaterThan(1);
    expect([0, ...boxes.map(({ end }) => end)]).toEqual(expect.arrayContaining(ranges.flat()));
    expect(ranges.at(-1)[1]).toBe(boxes.findLast(({ type }) => type === 'mdat').end);
  }

  function packaged(...options) {
    const cwd = scratch();
    const path = join(cwd, 'v.m3u8');
    ffmpeg(['-i', clipPath('hdr10.mp4'), '-c', 'copy', '-hls_time', '0.2', '-hls_list_size', '0', ...options, path]);
    return { cwd, path };
  }

  it('in one fragmented MP4 file is fixed and still plays', () => {
    const { cwd, path } = packaged('-hls_segment_type', 'fmp4', '-hls_flags', 'single_file');
    const before = frames(path);
    expect(expectReplaced(cwd, ['--in-place', 'v.m4s'], 'v.m3u8')).toContain('byte ranges in v.m3u8');
    expect(before).not.toEqual([]);
    expect(frames(path)).toEqual(before);
    expectRangesOnBoxes(cwd, 'v.m3u8', 'v.m4s');
  });

  it.each(['s.mpd', 's-stream0.mp4'])('beside DASH plays through both after fix on %s', (given) => {
    const cwd = scratch();
    const options = ['-seg_duration', '1', '-single_file', '1', '-hls_playlist', '1'];
    ffmpeg(['-i', clipPath('hdr10.mp4'), '-map', '0:v', '-c', 'copy', ...options, join(cwd, 's.mpd')]);
    // ffmpeg 5.1 drops frames or loops for ever on a local manifest with byte ranges, so those are cut out here.
    const fetched = () =>
      [...textOf(cwd, 's.mpd').matchAll(/ (?:range|mediaRange)="(\d+)-(\d+)"/g)].map(([, first, last]) =>
        bytesOf(cwd, 's-stream0.mp4').subarray(+first, +last + 1),
      );
    const played = () => {
      const [init, ...segments] = fetched();
      return [segments.flatMap((one) => frames(Buffer.concat([init, one]))), frames(join(cwd, 'master.m3u8'))];
    };
    const before = played();
    expectReplaced(cwd, ['--in-place', given], 'media_0.m3u8');
    expect(before.map(({ length }) => length)).toEqual([50, 50]);
    expect(played()).toEqual(before);
    expectRangesOnBoxes(cwd, 'media_0.m3u8', 's-stream0.mp4');
    expect(textOf(cwd, 's.mpd')).toContain(`-${bytesOf(cwd, 's-stream0.mp4').length - 1}"`);
  });

  it.each([[[]], [['-hls_flags', 'single_file']]])(
    'in transport streams is fixed and still plays: %s',
    async (options) => {
      const { cwd, path } = packaged(...options);
      const before = frames(path);
      const name = options.length > 0 ? 'v.ts' : 'v0.ts';
      expectReplaced(cwd, ['--in-place', '.'], name);
      expect(before).not.toEqual([]);
      expect(frames(path)).toEqual(before);
      expect(await errorsOf(join(cwd, name))).toEqual([]);
    },
  );
});
