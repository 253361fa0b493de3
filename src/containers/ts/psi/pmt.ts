/** H.222.0 2.4.4.8: the PMT section. Reserved bits are kept, so an unchanged PMT is written as it was read. */

import { uint } from '../../../bits/bytes.ts';
import { BitReader } from '../../../bits/reader.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { dolbyVisionDescriptor } from '../descriptors/dolby-vision.ts';
import { CRC_BYTES, sealSection } from './sections.ts';

export const PMT_TABLE_ID = 2;
const MAX_PMT_BYTES = 1024;

/** Table 2-34. */
export const STREAM_TYPE = { privateData: 0x06, avc: 0x1b, hevc: 0x24, hevcSubset: 0x25, green: 0x2c } as const;

export interface PmtStream {
  /** The stream_type, unless it `isPrivate`. */
  type: number;
  /** Set for Dolby Vision that is HEVC under the stream_type of private data, which keeps it from other receivers. */
  isPrivate?: boolean;
  pid: number;
  /** Each with its tag and length. */
  descriptors: Buffer[];
  /** The reserved bits of elementary_PID and ES_info_length, where they are not all set. */
  reserved?: number;
}

export interface Pmt {
  /** The section up to and with program_info_length. */
  head: Buffer;
  programNumber: number;
  version: number;
  current: boolean;
  pcrPid: number;
  descriptors: Buffer[];
  streams: PmtStream[];
}

const HEAD_BYTES = 12;

export function readPmt(section: Buffer): Pmt {
  const bits = new BitReader(section.subarray(0, -CRC_BYTES), 'PMT');
  bits.skip(24, 'section_length');
  const programNumber = bits.u(16, 'program_number');
  const version = bits.u(7, 'version_number') & 31;
  const current = bits.flag('current_next_indicator');
  bits.skip(16, 'last_section_number');
  const pcrPid = bits.u(16, 'PCR_PID') & 0x1fff;
  bits.skip(4, 'reserved');
  const descriptors = readDescriptors(bits, 'program_info_length');
  const streams: PmtStream[] = [];
  while (bits.bitsLeft > 0) {
    const type = bits.u(8, 'stream_type');
    const pidBits = bits.u(3, 'reserved');
    const pid = bits.u(13, 'elementary_PID');
    const reserved = (pidBits << 4) | bits.u(4, 'reserved');
    const entry = { type, pid, reserved, descriptors: readDescriptors(bits, 'ES_info_length') };
    streams.push(isPrivateHevc(entry) ? { ...entry, type: STREAM_TYPE.hevc, isPrivate: true } : entry);
  }
  return { head: section.subarray(0, HEAD_BYTES), programNumber, version, current, pcrPid, descriptors, streams };
}

/** An enhancement layer on a PID of its own is private data too, and has no base layer. Profiles 4 to 8 are HEVC. */
function isPrivateHevc({ type, descriptors }: PmtStream): boolean {
  const record = type === STREAM_TYPE.privateData ? valueIn(descriptors, dolbyVisionDescriptor) : undefined;
  return record?.blPresent === true && record.profile >= 4 && record.profile <= 8;
}

function readDescriptors(bits: BitReader, lengthField: string): Buffer[] {
  const loop = bits.bytes(bits.u(12, lengthField), `the descriptors that ${lengthField} counts`);
  const descriptors: Buffer[] = [];
  for (let at = 0; at < loop.length; at += 2 + loop[at + 1]) {
    if (!(at + 2 + loop[at + 1] <= loop.length)) bits.fail(`descriptor ${loop[at]} overruns ${lengthField}`);
    descriptors.push(loop.subarray(at, at + 2 + loop[at + 1]));
  }
  return descriptors;
}

export function writePmt({ head, version, descriptors, streams }: Pmt): Buffer {
  const loop = (reserved: number, items: Buffer[]): Buffer[] => [
    uint(2, (reserved << 12) | items.reduce((sum, item) => sum + item.length, 0)),
    ...items,
  ];
  const body = Buffer.concat([
    head.subarray(0, HEAD_BYTES - 2),
    ...loop(head[HEAD_BYTES - 2] >> 4, descriptors),
    ...streams.flatMap(({ type, isPrivate, pid, reserved = 0x7f, descriptors }) => [
      uint(1, isPrivate ? STREAM_TYPE.privateData : type),
      uint(2, ((reserved >> 4) << 13) | pid),
      ...loop(reserved & 15, descriptors),
    ]),
  ]);
  body[5] = (body[5] & 0xc1) | (version << 1);
  return sealSection(body);
}

/** Says why an edited PMT cannot be written, if it is too long. */
export function outgrowsSection(pmt: Pmt): string | undefined {
  if (writePmt(pmt).length <= MAX_PMT_BYTES) return undefined;
  const problem = `the PMT of program ${pmt.programNumber} would outgrow the ${MAX_PMT_BYTES} bytes of a section`;
  return `${problem}; multiplex the program with fewer streams or descriptors`;
}

export function isHevc({ type }: { type: number }): boolean {
  return type === STREAM_TYPE.hevc || type === STREAM_TYPE.hevcSubset;
}

/** Table 2-34: MPEG-1, MPEG-2, MPEG-4, H.264 and H.265 video. */
const VIDEO_TYPES: readonly number[] = [1, 2, 0x10, STREAM_TYPE.avc, STREAM_TYPE.hevc, STREAM_TYPE.hevcSubset];
/** MPEG-1, MPEG-2, MPEG-4 and MPEG-H audio; private PES data, as which DVB carries AC-3; ATSC's AC-3 and E-AC-3. */
const AUDIO_TYPES: readonly number[] = [3, 4, 0x0f, 0x11, 0x1c, 0x2d, 6, 0x81, 0x87];

function pidsOf({ streams }: Pmt, types: readonly number[]): number[] {
  return streams.filter(({ type }) => types.includes(type)).map(({ pid }) => pid);
}

export const videoPids = (pmt: Pmt): number[] => pidsOf(pmt, VIDEO_TYPES);
/** MPEG-1, MPEG-2, MPEG-4 and VVC video, which is not read. */
export const otherVideoPids = (pmt: Pmt): number[] => pidsOf(pmt, [1, 2, 0x10, 0x33]);
export const audioPids = (pmt: Pmt): number[] => pidsOf(pmt, AUDIO_TYPES);

/** 2.6.8: whether a registration descriptor of the stream has this format_identifier. */
export function isRegistered({ descriptors }: PmtStream, identifier: string): boolean {
  return descriptors.some((descriptor) => descriptor[0] === 5 && descriptor.toString('latin1', 2, 6) === identifier);
}

export function writeRegistration(identifier: string): Buffer {
  return Buffer.concat([Buffer.of(5, 4), Buffer.from(identifier, 'latin1')]);
}
