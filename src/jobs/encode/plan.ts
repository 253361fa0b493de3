/** What an encode aims at, within the limits of its preset's operation point. */

import { HevcSignalError } from '../../errors.ts';
import { list } from '../../phrases.ts';
import { nearestRate, type Size } from '../../rules/video/constraints.ts';
import { RECOMMENDED_PERIOD } from '../../targets/3gpp/operation-points.ts';
import {
  COLOURS,
  type ColourName,
  codePoints,
  primariesName,
  SDR_TRANSFERS,
  showColour,
  transferName,
  UNSPECIFIED,
} from '../../video/colour.ts';
import { allowsPictures, LEVELS, type Level } from '../../video/levels.ts';
import type { ColourDescription } from '../../video/vui.ts';
import type { Preset } from './preset.ts';
import type { Master } from './source.ts';

export interface EncodePlan {
  colour: ColourName;
  /** Whether the master is PQ, and is converted to that colour. */
  toneMapped?: boolean;
  size: Size;
  frameRate: number;
  level: Level;
  /** Pictures from one keyframe to the next. */
  keyframePeriod: number;
  /** In kbit/s and kbit: the ceiling of the video's rate, its buffer, and each audio stream's rate. */
  videoRate: number;
  bufferSize: number;
  audioRates: number[];
  /** For an HLS variant: the average bit rate of the video, in kbit/s. */
  averageRate?: number;
  /** For a transport stream: the constant multiplex rate, in kbit/s. */
  muxRate?: number;
}

/** The matrix_coeffs of RGB video, which is converted to YCbCr, and so agrees with any matrix. */
const IDENTITY = 0;
/** The default CBR where the preset sets no bit rate: bits per pixel, and the minimum in kbit/s. */
const BITS_PER_PIXEL = 0.07;
const LEAST_RATE = 400;
/** Seconds of video in the buffer of a transport stream: less than the 0.7 s by which ffmpeg sends it ahead. */
const TS_BUFFER_SECONDS = 0.5;
/** The factor covers packet headers, PES padding and catching up after a keyframe; the kbit/s cover PSI and PCRs. */
const MUX_OVERHEAD = 1.15;
const MUX_FIXED_RATE = 200;

export function planEncode(master: Master, preset: Preset, asserted: ColourName | undefined): EncodePlan {
  const { op } = preset;
  const colour = colourFor(master, preset, asserted);
  const tallest = Math.min(master.height, preset.maxHeight ?? master.height);
  const size =
    op.sizes.find(([width, height]) => width <= master.width && height <= tallest) ?? op.sizes[op.sizes.length - 1];
  const frameRate = nearestRate(op, master.frameRate ?? op.frameRates[0]);
  const audioRates = master.audio.map(({ channels }) => Math.round(channels * preset.audioBitrate));
  const constant = preset.container === 'ts';
  const wanted =
    preset.videoBitrate ??
    (constant ? Math.max(LEAST_RATE, (size[0] * size[1] * frameRate * BITS_PER_PIXEL) / 1000) : 0);
  const muxRateFor = (videoRate: number): number =>
    Math.ceil(audioRates.reduce((sum, rate) => sum + rate, videoRate) * MUX_OVERHEAD + MUX_FIXED_RATE);

  // A multiplex no faster than the level's MaxBR never fills the transport buffer, which drains at 1.1 times that.
  const block = op.codec === 'avc' ? 16 : 8;
  const [codedWidth, codedHeight] = size.map((side) => Math.ceil(side / block) * block);
  const levels = LEVELS[op.codec].filter(
    (level) =>
      level.idc <= op.maxLevelIdc &&
      allowsPictures(level, { codedWidth, codedHeight, maxDecPicBuffering: 4 }, frameRate),
  );
  const level = levels.find(({ maxBitRate }) => maxBitRate[0] >= (constant ? muxRateFor(wanted) : wanted));
  if (!level)
    throw new HevcSignalError(
      'REFUSED',
      `the bit rate of the video and audio is more than ${op.name} allows; lower videoBitrate or audioBitrate in the preset`,
    );
  const videoRate = Math.round(wanted || level.maxBitRate[0]);
  return {
    colour,
    size,
    frameRate,
    level,
    keyframePeriod: Math.round(frameRate) * RECOMMENDED_PERIOD,
    videoRate,
    bufferSize: Math.round(constant ? videoRate * TS_BUFFER_SECONDS : Math.min(level.maxCpb[0], 2 * videoRate)),
    audioRates,
    muxRate: constant ? muxRateFor(videoRate) : undefined,
  };
}

/** Whether nothing that the master states differs from a named colour. The SDR transfers are one curve. */
function agrees(stated: ColourDescription, name: ColourName): boolean {
  const wanted = COLOURS[name];
  const sameCurve = [stated, wanted].every(({ transferCharacteristics }) =>
    SDR_TRANSFERS.includes(transferCharacteristics),
  );
  const [primaries, transfer, matrix] = codePoints(stated).map(
    (value, i) => value === UNSPECIFIED || value === codePoints(wanted)[i],
  );
  return primaries && (transfer || sameCurve) && (matrix || stated.matrixCoefficients === IDENTITY);
}

function colourFor(master: Master, { name, op }: Preset, asserted: ColourName | undefined): ColourName {
  const stated = master.colour;
  const refuse = (message: string): never => {
    throw new HevcSignalError('REFUSED', message);
  };
  if (master.ipt)
    refuse(
      'it is Dolby Vision with no compatible base layer (profile 5), whose samples are IPT and not YCbCr; encode never relabels colour: use an HDR10 or HLG master',
    );
  const is = `${primariesName(stated.colourPrimaries)} with ${transferName(stated.transferCharacteristics)} (${showColour(stated)})`;
  const convert = 'encode never relabels colour: choose another preset, or convert the master first';
  if (asserted && !agrees(stated, asserted))
    refuse(`it is tagged ${is}, which is not --colour ${asserted}; ${convert}`);
  const fitting = op.colours.find((candidate) => (asserted ? candidate === asserted : agrees(stated, candidate)));
  if (!fitting)
    return refuse(`its colour is ${asserted ?? is}, and ${name} takes ${list(op.colours, 'or')}; ${convert}`);
  if (!asserted && (stated.colourPrimaries === UNSPECIFIED || stated.transferCharacteristics === UNSPECIFIED)) {
    refuse(
      `its colour is not tagged (${showColour(stated)}); say what it is with --colour, which for ${name} is ${list(op.colours, 'or')}`,
    );
  }
  return fitting;
}
