/** Puts new PMTs in the place of old ones, however they are packetised, and keeps their versions right. */
import { sameBytes } from '../../bits/bytes.ts';
import { Queue } from '../../bits/queue.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Demuxer, DemuxListener } from '../demuxer.ts';
import type { Horizon } from '../horizon.ts';
import { PAYLOAD_BYTES } from '../packet.ts';
import { audioPids, MAX_PMT_BYTES, type Pmt, videoPids, writePmt } from '../pmt.ts';
import type { Table } from '../programs.ts';
import { type Fragment, type Section, STUFFING } from '../sections.ts';
import type { SectionPieces } from './carrier.ts';
import type { Multiplexer } from './multiplexer.ts';

/** What becomes of one section. */
interface Fate {
  section: Section;
  /** Whether it is a table that waits for `replace`, and whether any of it has been released. */
  undecided: boolean;
  begun: boolean;
  /** Its new bytes; null when they went out ahead of its packets. */
  replacement: Buffer | null | undefined;
  /** If it has grown: the table, and whether it says anything new. */
  grown?: { pmt: Pmt; isNew: boolean };
}

interface HeldPacket {
  offset: number;
  fragments: Fragment[];
  /** For each fragment whose section's start was seen. */
  fates: (Fate | undefined)[];
  /** The latest null packets since the PID's packet before it. */
  nulls: number[];
}

interface PidState {
  packets: Queue<HeldPacket>;
  /** Those of the sections that are not wholly released, in order. */
  fates: Fate[];
  nulls: number[];
  /** How many more packets the latest table needed than it had. */
  shortfall: number;
  /** The latest table that fitted one packet, and the payload of that packet. */
  packed?: { section: Buffer; payload: Buffer };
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
    const fate = fateOf(this.stateOf(section.pid), section);
    fate.undecided = !fate.begun;
  }

  sectionPacket(pid: number, offset: number, fragments: Fragment[]): void {
    if (!this.pids.has(pid) && ![...this.demuxer.programs.pmtPids.values()].includes(pid)) return;
    const state = this.stateOf(pid);
    const fates = fragments.map(({ section }) => section && fateOf(state, section));
    state.packets.push({ offset, fragments, fates, nulls: state.nulls });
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
    const state = this.stateOf(section.pid);
    const fate = fateOf(state, section);
    if (!fate.undecided) return;
    const before = this.written.get(pmt.programNumber);
    const { bytes, edited, shift } = this.version(wanted, pmt, section);
    if (bytes.length > section.bytes.length) fate.grown = { pmt, isNew: !sameBytes(before?.bytes, bytes) };
    fate.undecided = false;
    fate.replacement = edited || shift % 32 !== 0 ? bytes : undefined;
    this.release(section.pid, state);
  }

  /** Sees to it that `wanted` is in force ahead of the video at `at`, adding a table if the latest one differs. */
  announce({ section, pmt }: Table, wanted: Pmt, at: { pid: number; offset: number }, isNews: boolean): void {
    if (at.offset < this.horizon.offset) return;
    const before = this.written.get(pmt.programNumber);
    const { bytes } = this.version(wanted, pmt, section);
    const adds = !before?.bytes.equals(bytes);
    if (!adds && !isNews) return;
    this.multiplexer.at(at.offset, () => {
      if (adds) this.multiplexer.addSection(section.pid, bytes, at.pid);
      this.multiplexer.yieldToSections(section.pid, [at.pid]);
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

  private stateOf(pid: number): PidState {
    if (!this.pids.has(pid)) this.pids.set(pid, { packets: new Queue(), fates: [], nulls: [], shortfall: 0 });
    return this.pids.get(pid) as PidState;
  }

  private release(pid: number, state: PidState): void {
    for (let held = state.packets.first; held; held = state.packets.first) {
      const overdue = held.offset < this.horizon.offset;
      for (const fate of held.fates)
        if (fate?.undecided || (fate?.section.state === 'open' && !fate.begun && !overdue)) return;
      state.packets.shift();
      for (const fate of held.fates) if (fate) fate.begun = true;
      const last = held.fates.at(-1);
      if (last) state.fates.splice(0, state.fates.indexOf(last));
      this.carry(pid, state, held);
    }
  }

  private carry(pid: number, state: PidState, held: HeldPacket): void {
    const { fates, offset } = held;
    const sole = fates.length === 1 ? fates[0] : undefined;
    const fits = sole?.section.start === offset && sole.section.end === offset && sole.section.state === 'whole';
    if (fits && (sole.replacement?.length ?? 0) < PAYLOAD_BYTES) {
      if (sole.replacement) state.shortfall = 0;
      this.multiplexer.carrySections(pid, offset, () => piecesOf(held), payloadOf(state, sole.replacement));
      return;
    }
    this.sendAhead(pid, state, held);
    const pieces = piecesOf(held);
    this.multiplexer.carrySections(pid, offset, () => pieces);
    const followers = fates.flatMap((fate) =>
      fate?.grown && fate.section.end === offset ? followersOf(fate.grown) : [],
    );
    if (followers.length > 0)
      this.multiplexer.at(offset + this.demuxer.framing.size, () => this.multiplexer.yieldToSections(pid, followers));
  }

  /** A table that has outgrown its packets begins in the null packets ahead of them, and so ends where it did. */
  private sendAhead(pid: number, state: PidState, { offset, fragments, fates, nulls }: HeldPacket): void {
    const fate = fragments.length === 1 && fragments[0].from === 0 ? fates[0] : undefined;
    const bytes = fate?.replacement;
    if (!fate || !bytes) return;
    state.shortfall = packetsFor(bytes) - packetsFor(fate.section.bytes);
    if (state.shortfall <= 0) return;
    this.demuxer.onNull ??= (at) => this.rememberNull(at);
    const first = nulls.at(-state.shortfall);
    if (first === undefined || first < Math.max(offset - LOOK_BACK, this.horizon.offset)) return;
    fate.replacement = null;
    this.multiplexer.at(first, () => this.multiplexer.carrier(pid, true).addSection(bytes));
  }

  private rememberNull(offset: number): void {
    for (const { nulls, shortfall } of this.pids.values()) {
      if (shortfall > 0 && nulls.push(offset) > shortfall) nulls.shift();
    }
  }
}

/**
 * The PIDs that must not overtake a table that has grown. A demultiplexer drops a stream until it has a whole PMT. So
 * video, where a player may join, stays behind every PMT that it followed, and audio behind one that is new.
 */
function followersOf({ pmt, isNew }: NonNullable<Fate['grown']>): number[] {
  return isNew ? [...videoPids(pmt), ...audioPids(pmt)] : videoPids(pmt);
}

function payloadOf(state: PidState, section: Buffer | null | undefined): Buffer | null {
  if (!section) return null;
  if (state.packed?.section !== section) {
    const payload = Buffer.alloc(PAYLOAD_BYTES, STUFFING);
    payload[0] = 0;
    payload.set(section, 1);
    state.packed = { section, payload };
  }
  return state.packed.payload;
}

function packetsFor(section: Buffer): number {
  return Math.ceil((section.length + 1) / PAYLOAD_BYTES);
}

function fateOf({ fates }: PidState, section: Section): Fate {
  for (let i = fates.length - 1; i >= 0; i--) if (fates[i].section === section) return fates[i];
  fates.push({ section, undecided: false, begun: false, replacement: undefined });
  return fates[fates.length - 1];
}

/** A new section is spread over the old one's fragments, and the last of them takes what it has gained. */
function piecesOf({ fragments, fates }: HeldPacket): SectionPieces {
  const result: SectionPieces = { pieces: [], changed: false };
  for (let i = 0; i < fragments.length; i++) {
    const { section, from, bytes } = fragments[i];
    const replacement = fates[i]?.replacement;
    const to = from + bytes.length;
    const ends = section === undefined || (section.state !== 'open' && to === section.bytes.length);
    if (replacement === undefined) result.pieces.push({ bytes, starts: from === 0, ends });
    else result.changed = true;
    const piece = from === 0 && ends ? replacement : replacement?.subarray(from, ends ? undefined : to);
    if (piece?.length)
      result.pieces.push({ bytes: piece, starts: from === 0, ends: from + piece.length === replacement?.length });
  }
  return result;
}
