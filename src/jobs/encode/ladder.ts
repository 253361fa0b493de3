/** The variants and the audio renditions that an HLS preset makes of a master, and the options that encode them. */

import { nearestRate } from '../../rules/video/constraints.ts';
import { COLOURS, type ColourName } from '../../video/colour.ts';
import { EVERY_OUTPUT, sampleEntryOf, videoOptions } from './arguments.ts';
import { type AudioStream, layoutFilter } from './audio.ts';
import { type EncodePlan, planEncode } from './plan.ts';
import type { Preset, PresetVariant } from './preset.ts';
import type { Master } from './source.ts';

export interface PlannedVariant {
  /** The prefix of the variant's file names. */
  name: string;
  master: Master;
  preset: Preset;
  plan: EncodePlan;
}

/** The ceiling of a variant's rate, over its average. With its buffer, a segment stays below twice the average. */
const HEADROOM = 1.2;
/** Three keyframe periods make the 6 seconds that Apple recommends. */
const PERIODS_IN_A_SEGMENT = 3;
/** In kbit/s: a player starts with the first variant, for which Apple recommends this rate. */
const STARTING_RATE = 2000;
/** At least this many variants of each codec are kept, however small the master, so that a player can switch. */
const LEAST_VARIANTS = 2;

/** The first variant of the preset decides which colours it takes. A variant that is taller than the master is left out. */
export function planLadder(master: Master, preset: Preset, asserted: ColourName | undefined): PlannedVariant[] {
  const { colour, frameRate } = planEncode(master, preset, asserted);
  const wanted = (preset.variants ?? []).toSorted((a, b) => a.videoBitrate - b.videoBitrate);
  // Every variant's frame rate is derived from the same rate, so that their keyframes line up.
  const planned = wanted.map((variant) => planVariant({ ...master, frameRate }, preset, variant, colour));
  const kept = planned.filter((variant, i) => {
    const { maxHeight, op } = wanted[i];
    const rank = wanted.slice(0, i).filter((lower) => lower.op.codec === op.codec).length;
    return (
      rank < LEAST_VARIANTS ||
      !op.sizes.some(([, height]) => height > variant.plan.size[1] && height <= (maxHeight ?? 0))
    );
  });
  return [...new Map(kept.map((variant) => [variant.name, variant])).values()];
}

function planVariant(given: Master, ladder: Preset, variant: PresetVariant, colour: ColourName): PlannedVariant {
  const { op, maxHeight, maxFrameRate = Number.POSITIVE_INFINITY, videoBitrate } = variant;
  const toneMapped = colour === 'bt2100-pq' && op.colours.includes('bt709');
  const frameRates = op.frameRates.filter((rate) => rate <= maxFrameRate);
  const master = {
    ...given,
    frameRate: nearestRate({ ...op, frameRates }, given.frameRate as number),
    ...(toneMapped && { colour: COLOURS.bt709, masteringDisplay: undefined, contentLight: undefined }),
  };
  const preset = { ...ladder, op, maxHeight, videoBitrate: videoBitrate * HEADROOM };
  const averageRate = Math.round(videoBitrate);
  const plan = { ...planEncode(master, preset, toneMapped ? 'bt709' : colour), toneMapped, averageRate };
  const name = [op.codec, op.hdr?.toLowerCase() ?? 'sdr', `${plan.size[1]}p`, `${averageRate}k`].join('-');
  return { name, master, preset, plan };
}

const audioName = (i: number): string => `audio-${i + 1}`;

/** One output for each media playlist, in the working folder, and last a null output for the `pipe:1` argument. */
export function ladderArguments(master: Master, preset: Preset, variants: readonly PlannedVariant[]): string[] {
  const { keyframePeriod, frameRate } = variants[0].plan;
  // Rounded down, or ffmpeg would pass over the keyframe that ends a segment.
  const seconds = Math.floor((1e6 * PERIODS_IN_A_SEGMENT * keyframePeriod) / frameRate + 1e-3) / 1e6;
  const output = (stream: number, name: string, options: string[]): string[] =>
    [
      ['-map', `0:${stream}`, ...EVERY_OUTPUT, ...options],
      ['-f', 'hls', '-hls_time', `${seconds}`, '-hls_playlist_type', 'vod', '-hls_segment_type', 'fmp4'],
      ['-hls_segment_options', 'write_tmcd=0', '-hls_fmp4_init_filename', `${name}-init.mp4`],
      ['-hls_segment_filename', `${name}-%d.m4s`, `${name}.m3u8`],
    ].flat();
  return [
    ...variants.map((variant) =>
      output(master.stream, variant.name, [
        ...videoOptions(variant.master, variant.preset, variant.plan),
        '-tag:v',
        sampleEntryOf(variant.preset),
      ]),
    ),
    ...master.audio.map((stream, i) => output(stream.index, audioName(i), stereoOptions(stream, master, preset))),
    ['-map', `0:${master.stream}`, '-c', 'copy', '-f', 'null'],
  ].flat();
}

/** Every playlist has to last as long as the others, so audio that starts late or ends early gets silence. */
function stereoOptions(stream: AudioStream, { duration }: Master, { audioBitrate }: Preset): string[] {
  const filters = [
    layoutFilter(stream),
    'aresample=48000:async=1:first_pts=0',
    duration && `apad=whole_dur=${duration}`,
  ];
  return [
    ['-af', filters.filter(Boolean).join(','), '-ac', '2'],
    ['-c:a', 'aac', '-b:a', `${Math.round(2 * audioBitrate)}k`],
  ].flat();
}

/** Writes only what cannot be measured from the media; `fix` adds the rest. `folder` is a URI. */
export function multivariantPlaylist({ audio }: Master, variants: readonly PlannedVariant[], folder: string): string {
  const renditions = audio.map(({ language = 'und' }, i) => {
    // A player selects by language, so only the first rendition of each language gets AUTOSELECT.
    const isFirst = audio.findIndex((stream) => (stream.language ?? 'und') === language) === i;
    const choice = `DEFAULT=${i === 0 ? 'YES' : 'NO'},AUTOSELECT=${isFirst ? 'YES' : 'NO'}`;
    return `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="Audio ${i + 1}",LANGUAGE="${language}",${choice},CHANNELS="2",URI="${folder}/${audioName(i)}.m3u8"`;
  });
  const streams = inPlayingOrder(variants).flatMap(({ name }) => [
    `#EXT-X-STREAM-INF:${audio.length > 0 ? 'AUDIO="audio"' : ''}`,
    `${folder}/${name}.m3u8`,
  ]);
  return `${['#EXTM3U', ...renditions, ...streams].join('\n')}\n`;
}

/** H.264 first, and of each codec the variant to start with, and then the others by their rate. */
function inPlayingOrder(variants: readonly PlannedVariant[]): PlannedVariant[] {
  const distance = ({ plan }: PlannedVariant): number =>
    Math.abs(Math.log((plan.averageRate as number) / STARTING_RATE));
  return ['avc', 'hevc'].flatMap((codec) => {
    const ofCodec = variants.filter(({ preset }) => preset.op.codec === codec);
    return [...new Set([...ofCodec.toSorted((a, b) => distance(a) - distance(b)).slice(0, 1), ...ofCodec])];
  });
}
