/** What the VUI says. */

import { sameRatio } from '../../media/shown-size.ts';
import { list } from '../../phrases.ts';
import { BT2020, COLOURS, colourOf, reservedFields, sameColour, showColour } from '../../video/colour.ts';
import { type VideoFormat, vuiFrameRate } from '../../video/format.ts';
import { sameRate, showRate } from '../../video/frame-rate.ts';
import type { ColourDescription, SignalType } from '../../video/vui.ts';
import { aspectRatioOf } from '../../video/vui.ts';
import { COLOUR_NAMES, derived, FLAG, optional } from '../parameters.ts';
import { anyOf, rule, violation } from '../rule.ts';
import { allowedRates, hasSize, limitsOn, SQUARE_SIZES, type SquareSizes } from './constraints.ts';
import type { FormatFacts } from './facts.ts';
import {
  chromaSitingHint,
  colourOption,
  convertingColourHint,
  frameRateHint,
  limitedRangeHint,
  resizeHint,
  statingColourOption,
} from './hints.ts';

const isBt2020 = ({ sps }: VideoFormat): boolean => colourOf(sps).colourPrimaries === BT2020;

/** Whether samples are square: by the VUI, or else by a known size, if the container does not contradict that. */
function hasSquareSamples({ sps, pixelAspect }: FormatFacts, { squareSizes }: SquareSizes): boolean {
  const sar = sps.vui?.aspectRatio?.sar;
  if (sar) return sar[0] === sar[1];
  return (!pixelAspect || pixelAspect[0] === pixelAspect[1]) && hasSize(squareSizes, sps.width, sps.height);
}

/** What a decoder infers where the VUI has no video signal type. */
const NO_SIGNAL_TYPE: SignalType = { videoFormat: 5, fullRange: false };

export const vuiPresent = rule({
  id: 'video/vui-present',
  on: 'format',
  parameters: { colours: optional(COLOUR_NAMES), ...SQUARE_SIZES },
  fixable: true,
  summary: 'The SPS has a VUI.',
  check: (format, constraints) =>
    !format.sps.vui &&
    violation('the SPS has no VUI', {
      // A VUI is worth adding only if there is something true to say in it.
      fix: hasSquareSamples(format, constraints) && { change: 'added a VUI', edit: { vui: {} } },
      option: statingColourOption(constraints),
    }),
});

export const squareSamples = rule({
  id: 'video/square-samples',
  on: 'format',
  parameters: { ...limitsOn('sizes'), ...SQUARE_SIZES },
  fixable: true,
  summary: 'The VUI states square samples, by aspect_ratio_idc 1.',
  check(format, constraints) {
    const aspectRatio = format.sps.vui?.aspectRatio;
    if (aspectRatio?.idc === 1) return;
    const found = aspectRatio ? `aspect_ratio_idc is ${aspectRatio.idc}` : 'the VUI has no aspect ratio';
    const edit = { vui: { aspectRatio: { idc: 1 } } };
    return violation(`${found}; it must be 1, square samples`, {
      fix: hasSquareSamples(format, constraints) && { change: 'stated square samples', edit },
      option: { text: 'if the samples are square, say so with fix --sar 1:1', options: { sar: [1, 1] } },
      hint: resizeHint(format.sps, constraints),
    });
  },
});

export const colourRequested = rule({
  id: 'video/colour-requested',
  on: 'format',
  parameters: { colour: derived<ColourDescription>() },
  fixable: true,
  summary: 'With `fix --colour`, the VUI states that colour.',
  check({ sps }, { colour }) {
    if (sameColour(colourOf(sps), colour)) return;
    const signalType = { ...NO_SIGNAL_TYPE, ...sps.vui?.signalType, colour };
    return violation(`the VUI states ${showColour(colourOf(sps))}, and --colour is ${showColour(colour)}`, {
      fix: { change: `set the colour to ${showColour(colour)}`, edit: { vui: { signalType } } },
    });
  },
});

export const rangeRequested = rule({
  id: 'video/range-requested',
  on: 'format',
  parameters: { fullRange: derived<boolean>() },
  fixable: true,
  // Any picture may have an RPU, which states the range too.
  needsEveryAccessUnit: true,
  summary: 'With `fix --range`, the VUI states that range.',
  check({ sps }, { fullRange }) {
    const stated = sps.vui?.signalType;
    if (stated?.fullRange === fullRange) return;
    const range = fullRange ? 'full' : 'limited';
    return violation(`the VUI does not state the ${range} range`, {
      fix: {
        change: `set the range to ${range}`,
        edit: { vui: { signalType: { ...NO_SIGNAL_TYPE, ...stated, fullRange } } },
      },
    });
  },
});

export const sarRequested = rule({
  id: 'video/sar-requested',
  on: 'format',
  parameters: { sar: derived<readonly [number, number]>() },
  fixable: true,
  summary: 'With `fix --sar`, the VUI states that sample aspect ratio.',
  check: ({ sps }, { sar }) =>
    !sameRatio(sps.vui?.aspectRatio?.sar, sar) &&
    violation(`the VUI does not state the sample aspect ratio ${sar.join(':')}`, {
      fix: {
        change: `set the sample aspect ratio to ${sar.join(':')}`,
        edit: { vui: { aspectRatio: aspectRatioOf(sar) } },
      },
    }),
});

export const colourPresent = rule({
  id: 'video/colour-present',
  on: 'format',
  parameters: { colours: optional(COLOUR_NAMES) },
  summary: 'The VUI has a colour description.',
  check: ({ sps }, constraints) =>
    !sps.vui?.signalType?.colour &&
    violation('the VUI has no colour description', { option: statingColourOption(constraints) }),
});

export const colour = rule({
  id: 'video/colour',
  on: 'format',
  parameters: { ...limitsOn('name', 'colours'), vuiColours: COLOUR_NAMES },
  summary: "The primaries, transfer and matrix are the operation point's.",
  applies: ({ sps }) => sps.vui?.signalType?.colour !== undefined,
  check({ sps }, constraints) {
    const allowed = constraints.vuiColours.map((name) => COLOURS[name]);
    return (
      !allowed.some((colour) => sameColour(colour, colourOf(sps))) &&
      violation(
        `primaries, transfer and matrix are ${showColour(colourOf(sps))}, and ${constraints.name} needs ${list(allowed.map(showColour), 'or')}`,
        {
          option: colourOption('if only the labels are wrong, use', constraints.colours[0]),
          hint: convertingColourHint(sps, constraints),
        },
      )
    );
  },
});

export const chromaSiting = rule({
  id: 'video/chroma-siting',
  on: 'format',
  parameters: { required: FLAG },
  summary: 'With BT.2020, a stated chroma location is type 2. The 8K operation point must state it.',
  applies: (format, { required }) =>
    isBt2020(format) && (required || format.sps.vui?.chromaSampleLocType !== undefined),
  check({ sps }) {
    const siting = sps.vui?.chromaSampleLocType;
    const found = siting
      ? `the chroma location types are ${siting.top} and ${siting.bottom}`
      : 'the VUI has no chroma location';
    return (
      (siting?.top !== 2 || siting.bottom !== 2) &&
      violation(`${found}; both must be 2`, { hint: chromaSitingHint(sps) })
    );
  },
});

export const chromaSitingPresent = rule({
  id: 'video/chroma-siting-present',
  on: 'format',
  summary: 'With BT.2020, the VUI states the chroma location.',
  applies: isBt2020,
  check: ({ sps }) =>
    !sps.vui?.chromaSampleLocType &&
    violation('the VUI has no chroma location; it should state type 2', { hint: chromaSitingHint(sps) }),
});

export const limitedRange = rule({
  id: 'video/limited-range',
  on: 'format',
  summary: 'Samples use the limited video range.',
  check: ({ sps }) =>
    sps.vui?.signalType?.fullRange &&
    violation('the video is full range', {
      option: { text: 'if only the label is wrong, fix can set it (--range limited)', options: { fullRange: false } },
      hint: limitedRangeHint(sps),
    }),
});

export const noOverscan = rule({
  id: 'video/no-overscan',
  on: 'format',
  fixable: true,
  summary: 'The VUI has no overscan information.',
  check: ({ sps }) =>
    sps.vui?.overscanAppropriate !== undefined &&
    violation('overscan_info_present_flag is 1, and must be 0', {
      fix: { change: 'removed the overscan information', edit: { vui: { overscanAppropriate: undefined } } },
    }),
});

export const timingInfo = rule({
  id: 'video/vui-frame-rate',
  on: 'format',
  parameters: limitsOn('name', 'frameRates'),
  summary: 'Timing in the VUI gives an allowed frame rate.',
  applies: ({ sps }) => sps.vui?.timing !== undefined,
  check({ sps }, constraints) {
    const rate = vuiFrameRate(sps) ?? 0;
    return (
      !constraints.frameRates.some((allowed) => sameRate(allowed, rate)) &&
      violation(
        `the VUI gives ${showRate(rate)} frames a second, and ${constraints.name} allows ${allowedRates(constraints)}`,
        { hint: frameRateHint(rate, constraints) },
      )
    );
  },
});

export const fixedFrameRateFlag = rule({
  id: 'video/fixed-frame-rate-flag',
  on: 'format',
  fixable: true,
  summary: 'Where the VUI can say that the frame rate is fixed, it does.',
  applies: ({ sps }) => sps.vui?.fixedFrameRate !== undefined,
  check: ({ sps, unevenlySpaced }) =>
    !sps.vui?.fixedFrameRate &&
    violation(`${sps.codec === 'avc' ? 'fixed_frame_rate_flag' : 'fixed_pic_rate_general_flag'} is 0, and must be 1`, {
      fix: !unevenlySpaced &&
        sps.vui?.fixedFrameRateSplices && { change: 'declared the frame rate fixed', edit: { fixedFrameRate: true } },
      hint: `encode again with -fps_mode cfr${sps.codec === 'avc' ? ' -x264-params force-cfr=1' : ''}`,
    }),
});

export const reservedColour = rule({
  id: 'video/reserved-colour',
  on: 'shownFormat',
  summary: 'The primaries, transfer and matrix in the VUI are no reserved values.',
  applies: ({ format }) => format.sps.vui?.signalType?.colour !== undefined,
  check: ({ format }) =>
    anyOf(
      reservedFields(colourOf(format.sps)),
      (fields) => `the VUI has the reserved ${fields}, so each player guesses`,
      { option: statingColourOption({}), tolerated: true },
    ),
});
