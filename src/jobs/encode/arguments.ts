/** The ffmpeg options that carry out a plan. They suit builds from 2018 on. */
import { pixelFormat, profileName } from '../../rules/ts26116/sequence.ts';
import { COLOURS, PQ } from '../../video/colour.ts';
import { rateFraction } from '../../video/frame-rate.ts';
import { levelName } from '../../video/levels.ts';
import type { Chromaticity } from '../../video/sei.ts';
import type { EncodePlan } from './plan.ts';
import type { Preset } from './preset.ts';
import { COLOUR_NAMES, type Master } from './source.ts';

/** Chroma location types: that of BT.709, and that of BT.2020. */
const LEFT = 0;
const TOP_LEFT = 2;

export function encodeArguments(master: Master, preset: Preset, plan: EncodePlan): string[] {
  const colour = COLOURS[plan.colour];
  const siting = plan.colour === 'bt709' ? LEFT : TOP_LEFT;
  const hevc = preset.op.codec === 'hevc';
  const container =
    preset.container === 'ts'
      ? ['-muxrate', `${plan.muxRate}k`, '-f', 'mpegts']
      : [
          '-tag:v',
          hevc ? 'hvc1' : 'avc1',
          '-movflags',
          'frag_keyframe+empty_moov+delay_moov+default_base_moof',
          '-f',
          'mp4',
        ];
  return [
    ['-map', `0:${master.stream}`, '-map', '0:a?', '-map_chapters', '-1', '-max_muxing_queue_size', '4096'],
    ['-vf', filters(master, preset, plan, siting).join(','), '-r', rateFraction(plan.frameRate)],
    ['-color_range', 'tv', '-chroma_sample_location', siting === LEFT ? 'left' : 'topleft'],
    [
      '-color_primaries',
      `${colour.colourPrimaries}`,
      '-color_trc',
      `${colour.transferCharacteristics}`,
      '-colorspace',
      `${colour.matrixCoefficients}`,
    ],
    ['-c:v', hevc ? 'libx265' : 'libx264', '-preset', preset.speed, '-profile:v', profileName(preset.op)],
    preset.container === 'ts' ? ['-b:v', `${plan.videoRate}k`] : ['-crf', `${preset.crf}`],
    hevc ? ['-x265-params', x265Parameters(master, preset, plan, siting).join(':')] : x264Options(plan),
    ['-c:a', 'aac', ...plan.audioRates.flatMap((rate, i) => [`-b:a:${i}`, `${rate}k`])],
    preset.container === 'mp4' ? ['-write_tmcd', '0'] : [],
    container,
  ].flat();
}

/** Where a chroma sample lies, in 256ths of a luma sample from the top left one. */
function chromaPosition(side: 'in' | 'out', location: number, subsampledVertically: boolean): string {
  const vertical = subsampledVertically ? `:${side}_v_chr_pos=${[128, 0, 256][location >> 1]}` : '';
  return `${side}_h_chr_pos=${location % 2 === 1 ? 128 : 0}${vertical}`;
}

/** The scaler copies chroma when sizes and formats match, whatever its siting, so it goes by way of 4:4:4. */
function filters(master: Master, { op }: Preset, { size, frameRate, colour }: EncodePlan, siting: number): string[] {
  const [width, height] = size;
  const share = Math.min(width / master.width, height / master.height);
  const sixteenNine = Math.abs((master.width * height) / (master.height * width) - 1) < 0.005;
  const fitted = sixteenNine
    ? size
    : [master.width, master.height].map((side) => Math.max(2, 2 * Math.round((side * share) / 2)));
  const is420 = /420|^nv(12|21)|^p01/.test(master.pixelFormat);
  const isRgb = /rgb|bgr|gbr/.test(master.pixelFormat);
  const matrix = COLOUR_NAMES.colourPrimaries[COLOURS[colour].colourPrimaries];
  const scaling = [
    `scale=${fitted.join(':')}:flags=lanczos+accurate_rnd+full_chroma_int`,
    isRgb ? `out_color_matrix=${matrix}` : `in_range=${master.fullRange ? 'pc' : 'tv'}`,
    'out_range=tv',
    ...(is420 || /422/.test(master.pixelFormat) ? [chromaPosition('in', master.chromaLocation, is420)] : []),
  ];
  return [
    ...(master.interlaced ? ['yadif'] : []),
    `fps=${rateFraction(frameRate)}`,
    scaling.join(':'),
    'format=yuv444p10le',
    ...(sixteenNine ? [] : [`pad=${width}:${height}:(ow-iw)/2:(oh-ih)/2`]),
    `scale=flags=lanczos+accurate_rnd:${chromaPosition('out', siting, true)}`,
    `format=${pixelFormat(op)}`,
    'setsar=1',
  ];
}

function x265Parameters(
  { masteringDisplay: display, contentLight: light }: Master,
  { container }: Preset,
  plan: EncodePlan,
  siting: number,
): string[] {
  const colour = COLOURS[plan.colour];
  const point = ({ x, y }: Chromaticity): string => `(${x},${y})`;
  const primaries = display?.displayPrimaries.map((primary, i) => 'GBR'[i] + point(primary)).join('');
  return [
    'log-level=error',
    `level-idc=${levelName('hevc', plan.level.idc)}:high-tier=0`,
    `keyint=${plan.keyframePeriod}:min-keyint=${plan.keyframePeriod}:scenecut=0:open-gop=0`,
    `vbv-maxrate=${plan.videoRate}:vbv-bufsize=${plan.bufferSize}`,
    // Older builds do not pass every code point on to x265.
    `colorprim=${colour.colourPrimaries}:transfer=${colour.transferCharacteristics}:colormatrix=${colour.matrixCoefficients}`,
    siting !== LEFT && `chromaloc=${siting}`,
    container === 'ts' && 'repeat-headers=1:aud=1',
    display &&
      `master-display=${primaries}WP${point(display.whitePoint)}L(${display.maxLuminance},${display.minLuminance})`,
    light && `max-cll=${light.maxCll},${light.maxFall}`,
    // With a mastering display alone, x265 would add a light level of 0, 0.
    display && !light && colour.transferCharacteristics === PQ && 'cll=0',
  ].filter((parameter) => typeof parameter === 'string');
}

function x264Options({ level, videoRate, bufferSize, keyframePeriod }: EncodePlan): string[] {
  // The fastest presets leave out the one tool that makes x264 write the High profile.
  const parameters = `keyint=${keyframePeriod}:scenecut=0:force-cfr=1:8x8dct=1`;
  return [
    '-level',
    levelName('avc', level.idc),
    '-maxrate',
    `${videoRate}k`,
    '-bufsize',
    `${bufferSize}k`,
    '-x264-params',
    parameters,
  ];
}
