/** Clause 4: what the SPS says, apart from its VUI. */
import { describeProfile, type VideoFormat, vuiFrameRate } from '../../video/format.ts';
import { MAIN, MAIN_10 } from '../../video/hevc/profile-tier-level.ts';
import { allowsPictures, levelName, levelOf } from '../../video/levels.ts';
import type { Codec } from '../../video/nal.ts';
import { anyOf, list, ts26116, violation } from '../rule.ts';
import { CLAUSES } from './clauses.ts';
import { resizeHint } from './hints.ts';
import { hasSize, isHevcPoint, isListedSize, type OperationPoint, showSize } from './operation-points.ts';

const CODEC_NAMES = { hevc: 'H.265', avc: 'H.264' };

export function pixelFormat(op: OperationPoint): string {
  return op.bitDepths.includes(10) ? 'yuv420p10le' : 'yuv420p';
}

export function profileName(op: OperationPoint): string {
  return op.codec === 'avc' ? 'high' : op.profileIdc === MAIN ? 'main' : 'main10';
}

function levelOption(op: OperationPoint, levelIdc: number): string {
  const level = levelName(op.codec, levelIdc);
  return op.codec === 'hevc' ? `-x265-params level-idc=${level}:high-tier=0` : `-level ${level}`;
}

export const codecRules = ts26116<{ codec: Codec | string }>({
  id: 'video/codec',
  clause: CLAUSES.general,
  severity: 'error',
  summary: "The video is in the operation point's codec.",
  check: ({ codec }, op) =>
    codec !== op.codec &&
    violation(`the video is ${CODEC_NAMES[codec as Codec] ?? codec}, and ${op.name} is ${CODEC_NAMES[op.codec]}`, {
      hint: `encode again with -c:v ${op.codec === 'hevc' ? 'libx265' : 'libx264'}`,
    }),
});

export const sequenceRules = ts26116<VideoFormat>(
  {
    id: 'video/profile',
    clause: CLAUSES.profile,
    severity: 'error',
    fixable: true,
    summary: "The profile is the operation point's.",
    check: ({ sps }, op) =>
      sps.profileIdc !== op.profileIdc &&
      violation(`the video is ${describeProfile(sps)}, and ${op.name} needs profile_idc ${op.profileIdc}`, {
        hint:
          sps.profileIdc === MAIN && op.profileIdc === MAIN_10 && op.bitDepths.includes(8)
            ? `if the video has no other lasting error, relabel it as Main 10 with fix --op ${op.name}`
            : `encode again with -profile:v ${profileName(op)} -pix_fmt ${pixelFormat(op)}`,
      }),
  },
  {
    id: 'video/constraint-flags',
    clause: CLAUSES.profile,
    severity: 'error',
    summary: 'constraint_set0_flag to constraint_set3_flag are 0.',
    within: (op) => !isHevcPoint(op),
    check: ({ sps }) =>
      sps.codec === 'avc' &&
      anyOf(
        [0, 1, 2, 3].map((n) => (sps.constraintFlags & (0x80 >> n)) !== 0 && `constraint_set${n}_flag`),
        (flags) => `the SPS sets ${flags}`,
        { hint: 'encode again with -profile:v high -x264-params 8x8dct=1' },
      ),
  },
  {
    id: 'video/tier',
    clause: CLAUSES.profile,
    severity: 'error',
    summary: 'The tier is Main.',
    within: isHevcPoint,
    check: ({ sps }) =>
      sps.codec === 'hevc' &&
      sps.ptl.highTier &&
      violation('the video is High tier', { hint: 'encode again with -x265-params high-tier=0' }),
  },
  {
    id: 'video/level',
    clause: CLAUSES.profile,
    severity: 'error',
    summary: "The level is no higher than the operation point's.",
    check: ({ sps }, op) =>
      sps.levelIdc > op.maxLevelIdc &&
      violation(
        `the level is ${levelName(op.codec, sps.levelIdc)}, and ${op.name} allows ${levelName(op.codec, op.maxLevelIdc)}`,
        {
          hint: `encode again with ${levelOption(op, op.maxLevelIdc)}`,
        },
      ),
  },
  {
    id: 'video/level-limits',
    clause: CLAUSES.general,
    severity: 'error',
    summary: 'The picture size, sample rate and picture buffers are within the stated level.',
    applies: ({ sps }) => levelOf(sps.codec, sps.levelIdc) !== undefined,
    check({ sps }, op) {
      const level = levelOf(sps.codec, sps.levelIdc);
      const rate = vuiFrameRate(sps) ?? 0;
      // A time scale that is no frame rate is the concern of video/vui-frame-rate.
      if (!level || allowsPictures(level, sps, rate > 300 ? 0 : rate)) return false;
      return violation(
        `the pictures exceed the limits of level ${levelName(sps.codec, sps.levelIdc)}, which the SPS states`,
        {
          hint: `encode again with ${levelOption(op, op.maxLevelIdc)}`,
        },
      );
    },
  },
  {
    id: 'video/bit-depth',
    clause: CLAUSES.bitDepth,
    severity: 'error',
    summary: 'Luma and chroma have one of the allowed bit depths, and the same.',
    check: ({ sps: { bitDepthLuma, bitDepthChroma } }, op) =>
      (!op.bitDepths.includes(bitDepthLuma) || bitDepthChroma !== bitDepthLuma) &&
      violation(
        `luma has ${bitDepthLuma} bits and chroma ${bitDepthChroma}, and ${op.name} needs ${list(op.bitDepths, 'or')}`,
        {
          hint: `encode again with -pix_fmt ${pixelFormat(op)}`,
        },
      ),
  },
  {
    id: 'video/chroma-format',
    clause: CLAUSES.chromaFormat,
    severity: 'error',
    summary: 'Chroma is 4:2:0.',
    check: ({ sps }, op) =>
      sps.chromaFormatIdc !== 1 &&
      violation(`chroma is ${['absent', '', '4:2:2', '4:4:4'][sps.chromaFormatIdc]}, and must be 4:2:0`, {
        hint: `encode again with -pix_fmt ${pixelFormat(op)}`,
      }),
  },
  {
    id: 'video/size',
    clause: CLAUSES.size,
    severity: 'error',
    summary: "The picture size is one of the operation point's.",
    check({ sps }, op) {
      const { width, height } = sps;
      return (
        !hasSize(op.sizes, width, height) &&
        violation(`the size is ${width}x${height}, and ${op.name} allows ${list(op.sizes.map(showSize), 'or')}`, {
          hint: resizeHint(sps, op),
        })
      );
    },
  },
  {
    id: 'video/picture-aspect-ratio',
    clause: '4.2',
    severity: 'error',
    summary: 'The picture is 16:9.',
    check({ sps }, op) {
      const { width, height, vui } = sps;
      const [sarWidth, sarHeight] = vui?.aspectRatio?.sar ?? [1, 1];
      return (
        !isListedSize(width, height) &&
        width * sarWidth * 9 !== height * sarHeight * 16 &&
        violation(`${width}x${height} is not 16:9`, { hint: resizeHint(sps, op) })
      );
    },
  },
  {
    id: 'video/progressive',
    clause: CLAUSES.sps,
    severity: 'error',
    summary: 'The video is progressive, and its SPS says so.',
    check: ({ sps }) =>
      anyOf(
        sps.codec === 'avc'
          ? [!sps.frameMbsOnly && 'frame_mbs_only_flag 0']
          : [
              !sps.ptl.progressiveSource && 'general_progressive_source_flag 0',
              sps.ptl.interlacedSource && 'general_interlaced_source_flag 1',
              !sps.ptl.frameOnlyConstraint && 'general_frame_only_constraint_flag 0',
            ],
        (flags) => `the SPS does not declare progressive frames: it has ${flags}`,
        { hint: 'encode again; if the source is interlaced, with -vf bwdif=send_frame' },
      ),
  },
  {
    id: 'video/non-packed',
    clause: CLAUSES.sps,
    severity: 'error',
    fixable: true,
    summary: 'general_non_packed_constraint_flag is 1, and there is no frame packing.',
    within: isHevcPoint,
    check({ sps, framePacking }) {
      if (framePacking)
        return violation('the video has frame packing SEI, and must be 2D', { hint: 'encode one view alone' });
      return (
        sps.codec === 'hevc' &&
        !sps.ptl.nonPackedConstraint &&
        violation('general_non_packed_constraint_flag is 0, and must be 1')
      );
    },
  },
  {
    id: 'video/frame-num-gaps',
    clause: CLAUSES.sps,
    severity: 'error',
    summary: 'gaps_in_frame_num_value_allowed_flag is 0.',
    within: (op) => !isHevcPoint(op),
    check: ({ sps }) =>
      sps.codec === 'avc' &&
      sps.gapsInFrameNumAllowed &&
      violation('gaps_in_frame_num_value_allowed_flag is 1', { hint: 'encode again with -c:v libx264' }),
  },
);

export const lowestLevelRules = ts26116<{ levelIdc: number; lowestIdc: number }>({
  id: 'video/lowest-level',
  clause: CLAUSES.profile,
  severity: 'warning',
  summary: 'The level is the lowest that the size, frame rate, picture buffers and bit rate allow.',
  check: ({ levelIdc, lowestIdc }, op) =>
    lowestIdc < levelIdc &&
    violation(
      `the level is ${levelName(op.codec, levelIdc)}; the size, frame rate and bit rate fit level ${levelName(op.codec, lowestIdc)}`,
      {
        hint: `encode again with ${levelOption(op, lowestIdc)}`,
      },
    ),
});
