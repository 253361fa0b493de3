/** Puts new PMTs in the place of old ones, however they are packetised, and keeps their versions right. */
import { Queue } from '../../bits/queue.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Demuxer, DemuxListener } from '../demuxer.ts';
import type { Horizon } from '../horizon.ts';
import { PAT_PID, PAYLOAD_BYTES } from '../packet.ts';
import { MAX_PMT_BYTES, type Pmt, writePmt } from '../pmt.ts';
import type { Table } from '../programs.ts';
import type { Fragment, Section } from '../sections.ts';
import type { SectionPieces } from './carrier.ts';
import type { Multiplexer } from './multiplexer.ts';

interface HeldPacket {
  offset: number;
  fragments: Fragment[];
  /** The latest null packets since the PID's packet before it. */
  nulls: number[];
}

interface PidState {
  packets: Queue<HeldPacket>;
  nulls: number[];
  /** How many more packets the latest table needed than it had. */
  shortfall: number;
}

interface Written {
  /** The table as it was wanted, before its version was shifted. */
  wanted: Pmt;
  bytes: Buffer;
  version: number;
  shift: number;
  edited: boolean;
}

/** How far ahead of its own packets a table that has outgrown them may begin, in bytes. */
const LOOK_BACK = 200_000;

export class TableEditor implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly horizon: Horizon;
  private readonly multiplexer: Multiplexer;
  private readonly pids = new Map<number, PidState>();
  private readonly undecided = new Set<Section>();
  /** The new bytes of a section; null when they went out ahead of its packets. */
  private readonly replacements = new WeakMap<Section, Buffer | null>();
  private readonly begun = new WeakSet<Section>();
  /** No packet that is held lies before this. */
  private firstHeld = Number.POSITIVE_INFINITY;
  private readonly written = new Map<number, Written>();

  constructor(demuxer: Demuxer, horizon: Horizon, multiplexer: Multiplexer) {
    this.demuxer = demuxer;
    this.horizon = horizon;
    this.multiplexer = multiplexer;
  }

  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const { packets, nulls } of this.pids.values()) {
      const { offset, nulls: usable } = packets.first ?? { offset: this.demuxer.offset, nulls };
      from = Math.min(from, usable.find((at) => at >= offset - LOOK_BACK) ?? offset);
    }
    return from;
  }

  /** Every table is held until `replace` is called for it. */
  table({ section }: Table): void {
    if (!this.begun.has(section)) this.undecided.add(section);
  }

  sectionPacket(pid: number, offset: number, fragments: Fragment[]): void {
    if (pid === PAT_PID) return;
    if (!this.pids.has(pid) && ![...this.demuxer.programs.pmtPids.values()].includes(pid)) return;
    const state = this.pids.get(pid) ?? { packets: new Queue(), nulls: [], shortfall: 0 };
    this.pids.set(pid, state);
    state.packets.push({ offset, fragments, nulls: state.nulls });
    state.nulls = [];
    this.firstHeld = Math.min(this.firstHeld, offset);
    this.release(pid, state);
  }

  tick(): void {
    if (this.horizon.offset > this.firstHeld) this.releaseAll();
  }

  end(): void {
    this.releaseAll();
  }

  private releaseAll(): void {
    this.firstHeld = Number.POSITIVE_INFINITY;
    for (const [pid, state] of this.pids) {
      this.release(pid, state);
      this.firstHeld = Math.min(this.firstHeld, state.packets.first?.offset ?? this.firstHeld);
    }
  }

  /** Writes `wanted` in the place of a table. */
  replace({ section, pmt }: Table, wanted: Pmt): void {
    if (!this.undecided.delete(section)) return;
    const { bytes } = this.version(wanted, pmt, section);
    if (!bytes.equals(section.bytes)) this.replacements.set(section, bytes);
    const state = this.pids.get(section.pid);
    if (state) this.release(section.pid, state);
  }

  /** Sees to it that `wanted` is in force ahead of the video at `at`, adding a table if the latest one differs. */
  announce({ section, pmt }: Table, wanted: Pmt, at: { pid: number; offset: number }, isNews: boolean): void {
    if (at.offset < this.horizon.offset) return;
    const before = this.written.get(pmt.programNumber);
    const { bytes } = this.version(wanted, pmt, section);
    const adds = !before?.bytes.equals(bytes);
    if (!adds && !isNews) return;
    this.multiplexer.at(at.offset, () => {
      const tables = this.multiplexer.carrier(section.pid, true);
      if (adds) tables.addSection(bytes);
      if (tables.home.backlog > 0) this.multiplexer.carrier(at.pid).home.waitsFor = tables.home;
    });
  }

  /** A table keeps its version unless we make its content differ from that of the one before it. */
  private version(wanted: Pmt, original: Pmt, section: Section): Written {
    const before = this.written.get(original.programNumber);
    if (before?.wanted === wanted) return before;
    const edited = !writePmt(wanted).equals(section.bytes);
    const bytesWith = (shift: number): Buffer => writePmt({ ...wanted, version: (original.version + shift) & 31 });
    let shift = before?.shift ?? 0;
    const clashes = before?.version === ((original.version + shift) & 31) && !before.bytes.equals(bytesWith(shift));
    if (clashes && (edited || before.edited)) shift++;
    const written = { wanted, bytes: bytesWith(shift), version: (original.version + shift) & 31, shift, edited };
    if (edited && written.bytes.length > MAX_PMT_BYTES) {
      const problem = `the PMT of program ${original.programNumber} would outgrow the ${MAX_PMT_BYTES} bytes of a section`;
      throw new HevcSignalError('REFUSED', `${problem}; multiplex the program with fewer streams or descriptors`);
    }
    this.written.set(original.programNumber, written);
    return written;
  }

  private release(pid: number, state: PidState): void {
    const isOpen = ({ section }: Fragment): boolean =>
      section !== undefined && !this.begun.has(section) && (section.state === 'open' || this.undecided.has(section));
    for (let held = state.packets.first; held; held = state.packets.first) {
      const overdue = held.offset < this.horizon.offset;
      if (held.fragments.some(overdue ? ({ section }) => !!section && this.undecided.has(section) : isOpen)) return;
      state.packets.shift();
      for (const { section } of held.fragments) if (section) this.begun.add(section);
      this.sendAhead(pid, state, held);
      const sections = this.piecesOf(held);
      this.multiplexer.at(held.offset, () => {
        this.multiplexer.carrier(pid, true).sections = sections;
      });
    }
  }

  /** A table that has outgrown its packets begins in the null packets ahead of them, and so ends where it did. */
  private sendAhead(pid: number, state: PidState, { offset, fragments, nulls }: HeldPacket): void {
    const section = fragments[0]?.from === 0 && fragments.length === 1 ? fragments[0].section : undefined;
    const bytes = section && this.replacements.get(section);
    if (!section || !bytes) return;
    const packetsFor = ({ length }: Buffer): number => Math.ceil((length + 1) / PAYLOAD_BYTES);
    state.shortfall = packetsFor(bytes) - packetsFor(section.bytes);
    if (state.shortfall <= 0) return;
    this.demuxer.onNull ??= (at) => this.rememberNull(at);
    const first = nulls.at(-state.shortfall);
    if (first === undefined || first < Math.max(offset - LOOK_BACK, this.horizon.offset)) return;
    this.replacements.set(section, null);
    this.multiplexer.at(first, () => this.multiplexer.carrier(pid, true).addSection(bytes));
  }

  private rememberNull(offset: number): void {
    for (const { nulls, shortfall } of this.pids.values()) {
      if (shortfall > 0 && nulls.push(offset) > shortfall) nulls.shift();
    }
  }

  /** A new section is spread over the old one's fragments, and the last of them takes what it has gained. */
  private piecesOf({ fragments }: HeldPacket): SectionPieces {
    let changed = false;
    const pieces = fragments.flatMap(({ section, from, bytes }) => {
      const to = from + bytes.length;
      const ends = section === undefined || (section.state !== 'open' && to === section.bytes.length);
      const replacement = section && this.replacements.get(section);
      if (replacement === undefined) return [{ bytes, starts: from === 0, ends }];
      changed = true;
      const piece = replacement?.subarray(from, ends ? undefined : to);
      return piece?.length
        ? [{ bytes: piece, starts: from === 0, ends: from + piece.length === replacement?.length }]
        : [];
    });
    return { pieces, changed };
  }
}
