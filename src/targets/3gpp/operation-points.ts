/** TS 26.116 4.4, 4.5 and 5.2 to 5.11: the operation points. The target's rows and the encoding presets both read this table. */

import { HevcSignalError } from '../../errors.ts';
import { realLevel } from '../../media/codec-strings.ts';
import type { OperationPoint, OperationPointName, Traits } from '../../pass/operation-points.ts';
import type { Size } from '../../rules/video/constraints.ts';
import { HIGH } from '../../video/avc/sps.ts';
import { BT2020_TRANSFER, COLOURS, type ColourName, HDR_TRANSFERS } from '../../video/colour.ts';
import { MAIN, MAIN_10 } from '../../video/hevc/profile-tier-level.ts';

/** 4.2: the distribution formats, all of which count as 16:9. */
// biome-ignore format: a table
export const DISTRIBUTION_SIZES: readonly Size[] = [
  [7680, 4320], [5120, 2880], [3840, 2160], [3200, 1800], [2560, 1440], [1920, 1080],
  [1600, 900], [1280, 720], [960, 540], [854, 480], [640, 360], [426, 240],
];

const sizes = (tallest: number, shortest = 0): Size[] =>
  DISTRIBUTION_SIZES.filter(([, height]) => height <= tallest && height >= shortest);
const pairs = (...heights: number[]): Size[] => heights.map((height) => sizes(height)[0]);

const UP_TO_30 = [24, 25, 30, 24000 / 1001, 30000 / 1001];
const UP_TO_60 = [...UP_TO_30, 50, 60, 60000 / 1001];

const AVC = { codec: 'avc', profileIdc: HIGH, bitDepths: [8], colours: ['bt709'] } as const;
const TEN_BIT = { codec: 'hevc', profileIdc: MAIN_10, bitDepths: [10], frameRates: UP_TO_60 } as const;
const HD = { sizes: sizes(720), maxSizes: pairs(720), frameRates: UP_TO_30 };
const FULL_HD = { sizes: sizes(1080), maxSizes: pairs(720, 1080), frameRates: UP_TO_60 };
const UHD = { sizes: sizes(2160), maxSizes: pairs(2160), maxLevelIdc: 153 };
const HDR_PQ = { ...TEN_BIT, colours: ['bt2100-pq'], hdr: 'PQ' } as const;
const HDR_HLG = { ...TEN_BIT, colours: ['bt2100-hlg'], hdr: 'HLG' } as const;
const SDR_HD = ['h265-720p-HD', 'h265-Full-HD'] as const;

/** Smallest first within each transfer. */
// biome-ignore format: a table
export const OPERATION_POINTS: readonly OperationPoint[] = [
  { name: 'h264-720p-HD', bitstreamClause: '4.4.2', dashClause: '5.2', ...AVC, ...HD, maxLevelIdc: 31, alsoPlays: [] },
  { name: 'h264-Full-HD', bitstreamClause: '4.4.3', dashClause: '5.3', ...AVC, ...FULL_HD, maxLevelIdc: 42,
    alsoPlays: ['h264-720p-HD'] },
  { name: 'h265-720p-HD', bitstreamClause: '4.5.2', dashClause: '5.4', codec: 'hevc', profileIdc: MAIN, ...HD,
    maxLevelIdc: 93, bitDepths: [8], colours: ['bt709'], alsoPlays: [] },
  { name: 'h265-Full-HD', bitstreamClause: '4.5.3', dashClause: '5.5', ...TEN_BIT, ...FULL_HD, maxLevelIdc: 123,
    bitDepths: [8, 10], colours: ['bt709', 'bt2020'], alsoPlays: ['h265-720p-HD'] },
  { name: 'h265-UHD', bitstreamClause: '4.5.4', dashClause: '5.6', ...TEN_BIT, ...UHD, maxSizes: pairs(720, 1080, 2160),
    colours: ['bt2020'], alsoPlays: SDR_HD },
  { name: 'h265-Full-HD-HDR', bitstreamClause: '4.5.5', dashClause: '5.7', ...HDR_PQ, ...FULL_HD, maxLevelIdc: 123,
    alsoPlays: SDR_HD },
  { name: 'h265-UHD-HDR', bitstreamClause: '4.5.6', dashClause: '5.8', ...HDR_PQ, ...UHD,
    alsoPlays: [...SDR_HD, 'h265-UHD', 'h265-Full-HD-HDR'] },
  { name: 'h265-Full-HD-HDR-HLG', bitstreamClause: '4.5.7', dashClause: '5.9', ...HDR_HLG, ...FULL_HD, maxLevelIdc: 123,
    alsoPlays: SDR_HD },
  { name: 'h265-UHD-HDR-HLG', bitstreamClause: '4.5.8', dashClause: '5.10', ...HDR_HLG, ...UHD,
    alsoPlays: [...SDR_HD, 'h265-UHD', 'h265-Full-HD-HDR-HLG'] },
  { name: 'h265-8K-UHD', bitstreamClause: '4.5.9', dashClause: '5.11', ...TEN_BIT, maxLevelIdc: 183,
    sizes: sizes(4320, 480), maxSizes: pairs(4320), colours: ['bt2020', 'bt2100-pq', 'bt2100-hlg'],
    alsoPlays: [...SDR_HD, 'h265-UHD', 'h265-Full-HD-HDR', 'h265-UHD-HDR', 'h265-Full-HD-HDR-HLG', 'h265-UHD-HDR-HLG'] },
];

export const URN_PREFIX = 'urn:3GPP:video:op:';
/** 5.1.2: the brand by which a file claims to meet an operation point. */
export const TV_BRAND = '3gtv';

/** By name or URN, in any letter case. */
export function findOperationPoint(name: string): OperationPoint | undefined {
  const wanted = name.replace(/\s/g, '').toLowerCase();
  return OPERATION_POINTS.find((op) => [op.name, URN_PREFIX + op.name].some((known) => known.toLowerCase() === wanted));
}

export function operationPoint(name: string): OperationPoint {
  const op = findOperationPoint(String(name));
  if (op) return op;
  const names = OPERATION_POINTS.map((known) => known.name).join(', ');
  throw new HevcSignalError('USAGE', `'${name}' is no operation point; choose one of ${names}`);
}

export const is8k = (op: OperationPoint): boolean => op.name === 'h265-8K-UHD';
export const allowsHdr = (op: OperationPoint): boolean => op.hdr !== undefined || is8k(op);
export const allowsPq = (op: OperationPoint): boolean => op.colours.includes('bt2100-pq');

/** The colours that the VUI may state. HLG may also be sent as transfer 14 with an SEI message. */
export function vuiColours(op: OperationPoint): ColourName[] {
  return op.hdr === 'HLG' ? [...op.colours, 'bt2020'] : [...op.colours];
}

/** Whether an operation point is meant for video with this effective transfer. */
function suitsTransfer(op: OperationPoint, transfer: number): boolean {
  const kind = (value: number): number => (HDR_TRANSFERS.includes(value) ? value : BT2020_TRANSFER);
  return op.colours.some((name) => kind(COLOURS[name].transferCharacteristics) === kind(transfer));
}

/** 4.5.5.9, 4.5.6.9, 4.5.7.8 and 4.5.8.8: the operating mode, with the level that Tables 5.1 and 5.2 give it. */
export function operatingMode(
  op: OperationPoint,
  height: number,
  frameRate: number,
): { name: string; levelIdc: number } | undefined {
  if (!op.hdr) return undefined;
  const [size, levelIdc] = height <= 720 ? ['720p HD', 93] : height <= 1080 ? ['Full HD', 123] : ['UHD', 153];
  const fast = frameRate > 30.001;
  const name = `HEVC/H.265 ${op.hdr === 'HLG' ? 'HDR HLG' : 'HDR'} ${size}${fast ? 60 : 30}`;
  return { name, levelIdc: fast ? levelIdc : levelIdc - 10 };
}

/** The operation points whose receivers must play a bitstream that meets `met`. */
export function receiversOf(met: readonly OperationPointName[]): OperationPointName[] {
  return OPERATION_POINTS.filter((op) => met.some((name) => op.name === name || op.alsoPlays.includes(name))).map(
    (op) => op.name,
  );
}

/** 4.4.1.2.2 and 4.5.1.2.2: the seconds from one random access point to the next, at most and on average. */
export const MAX_PERIOD = 5;
export const RECOMMENDED_PERIOD = 2;

/** Whether 8-bit Main video can meet an operation point by being relabelled as Main 10. */
export function takesRelabelledMain(op: OperationPoint): boolean {
  return op.profileIdc === MAIN_10 && op.bitDepths.includes(8);
}

export function misfits(op: OperationPoint, traits: readonly Traits[]): number[] {
  const [widest, tallest] = op.sizes[0];
  const tests: ((traits: Traits) => boolean)[] = [
    ({ transfer }) => transfer === undefined || suitsTransfer(op, transfer),
    ({ bitDepth }) => bitDepth === undefined || op.bitDepths.includes(bitDepth),
    ({ codecs }) => !codecs || codecs.profileIdc === op.profileIdc,
    ({ codecs }) => !codecs || realLevel(codecs) <= op.maxLevelIdc,
    ({ width = 0, height = 0 }) => width <= widest && height <= tallest,
    ({ frameRate = 0 }) => frameRate <= Math.max(...op.frameRates) + 0.01,
  ];
  return tests.map((fits) => (traits.every(fits) ? 0 : 1));
}
