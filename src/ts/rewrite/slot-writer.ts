/** Writes packets of our own in a stream's framing. */
import type { Write } from '../../bits/bytes.ts';
import type { Framing } from '../framing.ts';
import { PACKET_BYTES } from '../packet.ts';
import { PARITY_BYTES, parityOf } from '../reed-solomon.ts';

export class SlotWriter {
  /** The packet to be filled in ahead of `send`. */
  readonly packet: Buffer;
  private readonly unit: Buffer;
  private readonly framing: Framing;
  private readonly write: Write;
  /** Whether the bytes after each packet are its parity, as against dummies or a modulator's own. */
  private hasParity: boolean | undefined;

  constructor(framing: Framing, write: Write) {
    this.framing = framing;
    this.write = write;
    this.unit = Buffer.alloc(framing.size);
    this.packet = this.unit.subarray(framing.lead, framing.lead + PACKET_BYTES);
  }

  /** Packets from now on take the time code or trailer of the input unit at `at`. */
  imitate(bytes: Buffer, at: number): void {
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
