/** H.222.0 2.4.3.6: the PES packet header. */
import { BitReader } from '../bits/reader.ts';
import { readTimestamp } from './timestamps.ts';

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

export function startsLikePes(bytes: Buffer): boolean {
  return bytes[0] === 0 && bytes[1] === 0 && bytes[2] === 1 && bytes[6] >> 6 === 2;
}

export function readPesHeader(bytes: Buffer): PesHeader {
  const bits = new BitReader(bytes, 'PES header');
  if (!startsLikePes(bytes)) bits.fail('it does not begin with packet_start_code_prefix and the bits 10');
  bits.skip(24, 'packet_start_code_prefix');
  const streamId = bits.u(8, 'stream_id');
  const packetLength = bits.u(16, 'PES_packet_length');
  const scrambled = (bits.u(4, 'PES_scrambling_control') & 3) !== 0;
  bits.skip(1, 'PES_priority');
  const dataAlignment = bits.flag('data_alignment_indicator');
  bits.skip(2, 'original_or_copy');
  const flags = bits.u(2, 'PTS_DTS_flags');
  bits.skip(14, 'PES_header_data_length');
  const pts = flags & 2 ? readTimestamp(bits, 'PTS') : undefined;
  const dts = flags === 3 ? readTimestamp(bits, 'DTS') : undefined;
  let timestampFault: string | undefined;
  if (flags === 1) timestampFault = 'PTS_DTS_flags has the forbidden value 01';
  else if (pts?.marked === false || dts?.marked === false) timestampFault = 'a marker bit of a timestamp is 0';
  const payloadLength = packetLength === 0 ? undefined : packetLength + 6 - bytes.length;
  return { streamId, payloadLength, scrambled, dataAlignment, pts: pts?.value, dts: dts?.value, timestampFault };
}

/** Table 2-22. */
export function isVideoStreamId(streamId: number): boolean {
  return streamId >> 4 === 0xe;
}
