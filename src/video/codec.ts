/** What differs between HEVC and H.264 outside their syntax tables. Code that handles both looks it up here. */

export type Codec = 'hevc' | 'avc';

export type ParameterSetKind = 'VPS' | 'SPS' | 'PPS';

/** H.265 Table 7-1. An H.264 picture is `IDR` or `trailing`. */
export type PictureType = 'IDR' | 'CRA' | 'BLA' | 'RADL' | 'RASL' | 'trailing';

interface VideoCodec {
  name: string;
  standard: string;
  /** The length of a NAL unit header. */
  headerBytes: number;
  /** In the order in which a decoder needs them. */
  parameterSets: readonly ParameterSetKind[];
  /** From the nal_unit_type of a slice. */
  pictureType(nalType: number): PictureType;
  writeSeiHeader(temporalId: number): Buffer;
  /** An access unit delimiter (AUD) that allows any slice type (H.265 7.3.2.5, H.264 7.3.2.4). */
  writeAud(temporalId: number): Buffer;
  /** level_idc is the level's number times this. */
  levelScale: number;
  /** ISO/IEC 14496-15: the name of the decoder configuration record. */
  record: string;
  /** The sample entry types. Under `outOfBand` the parameter sets are in the record alone. */
  entries: Record<'plain' | 'dolbyVision', Record<'outOfBand' | 'inBand', string>>;
  /** ffmpeg's name for the codec, and the encoder that hints and presets use. */
  ffmpeg: { name: string; encoder: string };
}

function hevcPictureType(nalType: number): PictureType {
  if (nalType >= 16) return nalType <= 18 ? 'BLA' : nalType <= 20 ? 'IDR' : nalType === 21 ? 'CRA' : 'trailing';
  return nalType < 6 || nalType > 9 ? 'trailing' : nalType < 8 ? 'RADL' : 'RASL';
}

export const CODECS: Record<Codec, VideoCodec> = {
  hevc: {
    name: 'HEVC',
    standard: 'H.265',
    headerBytes: 2,
    parameterSets: ['VPS', 'SPS', 'PPS'],
    pictureType: hevcPictureType,
    writeSeiHeader: (temporalId) => Buffer.of(39 << 1, temporalId + 1),
    writeAud: (temporalId) => Buffer.of(35 << 1, temporalId + 1, 0x50),
    levelScale: 30,
    record: 'hvcC',
    entries: { plain: { outOfBand: 'hvc1', inBand: 'hev1' }, dolbyVision: { outOfBand: 'dvh1', inBand: 'dvhe' } },
    ffmpeg: { name: 'hevc', encoder: 'x265' },
  },
  avc: {
    name: 'H.264',
    standard: 'H.264',
    headerBytes: 1,
    parameterSets: ['SPS', 'PPS'],
    pictureType: (nalType) => (nalType === 5 ? 'IDR' : 'trailing'),
    writeSeiHeader: () => Buffer.of(6),
    writeAud: () => Buffer.of(9, 0xf0),
    levelScale: 10,
    record: 'avcC',
    entries: { plain: { outOfBand: 'avc1', inBand: 'avc3' }, dolbyVision: { outOfBand: 'dva1', inBand: 'dvav' } },
    ffmpeg: { name: 'h264', encoder: 'x264' },
  },
};

export const isIrap = (type: PictureType): boolean => type === 'IDR' || type === 'CRA' || type === 'BLA';

/** A leading picture is shown ahead of the IRAP picture that it follows in decode order. */
export const isLeading = (type: PictureType): boolean => type === 'RADL' || type === 'RASL';
