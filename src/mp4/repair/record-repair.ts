/** The decoder configuration record that is true of a planned sample entry. */
import { NO_BYTES } from '../../bits/bytes.ts';
import type { AvcSps } from '../../video/avc/sps.ts';
import type { HevcSps } from '../../video/hevc/sps.ts';
import { HEVC_NAL, PARAMETER_SETS, type ParameterSetKind } from '../../video/nal.ts';
import { writeHdrSei } from '../../video/sei.ts';
import {
  AVC_PPS,
  AVC_SPS,
  type AvcRecord,
  type ConfigRecord,
  type HevcRecord,
  type NalArray,
} from '../config-record.ts';
import { lackingSets } from '../sample-entry.ts';
import type { EntryPlan } from './entry-plan.ts';

/** Undefined when no SPS can be read. */
export function trueRecord(plan: EntryPlan): ConfigRecord | undefined {
  const sps = plan.format?.sps;
  const { record } = plan.entry;
  if (!sps) return undefined;
  // A record's level may be above those of its streams.
  const levelIdc = Math.max(...plan.spss.map((other) => other.levelIdc), sps.levelIdc);
  if (sps.codec === 'hevc') return hevcRecord(plan, sps, record as HevcRecord | undefined, levelIdc);
  return avcRecord(plan, sps, record as AvcRecord | undefined, levelIdc);
}

function unitsOf({ sets }: EntryPlan, kind: ParameterSetKind): Buffer[] {
  return sets.filter((set) => set.kind === kind).map(({ bytes }) => bytes);
}

function hevcRecord(plan: EntryPlan, sps: HevcSps, stated: HevcRecord | undefined, levelIdc: number): HevcRecord {
  const trusted = lackingSets(plan.entry).length === 0 ? stated : undefined;
  return {
    codec: 'hevc',
    minSpatialSegmentationIdc: sps.vui?.minSpatialSegmentationIdc ?? 0,
    parallelismType: 0,
    avgFrameRate: 0,
    constantFrameRate: 0,
    numTemporalLayers: sps.subLayers.length,
    temporalIdNested: sps.temporalIdNesting,
    ...trusted,
    lengthSize: stated?.lengthSize ?? 4,
    ptl: { ...sps.ptl, levelIdc: Math.max(levelIdc, trusted?.ptl.levelIdc ?? 0) },
    chromaFormatIdc: sps.chromaFormatIdc,
    bitDepthLuma: sps.bitDepthLuma,
    bitDepthChroma: sps.bitDepthChroma,
    arrays: hevcArrays(plan, stated?.arrays ?? []),
  };
}

/** The parameter sets come first. Units of other layers, and other arrays, stay. */
function hevcArrays(plan: EntryPlan, stated: readonly NalArray[]): NalArray[] {
  const complete = plan.outOfBand;
  const setArrays = PARAMETER_SETS.hevc.map((kind) => {
    const others = plan.entry.nals
      .filter((nal) => nal.type === HEVC_NAL[kind] && nal.kind !== kind)
      .map(({ bytes }) => bytes);
    return { type: HEVC_NAL[kind], complete, units: [...unitsOf(plan, kind), ...others] };
  });
  const rest = stated.filter(({ type }) => !setArrays.some((array) => array.type === type));
  const sei = writeHdrSei(plan.addedSei);
  const seiAt = rest.findIndex(({ type }) => type === HEVC_NAL.SEI);
  if (sei.length > 0 && seiAt < 0) rest.push({ type: HEVC_NAL.SEI, complete: false, units: sei });
  else if (sei.length > 0) rest[seiAt] = { ...rest[seiAt], complete: false, units: [...rest[seiAt].units, ...sei] };
  return [...setArrays.filter(({ units }) => units.length > 0), ...rest];
}

function avcRecord(plan: EntryPlan, sps: AvcSps, stated: AvcRecord | undefined, levelIdc: number): AvcRecord {
  const highFields = Buffer.of(
    0xfc | sps.chromaFormatIdc,
    0xf8 | (sps.bitDepthLuma - 8),
    0xf8 | (sps.bitDepthChroma - 8),
    0,
  );
  return {
    codec: 'avc',
    profileIdc: sps.profileIdc,
    constraintFlags: sps.constraintFlags,
    levelIdc: Math.max(levelIdc, stated?.levelIdc ?? 0),
    lengthSize: stated?.lengthSize ?? 4,
    arrays: [
      { type: AVC_SPS, complete: false, units: unitsOf(plan, 'SPS') },
      { type: AVC_PPS, complete: false, units: unitsOf(plan, 'PPS') },
    ],
    extension: stated?.extension ?? (sps.profileIdc >= 100 ? highFields : NO_BYTES),
  };
}
