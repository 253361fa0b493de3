/** Writes new and changed packets in the stream's framing of 188, 192 or 204 bytes. */
import type { Write } from '../../../bits/bytes.ts';
import type { Framing } from '../packet/framing.ts';
import { PACKET_BYTES } from '../packet/packet.ts';
import { PARITY_BYTES, parityOf } from '../packet/reed-solomon.ts';

export class SlotWriter {
  /** The packet to be filled in ahead of `send`. */
  readonly packet: Buffer;
  private readonly unit: Buffer;
  private readonly framing: Framing;
  private readonly write: Write;
  /** Whether the 16 bytes after each packet are Reed-Solomon parity, rather than dummies or a modulator's data. */
  private hasParity: boolean | undefined;

  constructor(framing: Framing, write: Write) {
    this.framing = framing;
    this.write = write;
    this.unit = Buffer.alloc(framing.size);
    this.packet = this.unit.subarray(framing.prefix, framing.prefix + PACKET_BYTES);
  }

  /** Packets from now on take the time code or trailer of the input unit at `at`. */
  copyFramingFrom(bytes: Buffer, at: number): void {
    const { size } = this.framing;
    if (size === PACKET_BYTES) return;
    bytes.copy(this.unit, 0, at, at + size);
    this.hasParity ??=
      size === PACKET_BYTES + PARITY_BYTES && parityOf(this.packet).equals(this.unit.subarray(PACKET_BYTES));
  }

  send(packet?: Buffer): void {
    packet?.copy(this.packet);
    if (this.hasParity) parityOf(this.packet).copy(this.unit, PACKET_BYTES);
    this.write(this.unit);
  }
}
