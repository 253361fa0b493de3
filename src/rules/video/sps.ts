/** What the VPS and the SPS say, apart from the VUI. */

import { sameSize } from '../../media/shown-size.ts';
import type { Dimensions } from '../../media/track.ts';
import { list } from '../../phrases.ts';
import { CODECS, type Codec } from '../../video/codec.ts';
import { describeProfile, vuiFrameRate } from '../../video/format.ts';
import { rateFraction, sameRate, showRate } from '../../video/frame-rate.ts';
import { compatibilityFlag, MAIN, MAIN_10 } from '../../video/hevc/profile-tier-level.ts';
import type { Vps } from '../../video/hevc/vps.ts';
import { allowsPictures, levelOf, MAX_PICTURE_RATE } from '../../video/levels.ts';
import { whyNotCropped } from '../../video/parameter-set-edit.ts';
import type { Timing } from '../../video/vui.ts';
import { derived } from '../parameters.ts';
import { anyOf, rule, violation } from '../rule.ts';
import { hasSize, limitsOn, SQUARE_SIZES, showSize } from './constraints.ts';
import { encoderProfile, paddingOption, pixelFormat, resizeHint } from './hints.ts';

export const codec = rule({
  id: 'video/codec',
  on: 'codec',
  parameters: limitsOn('name', 'codec'),
  summary: "The video is in the operation point's codec.",
  check: ({ codec }, constraints) =>
    codec !== constraints.codec &&
    violation(
      `the video is ${CODECS[codec as Codec]?.standard ?? codec}, and ${constraints.name} is ${CODECS[constraints.codec].standard}`,
      { hint: `encode again with -c:v lib${CODECS[constraints.codec].ffmpeg.encoder}` },
    ),
});

export const present = rule({
  id: 'video/present',
  on: 'videoRead',
  summary: 'There is video to hold to the operation point.',
  check: ({ lack }) => lack !== undefined && violation(`no video meets an operation point: ${lack}`),
});

export const profile = rule({
  id: 'video/profile',
  on: 'format',
  parameters: { ...limitsOn('name', 'codec', 'profileIdc', 'bitDepths'), relabel: derived<boolean>() },
  fixable: true,
  summary: "The profile is the operation point's.",
  applies: ({ sps }, { codec }) => sps.codec === codec,
  check({ sps, keepsProfile }, constraints) {
    const { name, profileIdc, bitDepths, relabel } = constraints;
    if (sps.profileIdc === profileIdc) return;
    const isSubset = sps.profileIdc === MAIN && profileIdc === MAIN_10 && bitDepths.includes(8);
    const level = levelOf(sps.codec, sps.levelIdc);
    const fitsLevel = level !== undefined && allowsPictures(level, sps, vuiFrameRate(sps) ?? 0);
    const ptl = { profileIdc, compatibilityFlags: compatibilityFlag(profileIdc) };
    return violation(`the video is ${describeProfile(sps)}, and ${name} needs profile_idc ${profileIdc}`, {
      fix: isSubset && relabel && !keepsProfile && fitsLevel && { change: 'relabelled Main as Main 10', edit: { ptl } },
      option: isSubset && {
        text: `if the video has no other lasting error, relabel it as Main 10 with fix --op ${name}`,
        options: { op: true },
      },
      hint: isSubset
        ? undefined
        : `encode again with -profile:v ${encoderProfile(constraints)} -pix_fmt ${pixelFormat(constraints)}`,
    });
  },
});

export const constraintFlags = rule({
  id: 'video/constraint-flags',
  on: 'format',
  summary: 'constraint_set0_flag to constraint_set3_flag are 0.',
  check: ({ sps }) =>
    sps.codec === 'avc' &&
    anyOf(
      [0, 1, 2, 3].map((n) => (sps.constraintFlags & (0x80 >> n)) !== 0 && `constraint_set${n}_flag`),
      (flags) => `the SPS sets ${flags}`,
      { hint: 'encode again with -profile:v high -x264-params 8x8dct=1' },
    ),
});

export const bitDepth = rule({
  id: 'video/bit-depth',
  on: 'format',
  parameters: limitsOn('name', 'bitDepths'),
  summary: 'Luma and chroma have one of the allowed bit depths, and the same.',
  check: ({ sps: { bitDepthLuma, bitDepthChroma } }, constraints) =>
    (!constraints.bitDepths.includes(bitDepthLuma) || bitDepthChroma !== bitDepthLuma) &&
    violation(
      `luma has ${bitDepthLuma} bits and chroma ${bitDepthChroma}, and ${constraints.name} needs ${list(constraints.bitDepths, 'or')}`,
      { hint: `encode again with -pix_fmt ${pixelFormat(constraints)}` },
    ),
});

export const chromaFormat = rule({
  id: 'video/chroma-format',
  on: 'format',
  parameters: limitsOn('bitDepths'),
  summary: 'Chroma is 4:2:0.',
  check: ({ sps }, constraints) =>
    sps.chromaFormatIdc !== 1 &&
    violation(`chroma is ${['absent', '', '4:2:2', '4:4:4'][sps.chromaFormatIdc]}, and must be 4:2:0`, {
      hint: `encode again with -pix_fmt ${pixelFormat(constraints)}`,
    }),
});

export const size = rule({
  id: 'video/size',
  on: 'format',
  parameters: limitsOn('name', 'sizes'),
  summary: "The picture size is one of the operation point's.",
  check({ sps }, constraints) {
    const { width, height } = sps;
    return (
      !hasSize(constraints.sizes, width, height) &&
      violation(
        `the size is ${width}x${height}, and ${constraints.name} allows ${list(constraints.sizes.map(showSize), 'or')}`,
        { option: hasSize(constraints.sizes, width, 1080) && paddingOption(sps), hint: resizeHint(sps, constraints) },
      )
    );
  },
});

export const cropRequested = rule({
  id: 'video/crop-requested',
  on: 'format',
  parameters: { crop: derived<Dimensions>() },
  fixable: true,
  // Any RPU may have an active area that the crop would make false.
  needsEveryAccessUnit: true,
  summary: 'With `fix --crop`, the conformance window has that size.',
  check: ({ sps }, { crop }) =>
    !sameSize(sps, crop) &&
    violation(`the pictures are ${sps.width}x${sps.height}, and --crop is ${crop.width}x${crop.height}`, {
      fix: !whyNotCropped(sps, crop) && {
        change: `cropped the pictures to ${crop.width}x${crop.height}`,
        edit: { size: crop },
      },
    }),
});

export const pictureAspectRatio = rule({
  id: 'video/picture-aspect-ratio',
  on: 'format',
  parameters: { ...limitsOn('sizes'), ...SQUARE_SIZES },
  summary: 'The picture is 16:9.',
  check({ sps }, constraints) {
    const { width, height, vui } = sps;
    const [sarWidth, sarHeight] = vui?.aspectRatio?.sar ?? [1, 1];
    return (
      !hasSize(constraints.squareSizes, width, height) &&
      width * sarWidth * 9 !== height * sarHeight * 16 &&
      violation(`${width}x${height} is not 16:9`, {
        option: width === 1920 && paddingOption(sps),
        hint: resizeHint(sps, constraints),
      })
    );
  },
});

export const progressive = rule({
  id: 'video/progressive',
  on: 'format',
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
});

export const nonPacked = rule({
  id: 'video/non-packed',
  on: 'format',
  fixable: true,
  summary: 'general_non_packed_constraint_flag is 1, and there is no frame packing.',
  check({ sps, framePacking, hasFramePacking }) {
    if (framePacking)
      return violation('the video has frame packing SEI, and must be 2D', { hint: 'encode one view alone' });
    return (
      sps.codec === 'hevc' &&
      !sps.ptl.nonPackedConstraint &&
      violation('general_non_packed_constraint_flag is 0, and must be 1', {
        fix: !hasFramePacking && {
          change: 'set general_non_packed_constraint_flag',
          edit: { ptl: { nonPackedConstraint: true } },
        },
      })
    );
  },
});

export const vpsNonPacked = rule({
  id: 'video/vps-non-packed',
  on: 'vps',
  fixable: true,
  summary: 'Where the SPS sets general_non_packed_constraint_flag, so does the VPS.',
  check: ({ vps, format: { sps, framePacking } }) =>
    sps.codec === 'hevc' &&
    sps.ptl.nonPackedConstraint &&
    !framePacking &&
    !vps.ptl.nonPackedConstraint &&
    violation('general_non_packed_constraint_flag is 1 in the SPS, and 0 in the VPS', {
      fix: { change: 'set general_non_packed_constraint_flag in the VPS', edit: { nonPackedConstraint: true } },
    }),
});

export const frameNumGaps = rule({
  id: 'video/frame-num-gaps',
  on: 'format',
  summary: 'gaps_in_frame_num_value_allowed_flag is 0.',
  check: ({ sps }) =>
    sps.codec === 'avc' &&
    sps.gapsInFrameNumAllowed &&
    violation('gaps_in_frame_num_value_allowed_flag is 1', { hint: 'encode again with -c:v libx264' }),
});

export const uncropped = rule({
  id: 'video/uncropped',
  on: 'shownFormat',
  summary: 'Video of 1088 lines is cropped to 1080.',
  check: ({ format: { sps } }) =>
    sps.height === 1088 &&
    sps.width >= 1440 &&
    violation(
      `the video is ${sps.width}x1088 with no cropping window, so a player may show the 8 lines that pad 1080`,
      { option: paddingOption(sps) },
    ),
});

export const spsEnd = rule({
  id: 'video/sps-end',
  on: 'shownFormat',
  summary: 'The SPS ends where its syntax does.',
  check: ({ format: { sps } }) =>
    sps.isMisread &&
    violation(
      'the SPS does not end where its syntax does, so decoders may differ on its VUI; its timing and HRD are not read',
      { hint: 'encode again', tolerated: true },
    ),
});

export const vpsTiming = rule({
  id: 'video/vps-timing',
  on: 'shownFormat',
  summary: 'Timing in the VPS is that of the VUI, and gives the rate of the pictures.',
  applies: ({ vps }) => vps?.timing !== undefined,
  check({ format: { sps }, vps, frameRates }) {
    const { timeScale, numUnitsInTick } = (vps as Vps).timing as Timing;
    const rate = timeScale / numUnitsInTick;
    const says = `the VPS has a time scale of ${timeScale} and a tick of ${numUnitsInTick}`;
    const hint = frameRates[0]
      ? `remux it with -bsf:v hevc_metadata=tick_rate=${rateFraction(frameRates[0])}`
      : undefined;
    const ofVui = sps.vui?.timing;
    if (timeScale === 0 || numUnitsInTick === 0)
      return violation(`${says}, and neither may be 0`, { hint, tolerated: true });
    if (ofVui && !sameRate(rate, ofVui.timeScale / ofVui.numUnitsInTick))
      return violation(`${says}, and the VUI ${ofVui.timeScale} and ${ofVui.numUnitsInTick}`, {
        hint,
        tolerated: true,
      });
    // A tick may also be a field, or some other share of a picture that the HRD states.
    const frameRate = vuiFrameRate(sps) ?? rate;
    const fits = frameRates.some((actual) => [1, 2].some((ticks) => Math.abs(frameRate / ticks / actual - 1) < 0.02));
    if (frameRate <= MAX_PICTURE_RATE && (fits || frameRates.length === 0)) return;
    return violation(`${says}, which a player may take for ${showRate(rate)} frames a second`, { hint, advice: true });
  },
});
