/**
 * H.222.0 2.4.3.2 to 2.4.3.5: the transport packet and its adaptation field. `at` is the index of a sync byte.
 *
 * A "continuation packet" is the commonest kind: 184 bytes of unscrambled payload, no payload_unit_start_indicator, no
 * transport error, and the next continuity_counter of its PID.
 */

export const PACKET_BYTES = 188;
export const PAYLOAD_BYTES = 184;
export const SYNC = 0x47;
export const PAT_PID = 0;
export const NULL_PID = 0x1fff;
export const PID_COUNT = 0x2000;

/** Bits of the second byte. */
export const TRANSPORT_ERROR = 0x80;
export const UNIT_START = 0x40;
export const TRANSPORT_PRIORITY = 0x20;

/** Bits of the fourth byte. */
export const SCRAMBLED = 0xc0;
export const HAS_ADAPTATION = 0x20;
export const HAS_PAYLOAD = 0x10;

/** Flags of the adaptation field. */
export const DISCONTINUITY = 0x80;
export const RANDOM_ACCESS = 0x40;
export const PRIORITY = 0x20;
export const HAS_PCR = 0x10;
const HAS_OPCR = 0x08;
const HAS_SPLICE_COUNTDOWN = 0x04;
const HAS_PRIVATE_DATA = 0x02;
const HAS_EXTENSION = 0x01;

export function pidAt(bytes: Buffer, at: number): number {
  return ((bytes[at + 1] & 0x1f) << 8) | bytes[at + 2];
}

/** The index of the payload, which is the packet's end when it has none. */
export function payloadAt(bytes: Buffer, at: number): number {
  const control = bytes[at + 3];
  if (!(control & HAS_PAYLOAD)) return at + PACKET_BYTES;
  return control & HAS_ADAPTATION ? at + Math.min(5 + bytes[at + 4], PACKET_BYTES) : at + 4;
}

/** 0 without a valid adaptation field. PCR_flag is cleared where the field is too short to hold a PCR. */
export function adaptationFlagsAt(bytes: Buffer, at: number): number {
  const length = bytes[at + 3] & HAS_ADAPTATION ? bytes[at + 4] : 0;
  if (length === 0 || length >= PAYLOAD_BYTES) return 0;
  return length < 7 ? bytes[at + 5] & ~HAS_PCR : bytes[at + 5];
}

/** In ticks of 27 MHz. */
export function pcrAt(bytes: Buffer, at: number): number {
  const base =
    bytes[at + 6] * 2 ** 25 +
    ((bytes[at + 7] << 17) | (bytes[at + 8] << 9) | (bytes[at + 9] << 1) | (bytes[at + 10] >> 7));
  return base * 300 + (((bytes[at + 10] & 1) << 8) | bytes[at + 11]);
}

/** The index after the fields of the adaptation field, where its stuffing begins. */
export function adaptationEnd(bytes: Buffer, at: number): number {
  const flags = adaptationFlagsAt(bytes, at);
  const start = at + 5;
  let end = flags === 0 ? start : start + 1;
  if (flags & HAS_PCR) end += 6;
  if (flags & HAS_OPCR) end += 6;
  if (flags & HAS_SPLICE_COUNTDOWN) end += 1;
  if (flags & HAS_PRIVATE_DATA) end += 1 + (bytes[end] ?? 0);
  if (flags & HAS_EXTENSION) end += 1 + (bytes[end] ?? 0);
  return Math.min(end, start + bytes[at + 4]);
}

/** Writes the header and the adaptation field, with as much stuffing as leaves `payloadBytes` for the payload. */
export function writePacketHead(
  packet: Buffer,
  head: { pid: number; unitStart: boolean; counter: number; flags: number; fields: Buffer | undefined },
  payloadBytes: number,
): void {
  const adaptationBytes = PAYLOAD_BYTES - payloadBytes;
  packet[0] = SYNC;
  packet[1] = (head.unitStart ? UNIT_START : 0) | (head.pid >> 8);
  packet[2] = head.pid & 0xff;
  packet[3] = (adaptationBytes > 0 ? HAS_ADAPTATION : 0) | (payloadBytes > 0 ? HAS_PAYLOAD : 0) | head.counter;
  if (adaptationBytes > 0) packet[4] = adaptationBytes - 1;
  if (adaptationBytes < 2) return;
  packet[5] = head.flags;
  if (head.fields) packet.set(head.fields, 6);
  const stuffingAt = 6 + (head.fields?.length ?? 0);
  if (stuffingAt < 4 + adaptationBytes) packet.fill(0xff, stuffingAt, 4 + adaptationBytes);
}

/** Gives a packet another PID and continuity_counter. */
export function readdress(packet: Buffer, pid: number, counter: number): void {
  packet[1] = (packet[1] & 0xe0) | (pid >> 8);
  packet[2] = pid & 0xff;
  packet[3] = (packet[3] & 0xf0) | counter;
}

export const NULL_PACKET: Buffer = Buffer.concat([Buffer.of(SYNC, 0x1f, 0xff, HAS_PAYLOAD), Buffer.alloc(184, 0xff)]);

/**
 * The fourth header byte of an unscrambled packet with no adaptation field, whose continuity_counter follows the one in
 * the low four bits of `counter`.
 */
export function payloadOnlyAfter(counter: number): number {
  return HAS_PAYLOAD | ((counter + 1) & 15);
}
