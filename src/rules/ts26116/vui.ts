/** Clause 4: what the VUI says. */
import { BT2020, COLOURS, colourOf, sameColour, showColour } from '../../video/colour.ts';
import { type VideoFormat, vuiFrameRate } from '../../video/format.ts';
import { sameRate, showRate } from '../../video/frame-rate.ts';
import { list, ts26116, violation } from '../rule.ts';
import { CLAUSES } from './clauses.ts';
import {
  chromaSitingHint,
  convertingColourHint,
  frameRateHint,
  limitedRangeHint,
  resizeHint,
  statingColourHint,
} from './hints.ts';
import { is8k, isHevcPoint, type OperationPoint, vuiColours } from './operation-points.ts';

const isBt2020 = ({ sps }: VideoFormat): boolean => colourOf(sps).colourPrimaries === BT2020;
const allowsBt2020 = (op: OperationPoint): boolean => op.colours.some((name) => name !== 'bt709');

export function allowedRates(op: OperationPoint): string {
  return list(op.frameRates.toSorted((a, b) => a - b).map(showRate), 'or');
}

export const vuiRules = ts26116<VideoFormat>(
  {
    id: 'video/vui-present',
    clause: CLAUSES.sps,
    severity: 'error',
    fixable: true,
    summary: 'The SPS has a VUI.',
    check: ({ sps }, op) => !sps.vui && violation('the SPS has no VUI', { hint: statingColourHint(op) }),
  },
  {
    id: 'video/square-samples',
    clause: CLAUSES.vui,
    severity: 'error',
    fixable: true,
    summary: 'The VUI states square samples, by aspect_ratio_idc 1.',
    check({ sps }, op) {
      const aspectRatio = sps.vui?.aspectRatio;
      const found = aspectRatio ? `aspect_ratio_idc is ${aspectRatio.idc}` : 'the VUI has no aspect ratio';
      return (
        aspectRatio?.idc !== 1 && violation(`${found}; it must be 1, square samples`, { hint: resizeHint(sps, op) })
      );
    },
  },
  {
    id: 'video/colour-present',
    clause: CLAUSES.vui,
    severity: 'error',
    summary: 'The VUI has a colour description.',
    check: ({ sps }, op) =>
      !sps.vui?.signalType?.colour && violation('the VUI has no colour description', { hint: statingColourHint(op) }),
  },
  {
    id: 'video/colour',
    clause: CLAUSES.colour,
    severity: 'error',
    summary: "The primaries, transfer and matrix are the operation point's.",
    applies: ({ sps }) => sps.vui?.signalType?.colour !== undefined,
    check({ sps }, op) {
      const allowed = vuiColours(op).map((name) => COLOURS[name]);
      return (
        !allowed.some((colour) => sameColour(colour, colourOf(sps))) &&
        violation(
          `primaries, transfer and matrix are ${showColour(colourOf(sps))}, and ${op.name} needs ${list(allowed.map(showColour), 'or')}`,
          { hint: convertingColourHint(sps, op) },
        )
      );
    },
  },
  {
    id: 'video/chroma-siting',
    clause: CLAUSES.colour,
    severity: 'error',
    summary: 'With BT.2020, a stated chroma location is type 2. The 8K operation point must state it.',
    within: allowsBt2020,
    applies: (format, op) => isBt2020(format) && (is8k(op) || format.sps.vui?.chromaSampleLocType !== undefined),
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
  },
  {
    id: 'video/chroma-siting-present',
    clause: CLAUSES.colour,
    severity: 'warning',
    summary: 'With BT.2020, the VUI states the chroma location.',
    within: (op) => allowsBt2020(op) && !is8k(op),
    applies: isBt2020,
    check: ({ sps }) =>
      !sps.vui?.chromaSampleLocType &&
      violation('the VUI has no chroma location; it should state type 2', { hint: chromaSitingHint(sps) }),
  },
  {
    id: 'video/limited-range',
    clause: CLAUSES.vui,
    severity: 'error',
    summary: 'Samples use the limited video range.',
    within: isHevcPoint,
    check: ({ sps }) =>
      sps.vui?.signalType?.fullRange && violation('the video is full range', { hint: limitedRangeHint(sps) }),
  },
  {
    id: 'video/no-overscan',
    clause: CLAUSES.vui,
    severity: 'error',
    fixable: true,
    summary: 'The VUI has no overscan information.',
    within: isHevcPoint,
    check: ({ sps }) =>
      sps.vui?.overscanAppropriate !== undefined && violation('overscan_info_present_flag is 1, and must be 0'),
  },
  {
    id: 'video/vui-frame-rate',
    clause: CLAUSES.vui,
    severity: 'error',
    summary: 'Timing in the VUI gives an allowed frame rate.',
    applies: ({ sps }) => sps.vui?.timing !== undefined,
    check({ sps }, op) {
      const rate = vuiFrameRate(sps) ?? 0;
      return (
        !op.frameRates.some((allowed) => sameRate(allowed, rate)) &&
        violation(`the VUI gives ${showRate(rate)} frames a second, and ${op.name} allows ${allowedRates(op)}`, {
          hint: frameRateHint(rate, op),
        })
      );
    },
  },
  {
    id: 'video/fixed-frame-rate-flag',
    clause: CLAUSES.vui,
    severity: 'error',
    fixable: true,
    summary: 'Where the VUI can say that the frame rate is fixed, it does.',
    applies: ({ sps }) => sps.vui?.fixedFrameRate !== undefined,
    check: ({ sps }) =>
      !sps.vui?.fixedFrameRate &&
      violation(
        `${sps.codec === 'avc' ? 'fixed_frame_rate_flag' : 'fixed_pic_rate_general_flag'} is 0, and must be 1`,
        {
          hint: `encode again with -fps_mode cfr${sps.codec === 'avc' ? ' -x264-params force-cfr=1' : ''}`,
        },
      ),
  },
);
