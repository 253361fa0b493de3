/** Holds back the start of a stream until its PAT and PMTs are known, so that video before them is read too. */
import { copyOf } from '../../../bits/bytes.ts';
import { Clocks } from '../packet/clock.ts';
import type { FrameListener, JunkKind } from '../packet/framer.ts';
import type { Framing } from '../packet/framing.ts';
import * as packet from '../packet/packet.ts';
import type { PacketScan } from '../packet/packet-scan.ts';
import type { Programs } from '../psi/programs.ts';
import { SectionReader } from '../psi/sections.ts';

/** How long to wait for the PAT and PMTs. In practice PSI is repeated at least twice a second. */
const MAX_SECONDS = 1;
const MAX_BYTES = 8 << 20;

export class PsiPrescan implements FrameListener {
  private readonly framing: Framing;
  private readonly programs: Programs;
  private readonly next: FrameListener & { start(): void };
  private readonly readers = new Map<number, SectionReader>();
  private readonly clocks = new Clocks();
  /** The calls to `next` that are held back; undefined once the prescan is over. */
  private held: (() => void)[] | undefined = [];

  /** Fills `programs` from the start of the stream, then starts `next` and gives it everything. */
  constructor(framing: Framing, programs: Programs, next: FrameListener & { start(): void }) {
    this.framing = framing;
    this.programs = programs;
    this.next = next;
  }

  packets(bytes: Buffer, from: number, to: number, base: number, scan: PacketScan): void {
    const { size, prefix } = this.framing;
    for (let unit = from; this.held && unit < to; unit += size) {
      this.readPsi(bytes, unit + prefix, base + unit);
      if (this.programs.complete || this.clocks.elapsed > MAX_SECONDS || base + unit > MAX_BYTES) this.release();
    }
    const copy = this.held && copyOf(bytes, from, to);
    if (copy) this.held?.push(() => this.next.packets(copy, 0, copy.length, base + from, shifted(scan, -from)));
    else this.next.packets(bytes, from, to, base, scan);
  }

  junk(bytes: Buffer, from: number, to: number, base: number, kind: JunkKind | undefined): void {
    if (base + to > MAX_BYTES) this.release();
    const copy = this.held && copyOf(bytes, from, to);
    if (copy) this.held?.push(() => this.next.junk(copy, 0, copy.length, base + from, kind));
    else this.next.junk(bytes, from, to, base, kind);
  }

  tick(offset: number): void {
    if (this.held) this.held.push(() => this.next.tick(offset));
    else this.next.tick(offset);
  }

  end(): void {
    this.release();
    this.next.end();
  }

  private readPsi(bytes: Buffer, at: number, offset: number): void {
    const pid = packet.pidAt(bytes, at);
    if (packet.adaptationFlagsAt(bytes, at) & packet.HAS_PCR)
      this.clocks.advance(pid, packet.pcrAt(bytes, at), offset, false);
    if (pid !== packet.PAT_PID && ![...this.programs.pmtPids.values()].includes(pid)) return;
    const reader = this.readers.get(pid) ?? new SectionReader(pid);
    this.readers.set(pid, reader);
    const payload = bytes.subarray(packet.payloadAt(bytes, at), at + packet.PACKET_BYTES);
    for (const { section } of reader.push(payload, (bytes[at + 1] & packet.UNIT_START) !== 0, offset)) {
      if (section?.state === 'whole') this.programs.read(section);
    }
  }

  private release(): void {
    const held = this.held;
    if (!held) return;
    this.held = undefined;
    this.next.start();
    for (const deliver of held) deliver();
  }
}

function shifted({ runEnds, startCodes }: PacketScan, by: number): PacketScan {
  return { runEnds: runEnds.map((index) => index + by), startCodes: startCodes.map((index) => index + by) };
}
