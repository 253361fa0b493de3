/** The target `3gpp`: the rows that an operation point of TS 26.116 adds to those of `generic`. */

import type { ProfilesFacts } from '../../manifests/dash/rules/facts.ts';
import type { OperationPoint, OperationPoints } from '../../pass/operation-points.ts';
import { REQUIRED, rowsOf } from '../../rules/table.ts';
import { COLOURS } from '../../video/colour.ts';
import type { KnownTable } from '../catalogue.ts';
import {
  allowsHdr,
  allowsPq,
  DISTRIBUTION_SIZES,
  is8k,
  MAX_PERIOD,
  misfits,
  OPERATION_POINTS,
  operatingMode,
  operationPoint,
  RECOMMENDED_PERIOD,
  receiversOf,
  TV_BRAND,
  takesRelabelledMain,
  vuiColours,
} from './operation-points.ts';
import { sdrCounterpartOf, setProfileOf } from './set-profile.ts';

const { shall, should, advise } = rowsOf('TS 26.116');

/** 5.1.3: the frame rates that may share an Adaptation Set. */
const RATE_FAMILIES = [[24], [25, 50], [30, 60], [24000 / 1001], [30000 / 1001, 60000 / 1001]];

/**
 * The rules that a target file cannot turn on without an operation point. They test or write a claim to one, or their
 * edit is safe only in the fragmented files that it requires.
 */
export const NEEDS_A_POINT: readonly string[] = [
  'video/present',
  'mp4/brand',
  'mp4/zero-durations',
  'dash/profiles',
  'dash/profiles-claimed',
  'dash/profiles-subset',
] satisfies (keyof KnownTable)[];

export const THREE_GPP_POINTS: OperationPoints = {
  all: OPERATION_POINTS,
  brand: TV_BRAND,
  rowsOf: (op, given) => Object.assign(bitstreamRows(op, given), fileRows(op, given), manifestRows(op)),
  profileOf: setProfileOf,
  modeOf: operatingMode,
  misfits,
  receiversOf,
  takesRelabelledMain,
};

/** Clause 4. */
function bitstreamRows(op: OperationPoint, given: OperationPoint | undefined): KnownTable {
  const hevc = op.codec === 'hevc';
  const [general, rap, rapPeriod, sps, vui] = hevc
    ? ['4.5.1.1', '4.5.1.2.1', '4.5.1.2.2', '4.5.1.4', '4.5.1.5']
    : ['4.4.1.1', '4.4.1.2.1', '4.4.1.2.2', '4.4.1.3', '4.4.1.4'];
  // The H.264 operation points have no subclause on bit depth, so their later ones are numbered one lower.
  const subclause = (n: number): string => `${op.bitstreamClause}.${hevc || n < 3 ? n : n - 1}`;
  const [profile, size, colour, frameRate, hdrSei] = [2, 4, 5, 6, 7].map(subclause);
  const bt2020 = op.colours.some((name) => name !== 'bt709');
  const square = { ...op, squareSizes: DISTRIBUTION_SIZES };
  const periods = { longest: MAX_PERIOD, average: RECOMMENDED_PERIOD };
  return {
    'video/codec': shall(general, op),
    'video/present': shall(general),
    'video/syntax': shall(general),

    // Main 10 shuts out decoders that have only Main, so video is relabelled only for the user's own choice.
    'video/profile': shall(profile, { ...op, relabel: op === given && takesRelabelledMain(op) }),
    'video/constraint-flags': !hevc && shall(profile),
    'video/tier': hevc && shall(profile),
    'video/level': shall(profile, op),
    'video/level-limits': shall(general, op),
    'video/bit-depth': shall(hevc ? subclause(3) : '4.2', op),
    'video/chroma-format': shall(hevc ? sps : '4.2', op),
    'video/size': shall(size, op),
    'video/picture-aspect-ratio': shall('4.2', square),
    'video/progressive': shall(sps),
    'video/non-packed': hevc && shall(sps),
    'video/frame-num-gaps': !hevc && shall(sps),
    'video/vps-non-packed': hevc && advise(sps),
    'video/lowest-level': should(profile),

    'video/vui-present': shall(sps, square),
    'video/square-samples': shall(vui, square),
    'video/colour-present': shall(vui, op),
    'video/colour': shall(colour, { ...op, vuiColours: vuiColours(op) }),
    'video/chroma-siting': bt2020 && shall(colour, { required: is8k(op) }),
    'video/chroma-siting-present': bt2020 && !is8k(op) && should(colour),
    'video/limited-range': hevc && shall(vui),
    'video/no-overscan': hevc && shall(vui),
    'video/vui-frame-rate': shall(vui, op),
    'video/fixed-frame-rate-flag': shall(vui),

    'video/delimiter-temporal-id': hevc && shall(general),
    'video/hdr-sei-persistence': allowsPq(op) && shall(hdrSei),
    'video/hdr-sei-values': allowsPq(op) && should(hdrSei),
    ...(allowsPq(op) && { 'video/hdr-metadata-zeros': false }),
    'video/random-access-delimiter': shall(rap),
    'video/random-access-parameter-sets': shall(rap),
    'video/hlg-sei':
      vuiColours(op).includes('bt2020') &&
      !is8k(op) &&
      shall(subclause(op.hdr ? 5 : 8), { required: op.hdr === 'HLG' }),

    'video/frame-rate': shall(frameRate, op),
    'video/constant-frame-rate': shall(vui, op),
    'video/vui-timing-consistent': should(vui),
    'video/random-access-period': shall(rapPeriod, periods),
    'video/random-access-average': should(rapPeriod, { average: periods.average }),
  };
}

/** 5.1.2 and each 5.x.3. */
function fileRows(op: OperationPoint, given: OperationPoint | undefined): KnownTable {
  const hevc = op.codec === 'hevc';
  const sampleEntry = hevc ? '5.4.3' : '5.2.3';
  const fileClause = `${op.dashClause}.3`;
  const colr = { asSdr: given !== undefined && !allowsHdr(given), colours: op.colours };
  return {
    'mp4/brand': shall('5.1.2', { brand: TV_BRAND }),
    'mp4/fragmented': shall('5.1.2'),
    'mp4/empty-sample-tables': shall('5.1.2'),
    'mp4/zero-durations': shall('5.1.2'),
    'mp4/video-media-header': shall('5.1.2'),
    'mp4/sample-entry': shall(sampleEntry, { codec: op.codec, types: hevc ? ['hvc1', 'hev1'] : ['avc1', 'avc3'] }),
    'mp4/cmaf-matrix': is8k(op) && shall(fileClause),
    'mp4/cmaf-sync-table': is8k(op) && shall(fileClause),

    'mp4/record-parameter-sets': shall('5.1.2', REQUIRED),
    'mp4/record-completeness': shall(sampleEntry),
    'mp4/record-incomplete-in-band': advise(sampleEntry, REQUIRED),
    'mp4/sample-entry-size': shall('5.1.2', { exact: true }),
    'mp4/presentation-size': shall('5.1.2'),
    'mp4/display-aspect-ratio': shall('4.2'),
    'mp4/colour-box-present': should('5.1.2', colr),
    'mp4/record-matches': shall('5.1.2', { exact: true }),
    'mp4/colour-box': shall('5.1.2', colr),

    // The operation points are about the base layer, which plays whatever the record says.
    'mp4/dolby-vision-record': rowsOf('Dolby Vision').should('ISO BMFF'),
    'mp4/sequence-numbers': shall('5.1.2'),
    'mp4/index-reference-id': shall('5.1.2'),
    'mp4/index-timescale': shall('5.1.2'),
    'mp4/index-offsets': shall('5.1.2'),
    'mp4/cmaf-subsegments': is8k(op) && shall(fileClause),
    'mp4/first-sample-flags': shall('5.1.2'),
    'mp4/out-of-band-parameter-sets': shall(sampleEntry),
    'mp4/in-band-parameter-sets': shall(sampleEntry),
    'mp4/hdr-sei-in-record': allowsPq(op) ? shall(fileClause) : hevc && advise(fileClause),
    'mp4/hdr-sei-constant': allowsPq(op) && shall(fileClause),
    'mp4/sample-timing': shall('5.1.2', op),
  };
}

/** 5.1.1, 5.1.3 and each 5.x.4. */
function manifestRows(op: OperationPoint): KnownTable {
  const setClause = `${op.dashClause}.4`;
  const hlg = op.hdr === 'HLG';
  const profile = setProfileOf(op);
  const wideColours = vuiColours(op).flatMap((name) => (name === 'bt709' ? [] : COLOURS[name]));
  const sdrBt2020 = op.colours.includes('bt2020') && !allowsHdr(op);
  return {
    'dash/segment': shall('5.1.1'),
    'dash/byte-ranges': shall('5.1.1'),

    'dash/codecs-present': shall('5.1.3', REQUIRED),
    'dash/codecs-covers': shall('5.1.3', REQUIRED),
    'dash/codecs-value': shall(setClause, { profile }),
    'dash/max-size-present': shall('5.1.3'),
    'dash/max-size': shall(setClause, profile),
    'dash/max-frame-rate': shall('5.1.3'),
    'dash/frame-rate-family': shall('5.1.3', { families: RATE_FAMILIES }),

    'dash/one-colour': shall('5.1.3', { exact: true }),
    'dash/colour-signalled': shall('5.1.3', { exact: true }),
    'dash/colour-values': shall('5.1.3', { onRepresentations: false }),
    'dash/colour-placement': shall('5.1.3'),
    'dash/colour-descriptors':
      wideColours.length > 0 &&
      shall(setClause, {
        name: op.name,
        wideColours,
        essential: allowsHdr(op),
        required: !op.colours.includes('bt709'),
      }),
    'dash/essential-colour': !is8k(op) && rowsOf('ISO/IEC 23009-1').advise('5.8.4.8'),
    'dash/colour-once': advise('5.1.3'),
    'dash/hlg-descriptor': hlg && shall(setClause),
    'dash/hlg-descriptor-advised': sdrBt2020 ? should(setClause) : !hlg && advise(setClause),
    'dash/hlg-profiles': hlg && shall(setClause, { sdr: sdrCounterpartOf(op) }),
    'dash/same-hdr-sei': allowsPq(op) && shall(setClause),
    'dash/hdr-sei-first-picture': allowsPq(op) && shall(setClause),

    'dash/representation-codecs': shall('5.1.3'),
    'dash/representation-codecs-present': should('5.1.3'),
    'dash/representation-codecs-exact': advise('5.1.3'),
    'dash/size': shall('5.1.3', REQUIRED),
    'dash/size-allowed': shall(setClause, op),
    'dash/frame-rate': shall('5.1.3', REQUIRED),
    'dash/frame-rate-allowed': shall(setClause, op),
    'dash/start-with-sap': shall('5.1.3', REQUIRED),
    'dash/start-with-sap-exact': advise('5.1.3'),

    'dash/hlg-profiles-advised': hlg && should(setClause, { claim: profile }),
    'dash/profiles': {
      ...shall(`${op.dashClause}.1`),
      clauseFor: ({ untrue }: ProfilesFacts) => `${operationPoint(untrue[0].name).dashClause}.1`,
    },
    'dash/profiles-claimed': advise(`${op.dashClause}.1`),
    'dash/profiles-subset': rowsOf('ISO/IEC 23009-1').advise('5.3.7.2'),
  };
}
