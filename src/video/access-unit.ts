import type { Codec, ParameterSetKind, PictureType } from './codec.ts';
import type { VideoFormat } from './format.ts';
import type { LayerSlice } from './hevc/layer-sets.ts';
import type { SliceReferences } from './hevc/slice.ts';
import type { Nal } from './nal.ts';
import type { ActiveSets } from './parameter-sets.ts';
import type { Sei } from './sei.ts';

/** H.265 7.4.2.4.4, H.264 7.4.1.2.3. It is made at its first slice; later NAL units update it until it ends. */
export interface AccessUnit {
  codec: Codec;
  /** Its first NAL unit. */
  first: Nal;
  /** Set where its AUD is late and the container counts it from there, as when that AUD opens a PES packet with a PTS. */
  isTimedByAud?: boolean;
  /** The NAL units ahead of its first slice. */
  prefix: Nal[];
  firstSlice: Nal;
  /** Parameter sets that lie between its slices. */
  laterSets: Nal[];
  /** The TemporalId of its slices. */
  temporalId: number;
  picture: PictureType;
  /** An IRAP picture of H.265, or an IDR picture of H.264. */
  irap: boolean;
  /** Whether it is the first of a coded video sequence. */
  startsSequence: boolean;
  /** Whether all its slices are I slices. */
  intra: boolean;
  /** Whether the container marks it as a random access point: in MP4, a sync sample or the start of a segment. */
  containerRap?: boolean;
  /**
   * Whether it is a still picture: it meets H.222.0 2.1.103, and is the only picture of its coded video sequence.
   * Undefined while that depends on what follows it.
   */
  still: boolean | undefined;
  /** Whether its first NAL units may have been lost, so that a missing AUD, parameter set or SEI is no fault. */
  partial: boolean;
  /** Whether bytes were lost since the access unit before it, or it is the first of a stream joined in the middle. */
  afterLoss: boolean;
  sets: ActiveSets;
  /** The first parameter set that it needs and the stream has not given. */
  missing?: ParameterSetKind;
  sei: Sei;
  /** Absent until an SPS has been read. */
  format?: VideoFormat;
  /** Whether its format is known only at its end: it is the first of its SPS, and a Dolby Vision RPU may follow its slices. */
  awaitsRpu: boolean;
  references?: SliceReferences;
  /** Of the slices in layers above 0 up to its end, the first that lacked a parameter set, or else the last. */
  layerSlice?: LayerSlice;
}

export interface Slice {
  nal: Nal;
  /** Whether it is an I slice; undefined when its parameter sets are missing. */
  intra?: boolean;
  dependent?: boolean;
  startsTile?: boolean;
}

/** Its AUD, which should be its first NAL unit. */
export function audOf({ first, prefix }: AccessUnit): Nal | undefined {
  return first.kind === 'AUD' ? first : prefix.find(({ kind }) => kind === 'AUD');
}

/**
 * Whether it is a random access point (RAP), at which decoding can start. An IRAP picture of H.265 and an IDR picture
 * of H.264 always are. Another intra picture is one if the encoder meant it to be, as shown by a recovery point SEI
 * (H.265 D.3.8, H.264 D.2.8), by an SPS ahead of it, or by the container.
 */
export function isRap(accessUnit: AccessUnit): boolean {
  if (accessUnit.irap) return true;
  const { intra, containerRap, sei, prefix } = accessUnit;
  return intra && (containerRap || sei.recoveryPoint || prefix.some((nal) => nal.kind === 'SPS'));
}

/** Whether an access unit is an earlier one again, apart from its slice data and where it lies. */
export function repeatsHeaders(unit: AccessUnit, earlier: AccessUnit): boolean {
  const { prefix, firstSlice, sets } = unit;
  return (
    firstSlice.type === earlier.firstSlice.type &&
    unit.temporalId === earlier.temporalId &&
    unit.startsSequence === earlier.startsSequence &&
    unit.intra === earlier.intra &&
    unit.containerRap === earlier.containerRap &&
    unit.partial === earlier.partial &&
    unit.afterLoss === earlier.afterLoss &&
    unit.missing === earlier.missing &&
    !unit.layerSlice &&
    unit.format === earlier.format &&
    unit.sei === earlier.sei &&
    sets.VPS === earlier.sets.VPS &&
    sets.SPS === earlier.sets.SPS &&
    sets.PPS === earlier.sets.PPS &&
    unit.laterSets.length + earlier.laterSets.length === 0 &&
    prefix.length === earlier.prefix.length &&
    prefix.every(({ bytes, whole }, i) => whole === earlier.prefix[i].whole && bytes.equals(earlier.prefix[i].bytes))
  );
}
