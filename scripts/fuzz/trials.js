// One trial: a seed picks a starting input, mutates it, and runs the library on it.

import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { extname, join } from 'node:path';
import { Readable } from 'node:stream';
import * as signal from 'hevc-signal';
import { randomFrom } from '../../test/support/bits.js';
import { listedMovie } from '../../test/support/listed-writer.js';
import * as mkv from '../../test/support/mkv-writer.js';
import { box, dolbyVisionRecord, movie } from '../../test/support/mp4-writer.js';
import { inMp4, inTs, main, packedAudio, rendition, variant } from '../../test/support/playlists.js';
import { manifest, numbered, segmentsOf, writeFiles } from '../../test/support/presentation.js';
import { elementary, packetsOf, timesOf } from '../../test/support/ts-reader.js';
import {
  described,
  dolbyVisionDescriptor,
  framed,
  mux,
  timingDescriptor,
  videoDescriptor,
} from '../../test/support/ts-writer.js';
import * as v from '../../test/support/video.js';
import { root } from '../root.js';
import { MUTATORS, pick } from './mutate.js';
import { whileServed } from './served.js';

const clip = (name) => readFileSync(join(root, 'media', name));

async function through(stream, bytes, size = bytes.length || 1) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
  return Buffer.concat(await Readable.from(chunks).pipe(stream).toArray());
}

/** A refusal is an answer; any other error is a fault. */
const answer = (promise) =>
  promise.catch((error) => (error instanceof signal.HevcSignalError ? undefined : Promise.reject(error)));

/** With the promise that the output does not depend on the chunks. */
async function rewrite(random, make, bytes) {
  const output = await answer(through(make(), bytes));
  const chunked = await answer(through(make(), bytes, 50 + random(3000)));
  if (output && chunked ? !output.equals(chunked) : output !== chunked)
    throw new Error('the output depends on the chunks');
}

const ORNATE = {
  ornate: true,
  hrd: {},
  subLayers: 2,
  tids: [0, 1],
  flags: '1001',
  messages: [v.bufferingPeriod(9000), v.pictureTiming(1), v.masteringDisplay(), v.hdr10Plus],
};
const bare = (unit) => Object.assign(unit, { delimiter: undefined, pes: { bounded: true, aligned: true } });

const GREEN = [
  { constantBacklightVoltageTimeIntervals: [100], maxVariations: [10] },
  ...timesOf(packetsOf(clip('hdr10.m2t')))
    .slice(0, 40)
    .map(([pts]) => pts)
    .sort((a, b) => a - b)
    .map((pts) => ({
      pts,
      entries: [
        {
          lowerBound: 1,
          upperBound: 9,
          rgbComponentForInfinitePsnr: 235,
          qualityLevels: [{ maxRgbComponent: 220, scaledPsnrRgb: 40 }],
        },
      ],
    })),
];

const STREAMS = [
  ...['hdr10.m2t', 'hlg.m2t', 'layers.m2t', 'constant-rate.m2t'].map(clip),
  await through(signal.createLayerSplitStream(), clip('layers.m2t')),
  await through(signal.createGreenInjectStream({ metadata: GREEN }), clip('hdr10.m2t')),
  mux(v.video({ ...ORNATE, edit: bare, size: 500 }), {
    rate: 400_000,
    ...described(videoDescriptor({ ids: [0, 0] }), timingDescriptor({ managed: true }), Buffer.alloc(140, 138)),
  }),
  mux(v.video({ ...ORNATE, edit: bare }), { size: () => 23 }),
  framed(mux(v.video({ edit: bare })), 204),
  mux(v.avcVideo({ fixed: false }), { streams: [{ type: 0x1b }] }),
  mux(v.video(v.dolbyVision(8))),
  mux(v.video(v.dolbyVision(5)), described(dolbyVisionDescriptor(5, 1))),
];
const MOVIES = [
  ...['hdr10.mp4', 'avc.mp4'].map(clip),
  movie(v.video({ ...ORNATE, edit: bare }), {
    brands: [],
    index: 'global',
    base: 'absolute',
    audio: true,
    mfra: true,
    auxiliary: true,
    inBand: true,
  }),
  movie(v.video({ edit: bare }), {
    type: 'hev1',
    inBand: false,
    index: 'each',
    base: 'implicit',
    audio: true,
    runs: 2,
    chained: true,
    wide: true,
  }),
  movie(v.video(), { encrypted: true, duration: 9 }),
  movie(v.video({ size: 20_000 }), { audio: true }),
  movie(v.video(v.dolbyVision(8)), { entryBoxes: dolbyVisionRecord(8, 1) }),
  listedMovie(v.video(v.dolbyVision(8, ORNATE)), { type: 'hev1', audio: true, per: 2, auxiliary: true, item: 'moov' }),
  listedMovie(v.video(v.dolbyVision(5)), {
    colour: false,
    quickTime: true,
    moovLast: true,
    split: true,
    co64: true,
    compact: true,
    inBand: true,
    item: 'file',
  }),
  listedMovie(v.video(ORNATE), {
    type: 'hev1',
    audio: true,
    wide: true,
    entryBoxes: box('mdcv', v.masteringDisplay(9)[1]),
    later: v.video({ ...ORNATE, start: 126_000 }),
    base: 'absolute',
  }),
];
const INDEXED = { order: ['SeekHead', 20, 'Info', 'Tracks', 'Cues', 'Clusters', 'Tags'], positions: true, audio: true };
const MATROSKA_FILES = [
  mkv.matroska(v.video(ORNATE), { ...INDEXED, crc: 'top', colour: false, version: 2, inBand: true }),
  mkv.matroska(v.video(v.dolbyVision(8, ORNATE)), {
    ...INDEXED,
    groups: true,
    crc: 'all',
    colour: [mkv.colour([1, 1, 1]), mkv.mastering(200), mkv.el('MaxCLL', 7)],
    entry: mkv.dolbyVisionMapping(8, 1),
    video: mkv.fields({ DisplayWidth: 4, DisplayHeight: 3, DisplayUnit: 3, PixelCropBottom: 8 }),
  }),
  mkv.matroska(v.video(ORNATE), { ...mkv.LIVE, encoding: mkv.ENCODINGS.stripped(), inBand: true }),
  mkv.matroska(v.video({ ...ORNATE, count: 30 }), { ...mkv.LIVE_UNSIZED, positions: true, width: 8 }),
  mkv.matroska(v.video(ORNATE), { order: ['SeekHead', 'Clusters', 'Tracks', 'Info'], encoding: mkv.ENCODINGS.zlib }),
  Buffer.concat([mkv.matroska(v.avcVideo(), mkv.LIVE), mkv.matroska(v.video(), { others: [[v.avcVideo(), {}]] })]),
];
const BYTE_STREAMS = [
  elementary(packetsOf(clip('constant-rate.m2t'))),
  v.annexB(v.video(v.dolbyVision(8, ORNATE))),
  v.annexB(v.avcVideo()),
];

const LIST =
  '<BaseURL>all.mp4</BaseURL><SegmentList><Initialization range="0-99"/><SegmentURL mediaRange="100-199" indexRange="100-"/></SegmentList>';
const PRESENTATIONS = [
  Object.fromEntries(readdirSync(join(root, 'media/dash')).map((name) => [name, clip(`dash/${name}`)])),
  { 'stream.mpd': Buffer.from(manifest()), ...numbered('a'), ...numbered('b') },
  {
    'stream.mpd': Buffer.from(manifest({ addressing: LIST, attributes: 'type="dynamic"' })),
    'all.mp4': Buffer.concat(segmentsOf()),
  },
];

const PLAYLISTS = [false, true].map((single) => ({
  ...main(rendition('r'), variant('a', 'BANDWIDTH=1,CODECS="hvc1",AUDIO="g"'), variant('b')),
  ...inMp4('a', v.video(ORNATE), { single, file: { type: 'hev1' } }),
  ...inTs('b', v.video({ edit: bare }), { single, restart: true }),
  ...packedAudio('r'),
}));

const DURATIONS = [undefined, undefined, undefined, 0.1, 0.3];
const TARGETS = [{}, { target: '3gpp' }, { target: 'generic' }, { target: 'apple' }];

/** An operation point belongs to the 3GPP target, so `op` never comes with `target: 'generic'`. */
const FIX_OPTIONS = [
  {},
  { target: '3gpp' },
  { op: 'h265-Full-HD-HDR' },
  { op: 'h265-Full-HD', colour: 'bt709', timingDescriptor: true },
  { target: 'generic' },
  { target: 'generic', colour: 'bt709', sampleEntry: 'hvc1' },
  { sampleEntry: 'hev1' },
  { sampleEntry: 'hvc1' },
  { target: 'apple', dolbyVision: true },
  { masterDisplay: 'G(1,2)B(3,4)R(5,6)WP(0,0)L(1,0)', maxCll: '0,3' },
  { colour: 'bt2100-hlg', maxCll: '9,1', dolbyVision: true },
  { remove: ['hdr10plus', 'dolby-vision'] },
  { sar: '4:3', crop: '400x200', range: 'full' },
  { maxHoldBytes: 2000, maxHoldSeconds: 0.1 },
];

function mutated(random, kind, bytes) {
  let result = bytes;
  for (let left = pick(random, [1, 1, 2, 3, 8]); left > 0; left--) result = MUTATORS[kind](random, result);
  return result;
}

async function checkAndFix(random, bytes) {
  const options = pick(random, FIX_OPTIONS);
  const duration = pick(random, DURATIONS);
  const report = async (fastPaths) => {
    process.env.HEVC_SIGNAL_FAST_PATHS = fastPaths;
    return JSON.stringify(await answer(signal.check(bytes, { ...options, duration, tstd: true })));
  };
  if ((await report('0')) !== (await report('1'))) throw new Error('the report depends on the fast paths');
  await rewrite(random, () => signal.createFixStream(options), bytes);
}

const MUTATOR_OF = { '.mpd': 'xml', '.m3u8': 'playlist', '.ts': 'ts', '.aac': 'annexb' };

function writeMutated(random, folder, files, entry) {
  const documents = Object.keys(files).filter((name) => extname(name) === extname(entry));
  const name = pick(random, random(4) > 0 ? documents : Object.keys(files));
  const bytes = mutated(random, MUTATOR_OF[extname(name)] ?? 'mp4', Buffer.from(files[name]));
  writeFiles(folder, { ...files, [name]: bytes });
}

async function onPresentation(random, folder, files, entry) {
  writeMutated(random, join(folder, 'in'), files, entry);
  // A million missing segments are a slow answer, but not a wrong one.
  const options = { maxSegments: 5000, ...pick(random, TARGETS) };
  await answer(signal.check(join(folder, 'in', entry), { ...options, duration: pick(random, DURATIONS) }));
  await answer(signal.fixFile(join(folder, 'in', entry), join(folder, 'out/'), options));
}

const TARGET_FILES = ['hdr10-ladder.json', 'hlg-broadcast.json'];

const TRIALS = {
  ts: (random) => checkAndFix(random, mutated(random, 'ts', pick(random, STREAMS))),
  mp4: (random) => checkAndFix(random, mutated(random, 'mp4', pick(random, MOVIES))),
  matroska: (random) => checkAndFix(random, mutated(random, 'matroska', pick(random, MATROSKA_FILES))),
  annexb: (random) => checkAndFix(random, mutated(random, 'annexb', pick(random, BYTE_STREAMS))),

  layers(random) {
    const [make, bytes] = pick(random, [
      [signal.createLayerSplitStream, pick(random, [STREAMS[2], STREAMS[6], STREAMS[7]])],
      [signal.createLayerMergeStream, STREAMS[4]],
      [() => signal.createGreenInjectStream({ metadata: GREEN }), STREAMS[0]],
    ]);
    return rewrite(random, make, mutated(random, 'ts', bytes));
  },

  dash: (random, folder) => onPresentation(random, folder, pick(random, PRESENTATIONS), 'stream.mpd'),
  hls: (random, folder) => onPresentation(random, folder, pick(random, PLAYLISTS), 'main.m3u8'),

  remote(random, folder) {
    const [files, entry] = pick(random, [
      [pick(random, PRESENTATIONS), 'stream.mpd'],
      [pick(random, PLAYLISTS), 'main.m3u8'],
    ]);
    const options = { maxSegments: 200, ...pick(random, TARGETS), duration: pick(random, DURATIONS) };
    writeMutated(random, folder, files, entry);
    return whileServed(random, folder, (base) => answer(signal.check(base + entry, options)));
  },

  async json(random, folder) {
    const lines = Buffer.from(
      GREEN.slice(0, 4)
        .map((line) => `${JSON.stringify(line)}\n`)
        .join(''),
    );
    const preset = readFileSync(join(root, 'pipelines/ts-hdr10.json'));
    writeFiles(folder, {
      'green.jsonl': mutated(random, 'json', lines),
      'preset.json': mutated(random, 'json', preset),
      'target.json': mutated(random, 'json', readFileSync(join(root, 'targets', pick(random, TARGET_FILES)))),
    });
    await answer(signal.check(STREAMS[0], { target: join(folder, 'target.json') }));
    await answer(through(signal.createGreenInjectStream({ metadata: join(folder, 'green.jsonl') }), STREAMS[0]));
    await answer(
      signal.encode(join(folder, 'absent'), join(folder, 'out'), {
        pipeline: join(folder, 'preset.json'),
        ffmpeg: process.execPath,
      }),
    );
  },
};

const MIX = [
  'ts',
  'ts',
  'ts',
  'mp4',
  'mp4',
  'mp4',
  'mp4',
  'annexb',
  'layers',
  'dash',
  'hls',
  'json',
  'matroska',
  'matroska',
  'matroska',
];

/** A remote trial starts a thread, and takes as long as dozens of the others. */
export const kindOf = (seed) => (seed % 101 === 100 ? 'remote' : MIX[seed % MIX.length]);

export async function runTrial(seed, folder) {
  try {
    await TRIALS[kindOf(seed)](randomFrom(seed), folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
