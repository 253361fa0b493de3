// One set of segments under a manifest and under playlists: the same fault gets the same verdict from both.
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { dolbyVisionRecord } from '../support/mp4-writer.js';
import { packaged } from '../support/packager.js';
import { inMp4, main, variant } from '../support/playlists.js';
import { manifest, writePresentation } from '../support/presentation.js';
import { clipPath, errorsOf, fixFile, scratch, writePlaylists } from '../support/run.js';
import { dolbyVision, hdr10Plus, video } from '../support/video.js';

const [MANIFEST, PLAYLIST] = ['s.mpd', 'master.m3u8'];
const SCTE = 'xmlns:s="urn:scte:dash:scte214-extensions"';

async function soundPresentation() {
  const folder = packaged(clipPath('hdr10.mp4'), '-tag:v', 'hvc1', '-seg_duration', 1, '-hls_playlist', 1, MANIFEST);
  await fixFile(join(folder, MANIFEST), join(folder, MANIFEST));
  return folder;
}

const edits = (ofManifest, ofPlaylist) => (folder) => {
  for (const [name, [from, to]] of [
    [MANIFEST, ofManifest],
    [PLAYLIST, ofPlaylist],
  ]) {
    const text = readFileSync(join(folder, name), 'utf8');
    expect(text).toMatch(from);
    writeFileSync(join(folder, name), text.replace(from, to));
  }
};
const supplement = (codecs, brand) =>
  edits(
    ['<Representation ', `$&${SCTE} s:supplementalCodecs="${codecs}" s:supplementalProfiles="${brand}" `],
    [',AUDIO=', `,SUPPLEMENTAL-CODECS="${codecs}/${brand}"$&`],
  );
const chunk = (folder, stream, number) => join(folder, `chunk-stream${stream}-0000${number}.m4s`);

/** Each has whether `fix` mends it, and the rules of the manifest and of the playlist that report it. */
const FAULTS = {
  'a bandwidth of 9': [
    edits([/bandwidth="\d+"/, 'bandwidth="9"'], [/:BANDWIDTH=\d+/, ':BANDWIDTH=9']),
    true,
    'bandwidth',
  ],
  'a false audio codec': [edits(['mp4a.40.2', 'ac-3'], ['mp4a.40.2', 'ac-3']), true, 'codecs'],
  'a false size': [
    edits([/ width="\d+"/, ' width="64"'], [/RESOLUTION=\d+/, 'RESOLUTION=64']),
    true,
    'size',
    'resolution',
  ],
  'a false transfer': [
    edits(['value="16"', 'value="18"'], ['RANGE=PQ', 'RANGE=HLG']),
    true,
    'colour-values',
    'video-range',
  ],
  'Dolby Vision that is not there': [supplement('dvh1.08.01', 'db1p'), true, 'supplemental-codecs'],
  'HDR10+ that is not there': [supplement('hvc1.2.4.L153.90', 'cdm4'), true, 'hdr10plus', 'supplemental-codecs'],
  'a missing video segment': [(folder) => rmSync(chunk(folder, 0, 2)), false, 'segment'],
  'a missing audio segment': [(folder) => rmSync(chunk(folder, 1, 2)), false, 'segment'],
  'a missing audio init segment': [(folder) => rmSync(join(folder, 'init-stream1.m4s')), false, 'segment'],
  'an empty audio segment': [(folder) => writeFileSync(chunk(folder, 1, 2), ''), false, 'segment'],
  'a repeated video segment': [(folder) => copyFileSync(chunk(folder, 0, 1), chunk(folder, 0, 2)), false, 'timestamps'],
  'a repeated audio segment': [(folder) => copyFileSync(chunk(folder, 1, 1), chunk(folder, 1, 2)), false, 'timestamps'],
};

it('finds nothing in either document of a sound presentation', async () => {
  const folder = await soundPresentation();
  for (const name of [MANIFEST, PLAYLIST]) expect((await check(join(folder, name))).findings).toEqual([]);
});

it.each(Object.entries(FAULTS))(
  'both fail for %s',
  async (_, [spoil, fixable, ofManifest, ofPlaylist = ofManifest]) => {
    const folder = await soundPresentation();
    spoil(folder);
    const paths = [MANIFEST, PLAYLIST].map((name) => join(folder, name));
    for (const [i, rule] of [`dash/${ofManifest}`, `hls/${ofPlaylist}`].entries()) {
      const { ok, findings } = await check(paths[i]);
      expect([ok, findings.filter((finding) => finding.rule === rule)]).toMatchObject([
        false,
        [{ severity: 'error', fixable }],
      ]);
    }
    if (!fixable) return;
    await fixFile(paths[0], paths[0]);
    for (const path of paths) expect((await check(path)).findings).toEqual([]);
  },
);

const WITH_BOTH = { ...dolbyVision(8), messages: [hdr10Plus], file: { entryBoxes: dolbyVisionRecord(8, 1) } };
const PROFILE_5 = { ...dolbyVision(5), file: { colour: false, entryBoxes: dolbyVisionRecord(5, 1) } };

it.each([
  ['profile 8.1 with HDR10+', WITH_BOTH, 'dvh1.08.01/db1p', true],
  ['profile 8.1 with HDR10+', WITH_BOTH, 'hvc1.2.20000000.L60.B0/cdm4', true],
  ['profile 8.1 with HDR10+', WITH_BOTH, 'hvc1.1.6.L60.B0/cdm4', false],
  ['profile 5', PROFILE_5, 'dvh1.08.06/db1p', false],
  ['RPUs of profile 8 over PQ', dolbyVision(8), 'dvh1.08.06/db1p', true],
  ['RPUs of profile 8 over PQ', dolbyVision(8), 'dvh1.08.06/db4h', false],
  ['RPUs of profile 8 over PQ', dolbyVision(8), 'dvh1.07.06/db1p', false],
  ['HDR10+ over HLG', { colour: [9, 18, 9], messages: [hdr10Plus] }, 'hvc1.2.4.L60.B0/cdm4', false],
])('both judge the supplement of %s alike: case %#', async (_, { file, ...options }, item, isTrue) => {
  const [codecs, brand] = item.split('/');
  const text = manifest().replace(
    'id="v"',
    `$& ${SCTE} s:supplementalCodecs="${codecs}" s:supplementalProfiles="${brand}"`,
  );
  const attributes = `BANDWIDTH=1,CODECS="hvc1.2.4.L60.B0",SUPPLEMENTAL-CODECS="${item}"`;
  const paths = [
    writePresentation(scratch(), { text, a: { ...options, file } }),
    writePlaylists(main(variant('v', attributes)), inMp4('v', video(options), { file })),
  ];
  const fails = async (path) => (await errorsOf(path)).some((rule) => /supplemental-codecs|hdr10plus/.test(rule));
  expect(await Promise.all(paths.map(fails))).toEqual([!isTrue, !isTrue]);
  for (const path of paths) await fixFile(path, path);
  expect(await Promise.all(paths.map(fails))).toEqual([false, false]);
});

it('apple names Dolby Vision and then HDR10+', async () => {
  const { file, ...options } = WITH_BOTH;
  const path = writePlaylists(main(variant('v')), inMp4('v', video(options), { file }));
  await fixFile(path, path, { target: 'apple' });
  expect(readFileSync(path, 'utf8')).toContain('SUPPLEMENTAL-CODECS="dvh1.08.01/db1p,hvc1.2.4.L60.B0/cdm4"');
});
