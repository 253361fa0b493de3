/** H.222.0 2.4.4.1 and 2.4.4.2: sections, gathered from the packets of one PID. */
import { copyOf, NO_BYTES, uint } from '../../../bits/bytes.ts';
import { crc32 } from '../../../bits/crc.ts';

export interface Section {
  pid: number;
  /** The offsets of the packets in which it starts and, so far, ends. */
  start: number;
  end: number;
  bytes: Buffer;
  /** A broken section is one whose rest never came. */
  state: 'open' | 'whole' | 'broken';
}

/** The part of a section that one packet holds. */
export interface SectionPiece {
  /** Absent when the section's start was not seen. */
  section?: Section;
  /** Its index within the section. */
  from: number;
  bytes: Buffer;
}

const HEADER_BYTES = 3;
export const CRC_BYTES = 4;
export const STUFFING = 0xff;

export class SectionReader {
  private readonly pid: number;
  private open: Section | undefined;

  constructor(pid: number) {
    this.pid = pid;
  }

  /** Reads the payload of the packet at `offset`. A section that ends in it has the state `whole` afterwards. */
  push(payload: Buffer, unitStart: boolean, offset: number): SectionPiece[] {
    const pieces: SectionPiece[] = [];
    if (payload.length === 0) return pieces;
    const restAt = unitStart ? 1 : 0;
    let at = unitStart ? Math.min(1 + payload[0], payload.length) : payload.length;
    if (at > restAt) {
      const rest = payload.subarray(restAt, at);
      pieces.push(this.open ? this.extend(this.open, rest, offset) : { from: 1, bytes: copyOf(rest) });
    }
    if (unitStart) this.interrupt();
    while (at < payload.length && payload[at] !== STUFFING) {
      this.open = { pid: this.pid, start: offset, end: offset, bytes: NO_BYTES, state: 'open' };
      const piece = this.extend(this.open, payload.subarray(at), offset);
      pieces.push(piece);
      at += piece.bytes.length;
    }
    return pieces;
  }

  interrupt(): void {
    if (this.open) this.open.state = 'broken';
    this.open = undefined;
  }

  private extend(section: Section, more: Buffer, offset: number): SectionPiece {
    const from = section.bytes.length;
    const bytes = from === 0 ? more : Buffer.concat([section.bytes, more]);
    const length = bytes.length < HEADER_BYTES ? bytes.length + 1 : HEADER_BYTES + (((bytes[1] & 15) << 8) | bytes[2]);
    section.bytes = copyOf(bytes, 0, Math.min(length, bytes.length));
    section.end = offset;
    if (bytes.length >= length) {
      section.state = 'whole';
      this.open = undefined;
    }
    return { section, from, bytes: from === 0 ? section.bytes : section.bytes.subarray(from) };
  }
}

export function hasGoodCrc({ bytes }: Section): boolean {
  return bytes.length >= HEADER_BYTES + CRC_BYTES && crc32(bytes) === 0;
}

/** Completes a section that lacks only its section_length and its CRC. */
export function sealSection(body: Buffer): Buffer {
  body.writeUInt16BE((body.readUInt16BE(1) & 0xf000) | (body.length - HEADER_BYTES + CRC_BYTES), 1);
  return Buffer.concat([body, uint(CRC_BYTES, crc32(body))]);
}
