/** The tier and the level: those that the SPS states, and those that its pictures keep to. */

import type { Codec } from '../../video/codec.ts';
import { AVC_LEVEL_1B, allowsPictures, type Level, levelIdcOf, levelName, levelOf } from '../../video/levels.ts';
import type { Sps } from '../../video/parameter-sets.ts';
import { derived } from '../parameters.ts';
import type { Violation } from '../rule.ts';
import { rule, violation } from '../rule.ts';
import { limitsOn } from './constraints.ts';
import { levelOption } from './hints.ts';

function levelHint(codec: Codec, levelIdc: number): string {
  const level = levelName(codec, levelIdc);
  return `encode again with ${codec === 'hevc' ? `-x265-params level-idc=${level}:high-tier=0` : `-level ${level}`}`;
}

export const tier = rule({
  id: 'video/tier',
  on: 'format',
  summary: 'The tier is Main.',
  check: ({ sps }) =>
    sps.codec === 'hevc' &&
    sps.ptl.highTier &&
    violation('the video is High tier', { hint: 'encode again with -x265-params high-tier=0' }),
});

export const level = rule({
  id: 'video/level',
  on: 'format',
  parameters: limitsOn('name', 'codec', 'maxLevelIdc'),
  summary: "The level is no higher than the operation point's.",
  applies: ({ sps }, { codec }) => sps.codec === codec,
  check: ({ sps }, { name, codec, maxLevelIdc }) =>
    sps.levelIdc > maxLevelIdc &&
    violation(`the level is ${levelName(codec, sps.levelIdc)}, and ${name} allows ${levelName(codec, maxLevelIdc)}`, {
      option: levelOption('lower it with', +levelName(codec, maxLevelIdc)),
      hint: levelHint(codec, maxLevelIdc),
    }),
});

export const levelLimits = rule({
  id: 'video/level-limits',
  on: 'level',
  parameters: limitsOn('codec', 'maxLevelIdc'),
  summary: 'The stated level exists, and the picture size, picture buffers, sample rate and bit rate are within it.',
  // A level above the operation point's is an error already.
  applies: ({ sps }, { codec, maxLevelIdc }) =>
    sps.codec === codec &&
    (levelOf(codec, sps.levelIdc) !== undefined ||
      (sps.levelIdc <= maxLevelIdc && !(codec === 'avc' && sps.levelIdc === AVC_LEVEL_1B))),
  check({ sps, pictureRate, excessBits }, constraints) {
    const level = levelOf(sps.codec, sps.levelIdc);
    const hint = levelHint(constraints.codec, constraints.maxLevelIdc);
    const option = levelOption('state the level that it needs with', 'auto');
    if (!level) return violation(`the SPS states level_idc ${sps.levelIdc}, which is no level`, { option, hint });
    const stated = `level ${levelName(sps.codec, sps.levelIdc)}, which the SPS states`;
    if (!allowsPictures(level, sps, pictureRate))
      return violation(`the pictures exceed the limits of ${stated}`, { option, hint });
    const { maxBitRate, maxCpb } = levelOf(constraints.codec, constraints.maxLevelIdc) ?? level;
    return (
      excessBits > 0 &&
      violation(
        `the bit rate is too high for ${stated}: its largest buffer is ${Math.ceil(excessBits / 1000)} kbit too small`,
        { option, hint: `${hint} -maxrate ${maxBitRate[0]}k -bufsize ${maxCpb[0]}k` },
      )
    );
  },
});

function aboveTheNeed({ codec, levelIdc }: Sps, { idc }: Level): Violation {
  return violation(
    `the level is ${levelName(codec, levelIdc)}; the size, frame rate and bit rate fit level ${levelName(codec, idc)}`,
    { option: levelOption('lower it with', 'auto'), hint: levelHint(codec, idc) },
  );
}

export const lowestLevel = rule({
  id: 'video/lowest-level',
  on: 'neededLevel',
  summary: 'The level is the lowest that the size, frame rate, picture buffers and bit rate allow.',
  check: ({ sps, lowest }) => lowest && lowest.idc < sps.levelIdc && aboveTheNeed(sps, lowest),
});

/** Level 4.1 is that of HD decoders, so a level up to it shuts out few devices, however small the video. */
const COMMON_LEVEL = 4.1;

export const overstatedLevel = rule({
  id: 'video/level-overstated',
  on: 'shownFormat',
  summary: 'A level above 4.1 asks for less than four times the decoder that the video needs.',
  check({ sps, lowest }) {
    if (!lowest || sps.levelIdc <= Math.max(lowest.idc, levelIdcOf(sps.codec, COMMON_LEVEL))) return;
    const { maxSampleRate = Number.POSITIVE_INFINITY } = levelOf(sps.codec, sps.levelIdc) ?? {};
    return maxSampleRate >= 4 * lowest.maxSampleRate && aboveTheNeed(sps, lowest);
  },
});

/** H.265 Table A.8 has no High tier below level 4. */
const LEAST_HIGH_TIER_IDC = 120;

export const requested = rule({
  id: 'video/level-requested',
  on: 'format',
  parameters: { level: derived<number | 'auto'>() },
  fixable: true,
  // The level has to hold for the bit rate of every picture.
  needsEveryAccessUnit: true,
  summary: 'With `fix --level`, the SPS and the VPS state that level.',
  check({ sps, lowestLevelIdc }, { level }) {
    const levelIdc = level === 'auto' ? lowestLevelIdc : levelIdcOf(sps.codec, level);
    if (levelIdc === undefined || levelIdc === sps.levelIdc) return;
    const name = levelName(sps.codec, levelIdc);
    const edit =
      sps.codec === 'hevc'
        ? { ptl: { levelIdc, highTier: sps.ptl.highTier && levelIdc >= LEAST_HIGH_TIER_IDC } }
        : { levelIdc };
    return violation(`the level is ${levelName(sps.codec, sps.levelIdc)}, and --level calls for ${name}`, {
      fix: { change: `set the level to ${name}`, edit },
    });
  },
});
