/** How packets are stored: bare, behind a 4-byte time code, or ahead of 16 bytes of parity. */
import { PACKET_BYTES, SYNC } from './packet.ts';

export interface Framing {
  /** Bytes of a stored packet, with its time code or parity. The code calls that a unit. */
  size: number;
  /** Bytes ahead of the sync byte. */
  prefix: number;
}

export const BARE_PACKETS: Framing = { size: PACKET_BYTES, prefix: 0 };

const FRAMINGS: readonly Framing[] = [BARE_PACKETS, { size: 192, prefix: 4 }, { size: 204, prefix: 0 }];

/** Sync bytes in a row that show where packets lie. */
export const SYNCS_TO_LOCK = 5;

/**
 * Whether units start at `at`, or undefined when more input is needed to tell. At the end of the input fewer sync
 * bytes will do, if they cover one whole unit.
 */
export function locksAt(bytes: Buffer, at: number, { size, prefix }: Framing, atEnd: boolean): boolean | undefined {
  for (let i = 0; i < SYNCS_TO_LOCK; i++) {
    const sync = at + prefix + i * size;
    if (sync >= bytes.length)
      return atEnd ? at + size <= bytes.length && (i > 1 || sync - prefix === bytes.length) : undefined;
    if (bytes[sync] !== SYNC) return false;
  }
  return true;
}

/** The framing of units that start between `from` and `to`: null when there is none, undefined when it is too soon. */
export function findFraming(bytes: Buffer, from: number, to: number, atEnd: boolean): Framing | null | undefined {
  for (let at = from; at < to; at++) {
    if (at >= bytes.length) return atEnd ? null : undefined;
    for (const framing of FRAMINGS) {
      // Away from the start, a few bytes at the very end prove nothing.
      const locks = locksAt(bytes, at, framing, atEnd && at === 0);
      if (locks) return framing;
      if (locks === undefined && !atEnd) return undefined;
    }
  }
  return null;
}
