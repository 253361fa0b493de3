/** Holds the start of a stream until its tables are known, so that packets ahead of the first PMT are read too. */
import { copyOf } from '../bits/bytes.ts';
import { Clocks } from './clock.ts';
import type { FrameListener, JunkKind } from './framer.ts';
import type { Framing } from './framing.ts';
import { adaptationFlagsAt, HAS_PCR, PACKET_BYTES, PAT_PID, payloadAt, pcrAt, pidAt, UNIT_START } from './packet.ts';
import type { Programs } from './programs.ts';
import { SectionReader } from './sections.ts';
import type { Survey } from './survey.ts';

/** Tables are repeated at least twice a second in practice. */
const MAX_SECONDS = 1;
const MAX_BYTES = 8 << 20;

export class Preroll implements FrameListener {
  private readonly framing: Framing;
  private readonly programs: Programs;
  private readonly next: FrameListener & { start(): void };
  private readonly readers = new Map<number, SectionReader>();
  private readonly clocks = new Clocks();
  private held: (() => void)[] | undefined = [];

  /** Fills `programs` from the start of the stream, then starts `next` and gives it everything. */
  constructor(framing: Framing, programs: Programs, next: FrameListener & { start(): void }) {
    this.framing = framing;
    this.programs = programs;
    this.next = next;
  }

  packets(bytes: Buffer, from: number, to: number, base: number, surveyed: Survey): void {
    const { size, lead } = this.framing;
    for (let unit = from; this.held && unit < to; unit += size) {
      this.look(bytes, unit + lead, base + unit);
      if (this.programs.complete || this.clocks.elapsed > MAX_SECONDS || base + unit > MAX_BYTES) this.release();
    }
    const copy = this.held && copyOf(bytes, from, to);
    if (copy) this.held?.push(() => this.next.packets(copy, 0, copy.length, base + from, shifted(surveyed, -from)));
    else this.next.packets(bytes, from, to, base, surveyed);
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

  private look(bytes: Buffer, at: number, offset: number): void {
    const pid = pidAt(bytes, at);
    if (adaptationFlagsAt(bytes, at) & HAS_PCR) this.clocks.advance(pid, pcrAt(bytes, at), offset, false);
    if (pid !== PAT_PID && ![...this.programs.pmtPids.values()].includes(pid)) return;
    const reader = this.readers.get(pid) ?? new SectionReader(pid);
    this.readers.set(pid, reader);
    const payload = bytes.subarray(payloadAt(bytes, at), at + PACKET_BYTES);
    for (const { section } of reader.push(payload, (bytes[at + 1] & UNIT_START) !== 0, offset)) {
      if (section?.state === 'whole') this.programs.read(section);
    }
  }

  private release(): void {
    const held = this.held;
    if (!held) return;
    this.held = undefined;
    this.next.start();
    for (const replay of held) replay();
  }
}

function shifted({ runEnds, marks }: Survey, by: number): Survey {
  return { runEnds: runEnds.map((index) => index + by), marks: marks.map((index) => index + by) };
}
