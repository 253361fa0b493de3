import { AVC_IDR } from './avc/slice.ts';
import type { VideoFormat } from './format.ts';
import { isIrap, type SliceReferences } from './hevc/slice.ts';
import type { Codec, Nal, ParameterSetKind } from './nal.ts';
import type { ActiveSets } from './parameter-sets.ts';
import type { Sei } from './sei.ts';

/** An access unit. What its later NAL units say is filled in by the time it ends. */
export interface Picture {
  codec: Codec;
  /** Its first NAL unit. */
  first: Nal;
  /** The NAL units ahead of its first slice. */
  prefix: Nal[];
  firstSlice: Nal;
  /** Parameter sets that lie between its slices. */
  laterSets: Nal[];
  /** That of its slices. */
  temporalId: number;
  /** An IRAP picture of H.265, or an IDR picture of H.264. */
  irap: boolean;
  /** Whether it is the first of a coded video sequence. */
  startsSequence: boolean;
  /** Whether all its slices are I slices. */
  intra: boolean;
  /** Whether the container marks it as a place to begin. */
  marked?: boolean;
  /** A still picture, as H.222.0 2.1.103 defines it. */
  still: boolean;
  /** Whether its beginning may have been lost, so that nothing follows from what it lacks. */
  partial: boolean;
  /** Whether bytes were lost since the picture before it, or it is the first of a stream joined in the middle. */
  afterLoss: boolean;
  sets: ActiveSets;
  /** The first parameter set that it needs and the stream has not given. */
  missing?: ParameterSetKind;
  sei: Sei;
  /** Absent until an SPS has been read. */
  format?: VideoFormat;
  /** Whether `format` may still gain a Dolby Vision RPU, which follows the slices, and would be judged otherwise. */
  provisional: boolean;
  references?: SliceReferences;
}

export interface Slice {
  nal: Nal;
  /** Unknown when its parameter sets are. */
  intra?: boolean;
  dependent?: boolean;
  startsTile?: boolean;
}

export function isIrapOf(codec: Codec, sliceNalType: number): boolean {
  return codec === 'hevc' ? isIrap(sliceNalType) : sliceNalType === AVC_IDR;
}

export function delimiterOf(picture: Picture): Nal | undefined {
  return picture.first.kind === 'delimiter' ? picture.first : undefined;
}

/** TS 26.116 4.5.1.2.1: an IRAP picture, or an I picture that the encoder marks as a place to begin. */
export function isRandomAccess(picture: Picture): boolean {
  if (picture.irap) return true;
  const { intra, marked, sei, prefix } = picture;
  return intra && (marked || sei.recoveryPoint || prefix.some((nal) => nal.kind === 'SPS'));
}
