/** H.222.0 2.4.3.6: the PES packet header. */
import { malformed } from '../../../errors.ts';
import { hasMarkerBits, TIMESTAMP_BYTES, timestampAt } from './timestamps.ts';

export interface PesHeader {
  streamId: number;
  /** Bytes of payload; absent when the packet is unbounded. */
  payloadLength?: number;
  scrambled: boolean;
  dataAlignment: boolean;
  pts?: number;
  dts?: number;
  /** What is wrong with the coding of the timestamps. */
  timestampFault?: string;
}

/** The bytes up to and with PES_header_data_length. */
export const PES_FIXED_BYTES = 9;
/** The index of PES_packet_length. */
export const PES_LENGTH_AT = 4;

const SCRAMBLED = 0x30;

export function startsLikePes(bytes: Buffer, at = 0): boolean {
  return bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1 && bytes[at + 6] >> 6 === 2;
}

/**
 * The index of the payload, if the PES packet at `at` is unscrambled and has a PES_packet_length of 0; otherwise -1.
 */
export function openEndedPayloadAt(bytes: Buffer, at: number): number {
  const openEnded = bytes[at + PES_LENGTH_AT] === 0 && bytes[at + PES_LENGTH_AT + 1] === 0;
  return startsLikePes(bytes, at) && openEnded && !(bytes[at + 6] & SCRAMBLED)
    ? at + PES_FIXED_BYTES + bytes[at + 8]
    : -1;
}

/**
 * `bytes` begins with the header. This runs for every access unit, so it reads whole bytes and not through a BitReader.
 */
export function readPesHeader(bytes: Buffer): PesHeader {
  if (!startsLikePes(bytes))
    throw malformed('PES header: it does not begin with packet_start_code_prefix and the bits 10');
  const ptsDtsFlags = bytes[7] >> 6;
  const ptsAt = PES_FIXED_BYTES;
  const dtsAt = ptsAt + TIMESTAMP_BYTES;
  const hasPts = ptsDtsFlags >= 2;
  const hasDts = ptsDtsFlags === 3;
  if (bytes.length < (hasDts ? dtsAt + TIMESTAMP_BYTES : hasPts ? dtsAt : ptsAt))
    throw malformed('PES header: it ends within its timestamps');
  let timestampFault: string | undefined;
  if (ptsDtsFlags === 1) timestampFault = 'PTS_DTS_flags has the forbidden value 01';
  else if ((hasPts && !hasMarkerBits(bytes, ptsAt)) || (hasDts && !hasMarkerBits(bytes, dtsAt)))
    timestampFault = 'a marker bit of a timestamp is 0';
  const packetLength = (bytes[PES_LENGTH_AT] << 8) | bytes[PES_LENGTH_AT + 1];
  return {
    streamId: bytes[3],
    payloadLength: packetLength === 0 ? undefined : packetLength - 3 - bytes[8],
    scrambled: (bytes[6] & SCRAMBLED) !== 0,
    dataAlignment: (bytes[6] & 0x04) !== 0,
    pts: hasPts ? timestampAt(bytes, ptsAt) : undefined,
    dts: hasDts ? timestampAt(bytes, dtsAt) : undefined,
    timestampFault,
  };
}

/** Table 2-22. */
export function isVideoStreamId(streamId: number): boolean {
  return streamId >> 4 === 0xe;
}
