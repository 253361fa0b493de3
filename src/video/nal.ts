/** NAL unit headers: H.265 7.3.1.2 and Table 7-1, H.264 7.3.1 and Table 7-1. */

import type { Codec, ParameterSetKind } from './codec.ts';

/**
 * What a NAL unit is for. `end` is an end of sequence or of bitstream, and `rpu` a Dolby Vision RPU. `layerSlice` is a
 * slice with nuh_layer_id above 0, and `layerSet` such an SPS or PPS. Any other type is a `prefix` if it can begin an
 * access unit, or a `suffix` if it belongs to the access unit of the slice before it.
 */
// biome-ignore format: a list of names
export type NalKind =
  | ParameterSetKind | 'slice' | 'AUD' | 'SEI' | 'end' | 'rpu' | 'layerSlice' | 'layerSet' | 'prefix' | 'suffix';

export interface NalHeader {
  kind: NalKind;
  type: number;
  temporalId: number;
}

/** A NAL unit, and where it lies in the input. */
export interface Nal extends NalHeader {
  /** From its header on. Of a slice, and of a kind that is not parsed, only the first bytes (see `bytesWanted`). */
  bytes: Buffer;
  /** Whether `bytes` is all of it. */
  whole: boolean;
  /** The offset of its start code or length field. */
  start: number;
  /** The length of that start code or length field. */
  prefixLength: number;
  /** The offset of its header. */
  headerAt: number;
  /** The offset after it. In a byte stream it is known only if the unit is whole, or the reader is `forRemoval`. */
  end: number;
  /** How many bytes of the elementary stream come before `start`. */
  position: number;
}

export const HEVC_NAL = { VPS: 32, SPS: 33, PPS: 34, SEI: 39, SUFFIX_SEI: 40 } as const;

const HEVC_KINDS = ['VPS', 'SPS', 'PPS', 'AUD', 'end', 'end'] as const;
const AVC_KINDS = ['SEI', 'SPS', 'PPS', 'AUD', 'end', 'end'] as const;

function hevcKind(type: number): NalKind {
  if (type <= 9 || (type >= 16 && type <= 21)) return 'slice';
  if (type >= 32 && type <= 37) return HEVC_KINDS[type - 32];
  if (type === HEVC_NAL.SEI) return 'SEI';
  if (type === 62) return 'rpu';
  return (type >= 41 && type <= 44) || (type >= 48 && type <= 55) ? 'prefix' : 'suffix';
}

function avcKind(type: number): NalKind {
  if (type === 1 || type === 2 || type === 5) return 'slice';
  if (type >= 6 && type <= 11) return AVC_KINDS[type - 6];
  return type >= 13 && type <= 18 ? 'prefix' : 'suffix';
}

/** By nal_unit_type. */
const KINDS_OF_HEVC = Array.from({ length: 64 }, (_, type) => hevcKind(type));
const KINDS_IN_LAYERS: Partial<Record<NalKind, NalKind>> = { slice: 'layerSlice', SPS: 'layerSet', PPS: 'layerSet' };

/** The nuh_layer_id of an HEVC NAL unit. */
export const layerIdOf = (bytes: Buffer): number => ((bytes[0] & 1) << 5) | (bytes[1] >> 3);

/** A NAL unit with an invalid header, or with no kind in its layer, is given the kind `suffix`, which is ignored. */
export function readNalHeader(codec: Codec, bytes: Uint8Array, at = 0, end = bytes.length): NalHeader {
  const first = bytes[at];
  if (codec === 'avc') return { kind: first < 0x80 ? avcKind(first & 31) : 'suffix', type: first & 31, temporalId: 0 };
  const second = at + 1 < end ? bytes[at + 1] : 0;
  const type = (first >> 1) & 63;
  const temporalId = (second & 7) - 1;
  const kind = first < 0x80 && temporalId >= 0 ? KINDS_OF_HEVC[type] : 'suffix';
  const inBaseLayer = (first & 1) === 0 && second < 8;
  return { kind: inBaseLayer ? kind : (KINDS_IN_LAYERS[kind] ?? 'suffix'), type, temporalId };
}

export function isParameterSet(kind: NalKind): kind is ParameterSetKind {
  return kind === 'VPS' || kind === 'SPS' || kind === 'PPS';
}

/** Enough of a slice for its header up to the reference picture set. */
export const SLICE_HEADER_BYTES = 96;
/** Enough of a slice for its slice_type. A reader that needs no more can report an access unit sooner. */
export const SLICE_TYPE_BYTES = 16;
/** Enough of an HEVC slice for its slice_pic_parameter_set_id. */
const SLICE_PPS_ID_BYTES = 4;

/** The most that is read of a NAL unit that is parsed to its end. */
const WHOLE_BYTES = 1 << 17;

/** Whether it is SEI of any kind: also suffix SEI, and that of other layers. */
export function holdsSei({ kind, type }: NalHeader): boolean {
  return kind === 'SEI' || type === HEVC_NAL.SEI || type === HEVC_NAL.SUFFIX_SEI;
}

/** How much of a NAL unit is read. SEI that no rule looks at is read only `withAllSei`. */
export function bytesWanted(header: NalHeader, sliceBytes: number, withAllSei = true): number {
  const { kind } = header;
  if (kind === 'slice') return sliceBytes;
  if (kind === 'layerSlice') return SLICE_PPS_ID_BYTES;
  const isParsed = kind === 'SEI' || kind === 'AUD' || kind === 'rpu' || kind === 'layerSet' || isParameterSet(kind);
  return isParsed || (withAllSei && holdsSei(header)) ? WHOLE_BYTES : 2;
}

/** A NAL unit that lies outside the stream, as those of a decoder configuration record do. */
export function outOfBandNal(codec: Codec, bytes: Buffer): Nal {
  const { kind, type, temporalId } = readNalHeader(codec, bytes);
  return {
    kind,
    type,
    temporalId,
    bytes,
    whole: true,
    start: -1,
    prefixLength: 0,
    headerAt: -1,
    end: -1,
    position: -1,
  };
}

/** Zero bytes at the end do not count: some multiplexers leave those of a byte stream there. */
export function sameUnit(a: Buffer, b: Buffer): boolean {
  if (a[0] !== b[0]) return false;
  if (a.length === b.length) return a.equals(b);
  const length = Math.max(a.length, b.length);
  return Buffer.concat([a], length).equals(Buffer.concat([b], length));
}
