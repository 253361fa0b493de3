// RFC 8216 and its second edition: what is an error, what is only a warning, and what is sound.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { ffmpeg } from '../support/ffmpeg.js';
import { inMp4, inTs, main, playlist, variant } from '../support/playlists.js';
import { clipPath, fixFile, scratch, snapshot, writePlaylists } from '../support/run.js';
import * as v from '../support/video.js';

/** The findings of the rules whose ids match, each as "severity rule". */
async function found(entry, rules) {
  const { findings } = await check(entry);
  const own = findings.filter(({ rule }) => rules.test(rule));
  return own.map(({ severity, rule }) => `${severity} ${rule.replace('hls/', '')}`).join(', ');
}

/** Nothing is fetched, so only the text of these playlists is judged. */
const REMOTE = 'https://cdn.invalid/a';
const ON_TEXT = /^hls\/(?!media-read|codecs-present)/;
const tagged = (lines) => lines.map((line) => (/^[A-Z]/.test(line) ? `#EXT-X-${line}` : line));
const SEGMENT = ['#EXTINF:4,', REMOTE];
const judged = (...lines) =>
  found(writePlaylists({ 'main.m3u8': playlist(tagged(['VERSION:13', ...lines.flat(2)])) }), ON_TEXT);

describe('in a media playlist', () => {
  const DATE = 'PROGRAM-DATE-TIME:2026-03-01T12:00:00.000+01:00';
  const range = (id, second, more = '') => `DATERANGE:ID="${id}",START-DATE="2026-03-01T12:00:${second}Z"${more}`;
  const PARTS = ['PART-INF:PART-TARGET=1', 'SERVER-CONTROL:PART-HOLD-BACK=2'];
  const part = (seconds, more = '') => `PART:URI="${REMOTE}",DURATION=${seconds}${more}`;

  // biome-ignore format: a table
  it.each([
    [['OWN:a b', 'START:TIME-OFFSET=-2.5,PRECISE=YES,OWN=?'], ''],
    [['START:PRECISE=YES'], 'error required-attributes'],
    [['PLAYLIST-TYPE:LIVE'], 'error syntax'],
    [['BITRATE:1.5'], 'error syntax'],
    [['PROGRAM-DATE-TIME:2026-03-01T12:00:00+0100'], ''],
    [['PROGRAM-DATE-TIME:2026-13-01T12:00:00Z'], 'error syntax'],
    [['#EXTINF:4', REMOTE], 'warning syntax'],
    [['# \u0007'], 'error syntax'],
    [['# Zoe\u0308'], 'warning syntax'],
    [['DISCONTINUITY', 'DISCONTINUITY-SEQUENCE:1'], 'error tag-order'],
    [['DEFINE:NAME="iv",VALUE="1F"', 'KEY:METHOD=AES-128,URI="k",IV=0x{$iv}'], ''],
    [['KEY:METHOD=AES-128,URI="k",IV=0x{$iv}'], 'error variables'],
    [['DEFINE:NAME="empty",VALUE=""'], ''],
    [['DEFINE:NAME="a"'], 'error required-attributes'],
    [['DEFINE:NAME="a",VALUE="b",QUERYPARAM="a"'], 'error forbidden-attributes'],
    [['KEY:METHOD=AES-256-GCM,URI="k"', 'KEY:METHOD=NONE'], ''],
    [['KEY:METHOD=AES-512,URI="k"'], 'warning attribute-values'],
    [['KEY:METHOD=AES-128,URI="k",IV=0x1f'], 'warning attribute-values'],
    [[`KEY:METHOD=AES-128,URI="k",IV=0x${'1'.repeat(33)}`], 'error attribute-values'],
    [['KEY:METHOD=SAMPLE-AES-CTR,URI="k",IV=0x1F'], 'warning forbidden-attributes'],
    [['KEY:METHOD=SAMPLE-AES,URI="k",KEYFORMATVERSIONS="1,2"'], 'error attribute-values'],
    [[`MAP:URI="${REMOTE}"`, 'KEY:METHOD=AES-128,URI="k"'], ''],
    [[`MAP:URI="${REMOTE}",BYTERANGE="700"`], 'warning attribute-values'],
    [[DATE, range('a', '00', ',SCTE35-OUT=0xFC00,X-A="b",X-B=-1.5'), 'DATERANGE:ID="a",DURATION=9.5,END-DATE="2026-03-01T13:00:09.500+01:00"'], ''],
    [[DATE, 'DATERANGE:ID="a",DURATION=1'], 'error date-ranges'],
    [[DATE, range('a', '00'), range('a', '01')], 'error date-ranges'],
    [[DATE, range('a', '05', ',END-DATE="2026-03-01T12:00:04Z"')], 'error date-ranges'],
    [[DATE, range('a', '00', ',END-DATE="2026-03-01T12:00:04",DURATION=5')], 'error date-ranges'],
    [[DATE, range('a', '00', ',END-ON-NEXT=YES')], 'error date-ranges'],
    [[DATE, range('a', '00', ',CLASS="c",END-ON-NEXT=YES,DURATION=1')], 'error date-ranges'],
    [[DATE, range('a', '00', ',CLASS="c",DURATION=5'), range('b', '04', ',CLASS="c"')], ''],
    [[DATE, range('a', '00', ',CLASS="c",DURATION=5'), range('b', '04', ',CLASS="c",END-ON-NEXT=YES')], 'error date-ranges'],
    [[DATE, range('a', '00', ',DURATION=-1')], 'error attribute-values'],
    [[DATE, range('a', '00', ',CUE="POST,PRE"')], 'error attribute-values'],
    [[DATE, range('a', '00', ',X-A=b')], 'error attribute-values'],
    [['SKIP:SKIPPED-SEGMENTS=3,RECENTLY-REMOVED-DATERANGES="a\tb"', 'DATERANGE:ID="c",DURATION=1'], ''],
    [['SERVER-CONTROL:CAN-SKIP-UNTIL=24,CAN-SKIP-DATERANGES=YES,HOLD-BACK=12', 'RENDITION-REPORT:URI="/b.m3u8"'], ''],
    [['SERVER-CONTROL:CAN-SKIP-UNTIL=23'], 'error server-control'],
    [['SERVER-CONTROL:CAN-SKIP-DATERANGES=YES'], 'error required-attributes'],
    [[PARTS, part(0.5, ',INDEPENDENT=YES'), part(0.85), part(0.1), part(0.1, ',GAP=YES'), part(0.1), SEGMENT, DATE], ''],
    [[PARTS, part(1), 'DISCONTINUITY'], 'error tag-order'],
    [[PARTS[0]], 'error part-hold-back'],
    [[`PRELOAD-HINT:TYPE=PART,URI="${REMOTE}"`, 'ENDLIST'], 'error syntax'],
    [['SESSION-DATA:DATA-ID="a",VALUE="b"'], 'error syntax'],
  ])('%j gives "%s"', async (lines, wanted) => expect(await judged('TARGETDURATION:4', lines, SEGMENT)).toBe(wanted));

  it('without segments, the target duration is still required', async () =>
    expect([await judged('TARGETDURATION:4'), await judged('MEDIA-SEQUENCE:0')]).toEqual(['', 'error syntax']));
});

describe('in a multivariant playlist', () => {
  const media = (type, group, name, more = '') => `MEDIA:TYPE=${type},GROUP-ID="${group}",NAME="${name}"${more}`;
  const stream = (more = '') => [`STREAM-INF:BANDWIDTH=1${more}`, REMOTE];
  const CAPTIONS = media('CLOSED-CAPTIONS', 'c', 'a', ',INSTREAM-ID="SERVICE63"');

  // biome-ignore format: a table
  it.each([
    [[media('AUDIO', 'g', 'a', ',LANGUAGE="zh-Hant-TW",CHANNELS="16/JOC/BINAURAL",INSTREAM-ID="1.a"'), media('VIDEO', 'g', 'a')], ''],
    [[media('AUDIO', 'g', 'a', ',CHANNELS="2",DEFAULT=NO'), media('AUDIO', 'h', 'a', ',CHANNELS="6",SAMPLE-RATE=48000')], ''],
    [[media('AUDIO', 'g', 'a', ',CHANNELS="stereo"')], 'error attribute-values'],
    [[media('AUDIO', 'g', 'a', ',LANGUAGE="en_GB"')], 'warning attribute-values'],
    [[media('AUDIO', 'g', 'a', ',FORCED=NO')], 'warning forbidden-attributes'],
    [[media('AUDIO', 'g', 'a', ',DEFAULT=YES,AUTOSELECT=NO')], 'warning default-rendition'],
    [[media('TEXT', 'g', 'a')], 'error attribute-values'],
    [[media('SUBTITLES', 'g', 'a')], 'error required-attributes'],
    [[media('CLOSED-CAPTIONS', 'g', 'a')], 'error required-attributes'],
    [[`${CAPTIONS},URI="${REMOTE}"`], 'error forbidden-attributes'],
    [[CAPTIONS, stream(',CLOSED-CAPTIONS="c",PROGRAM-ID=1')], ''],
    [[CAPTIONS, stream(',CLOSED-CAPTIONS="c"'), stream(',CLOSED-CAPTIONS=NONE')], 'error no-closed-captions'],
    [[stream(',RESOLUTION=640X360')], 'error attribute-values'],
    [[stream(',FRAME-RATE=30000/1001')], 'error attribute-values'],
    [[stream(',REQ-VIDEO-LAYOUT="CH-STEREO/PROJ-EQUI,CH-MONO",HDCP-LEVEL=TYPE-1')], ''],
    [[stream(',REQ-VIDEO-LAYOUT="CH-STEREO,"')], 'error attribute-values'],
    [['SESSION-DATA:DATA-ID="a",VALUE="b",LANGUAGE="en"', 'SESSION-DATA:DATA-ID="a",VALUE="b",LANGUAGE="es"'], ''],
    [['SESSION-DATA:DATA-ID="a",VALUE="b"', 'SESSION-DATA:DATA-ID="a",VALUE="c"'], 'error repeated-tags'],
    [['SESSION-DATA:DATA-ID="a"'], 'error required-attributes'],
    [['SESSION-DATA:DATA-ID="a",VALUE="b",URI="c"'], 'error forbidden-attributes'],
    [['SESSION-KEY:METHOD=NONE'], 'error forbidden-attributes'],
    [['CONTENT-STEERING:SERVER-URI="/s",PATHWAY-ID="."'], ''],
    [['DEFINE:IMPORT="a"'], 'error variables'],
  ])('%j gives "%s"', async (lines, wanted) => expect(await judged(lines, stream())).toBe(wanted));

  it('fix quotes a list of codecs whole while it corrects one of them', async () => {
    const entry = writePlaylists(main(variant('v', 'CODECS=hvc1.2.4.L30.B0,stpp.ttml.im1t,BANDWIDTH=1')), inMp4('v'));
    await fixFile(entry, entry);
    expect(readFileSync(entry, 'utf8')).toMatch(/:CODECS="hvc1.2.4.L60.B0,stpp.ttml.im1t",BANDWIDTH=\d+,/);
  });
});

describe('the timestamps of two variants', () => {
  const VOD = { head: '#EXT-X-PLAYLIST-TYPE:VOD' };
  const live = (number) => ({ head: `#EXT-X-MEDIA-SEQUENCE:${number}`, ended: false });
  /** Two seconds of video, of which the second half is `jump` seconds later still. */
  const from = (seconds, jump = 0) =>
    v.video({
      count: 50,
      edit(unit) {
        const dts = (Math.round(90_000 * (seconds + (unit.index >= 25 ? jump : 0))) + 3600 * unit.index) % 2 ** 33;
        Object.assign(unit, { dts });
      },
    });
  const SPLICED = { ...VOD, ahead: { 5: '#EXT-X-DISCONTINUITY' } };
  const WRAP = 2 ** 33 / 90_000;

  // biome-ignore format: a table
  it.each([
    ['differ by the delay of B pictures', () => [inTs('a', from(1), VOD), inTs('b', from(1.08), VOD)], ''],
    ['differ by less than a segment may, in VOD', () => [inTs('a', from(1), VOD), inTs('b', from(1.8), VOD)], 'error same-times'],
    ['differ by less than a segment may, in no VOD', () => [inTs('a', from(1)), inTs('b', from(1.8))], ''],
    ['lie on both sides of the wrap', () => [inTs('a', from(WRAP - 0.04), VOD), inTs('b', from(0.04), VOD)], ''],
    ['are those of overlapping live windows', () => [inTs('a', from(10), live(50)), inTs('b', from(11.8), live(59))], ''],
    ['are those of live windows far apart', () => [inTs('a', from(10), live(50)), inTs('b', from(30), live(50))], 'error same-times'],
    ['jump together at a discontinuity', () => [inTs('a', from(1, 60), SPLICED), inTs('b', from(1, 60), SPLICED)], ''],
    ['jump apart at a discontinuity', () => [inTs('a', from(1, 60), SPLICED), inTs('b', from(1, 90), SPLICED)], 'error same-times'],
    ['start as ffmpeg starts fMP4 and MPEG-TS', () => [inMp4('a', from(0), VOD), inTs('b', from(1.4), VOD)], 'warning same-times'],
  ])('that %s', async (_, make, wanted) => {
    expect(await found(writePlaylists(main(variant('a'), variant('b')), ...make()), /same-times/)).toBe(wanted);
  });
});

it.each(['mpegts', 'fmp4'])('finds the ten seconds by which ffmpeg has shifted one variant in %s', async (type) => {
  const entry = writePlaylists(main(variant('v0'), variant('v10')));
  for (const offset of [0, 10]) {
    const output = ['-hls_segment_type', type, '-hls_fmp4_init_filename', `${offset}.mp4`, `v${offset}.m3u8`];
    ffmpeg(['-i', clipPath('hdr10.mp4'), '-c', 'copy', '-output_ts_offset', offset, output], { cwd: dirname(entry) });
  }
  expect(await found(entry, /same-times/)).toBe('error same-times');
});

describe('EXT-X-INDEPENDENT-SEGMENTS', () => {
  async function taggedAfterFix(second) {
    const entry = writePlaylists(main(variant('a'), variant('b')), inMp4('a'), second);
    const { changes } = await fixFile(entry, entry, { target: 'apple' });
    const names = Object.entries(snapshot(dirname(entry))).flatMap(([name, text]) =>
      /INDEPENDENT/.test(text) ? name : [],
    );
    expect(changes.filter(({ message }) => /INDEPENDENT/.test(message))).toHaveLength(names.length);
    return names;
  }

  it('is written only in the multivariant playlist, where it is true of all', async () =>
    expect(await taggedAfterFix(inMp4('b'))).toEqual(['main.m3u8']));

  it('is otherwise written in each media playlist of which it is true', async () =>
    expect(await taggedAfterFix(inMp4('b', v.video(), { file: { per: 4 }, seconds: 0.16 }))).toEqual(['a.m3u8']));
});

it('warns of an I-frame segment that includes the PAT and PMT of its file', async () => {
  const files = inTs('v');
  const judgedFrom = (first) => {
    const range = `#EXT-X-BYTERANGE:${files['v0.ts'].length - first}@${first}`;
    const text = playlist(
      '#EXT-X-VERSION:4',
      '#EXT-X-TARGETDURATION:1',
      '#EXT-X-I-FRAMES-ONLY',
      '#EXTINF:0.4,',
      range,
      'v0.ts',
    );
    return found(writePlaylists({ 'i.m3u8': text }, files), /^hls/);
  };
  expect([await judgedFrom(0), await judgedFrom(2 * 188)]).toEqual(['warning i-frame-ranges', '']);
});

describe('what ffmpeg packages has no error once it is fixed', () => {
  const TWO_LANGUAGES = [
    '-map',
    '0:v',
    '-map',
    '1:a',
    '-map',
    '1:a',
    '-var_stream_map',
    'v:0,agroup:a a:0,agroup:a,language:en a:1,agroup:a,language:de',
  ];
  const SUBTITLES = [
    '-map',
    '0:v',
    '-map',
    '1:a',
    '-map',
    '2',
    '-c:s',
    'webvtt',
    '-var_stream_map',
    'v:0,a:0,s:0,sgroup:s',
  ];
  const VOD = ['-hls_playlist_type', 'vod'];

  it.each([
    ['two languages, of which the audio starts late', 2, [TWO_LANGUAGES, VOD], /default-rendition.*same-times/],
    [
      'a live window with dates',
      0,
      [TWO_LANGUAGES, '-hls_list_size', 1, '-hls_flags', 'program_date_time'],
      /default-rendition/,
    ],
    [
      'subtitles, dates and a discontinuity',
      0,
      [SUBTITLES, VOD, '-hls_flags', 'program_date_time+discont_start'],
      /same-dates/,
    ],
    ['encryption', 0, [TWO_LANGUAGES, VOD, '-hls_key_info_file', 'key-info'], /media-read/],
  ])('with %s', async (_, delay, options, warnings) => {
    const folder = scratch();
    const cues = join(folder, 'cues.vtt');
    writeFileSync(cues, 'WEBVTT\n\n00:00.200 --> 00:00.800\nOne\n');
    writeFileSync(join(folder, 'key'), Buffer.alloc(16, 1));
    writeFileSync(join(folder, 'key-info'), 'key\nkey\n');
    const clip = clipPath('hdr10.mp4');
    const inputs = [
      '-stream_loop',
      delay,
      '-i',
      clip,
      '-itsoffset',
      delay,
      '-i',
      clip,
      '-i',
      cues,
      '-c',
      'copy',
      '-b:v',
      '1k',
    ];
    ffmpeg([inputs, options, '-hls_time', 1, '-master_pl_name', 'main.m3u8', '-f', 'hls', 'v%v.m3u8'], { cwd: folder });
    const entry = join(folder, 'main.m3u8');
    await fixFile(entry, entry);
    const findings = (await found(entry, /^hls/)).split(', ').sort().join();
    expect(findings).toMatch(warnings);
    expect(findings).not.toMatch(/error/);
  });
});
