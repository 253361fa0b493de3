// Each hint and each printed command is run as it is written, and the finding goes.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { root } from '../../scripts/root.js';
import { check } from '../../src/index.ts';
import { rulesIn } from '../../src/targets/catalogue.ts';
import { hex, patched } from '../support/bits.js';
import { colourTags, HDR10 } from '../support/ffmpeg.js';
import { boxesOf } from '../support/mp4-reader.js';
import { box, dolbyVisionRecord, movie, withEntries, withEntryBox, words } from '../support/mp4-writer.js';
import { asFile } from '../support/oracle.js';
import { writePresentation } from '../support/presentation.js';
import { followedBy, wholeRpu } from '../support/rpu.js';
import { cli, findingOf, THREE_GPP } from '../support/run.js';
import { installedShell } from '../support/shell.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const FRAGMENTED = '-movflags frag_keyframe+empty_moov+default_base_moof';
const X265 = '-c:v libx265 -preset ultrafast';
const X264 = '-c:v libx264 -preset veryfast';
const TEN_BIT = '-pix_fmt yuv420p10le';
const BT709 = colourTags('bt709', 'bt709', 'bt709');
const BT2020 = colourTags('bt2020', 'bt2020-10', 'bt2020nc');
const PQ = colourTags('bt2020', 'smpte2084', 'bt2020nc');
const [HD, FULL_HD, AVC, HDR] = ['h265-720p-HD', 'h265-Full-HD', 'h264-720p-HD', 'h265-Full-HD-HDR'];

const pictures = (options = '', filters = BT709) =>
  `-f lavfi -i testsrc2=s=426x240:r=25:d=0.4${options && `:${options}`} -vf "${filters}"`;
const noise = (options) => pictures(options, `noise=alls=100:allf=t,${BT709}`);

/** A shell whose commands must succeed, and the finding of a file in its folder. */
function workbench(rule, options) {
  const { cwd, run } = installedShell();
  const sh = (command) => {
    const { status, stderr } = run(command.replaceAll('ffmpeg ', 'ffmpeg -v error -nostdin -y '));
    expect(status, `${command}\n${stderr}`).toBe(0);
  };
  const path = (name) => join(cwd, name);
  const hintOf = async (name) => {
    const { findings } = await check(path(name), options);
    const finding = findings.find((found) => found.rule === rule && found.hint);
    expect(finding, `a hint of ${rule} for ${name}`).toBeDefined();
    return finding.hint;
  };
  const expectCured = async (name) => {
    const { findings, passedRules } = await check(path(name), options);
    expect(findings.find((finding) => finding.rule === rule)).toBeUndefined();
    expect(passedRules).toContain(rule);
  };
  return { sh, run, path, hintOf, expectCured };
}

/** The finding or the advice of a rule. */
async function remarkOf(rule, input, options) {
  const { findings, advice } = await check(input, options);
  return [...findings, ...advice].find((found) => found.rule === rule);
}

/** The ffmpeg options that end a hint. */
const optionsOf = (hint) => /with (-.*)$/.exec(hint)[1];

/**
 * A rule, an operation point, and the source and the options of an encode that breaks the rule. The faulty file is
 * encoded again with the same options, and those of the hint behind them.
 */
// biome-ignore format: a table
const ENCODES = [
  ['video/codec', HD, pictures(), X264],
  ['video/codec', AVC, pictures(), X265],
  ['video/profile', HD, pictures(), `${X265} ${TEN_BIT}`],
  ['video/profile', HDR, pictures('', PQ), X265],
  ['video/profile', AVC, pictures(), `${X264} -profile:v main`],
  ['video/constraint-flags', AVC, pictures(), '-c:v libx264 -preset ultrafast'],
  ['video/tier', FULL_HD, pictures(), `${X265} -x265-params level-idc=4:vbv-maxrate=25000:vbv-bufsize=25000`],
  ['video/level', HD, pictures(), `${X265} -x265-params level-idc=5`],
  ['video/level', AVC, pictures(), `${X264} -level 5`],
  ['video/level-limits', AVC, pictures(), `${X264} -level 1`],
  ['video/level-limits', HD, noise('d=1'), `${X265} -crf 8`],
  ['ts/pts-spacing', HD, pictures('r=1:d=6'), X265],
  ['video/lowest-level', HD, pictures(), `${X265} -x265-params level-idc=3.1`],
  ['video/lowest-level', AVC, pictures(), `${X264} -level 3.1`],
  ['video/bit-depth', HD, pictures(), `${X265} ${TEN_BIT}`],
  ['video/bit-depth', HDR, pictures('', PQ), X265],
  ['video/chroma-format', FULL_HD, pictures(), `${X265} -pix_fmt yuv422p10le`],
  ['video/size', HD, pictures('s=512x288'), X265],
  ['video/size', HD, pictures('s=640x272'), X265],
  ['video/picture-aspect-ratio', HD, pictures('s=320x240'), X265],
  ['video/picture-aspect-ratio', AVC, pictures('s=240x426'), X264],
  ['video/square-samples', HD, pictures('s=480x360', `setsar=4/3,${BT709}`), X265],
  ['video/colour', HD, pictures('', colourTags('bt470bg', 'smpte170m', 'bt470bg')), X265],
  ['video/colour', 'h265-UHD', pictures(), `${X265} ${TEN_BIT}`],
  ['video/chroma-siting', HDR, pictures('', PQ), `${X265} ${TEN_BIT} -x265-params chromaloc=0`],
  ['video/limited-range', HD, pictures('', `scale=out_range=pc,${BT709}:range=pc`), X265],
  ['video/limited-range', HDR, pictures('', `format=yuv420p10le,${PQ}:range=pc`), X265],
  ['video/vui-frame-rate', HD, pictures('r=15'), X265],
  ['video/frame-rate', HD, pictures('r=50'), X265],
  ['video/frame-rate', AVC, pictures('r=15000/1001'), X264],
  ['video/constant-frame-rate', AVC, pictures('d=1', `select='lt(n,10)+not(mod(n,2))',${BT709}`), `${X264} -fps_mode vfr`],
  ['video/hlg-sei', 'h265-Full-HD-HDR-HLG', pictures('', BT2020), `${X265} ${TEN_BIT}`],
  ['tstd/eb-overflow', FULL_HD, pictures('s=448x272', `format=yuv420p10le,geq=random(1)*1023:random(2)*1023:random(3)*1023,${BT709}`), `${X265} ${TEN_BIT} -crf 0`],
  ['video/random-access-period', AVC, pictures('d=6'), `${X264} -g 999 -sc_threshold 0`],
  ['video/random-access-average', HD, pictures('d=4.4'), `${X265} -g 100`],
];

it.each(ENCODES)('%s under %s: %s %s', async (rule, op, source, options) => {
  const { sh, hintOf, expectCured } = workbench(rule, { op, tstd: true });
  sh(`ffmpeg ${source} ${options} bad.ts`);
  sh(`ffmpeg -i bad.ts ${options} ${optionsOf(await hintOf('bad.ts'))} good.ts`);
  await expectCured('good.ts');
});

it.each([`${X265} -g 25`, `${X264} -g 25 -x264-params open-gop=1:b-adapt=0:bframes=1:scenecut=0`])(
  "Apple's IDR pictures are restored to the open GOPs of %s",
  async (options) => {
    const { sh, hintOf, expectCured } = workbench('video/random-access-average', { target: 'apple' });
    sh(`ffmpeg ${pictures('d=4.4')} ${options} bad.mp4`);
    sh(`ffmpeg -i bad.mp4 ${options} ${optionsOf(await hintOf('bad.mp4'))} good.mp4`);
    await expectCured('good.mp4');
  },
);

/** Faults that ffmpeg's encoders do not make at will. The hint's options go to an encode from a source. */
// biome-ignore format: a table
const WRITTEN = [
  ['video/progressive', HDR, () => v.video({ flags: '0110' })],
  ['video/frame-num-gaps', AVC, () => v.avcVideo({ gaps: true })],
  ['video/chroma-siting-present', HDR, () => v.video({ siting: undefined })],
  ['video/vui-timing-consistent', HDR, () => v.video({ timing: [1, 24] })],
  ['video/fixed-frame-rate-flag', AVC, () => v.avcVideo({ fixed: false, edit: (unit) => { unit.dts += unit.index ** 2 * 90; } })],
  ['video/random-access-parameter-sets', HDR, () => v.video(v.at(5, (unit) => unit.sets.push(v.sps({ spsId: 1 }))))],
  ['ts/parameter-sets', HDR, () => v.video(v.at(3, (unit) => Object.assign(unit, { slices: [v.slice({ ppsId: 3 })] })))],
];

it.each(WRITTEN)('%s under %s', async (rule, op, units) => {
  const { sh, path, hintOf, expectCured } = workbench(rule, { op });
  writeFileSync(path('bad'), op === AVC ? movie(units(), { type: 'avc1' }) : mux(units()));
  const [colour, encoder] = op === AVC ? [BT709, X264] : [PQ, `${X265} ${TEN_BIT}`];
  sh(`ffmpeg ${pictures('', colour)} ${encoder} master.mp4`);
  sh(`ffmpeg -i master.mp4 ${encoder} ${optionsOf(await hintOf('bad'))} good.ts`);
  await expectCured('good.ts');
});

/** Hints that name an option of `fix`. */
// biome-ignore format: a table
const FIXES = [
  ['video/profile', undefined, () => movie(v.video({ ...v.SDR, level: 63, timing: [1, 50], step: 1800 }), { colour: false })],
  ['video/vui-present', HDR, () => movie(v.video({ vui: false, width: 432 }), { colour: false, type: 'hev1' })],
  ['video/colour-present', HDR, () => movie(v.video({ colour: undefined }), { colour: false })],
  ['video/reserved-colour', HDR, () => movie(v.video({ colour: [0, 0, 0] }), { colour: false })],
  ['video/colour', HDR, () => movie(v.video({ colour: [9, 18, 9] }))],
  ['mp4/colour-box-present', HDR, () => movie(v.video({ colour: undefined }), { colour: false })],
  ['mp4/out-of-band-parameter-sets', HDR, () => movie(v.video(v.at(3, (unit) => unit.sei.push(v.pps({ qp: 1 })))))],
  ['mp4/hdr-sei-constant', HDR, () => withEntries([[v.video({ messages: [v.contentLight()] })], [v.video({ start: 126_000 })]])],
  ['mp4/hdr-sei-in-record', HDR, () => movie(v.video({ edit: (unit) => unit.key && unit.sei.push(v.sei(v.contentLight(1000 + unit.index))) }))],
];

it.each(FIXES)('%s is cured by the options of fix that it names', async (rule, op, bytes) => {
  const { path, hintOf } = workbench(rule, { op });
  writeFileSync(path('bad.mp4'), bytes());
  const flags = /fix (--\S+ [\w-]+)/
    .exec(await hintOf('bad.mp4'))[1]
    .replace('NAME', 'bt2100-pq')
    .split(' ');
  const { stdout } = cli(['fix', ...flags, path('bad.mp4')]);
  expect(await findingOf(rule, stdout, { op })).toBeUndefined();
});

const [, DISPLAY] = v.masteringDisplay();
const withSei = (...messages) => movie(v.video({ messages }));
const withRpus = (profile, options) => movie(v.video(v.dolbyVision(profile)), { colour: false, ...options });
const [GENERIC, APPLE] = [{ target: 'generic' }, { target: 'apple' }];

/** Hints that name the options for HDR metadata and Dolby Vision. An input is bytes, or the options of a presentation. */
// biome-ignore format: a table
const ASSERTIONS = [
  ['video/hdr-metadata-present', GENERIC, () => withSei()],
  ['video/hdr10-metadata', APPLE, () => withSei()],
  ['video/hdr-metadata-zeros', GENERIC, () => withSei(v.contentLight(0, 0))],
  ['video/hdr-metadata-on-sdr', GENERIC, () => mux(v.video({ colour: [9, 1, 9], messages: [v.contentLight()] }))],
  ['video/hdr-sei-values', { op: HDR }, () => withSei(v.contentLight(1000, 0))],
  ['video/hdr-sei-persistence', { op: HDR }, () => mux(v.video(v.at(3, (unit) => unit.sei.push(v.sei(v.contentLight())))))],
  ['video/hdr-metadata-changes', GENERIC, () => mux(v.video({ edit: (unit) => unit.key && unit.sei.push(v.sei(v.contentLight(600 + unit.index))) }))],
  ['mp4/hdr-boxes', GENERIC, () => movie(v.video({ edit: (unit) => unit.key && unit.sei.push(v.sei(v.masteringDisplay(20_000_000 + unit.index))) }), { entryBoxes: box('mdcv', DISPLAY) })],
  ['ts/dolby-vision-stream-type', GENERIC, () => mux(v.video(v.dolbyVision(5)))],
  ['video/light-levels', GENERIC, () => withSei(v.contentLight(400, 1000))],
  ['video/mastering-primaries-order', GENERIC, () => withSei([137, Buffer.concat([DISPLAY.subarray(4, 12), DISPLAY.subarray(0, 4), DISPLAY.subarray(12)])])],
  ['mp4/dolby-vision-entry', GENERIC, () => withRpus(5, { entryName: 'dvh1' })],
  ['mp4/dolby-vision-entry', GENERIC, () => withRpus(5, { entryBoxes: dolbyVisionRecord(5, 1) })],
  ['mp4/dolby-vision-record-present', GENERIC, () => withRpus(8)],
  ['ts/dolby-vision-descriptor-present', GENERIC, () => mux(v.video(v.dolbyVision(8)))],
  ['dash/same-hdr-sei', { op: HDR }, () => ({ a: { messages: [v.contentLight()] }, b: { messages: [v.contentLight(600)] } })],
];

it.each(ASSERTIONS)('%s is cured by the assertion that it names', async (rule, options, make) => {
  const { sh, path } = workbench();
  const input = make();
  const name = Buffer.isBuffer(input) ? 'bad' : writePresentation(path('dash'), input);
  if (Buffer.isBuffer(input)) writeFileSync(path(name), input);
  const remark = () => remarkOf(rule, name === 'bad' ? path(name) : name, options);
  const values = `--${HDR10.replace(':', "' --").replaceAll('=', " '")}'`;
  const flags = /fix (--.*)/.exec((await remark()).hint)[1].replace('--master-display and --max-cll', values);
  sh(`hevc-signal fix --in-place ${flags} ${name}`);
  expect(await remark()).toBeUndefined();
});

const padded = (options) => v.video({ width: 1920, height: 1088, level: 120, ...options });
const spaced = (h, w) => box('pasp', words(h, w));

/** Hints that name an option which edits the SPS. */
// biome-ignore format: a table
const RELABELLINGS = [
  ['video/level', { op: HDR }, () => mux(v.video({ level: 153 }))],
  ['video/level-limits', { op: HDR }, () => mux(v.video({ level: 30 }))],
  ['video/level-limits', { op: HDR }, () => movie(v.video({ level: 61 }))],
  ['video/level-limits', { op: HDR }, () => movie(v.video({ size: 32_000 }))],
  ['video/lowest-level', { op: AVC }, () => movie(v.avcVideo({ level: 31 }), { type: 'avc1' })],
  ['video/level-overstated', GENERIC, () => v.annexB(v.video({ level: 153 }))],
  ['video/profile-ceiling', APPLE, () => movie(v.avcVideo({ level: 60 }), { type: 'avc1' })],
  ['video/uncropped', GENERIC, () => mux(padded())],
  ['video/size', { op: HDR }, () => movie(padded(), { size: [1920, 1088] })],
  ['video/picture-aspect-ratio', { op: HDR }, () => mux(padded())],
  ['video/square-samples', { op: HDR }, () => mux(v.video({ sar: 14, width: 320 }))],
  ['video/limited-range', { op: HDR }, () => mux(v.video({ fullRange: true }))],
  ['mp4/pixel-aspect', GENERIC, () => movie(v.video(), { entryBoxes: spaced(4, 3) })],
  ['mp4/dolby-vision-record', GENERIC, () => withRpus(8, { entryBoxes: dolbyVisionRecord(5, 1) })],
];

it.each(RELABELLINGS)('%s is cured by the edit that it names', async (rule, options, make) => {
  const path = asFile(make());
  const { hint } = await remarkOf(rule, path, options);
  const [flag, value] = /--[a-z-]+( auto| limited| [\d.:x]*\d)?/.exec(hint)[0].split(' ');
  const given = flag === '--sar' && !value ? '4:3' : value;
  expect(cli(['fix', '--in-place', flag, given ?? [], path].flat()).status).toBe(0);
  expect(await remarkOf(rule, path, options)).toBeUndefined();
});

// biome-ignore format: a table
it.each([
  ['video/level', { op: HD }, '--level', () => mux(v.video({ ...v.SDR, width: 1920, height: 1080, level: 120 }))],
  ['video/limited-range', { op: HDR }, '--range', () => mux(v.video(v.dolbyVision(8, { fullRange: true })))],
  ['video/uncropped', GENERIC, '--crop', () => mux(padded(followedBy(wholeRpu({ area: [0, 0, 140, 148] }))))],
  ['video/level-overstated', GENERIC, '--level', () => movie(v.video({ level: 153 }), { encrypted: true })],
])('%s does not name an option that fix would refuse', async (rule, options, flag, make) => {
  expect((await remarkOf(rule, make(), options)).hint ?? '').not.toMatch(` ${flag}`);
});

const raised = (bytes, at, by) => patched(bytes, at, bytes[at] + by);

/** Profile 8, whose base layer stands alone, under Dolby's own sample entry. */
function asDolbyVision(plain) {
  const bytes = withEntryBox(plain, dolbyVisionRecord(8, 1));
  bytes.write('dvh1', boxesOf(bytes, 'hvc1')[0].start + 4);
  return bytes;
}

/** A rule, an operation point, the options of an encode, and what is then done to its bytes. */
// biome-ignore format: a table
const REMUXES = [
  ['mp4/fragmented', HD, X265],
  ['mp4/empty-sample-tables', HD, `${X265} -g 5 -movflags frag_keyframe`],
  ['mp4/cmaf-sync-table', 'h265-8K-UHD', `${X265} -g 5 -movflags frag_keyframe`],
  ['mp4/sample-entry', HD, `${X265} -tag:v hvc1`, asDolbyVision],
  ['mp4/out-of-band-parameter-sets', AVC, `${X264} -g 5 -x264-params repeat-headers=1 ${FRAGMENTED}`,
    (bytes) => raised(bytes, bytes.lastIndexOf(hex('6764')) + 3, 1)],
  ['mp4/index-offsets', HD, `${X265} -g 5 ${FRAGMENTED}+global_sidx`,
    (bytes) => raised(bytes, boxesOf(bytes, 'sidx')[0].start + 43, 3)],
];

it.each(REMUXES)('%s is cured by the command that it prints', async (rule, op, options, damage = (bytes) => bytes) => {
  const { sh, path, hintOf } = workbench(rule, { op });
  sh(`ffmpeg ${pictures()} ${options} bad.mp4`);
  writeFileSync(path('bad.mp4'), damage(readFileSync(path('bad.mp4'))));
  sh(/ffmpeg -i .*/.exec(await hintOf('bad.mp4'))[0].replace('INPUT', 'bad.mp4'));
  const { findings, video } = await check(path('OUTPUT.mp4'), { op });
  expect(video).toMatchObject([{ pictures: 10 }]);
  expect(findings.map((finding) => finding.rule)).not.toContain(rule);
});

/** A rule, an encode that breaks it, and the options that go ahead of those of its hint. */
const SECOND_PASSES = [
  ['video/hdr-bit-depth', `${X265} -vf ${PQ}`, X265],
  ['video/vps-timing', `${X265} -bsf:v hevc_metadata=tick_rate=90000`, '-c copy'],
  ['mp4/display-aspect-ratio', `${X265} -aspect 4:3`, '-c copy'],
  ['mp4/open-gop', `${X265} -x265-params keyint=7:b-adapt=0:bframes=3:scenecut=0:open-gop=1`, `${X265} -g 7`],
];

it.each(SECOND_PASSES)('%s is cured by the options that it gives', async (rule, options, again) => {
  const { sh, path } = workbench(rule);
  sh(`ffmpeg ${pictures()} ${options} ${FRAGMENTED} bad.mp4`);
  sh(
    `ffmpeg -i bad.mp4 ${again} ${/with (-[^;]*)/.exec((await remarkOf(rule, path('bad.mp4'), THREE_GPP)).hint)[1]} ${FRAGMENTED} good.mp4`,
  );
  expect(await remarkOf(rule, path('good.mp4'), THREE_GPP)).toBeUndefined();
});

const LEVEL_2 = `${X265} -x265-params level-idc=2:vbv-maxrate=1000:vbv-bufsize=1000`;
const muxrateOf = (hint) => /-muxrate \d+k/.exec(hint)[0];
const raisedDelay = (hint, before) => `-muxdelay ${before + Number(/-muxdelay by ([\d.]+)/.exec(hint)[1])}`;

/** A rule, an encode, a multiplex that breaks the rule, and the options that its hint leads to. */
// biome-ignore format: a table
const MULTIPLEXES = [
  ['tstd/tb-overflow', `${noise('')} ${LEVEL_2}`, '-muxrate 20M', muxrateOf],
  ['tstd/tb-empties', `${noise('d=3')} ${X265} -x265-params level-idc=2:vbv-maxrate=1500:vbv-bufsize=1500:bitrate=1500`, '-muxrate 1700k', muxrateOf],
  ['tstd/mb-overflow', `${noise('d=4')} ${LEVEL_2}`, '-muxrate 1600k -muxdelay 5', (hint) => hint.startsWith('lower -muxdelay') && '-muxdelay 1'],
  ['tstd/eb-underflow', `${noise('')} ${LEVEL_2}`, '-muxrate 1600k -muxdelay 0.05', (hint) => raisedDelay(hint, 0.05)],
  ['tstd/delay', `${pictures()} ${LEVEL_2}`, '-muxrate 1600k -muxdelay 11', (hint) => `-muxdelay ${/such as (\S+)/.exec(hint)[1]}`],
];

it.each(MULTIPLEXES)('%s is cured by multiplexing as it says', async (rule, encode, options, follow) => {
  const { sh, hintOf, expectCured } = workbench(rule, { tstd: true });
  sh(`ffmpeg ${encode} video.mp4; ffmpeg -i video.mp4 -c copy ${options} bad.ts`);
  sh(`ffmpeg -i video.mp4 -c copy ${options} ${follow(await hintOf('bad.ts'))} good.ts`);
  await expectCured('good.ts');
});

/** A rule, and the x265 parameters of two Representations that break it. */
const LADDERS = [['dash/hdr-sei-first-picture', [`${HDR10}:repeat-headers=1`, 'repeat-headers=0']]];

it.each(LADDERS)('%s is cured by encoding every Representation as it says', async (rule, parameters) => {
  const { sh, hintOf, expectCured } = workbench(rule, { op: HDR });
  const ladder = (name, own) => {
    const options = own.map((text, i) => `-x265-params:v:${i} "${text}"`).join(' ');
    const dash = '-g 5 -seg_duration 0.2 -adaptation_sets id=0,streams=v';
    sh(`mkdir ${name}; ffmpeg ${pictures('', PQ)} -map 0 -map 0 ${X265} ${TEN_BIT} ${options} ${dash} ${name}/a.mpd`);
  };
  ladder('bad', parameters);
  const told = optionsOf(await hintOf('bad/a.mpd')).replace(/-x265-params |"/g, '');
  ladder('good', [`${HDR10}:${told}`, `${HDR10}:${told}`]);
  await expectCured('good/a.mpd');
});

describe('a refusal', () => {
  const commandOf = ({ stderr }, input) => /ffmpeg -i .*/.exec(stderr)[0].replace('INPUT', input);

  it.each([
    ['fix', 'in.nut', '', 'ts'],
    ['layers merge', 'in.mov', '-timecode 00:00:00:00', 'ts'],
  ])('of %s on %s prints a command that gives a format that it takes', async (job, name, options, format) => {
    const { sh, run, path } = workbench();
    sh(`ffmpeg -f lavfi -i sine=d=0.4 ${pictures()} ${X265} -c:a aac ${options} ${name}`);
    sh(commandOf(run(`hevc-signal ${job} ${name} -o out.ts`), name));
    expect(await check(path(`OUTPUT.${format}`))).toMatchObject({ format, video: [{ pictures: 10 }] });
  });

  it('of layers split names the option that gives sub-layers with this x265', () => {
    const { sh, run } = workbench();
    sh(`ffmpeg ${pictures()} ${X265} flat.ts`);
    const { stderr } = run('hevc-signal layers split flat.ts -o out.ts');
    const [, older, from, newer] = /(temporal-layers=\d) \(x265 (\S+) and later: (\S+)\)/.exec(stderr);
    const version = /x265 \(build \d+\) - (\d+\.\d+)/.exec(run('cat flat.ts').stdout)[1];
    sh(`ffmpeg ${pictures()} ${X265} -x265-params ${Number(version) < Number(from) ? older : newer} layered.ts`);
    sh('hevc-signal layers split layered.ts -o out.ts');
  });
});

/** Their hints give advice in words, or options that are run above for another rule. */
// biome-ignore format: a list
const NOTHING_MORE_TO_RUN = [
  'video/syntax', 'video/non-packed', 'mp4/brand', 'mp4/cmaf-subsegments', 'ts/presentation-order', 'ts/access-point',
  'ts/program-tables', 'dash/frame-rate-family', 'dash/one-colour', 'dash/start-with-sap',
  'tstd/hrd-schedule', 'tstd/dpb-overflow', 'dash/frame-rate', 'green/ahead-of-decoding', 'ts/first-pts',
  'hls/random-access', 'hls/independent-segments', 'hls/video-range-present', 'video/mastering-luminance',
  'dash/essential-colour', 'hls/supplemental-codecs', 'mp4/out-of-band-entry', 'mp4/presentation-size', 'mp4/sample-entry-size', 'video/sps-end',
  'matroska/colour-present', 'matroska/crc', 'matroska/hdr-metadata', 'matroska/pixel-aspect', 'matroska/pixel-size',
  'video/layer-parameter-sets', 'dash/bandwidth',
];

it('leaves no hint untried', () => {
  const hints = (text) => /\b(hint|option)\b[:,]|\bhint\b/.test(text);
  // A rule's text runs on to the next rule, and so takes in its helpers. A rule on tracks has no id in its text.
  const inText = readdirSync(join(root, 'src'), { recursive: true })
    .filter((name) => /(^|[\\/])rules[\\/].*\.ts$/.test(name))
    .flatMap((name) =>
      readFileSync(join(root, 'src', name), 'utf8')
        .split(/\bid: '/)
        .slice(1),
    )
    .flatMap((text) => (hints(text) ? text.slice(0, text.indexOf("'")) : []));
  const hinting = rulesIn().flatMap(({ id, check }) =>
    inText.includes(id) || /\b(hint|option)\b/.test(check) || id.startsWith('tstd/') ? id : [],
  );
  const tried = [ENCODES, WRITTEN, FIXES, ASSERTIONS, RELABELLINGS, REMUXES, SECOND_PASSES, MULTIPLEXES, LADDERS]
    .flat()
    .map(([rule]) => rule);
  expect(hinting.filter((rule) => !tried.includes(rule)).sort()).toEqual(NOTHING_MORE_TO_RUN.toSorted());
});
