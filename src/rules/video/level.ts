/** The tier and the level: those that the SPS states, and those that its pictures keep to. */

import type { Codec } from '../../video/codec.ts';
import { AVC_LEVEL_1B, allowsPictures, type Level, levelName, levelOf } from '../../video/levels.ts';
import { rule, violation } from '../rule.ts';
import { CONSTRAINTS } from './constraints.ts';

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
  parameters: CONSTRAINTS,
  summary: "The level is no higher than the operation point's.",
  check: ({ sps }, { name, codec, maxLevelIdc }) =>
    sps.levelIdc > maxLevelIdc &&
    violation(`the level is ${levelName(codec, sps.levelIdc)}, and ${name} allows ${levelName(codec, maxLevelIdc)}`, {
      hint: levelHint(codec, maxLevelIdc),
    }),
});

export const levelLimits = rule({
  id: 'video/level-limits',
  on: 'level',
  parameters: CONSTRAINTS,
  summary: 'The stated level exists, and the picture size, picture buffers, sample rate and bit rate are within it.',
  // Of H.264 only the levels that a target allows are known, and a higher one is an error already.
  applies: ({ sps }, { maxLevelIdc }) =>
    levelOf(sps.codec, sps.levelIdc) !== undefined ||
    (sps.levelIdc <= maxLevelIdc && !(sps.codec === 'avc' && sps.levelIdc === AVC_LEVEL_1B)),
  check({ sps, pictureRate, excessBits }, constraints) {
    const level = levelOf(sps.codec, sps.levelIdc);
    const hint = levelHint(constraints.codec, constraints.maxLevelIdc);
    if (!level) return violation(`the SPS states level_idc ${sps.levelIdc}, which is no level`, { hint });
    const stated = `level ${levelName(sps.codec, sps.levelIdc)}, which the SPS states`;
    if (!allowsPictures(level, sps, pictureRate))
      return violation(`the pictures exceed the limits of ${stated}`, { hint });
    const { maxBitRate, maxCpb } = levelOf(constraints.codec, constraints.maxLevelIdc) as Level;
    return (
      excessBits > 0 &&
      violation(
        `the bit rate is too high for ${stated}: its largest buffer is ${Math.ceil(excessBits / 1000)} kbit too small`,
        { hint: `${hint} -maxrate ${maxBitRate[0]}k -bufsize ${maxCpb[0]}k` },
      )
    );
  },
});

export const lowestLevel = rule({
  id: 'video/lowest-level',
  on: 'level',
  summary: 'The level is the lowest that the size, frame rate, picture buffers and bit rate allow.',
  applies: ({ lowestIdc }) => lowestIdc !== undefined,
  check: ({ sps: { codec, levelIdc }, lowestIdc = levelIdc }) =>
    lowestIdc < levelIdc &&
    violation(
      `the level is ${levelName(codec, levelIdc)}; the size, frame rate and bit rate fit level ${levelName(codec, lowestIdc)}`,
      { hint: levelHint(codec, lowestIdc) },
    ),
});
