/** ISO/IEC 14496-15 8.3.3.1 and 5.3.3.1: the HEVC and AVC decoder configuration records. */

import { NO_BYTES, uint } from '../bits/bytes.ts';
import { BitReader, repeat } from '../bits/reader.ts';
import { BitWriter } from '../bits/writer.ts';
import { CODECS, type Codec } from '../video/codec.ts';
import {
  type ProfileTierLevel,
  readProfileTierLevel,
  writeProfileTierLevel,
} from '../video/hevc/profile-tier-level.ts';
import { type Nal, outOfBandNal } from '../video/nal.ts';

export interface NalArray {
  type: number;
  /** array_completeness: set when no NAL unit of this type is in the samples. */
  complete: boolean;
  units: Buffer[];
}

export interface HevcRecord {
  codec: 'hevc';
  ptl: ProfileTierLevel;
  minSpatialSegmentationIdc: number;
  parallelismType: number;
  chromaFormatIdc: number;
  bitDepthLuma: number;
  bitDepthChroma: number;
  avgFrameRate: number;
  constantFrameRate: number;
  numTemporalLayers: number;
  temporalIdNested: boolean;
  /** Bytes of the length ahead of each NAL unit in a sample. */
  lengthSize: number;
  arrays: NalArray[];
}

export interface AvcRecord {
  codec: 'avc';
  profileIdc: number;
  constraintFlags: number;
  levelIdc: number;
  lengthSize: number;
  /** The SPSs, then the PPSs. */
  arrays: NalArray[];
  /** The fields of the High profiles, which are kept as they are. */
  extension: Buffer;
}

export type ConfigRecord = HevcRecord | AvcRecord;

export const AVC_SPS = 7;
export const AVC_PPS = 8;

export function readRecord(codec: Codec, body: Buffer): ConfigRecord {
  const bits = new BitReader(body, CODECS[codec].record);
  bits.skip(8, 'configurationVersion');
  return codec === 'hevc' ? readHevcRecord(bits) : readAvcRecord(bits);
}

export function writeRecord(record: ConfigRecord): Buffer {
  const bits = new BitWriter().u(8, 1);
  return (record.codec === 'hevc' ? writeHevcRecord(bits, record) : writeAvcRecord(bits, record)).finish();
}

/** A field of `width` bits, with the reserved bits that fill up the bytes ahead of it. */
function padded(bits: BitReader, width: number, field: string): number {
  return bits.u(Math.ceil(width / 8) * 8, field) % 2 ** width;
}

function readUnits(bits: BitReader, count: number): Buffer[] {
  return repeat(count, () => bits.bytes(bits.u(16, 'nalUnitLength'), 'nalUnit'));
}

function writeUnits(bits: BitWriter, units: readonly Buffer[]): void {
  for (const unit of units) bits.bytes(uint(2, unit.length)).bytes(unit);
}

function readHevcRecord(bits: BitReader): HevcRecord {
  return {
    codec: 'hevc',
    ptl: readProfileTierLevel(bits),
    minSpatialSegmentationIdc: padded(bits, 12, 'min_spatial_segmentation_idc'),
    parallelismType: padded(bits, 2, 'parallelismType'),
    chromaFormatIdc: padded(bits, 2, 'chromaFormat'),
    bitDepthLuma: padded(bits, 3, 'bitDepthLumaMinus8') + 8,
    bitDepthChroma: padded(bits, 3, 'bitDepthChromaMinus8') + 8,
    avgFrameRate: bits.u(16, 'avgFrameRate'),
    constantFrameRate: bits.u(2, 'constantFrameRate'),
    numTemporalLayers: bits.u(3, 'numTemporalLayers'),
    temporalIdNested: bits.flag('temporalIdNested'),
    lengthSize: bits.u(2, 'lengthSizeMinusOne') + 1,
    arrays: readArrays(bits),
  };
}

function readArrays(bits: BitReader): NalArray[] {
  return repeat(bits.u(8, 'numOfArrays'), () => ({
    complete: bits.flag('array_completeness'),
    type: bits.u(7, 'NAL_unit_type') & 63,
    units: readUnits(bits, bits.u(16, 'numNalus', 1024)),
  }));
}

/** The NAL units of lhvC, the LHEVCDecoderConfigurationRecord of clause 9. Its arrays are laid out like those of hvcC. */
export function readLayerNals(body: Buffer): Nal[] {
  const bits = new BitReader(body, 'lhvC');
  bits.skip(40, 'the fields from configurationVersion to lengthSizeMinusOne');
  return recordNals({ codec: 'hevc', arrays: readArrays(bits) });
}

function writeHevcRecord(bits: BitWriter, record: HevcRecord): BitWriter {
  bits.bytes(writeProfileTierLevel(record.ptl));
  bits.reserved(4).u(12, record.minSpatialSegmentationIdc);
  bits.reserved(6).u(2, record.parallelismType);
  bits.reserved(6).u(2, record.chromaFormatIdc);
  bits.reserved(5).u(3, record.bitDepthLuma - 8);
  bits.reserved(5).u(3, record.bitDepthChroma - 8);
  bits.u(16, record.avgFrameRate).u(2, record.constantFrameRate);
  bits.u(3, record.numTemporalLayers).flag(record.temporalIdNested);
  bits.u(2, record.lengthSize - 1).u(8, record.arrays.length);
  for (const { complete, type, units } of record.arrays)
    writeUnits(bits.flag(complete).u(7, type).u(16, units.length), units);
  return bits;
}

function readAvcRecord(bits: BitReader): AvcRecord {
  return {
    codec: 'avc',
    profileIdc: bits.u(8, 'AVCProfileIndication'),
    constraintFlags: bits.u(8, 'profile_compatibility'),
    levelIdc: bits.u(8, 'AVCLevelIndication'),
    lengthSize: padded(bits, 2, 'lengthSizeMinusOne') + 1,
    arrays: [
      { type: AVC_SPS, complete: false, units: readUnits(bits, padded(bits, 5, 'numOfSequenceParameterSets')) },
      { type: AVC_PPS, complete: false, units: readUnits(bits, bits.u(8, 'numOfPictureParameterSets')) },
    ],
    extension: bits.bitsLeft > 0 ? bits.bytes(bits.bitsLeft / 8, 'the High profile fields') : NO_BYTES,
  };
}

function writeAvcRecord(bits: BitWriter, record: AvcRecord): BitWriter {
  const unitsOf = (type: number): Buffer[] => record.arrays.find((array) => array.type === type)?.units ?? [];
  bits.u(8, record.profileIdc).u(8, record.constraintFlags).u(8, record.levelIdc);
  bits.reserved(6).u(2, record.lengthSize - 1);
  writeUnits(bits.reserved(3).u(5, unitsOf(AVC_SPS).length), unitsOf(AVC_SPS));
  writeUnits(bits.u(8, unitsOf(AVC_PPS).length), unitsOf(AVC_PPS));
  return bits.bytes(record.extension);
}

export function recordNals({ codec, arrays }: Pick<ConfigRecord, 'codec' | 'arrays'>): Nal[] {
  return arrays.flatMap(({ units }) => units.map((unit) => outOfBandNal(codec, unit)));
}
