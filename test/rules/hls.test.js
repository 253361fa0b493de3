import { hex, join } from '../support/bits.js';
import { boxesOf } from '../support/mp4-reader.js';
import { audioEntry, av1, dolbyVisionRecord, fragment, initSegment } from '../support/mp4-writer.js';
import {
  AAC,
  AVC_IN_MP4,
  AVC_IN_TS,
  E_AC_3,
  inMp4,
  inTs,
  listed,
  main,
  packedAudio,
  rendition,
  replaced,
  SDR_IN_MP4,
  variant,
} from '../support/playlists.js';
import { describeRules } from '../support/rule-cases.js';
import { fixFile, scratch, snapshot, writePlaylists } from '../support/run.js';
import { mux, PMT_PID, pat, pes, pmt, Writer } from '../support/ts-writer.js';
import * as v from '../support/video.js';

/** `make` gives the files. */
const under = (options, fixable) => (clause, make, message) => () => ({
  input: writePlaylists(...[make()].flat()),
  clause,
  fixable,
  options,
  message,
});
const [generic, genericFix] = [false, true].map((fixable) => under({}, fixable));
const [apple, appleFix] = [false, true].map((fixable) => under({ target: 'apple' }, fixable));

/** A presentation that is refused, with the line at fault, stands as its own output. */
async function fix(input, options) {
  const folder = scratch();
  const { output, changes } = await fixFile(input, folder, options).catch((error) =>
    /\.m3u8 line \d+: /.test(error.message) ? { output: input, changes: [] } : Promise.reject(error),
  );
  return { input: output, changes, content: snapshot(folder) };
}

const hdr = (name = 'v', options, more) => inMp4(name, v.video(options), more);
const sdr = (name, options, more) => hdr(name, { ...v.SDR, ...options }, { file: SDR_IN_MP4, ...more });
const avc = (name = 'v', options) => inMp4(name, v.avcVideo(options), { file: AVC_IN_MP4 });
const ts = (options, more) => inTs('v', v.avcVideo(options), { file: AVC_IN_TS, ...more });
const sized = (name, width, height, options) =>
  hdr(name, { width, height, level: 150, ...options }, { file: { size: [width, height] } });
const text = (from, to, more) => () => replaced(hdr('v', {}, more), from, to);
const withTags =
  (...head) =>
  () =>
    hdr('v', {}, { head });
const live =
  (...head) =>
  () =>
    hdr('v', {}, { head, ended: false });
const stating =
  (attributes, files = hdr) =>
  () => [main(variant('v', attributes)), files()];
/** A variant for each media playlist. */
const ladder = (make) => () => {
  const all = make();
  return [main(all.map((files) => variant(Object.keys(files)[0].replace('.m3u8', '')))), ...all];
};
const withGroup = (type, files, more) => () => [
  main(rendition('r', type, more), variant('v', `BANDWIDTH=1,${type}="g"`)),
  hdr(),
  files(),
];
const withAudio = (options, frame = AAC, more = '') => withGroup('AUDIO', () => packedAudio('r', frame, options), more);
const webVtt =
  (header = '\nX-TIMESTAMP-MAP=LOCAL:00:00:00.000,MPEGTS:0', options) =>
  () =>
    listed('r', Array(2).fill(Buffer.from(`WEBVTT${header}\n\n`)), { extension: 'vtt', ...options });

/** The second segment has other parameter sets. */
const changing = (second, more) => () => inTs('v', [...v.video().slice(0, 5), ...v.video(second).slice(5)], more);
const openGop = v.at(5, (unit) => Object.assign(unit, { slices: [v.slice({ type: v.CRA, poc: 5 })] }));
const withRasl = {
  edit(unit) {
    openGop.edit(unit);
    if (unit.index === 6) unit.slices = [v.slice({ type: 8, poc: 4 })];
  },
};

/** Names an I-frame playlist, which has the first segment of `of` or some bytes of that. */
function iFrames(of, files, { only = '#EXT-X-I-FRAMES-ONLY', bytes = files[`${of}0.m4s`].length } = {}) {
  const head = [only, `#EXT-X-MAP:URI="${of}-init.mp4"`, '#EXTINF:0.4,', `#EXT-X-BYTERANGE:${bytes}@0`, `${of}0.m4s`];
  return listed(`${of}-i`, [], { head });
}
const withIFrames = (make, options) => () => {
  const [entry, first, ...others] = ladder(make)();
  const tag = '#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="a-i.m3u8"\n';
  return [{ 'main.m3u8': entry['main.m3u8'] + tag }, first, ...others, iFrames('a', first, options)];
};

/** Two segments of audio in fMP4, with this sample entry. */
function audioInMp4(entry, bytes = 10) {
  const units = v.video({ edit: (unit) => Object.assign(unit, { slices: [Buffer.alloc(bytes)] }) });
  const segments = [0, 1].map((i) => fragment(units.slice(5 * i, 5 * i + 5), i + 1, 0));
  return listed('r', segments, { init: initSegment(units, { only: entry }) });
}

/** One segment with these tracks, each of which has a frame of AAC. */
function audioInTs(count, type = 0x0f) {
  const streams = Array.from({ length: count }, (_, i) => ({ type, pid: 0x100 + i }));
  const writer = new Writer().tables({ streams });
  for (const { pid } of streams)
    writer.payload(pid, pes(AAC, { pts: 90_000, streamId: 0xc0, bounded: true }), { pcr: 0 });
  return listed('r', [writer.bytes], { extension: 'ts', seconds: 0.4 });
}

const key = (attributes) => withTags(`#EXT-X-KEY:${attributes}`);
const FAIRPLAY = 'METHOD=SAMPLE-AES,URI="skd://k",KEYFORMAT="com.apple.streamingkeydelivery"';
const lowLatency = (target, control) => [`#EXT-X-PART-INF:PART-TARGET=${target}`, `#EXT-X-SERVER-CONTROL:${control}`];
const dolbyVision = () => hdr('v', {}, { file: { entryBoxes: dolbyVisionRecord(8, 1) } });
const part = (seconds, more = '') => `#EXT-X-PART:URI="v0.m4s",DURATION=${seconds}${more}`;
const ofVariants =
  (...tags) =>
  () => [main(tags, variant('v')), hdr()];
const AUDIO = '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="g",NAME="a"';
const SESSION_KEY = '#EXT-X-SESSION-KEY:METHOD=AES-128,URI="k"';
const VOD = '#EXT-X-PLAYLIST-TYPE:VOD';
const dated = (time = '00:00') => `#EXT-X-PROGRAM-DATE-TIME:2026-01-01T10:${time}Z`;
const range = (more = '') => `#EXT-X-DATERANGE:ID="a",START-DATE="2026-01-01T10:00:00Z"${more}`;
/** Two variants that differ in these tags. */
const headed = (ours, theirs) => ladder(() => [hdr('a', {}, { head: ours }), hdr('b', {}, { head: theirs })]);
const tenSecondsApart = ladder(() => [
  hdr('a'),
  hdr('b', { edit: (unit) => Object.assign(unit, { dts: unit.dts + 900_000 }) }),
]);
/** The I-frame playlist, with a replacement in its text. */
const brokenIFrames = (from, to) => () => {
  const files = withIFrames(() => [hdr('a')])();
  return [...files, replaced(files.at(-1), from, to)];
};
const STREAM_INF = '4.3.4.2';

// biome-ignore format: a table
describeRules(['hls'], {
  'hls/encoding': [
    genericFix('4.1', text(/^/, '\uFEFF'), /byte-order mark/),
    genericFix('4.1', () => [hdr(), { 'v.m3u8': Buffer.from(`\uFEFF${hdr()['v.m3u8']}`, 'utf16le') }], /UTF-16/),
    generic('4.1', () => [hdr(), { 'v.m3u8': Buffer.from(`${hdr()['v.m3u8']}# Zoë\n`, 'latin1') }], /not UTF-8/),
  ],
  'hls/header': [genericFix('4.3.1.1', text(/^/, '\n')), genericFix('4.3.1.1', () => [main(variant('v')), text('#EXTM3U\n', '')()])],
  'hls/version': [genericFix('7', live('#EXT-X-SKIP:SKIPPED-SEGMENTS=0,RECENTLY-REMOVED-DATERANGES=""'), /needs 10/), genericFix('7', text('VERSION:9', 'VERSION:5'), /EXT-X-MAP needs 6/), genericFix('7', () => replaced(ts(), /.*VERSION.*\n/, ''), /needs 3/), generic('7', ofVariants(`${AUDIO},INSTREAM-ID="1"`), /needs 13/)],
  'hls/syntax': [
    generic('4', withTags('#EXT-X-TARGETDURATION:1'), /twice/),
    generic('4', text('EXTINF:0.2', 'EXTINF:short'), /a duration/),
    generic('4', text('#EXTINF:0.2,\n', ''), /no EXTINF/),
    generic('4', text('ENDLIST', 'endlist'), /upper case/),
    generic('4', stating('BANDWIDTH=1,BANDWIDTH=2'), /attribute twice/),
  ],
  'hls/tag-order': generic('4.3.3', text('#EXT-X-ENDLIST', '#EXT-X-MEDIA-SEQUENCE:0\n$&'), /ahead of the first segment/),
  'hls/repeated-tags': generic('4.3.4', ofVariants(AUDIO, AUDIO), /NAME of line 2/),
  'hls/attribute-quotes': [
    genericFix('4.2', stating('BANDWIDTH="1"'), /must be written BANDWIDTH=1$/),
    genericFix('4.2', () => [withAudio()(), main(rendition('r'), variant('v', 'CODECS=hvc1.2.4.L60.B0,mp4a.40.2,AUDIO=g'))].flat(), /written CODECS="hvc1.2.4.L60.B0,mp4a.40.2",AUDIO="g"$/),
    genericFix('4.2', text(/"(\d+@0)"/, '$1', { single: true, file: { colour: false } }), /BYTERANGE/),
    generic('4.2', ofVariants('#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="g",NAME=one,two'), /NAME="one"/),
  ],
  'hls/attribute-values': generic('4.2', ofVariants(`${AUDIO},DEFAULT=yes`), /YES or NO/),
  'hls/required-attributes': generic('4.4', key('METHOD=AES-128'), /must have URI with METHOD=AES-128/),
  'hls/forbidden-attributes': generic('4.4', key('METHOD=NONE,IV=0x01'), /must not have IV with METHOD=NONE/),
  'hls/white-space': generic('4.1', text('DURATION:1', 'DURATION: 1')),
  'hls/variables': generic('4.4.2.3', text('v1.m4s', '{$folder}v1.m4s'), /before it is defined/),
  'hls/media-playlist': [generic(STREAM_INF, () => main(variant('v')), /missing/), generic(STREAM_INF, () => main(variant('main')), /itself/)],
  'hls/i-frames-only': generic('4.3.4.3', withIFrames(() => [hdr('a')], { only: false })),
  'hls/groups': generic(STREAM_INF, stating('BANDWIDTH=1,AUDIO="none"')),
  'hls/default-rendition': generic('4.3.4.1.1', ofVariants(`${AUDIO},DEFAULT=YES`, `${AUDIO.replace('"a"', '"b"')},DEFAULT=YES`), /a and b/),
  'hls/matching-groups': generic('4.3.4.1.1', ofVariants(AUDIO, `${AUDIO.replace('"g"', '"h"')},LANGUAGE="de"`)),
  'hls/caption-channel': generic('4.3.4.1', ofVariants(`${AUDIO.replace('AUDIO', 'CLOSED-CAPTIONS')},INSTREAM-ID="CC5"`)),
  'hls/no-closed-captions': generic(STREAM_INF, ofVariants(variant('v', 'BANDWIDTH=1,CLOSED-CAPTIONS=NONE'))),
  'hls/initial-pathway': generic('4.4.6.6', ofVariants('#EXT-X-CONTENT-STEERING:SERVER-URI="/steer",PATHWAY-ID="A"')),
  'hls/init-key': generic('4.3.2.5', key('METHOD=AES-128,URI="k"')),
  'hls/session-keys': generic('4.3.4.5', () => [main(SESSION_KEY, variant('v')), key('METHOD=SAMPLE-AES,URI="./k"')()]),
  'hls/date-ranges': generic('4.3.2.7', withTags(range()), /no EXT-X-PROGRAM-DATE-TIME/),
  'hls/part-duration': generic('4.4.4.9', live('#EXT-X-PART-INF:PART-TARGET=0.1', part(0.2))),
  'hls/short-parts': generic('4.4.4.9', text('#EXTINF', `#EXT-X-PART-INF:PART-TARGET=0.2\n${part(0.1)}\n${part(0.1)}\n$&`)),
  'hls/server-control': generic('4.4.3.8', live('#EXT-X-SERVER-CONTROL:HOLD-BACK=2.9'), /at least 3/),
  'hls/segment-bit-rate': generic('4.4.4.8', withTags('#EXT-X-BITRATE:5000')),
  'hls/same-times': [generic('6.2.4', tenSecondsApart, /10 s after/), apple('8.7', tenSecondsApart)],
  'hls/same-discontinuity-sequence': generic('6.2.4', headed([], '#EXT-X-DISCONTINUITY-SEQUENCE:1')),
  'hls/same-playlist-type': [genericFix('6.2.4', headed(VOD, [])), generic('6.2.4', headed(VOD, '#EXT-X-PLAYLIST-TYPE:EVENT'))],
  'hls/same-dates': [generic('6.2.4', headed([], dated()), /has no/), generic('6.2.4', headed(dated(), dated('00:03')), /3 s apart/)],
  'hls/same-date-ranges': [generic('6.2.4', headed([dated(), range()], dated()), /lacks/), generic('6.2.4', headed([dated(), range()], [dated(), range(',DURATION=1')]), /differ/)],
  'hls/same-server-control': generic('6.2.4', headed('#EXT-X-SERVER-CONTROL:HOLD-BACK=3', [])),
  'hls/same-start': generic('4.3.5', () => [main('#EXT-X-START:TIME-OFFSET=0', variant('v')), withTags('#EXT-X-START:TIME-OFFSET=0.2')()]),
  'hls/segment': [generic('3', text('v1.m4s', 'gone.m4s'), /gone/), generic('3', () => [hdr(), { 'v1.m4s': '<html>Not found</html>' }], /v1.m4s/)],
  'hls/media-read': [generic('3', key('METHOD=AES-128,URI="k"')), generic('3', text('v1.m4s', 'https://cdn.invalid/v1.m4s'))],
  'hls/within-folder': () => ({ input: writePlaylists({ 'in/v.m3u8': hdr()['v.m3u8'].replace(/v[-\d]/g, '../$&') }, hdr()) }),
  'hls/byte-ranges': [
    generic('4.3.2.2', text(/BYTERANGE:\d+@/, 'BYTERANGE:20@', { single: true }), /cuts a box/),
    generic('4.3.2.2', () => replaced(ts({}, { single: true }), /:\d+@0/, ':200@0'), /cuts a packet/),
    generic('4.3.2.2', text(/BYTERANGE:\d+@/, 'BYTERANGE:99999@', { single: true }), /runs past/),
  ],
  'hls/i-frame-ranges': generic('4.3.3.6', withIFrames(() => [hdr('a')], { bytes: boxesOf(hdr()['v0.m4s'], 'mdat')[0].start })),
  'hls/map': [generic('3.3', () => [text(/.*MAP.*\n/, '')(), { 'v0.m4s': join(hdr()['v-init.mp4'], hdr()['v0.m4s']) }]), generic('3.3', brokenIFrames(/.*MAP.*\n/, ''))],
  'hls/init-section': generic('3.3', () => hdr('v', {}, { file: { duration: 400 } }), /duration/),
  'hls/fragments': generic('3.3', () => hdr('v', {}, { file: { base: 'absolute' } }), /base_data_offset/),
  'hls/program-tables': [
    generic('3.2', () => [ts(), { 'v1.ts': ts()['v1.ts'].subarray(2 * 188) }], /PAT and PMT/),
    generic('3.2', () => listed('v', [new Writer().sections(0, [pat([[1, PMT_PID], [2, 99]])]).sections(PMT_PID, [pmt()]).nulls(5).bytes], { extension: 'ts' }), /2 programs/),
  ],
  'hls/continuity-counters': [genericFix('3', () => ts({}, { restart: true })), genericFix('3', () => ts({}, { restart: true, single: true }))],
  'hls/timestamps': [
    generic('3', () => hdr('v', { edit: (unit) => Object.assign(unit, { dts: unit.dts + (unit.index > 4 ? 90_000 : 0) }) }), /ahead by 1 s/),
    generic('3', () => ts({ edit: (unit) => Object.assign(unit, { dts: 90_000 + 3600 * (unit.index % 5) }) }), /back by 0.2 s/),
  ],
  'hls/discontinuity': [
    generic('4.3.2.3', changing({ width: 416 }), /format of the video/),
    generic('4.3.2.3', () => [ts(), { 'v1.ts': mux(v.video().slice(5)) }], /tracks change/),
  ],
  'hls/random-access': [
    generic(undefined, () => hdr('v', {}, { file: { per: 4 }, seconds: 0.16 }), /does not open/),
    generic(undefined, () => hdr('v', withRasl), /RASL/),
    apple('7.4', () => hdr('v', openGop), /no IDR/),
  ],
  'hls/independent-segments': generic('4.3.5.1', () => hdr('v', withRasl, { head: '#EXT-X-INDEPENDENT-SEGMENTS' })),
  'hls/durations': [generic('4.3.2.1', () => hdr('v', {}, { seconds: 1 })), apple('8.1', () => ts({}, { seconds: 0.25 }))],
  'hls/target-duration': [generic('4.3.3.1', () => hdr('v', {}, { seconds: 1.6 })), generic('4.3.3.1', text(/.*TARGET.*\n/, '')), generic('4.3.3.1', brokenIFrames(/.*TARGET.*\n/, ''))],
  'hls/bandwidth': [genericFix(STREAM_INF, stating('BANDWIDTH=1')), genericFix(STREAM_INF, stating('RESOLUTION=426x240'), /has no/)],
  'hls/average-bandwidth': genericFix(STREAM_INF, stating('BANDWIDTH=1,AVERAGE-BANDWIDTH=900000')),
  'hls/codecs-present': [genericFix(STREAM_INF, stating()), generic(STREAM_INF, withGroup('AUDIO', () => audioInTs(1, 0x11)))],
  'hls/codecs': [
    generic(STREAM_INF, stating('BANDWIDTH=1,CODECS="hvc1.2.4.L60.B0"', () => hdr('v', {}, { file: { type: 'hev1' } })), /it is left/),
    genericFix(STREAM_INF, stating('BANDWIDTH=1,CODECS="hvc1.2.4.L30.B0"'), /"hvc1.2.4.L60.B0"$/),
    genericFix(STREAM_INF, stating('BANDWIDTH=1,CODECS="hvc1.2.4.L60.B0,mp4a.40.2"'), /"hvc1.2.4.L60.B0"$/),
    genericFix(STREAM_INF, () => [withAudio({}, E_AC_3)(), main(rendition('r'), variant('v', 'AUDIO="g",CODECS="hvc1.2.4.L60.B0"'))].flat(), /,ec-3"$/),
  ],
  'hls/supplemental-codecs': [
    generic(undefined, stating(undefined, dolbyVision), /has no/),
    appleFix(undefined, stating(undefined, dolbyVision), /has no/),
    genericFix(undefined, stating('BANDWIDTH=1,SUPPLEMENTAL-CODECS="dvh1.08.01/db1p",CODECS="hvc1.2.4.L60.B0"', dolbyVision), /ahead of CODECS/),
    genericFix('4.4.6.2', stating('BANDWIDTH=1,CODECS="hvc1.2.4.L60.B0",SUPPLEMENTAL-CODECS="dvhe.08.01/db1p"', dolbyVision), /"dvh1.08.01\/db1p"$/),
    genericFix('4.4.6.2', stating('BANDWIDTH=1,SUPPLEMENTAL-CODECS="dvh1.08.01/db4h"', dolbyVision), /"dvh1.08.01\/db1p"$/),
    genericFix('4.4.6.2', stating('BANDWIDTH=1,SUPPLEMENTAL-CODECS="dvh1.08.01/db1p"'), /does not bear out/),
    genericFix('4.4.6.2', stating('BANDWIDTH=1,SUPPLEMENTAL-CODECS="hvc1.2.4.L60.B0/cdm4"'), /does not bear out/),
    generic(undefined, stating(undefined, () => hdr('v', { messages: [v.hdr10Plus] })), /is HDR10\+, and has no/),
    appleFix(undefined, stating(undefined, () => hdr('v', { messages: [v.hdr10Plus] })), /is HDR10\+, and has no/),
  ],
  'hls/resolution-present': genericFix(STREAM_INF, stating()),
  'hls/resolution': genericFix(STREAM_INF, stating('BANDWIDTH=1,RESOLUTION=432x240'), /426x240$/),
  'hls/frame-rate-present': [genericFix(undefined, stating()), appleFix('9.15', stating())],
  'hls/frame-rate': genericFix(STREAM_INF, stating('BANDWIDTH=1,FRAME-RATE=24.000'), /25.000$/),
  'hls/video-range-present': [genericFix('4.4.6.2', stating()), appleFix('9.16', ladder(() => [sdr('a'), hdr('b')]), /^a.m3u8/)],
  'hls/video-range': genericFix('4.4.6.2', stating('BANDWIDTH=1,VIDEO-RANGE=HLG'), /PQ$/),

  'hls/audio-tracks': apple('2.17', () => audioInTs(2)),
  'hls/timestamp-map': apple('5.3', webVtt('')),
  'hls/frame-rate-change': apple('8.14', () => ts({ edit: (unit) => unit.index > 5 && Object.assign(unit, { dts: 108_000 + 1800 * (unit.index - 5) }) })),
  'hls/audio-container': apple('2.1', () => audioInTs(1)),
  'hls/he-aac-rate': apple('2.4', () => audioInMp4(audioEntry(hex('2b92 0800')), 1000)),
  'hls/accessible-autoselect': [
    apple('2.13', withAudio({}, AAC, ',CHARACTERISTICS="public.accessibility.describes-video"')),
    apple('4.6', withGroup('SUBTITLES', webVtt(), ',CHARACTERISTICS="public.accessibility.describes-music-and-sound"')),
  ],
  'hls/containers': apple('5.2', () => audioInMp4({ handler: 'text', type: 'wvtt' })),
  'hls/forced-autoselect': apple('5.11', withGroup('SUBTITLES', webVtt(), ',FORCED=YES')),
  'hls/nominal-target-duration': apple('7.5', hdr),
  'hls/nominal-duration': apple('7.6', hdr),
  'hls/same-target-duration': [genericFix('6.2.4', withAudio({ target: 2 })), appleFix('8.2', withAudio({ target: 2 }))],
  'hls/same-duration': [generic('6.2.4', withAudio({ count: 15 })), apple('8.3', withAudio({ count: 6 })), apple('5.5', withGroup('SUBTITLES', webVtt(undefined, { seconds: 1 })))],
  'hls/program-date-time': apple('8.4', live()),
  'hls/playlist-type': appleFix('8.6', hdr),
  'hls/language': apple('8.10', withAudio()),
  'hls/live-segments': apple('8.11', live()),
  'hls/live-window': apple('8.12', live()),
  'hls/aligned-discontinuities': apple('8.15', ladder(() => [hdr('a', { count: 25 }), hdr('b', { count: 25 }, { ahead: { 1: '#EXT-X-DISCONTINUITY' } })])),
  'hls/one-format': [apple('3.3', changing({ width: 320 })), apple('1.21', changing(v.SDR))],
  'hls/discontinuity-sequence': apple('8.17', live('#EXT-X-DISCONTINUITY')),
  'hls/aligned-segments': apple('8.22', ladder(() => [hdr('a', { count: 50 }), hdr('b', { count: 50, gop: 25 }, { seconds: 1 })])),
  'hls/independent-segments-tag': [appleFix('9.12', hdr), appleFix('9.12', stating())],
  'hls/steering-pathway': apple('9.18', () => [main('#EXT-X-CONTENT-STEERING:SERVER-URI="/steer"', variant('v')), hdr()]),
  'hls/key-system': apple('13.1', key('METHOD=AES-128,URI="k"')),
  'hls/key-attributes': [apple('13.2', key(FAIRPLAY.replace('SAMPLE-AES', 'AES-128'))), apple('13.3', key('METHOD=SAMPLE-AES,URI="skd://k"'))],
  'hls/key-iv': apple('13.4', key(`${FAIRPLAY},IV=0x01`)),
  'hls/counter-mode': apple('13.11', key('METHOD=SAMPLE-AES-CTR,URI="k"')),
  'hls/part-target': apple('14.2c', live(lowLatency(0.2, 'PART-HOLD-BACK=3'))),
  'hls/part-hold-back': [generic('4.4.3.8', live(lowLatency(1, 'PART-HOLD-BACK=1.9'))), apple('14.3', live(lowLatency(1, 'PART-HOLD-BACK=2.5')))],
  'hls/delta-updates': [
    apple('14.4', () => packedAudio('v', AAC, { seconds: 61, target: 61, ended: false, head: lowLatency(1, 'PART-HOLD-BACK=3') })),
    apple('14.5', live(lowLatency(1, 'CAN-SKIP-UNTIL=6'), '#EXT-X-DATERANGE:ID="a"')),
  ],
  'hls/average-bandwidth-present': appleFix('9.14', stating()),
  'hls/av1-level': apple('1.37', stating(undefined, () => inMp4('v', v.video(), { file: av1({ level: 19 }) })), /level 6.3/),
  'hls/peak-to-average': apple('1.30', stating(undefined, () => hdr('v', { count: 50, ...v.at(1, (unit) => unit.slices.push(v.slice({ poc: 1, address: 5, size: 50_000 }))) }))),
  'hls/separate-audio': apple('9.5', stating(undefined, () => hdr('v', {}, { file: { audio: true } }))),
  'hls/hdcp-level': [
    apple('13.5', stating('BANDWIDTH=1,RESOLUTION=1280x720', key('METHOD=AES-128,URI="k"'))),
    apple('13.6', stating('BANDWIDTH=1,RESOLUTION=3840x2160,HDCP-LEVEL=TYPE-0', key('METHOD=AES-128,URI="k"'))),
  ],
  'hls/modest-level': [apple('1.3a', ladder(() => [avc('a', { level: 42 })])), apple('1.6a', ladder(() => [hdr('a', { level: 123 })]))],
  'hls/avc-offered': apple('1.12', stating()),
  'hls/hdr-frame-rate': apple('1.20', stating(undefined, () => inTs('v', v.video({ step: 1800, timing: [1, 50], level: 63 }), { seconds: 0.1 }))),
  'hls/full-ladders': apple('1.23', ladder(() => [avc('a'), hdr('b', { size: 1000 })])),
  'hls/sdr-offered': apple('1.24', stating()),
  'hls/default-variant': apple('1.32', ladder(() => [hdr('a'), hdr('b', { size: 1000 })])),
  'hls/one-aspect-ratio': apple('1.33', ladder(() => [hdr('a'), sized('b', 320, 240)])),
  'hls/uhd-bit-rate': apple('1.34', ladder(() => [sized('a', 3840, 2160, { size: 80_000 })])),
  'hls/stereo-aac': [apple('2.3', withAudio({}, E_AC_3)), apple('2.3', withAudio({}, AAC, ',CHANNELS="6"'))],
  'hls/ac-3-offered': apple('2.6', withAudio({}, E_AC_3)),
  'hls/i-frame-playlists': [appleFix('6.1', stating()), appleFix('6.1', stating(undefined, ts)), apple('6.1', stating('BANDWIDTH=1,RESOLUTION=426x240', key('METHOD=AES-128,URI="k"')))],
  'hls/i-frames-several': [appleFix('6.6', withIFrames(() => [hdr('a'), sized('b', 640, 360)])), apple('6.6', withIFrames(() => [hdr('a')]))],
  'hls/i-frames-avc': [appleFix('6.14', withIFrames(() => [hdr('a'), avc('b')])), apple('6.14', stating())],
  'hls/i-frames-hdr': appleFix('6.15', withIFrames(() => [hdr('a'), sized('b', 640, 360)]), /640x360/),
  'hls/i-frames-sdr': [appleFix('6.16', withIFrames(() => [hdr('a'), sdr('b')])), apple('6.16', stating())],
  'hls/several-variants': apple('9.9', stating()),
  'hls/top-variants': apple('9.10', ladder(() => [hdr('a'), sized('b', 1280, 720)])),
  'hls/independent-segments-ladder': appleFix('9.11', stating()),
  'hls/score': apple('9.19', () => [main(variant('a', 'BANDWIDTH=1,SCORE=1'), variant('b')), hdr('a'), hdr('b')]),
}, fix);
