/** H.265 7.3.5 and Annex D: supplemental enhancement information. H.264 shares the framing and the HDR messages. */

import { escapeNal, unescapeNal } from '../bits/rbsp.ts';
import { BitReader, repeat } from '../bits/reader.ts';
import { ifReadable, malformed } from '../errors.ts';
import type { HevcSps } from './hevc/sps.ts';
import { type BufferingPeriod, type PictureTiming, readBufferingPeriod, readPictureTiming } from './hevc/timing-sei.ts';
import type { Nal } from './nal.ts';
import { type Codec, HEADER_BYTES, HEVC_NAL } from './nal.ts';

export interface Chromaticity {
  x: number;
  y: number;
}

/** D.3.28, as coded: chromaticities in units of 0.00002, luminances in units of 0.0001 cd/m². */
export interface MasteringDisplay {
  /** By convention green, blue, red. */
  displayPrimaries: Chromaticity[];
  whitePoint: Chromaticity;
  maxLuminance: number;
  minLuminance: number;
}

/** D.3.35, in cd/m². */
export interface ContentLight {
  maxCll: number;
  maxFall: number;
}

/** The static HDR metadata. */
export interface HdrSei {
  masteringDisplay?: MasteringDisplay;
  contentLight?: ContentLight;
}

export const HDR_SEI_KINDS = ['masteringDisplay', 'contentLight'] as const;

export interface Sei extends HdrSei {
  preferredTransfer?: number;
  bufferingPeriod?: BufferingPeriod;
  pictureTiming?: PictureTiming;
  framePacking?: boolean;
  recoveryPoint?: boolean;
  hdr10Plus?: boolean;
  /** Whether a NAL unit that it was read from lacks rbsp_trailing_bits. */
  lacksStopBit?: boolean;
}

const BUFFERING_PERIOD = 0;
const PICTURE_TIMING = 1;
const REGISTERED_USER_DATA = 4;
const RECOVERY_POINT = 6;
const FRAME_PACKING = 45;
const MASTERING_DISPLAY = 137;
const CONTENT_LIGHT = 144;
const ALTERNATIVE_TRANSFER = 147;

/** The T.35 country, provider and application codes of SMPTE ST 2094-40. */
const HDR10_PLUS = Buffer.of(0xb5, 0x00, 0x3c, 0x00, 0x01, 0x04);

const STOP_BIT = 0x80;

/** Gives each message of an unescaped NAL unit in turn. Returns the index after the last. */
function eachMessage(codec: Codec, rbsp: Buffer, take: (type: number, payload: Buffer) => void): number {
  let at = HEADER_BYTES[codec];
  const readSum = (field: string): number => {
    let sum = 0;
    for (; rbsp[at] === 255; at++) sum += 255;
    if (at >= rbsp.length) throw malformed(`SEI: it ends within ${field}`);
    return sum + rbsp[at++];
  };
  // Some multiplexers leave the zero bytes of a byte stream at the end of a unit.
  let last = rbsp.length - 1;
  while (rbsp[last] === 0) last--;
  while (at < last || (at === last && rbsp[at] !== STOP_BIT)) {
    const type = readSum('payloadType');
    const size = readSum('payloadSize');
    if (at + size > rbsp.length) throw malformed(`SEI: payloadSize ${size} of message ${type} overruns the NAL unit`);
    take(type, rbsp.subarray(at, at + size));
    at += size;
  }
  return at;
}

/** Adds the messages of one NAL unit to `sei`. Those ahead of a damaged one are kept. */
export function readSei(codec: Codec, nal: Buffer, sei: Sei, sps?: HevcSps): void {
  const rbsp = unescapeNal(nal);
  const end = eachMessage(codec, rbsp, (type, payload) => readMessage(type, payload, sei, sps));
  if (rbsp[end] !== STOP_BIT) sei.lacksStopBit = true;
}

/** The NAL unit with rbsp_trailing_bits, if it is SEI whose messages are whole and that lacks them. */
export function withStopBit(codec: Codec, { kind, whole, bytes }: Nal): Buffer | undefined {
  if (kind !== 'SEI' || !whole) return undefined;
  const rbsp = unescapeNal(bytes);
  const end = ifReadable(() => eachMessage(codec, rbsp, () => {}));
  if (end === undefined || end === HEADER_BYTES[codec] || rbsp[end] === STOP_BIT) return undefined;
  return escapeNal(Buffer.concat([rbsp.subarray(0, end), Buffer.of(STOP_BIT)]));
}

function readMessage(type: number, payload: Buffer, sei: Sei, sps?: HevcSps): void {
  const bits = new BitReader(payload, `SEI ${type}`);
  if (type === MASTERING_DISPLAY) sei.masteringDisplay = readMasteringDisplay(bits);
  else if (type === CONTENT_LIGHT) sei.contentLight = readContentLight(bits);
  else if (type === ALTERNATIVE_TRANSFER) sei.preferredTransfer = bits.u(8, 'preferred_transfer_characteristics');
  else if (type === BUFFERING_PERIOD && sps) sei.bufferingPeriod = readBufferingPeriod(bits, sps);
  else if (type === PICTURE_TIMING && sps) sei.pictureTiming = readPictureTiming(bits, sps);
  else if (type === RECOVERY_POINT) sei.recoveryPoint = true;
  else if (type === REGISTERED_USER_DATA && payload.subarray(0, 6).equals(HDR10_PLUS)) sei.hdr10Plus = true;
  else if (type === FRAME_PACKING) {
    bits.ue('frame_packing_arrangement_id');
    sei.framePacking = !bits.flag('frame_packing_arrangement_cancel_flag');
  }
}

function readMasteringDisplay(bits: BitReader): MasteringDisplay {
  const point = (name: string): Chromaticity => ({ x: bits.u(16, `${name}_x`), y: bits.u(16, `${name}_y`) });
  return {
    displayPrimaries: repeat(3, () => point('display_primaries')),
    whitePoint: point('white_point'),
    maxLuminance: bits.u(32, 'max_display_mastering_luminance'),
    minLuminance: bits.u(32, 'min_display_mastering_luminance'),
  };
}

function readContentLight(bits: BitReader): ContentLight {
  return { maxCll: bits.u(16, 'max_content_light_level'), maxFall: bits.u(16, 'max_pic_average_light_level') };
}

/** One HEVC prefix SEI NAL unit for each message that is present. */
export function writeHdrSei({ masteringDisplay: display, contentLight: light }: HdrSei): Buffer[] {
  const nal = (type: number, words: number[]): Buffer => {
    const payload = words.flatMap((word) => [(word >>> 8) & 255, word & 255]);
    return escapeNal(Buffer.of(HEVC_NAL.SEI << 1, 1, type, payload.length, ...payload, STOP_BIT));
  };
  const nals: Buffer[] = [];
  if (display) {
    const points = [...display.displayPrimaries, display.whitePoint].flatMap(({ x, y }) => [x, y]);
    const luminances = [display.maxLuminance, display.minLuminance].flatMap((value) => [value >>> 16, value]);
    nals.push(nal(MASTERING_DISPLAY, [...points, ...luminances]));
  }
  if (light) nals.push(nal(CONTENT_LIGHT, [light.maxCll, light.maxFall]));
  return nals;
}

/** Whether two parsed SEI messages of one type have the same values. */
export function sameMessage(a: unknown, b: unknown): boolean {
  if (a === b || typeof a !== 'object' || typeof b !== 'object') return a === b;
  const [first, second] = [a, b] as Record<string, unknown>[];
  for (const key in first) if (!sameMessage(first[key], second[key])) return false;
  return true;
}

export const HDR_SEI_NAMES: Record<keyof HdrSei, string> = {
  masteringDisplay: 'mastering display',
  contentLight: 'content light level',
};
