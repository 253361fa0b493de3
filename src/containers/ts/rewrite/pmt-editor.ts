/** Puts new PMTs in the place of old ones, however they are packetised, and keeps their versions right. */

import { sameBytes } from '../../../bits/bytes.ts';
import { Queue } from '../../../bits/queue.ts';
import { refuseIf } from '../../../errors.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { HoldLimit } from '../demux/hold-limit.ts';
import { PAYLOAD_BYTES } from '../packet/packet.ts';
import { audioPids, outgrowsSection, type Pmt, videoPids, writePmt } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { type Section, type SectionPiece, STUFFING } from '../psi/sections.ts';
import type { Multiplexer } from './multiplexer.ts';
import type { SectionPieces } from './payload-editor.ts';

/** What is to be done with one section on a PMT PID. */
interface SectionEdit {
  section: Section;
  /** Whether it is a PMT that waits for `replace`, and whether any of its packets has gone to the multiplexer. */
  undecided: boolean;
  begun: boolean;
  /** Its new bytes; undefined if it is unchanged; null if `sendAhead` has already sent them. */
  replacement: Buffer | null | undefined;
  /** Set if the PMT has grown. `isNew` is whether it differs from the PMT that was written before it. */
  grown?: { pmt: Pmt; isNew: boolean };
}

interface HeldPacket {
  offset: number;
  pieces: SectionPiece[];
  /** One for each piece; undefined where the start of the piece's section was not seen. */
  edits: (SectionEdit | undefined)[];
  /** The offsets of the latest null packets between the previous packet of the PID and this one. */
  nulls: number[];
}

interface PidState {
  packets: Queue<HeldPacket>;
  /** The edits of the sections that still have packets to be released, in order. */
  edits: SectionEdit[];
  nulls: number[];
  /** How many more packets the latest PMT needed than it had in the input. */
  extraPackets: number;
  /** The latest PMT that fitted one packet, and the payload of that packet. */
  packed?: { section: Buffer; payload: Buffer };
}

interface WrittenPmt {
  /** The PMT as it was wanted, before `shift` was added to its version_number. */
  wanted: Pmt;
  bytes: Buffer;
  version: number;
  shift: number;
  edited: boolean;
}

/** How far ahead of its own packets a PMT that has outgrown them may begin. */
const LOOK_BACK_BYTES = 200_000;

export class PmtEditor implements DemuxListener {
  /** Whether a PMT that has grown may begin in null packets ahead of it, which may belong to another segment. */
  looksBack = true;
  /** Fast path for `check`: no PMT is held until one outgrows its packets, since only that moves other packets. */
  isIdle = false;
  private readonly demuxer: Demuxer;
  private readonly holdLimit: HoldLimit;
  private readonly multiplexer: Multiplexer;
  private readonly pids = new Map<number, PidState>();
  /** A lower bound on the offsets of the held packets. */
  private firstHeld = Number.POSITIVE_INFINITY;
  /** By program number. */
  private readonly written = new Map<number, WrittenPmt>();

  constructor(demuxer: Demuxer, holdLimit: HoldLimit, multiplexer: Multiplexer) {
    this.demuxer = demuxer;
    this.holdLimit = holdLimit;
    this.multiplexer = multiplexer;
  }

  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const { packets, nulls } of this.pids.values()) {
      const { offset, nulls: usable } = packets.first ?? { offset: this.demuxer.offset, nulls };
      from = Math.min(from, usable.find((at) => at >= offset - LOOK_BACK_BYTES) ?? offset);
    }
    return from;
  }

  /** Every PMT is held until `replace` is called for it. */
  table({ section }: PmtOccurrence): void {
    if (this.isIdle) return;
    const edit = editOf(this.stateOf(section.pid), section);
    edit.undecided = !edit.begun;
  }

  sectionPacket(pid: number, offset: number, pieces: SectionPiece[]): void {
    if (this.isIdle) return;
    if (!this.pids.has(pid) && ![...this.demuxer.programs.pmtPids.values()].includes(pid)) return;
    const state = this.stateOf(pid);
    const edits = pieces.map(({ section }) => section && editOf(state, section));
    state.packets.push({ offset, pieces, edits, nulls: state.nulls });
    state.nulls = [];
    this.firstHeld = Math.min(this.firstHeld, offset);
    this.release(pid, state);
  }

  tick(): void {
    if (this.holdLimit.offset > this.firstHeld) this.releaseAll();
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

  /** Writes `wanted` in the place of a PMT. */
  replace({ section, pmt }: PmtOccurrence, wanted: Pmt): void {
    if (this.isIdle) {
      this.isIdle = packetsFor(this.version(wanted, pmt, section).bytes) <= packetsFor(section.bytes);
      return;
    }
    const state = this.stateOf(section.pid);
    const edit = editOf(state, section);
    if (!edit.undecided) return;
    const before = this.written.get(pmt.programNumber);
    const { bytes, edited, shift } = this.version(wanted, pmt, section);
    if (bytes.length > section.bytes.length) edit.grown = { pmt, isNew: !sameBytes(before?.bytes, bytes) };
    edit.undecided = false;
    edit.replacement = edited || shift % 32 !== 0 ? bytes : undefined;
    this.release(section.pid, state);
  }

  /**
   * Puts `wanted` in force ahead of the video at `at`, adding a PMT if the latest one differs. If the PMT `hasChanged`,
   * the video waits until it has gone out, even when none is added.
   */
  announce(
    { section, pmt }: PmtOccurrence,
    wanted: Pmt,
    at: { pid: number; offset: number },
    hasChanged: boolean,
  ): void {
    if (at.offset < this.holdLimit.offset) return;
    const before = this.written.get(pmt.programNumber);
    const { bytes } = this.version(wanted, pmt, section);
    const adds = !before?.bytes.equals(bytes);
    if (!adds && !hasChanged) return;
    this.isIdle = false;
    this.multiplexer.schedule(at.offset, () => {
      if (adds) this.multiplexer.addSection(section.pid, bytes, at.pid);
      this.multiplexer.yieldToSections(section.pid, [at.pid]);
    });
  }

  /**
   * Gives a PMT its version_number. It keeps the input's, unless our edits would give two different PMTs the
   * same one; from then on all versions are one higher.
   */
  private version(wanted: Pmt, original: Pmt, section: Section): WrittenPmt {
    const before = this.written.get(original.programNumber);
    if (before?.wanted === wanted) return before;
    const edited = !writePmt(wanted).equals(section.bytes);
    const bytesWith = (shift: number): Buffer => writePmt({ ...wanted, version: (original.version + shift) & 31 });
    let shift = before?.shift ?? 0;
    const clashes = before?.version === ((original.version + shift) & 31) && !before.bytes.equals(bytesWith(shift));
    if (clashes && (edited || before.edited)) shift++;
    const written = { wanted, bytes: bytesWith(shift), version: (original.version + shift) & 31, shift, edited };
    refuseIf(edited && outgrowsSection(wanted));
    this.written.set(original.programNumber, written);
    return written;
  }

  private stateOf(pid: number): PidState {
    if (!this.pids.has(pid)) this.pids.set(pid, { packets: new Queue(), edits: [], nulls: [], extraPackets: 0 });
    return this.pids.get(pid) as PidState;
  }

  /** Hands held packets to the multiplexer, in order, up to the first whose sections are incomplete or undecided. */
  private release(pid: number, state: PidState): void {
    for (let held = state.packets.first; held; held = state.packets.first) {
      const overdue = held.offset < this.holdLimit.offset;
      for (const edit of held.edits)
        if (edit?.undecided || (edit?.section.state === 'open' && !edit.begun && !overdue)) return;
      state.packets.shift();
      for (const edit of held.edits) if (edit) edit.begun = true;
      const last = held.edits.at(-1);
      if (last) state.edits.splice(0, state.edits.indexOf(last));
      this.schedulePacket(pid, state, held);
    }
  }

  private schedulePacket(pid: number, state: PidState, held: HeldPacket): void {
    const { edits, offset } = held;
    const only = edits.length === 1 ? edits[0] : undefined;
    const fits = only?.section.start === offset && only.section.end === offset && only.section.state === 'whole';
    if (fits && (only.replacement?.length ?? 0) < PAYLOAD_BYTES) {
      if (only.replacement) state.extraPackets = 0;
      this.multiplexer.setSections(pid, offset, () => piecesOf(held), payloadOf(state, only.replacement));
      return;
    }
    this.sendAhead(pid, state, held);
    const pieces = piecesOf(held);
    this.multiplexer.setSections(pid, offset, () => pieces);
    const followers = edits.flatMap((edit) =>
      edit?.grown && edit.section.end === offset ? followersOf(edit.grown) : [],
    );
    if (followers.length > 0)
      this.multiplexer.schedule(offset + this.demuxer.framing.size, () =>
        this.multiplexer.yieldToSections(pid, followers),
      );
  }

  /** A PMT that has outgrown its packets begins in the null packets ahead of them, and so ends where it did. */
  private sendAhead(pid: number, state: PidState, { offset, pieces, edits, nulls }: HeldPacket): void {
    const edit = pieces.length === 1 && pieces[0].from === 0 ? edits[0] : undefined;
    const bytes = edit?.replacement;
    if (!edit || !bytes || !this.looksBack) return;
    state.extraPackets = packetsFor(bytes) - packetsFor(edit.section.bytes);
    if (state.extraPackets <= 0) return;
    this.demuxer.onNull ??= (at) => this.rememberNull(at);
    const first = nulls.at(-state.extraPackets);
    if (first === undefined || first < Math.max(offset - LOOK_BACK_BYTES, this.holdLimit.offset)) return;
    edit.replacement = null;
    this.multiplexer.schedule(first, () => this.multiplexer.editorFor(pid, true).addSection(bytes));
  }

  private rememberNull(offset: number): void {
    for (const { nulls, extraPackets } of this.pids.values()) {
      if (extraPackets > 0 && nulls.push(offset) > extraPackets) nulls.shift();
    }
  }
}

/**
 * The PIDs that must not overtake a PMT that has grown. A demuxer drops a stream until it has a whole PMT, and a player
 * may join at any random access point (RAP). So video stays behind every PMT that it followed, and audio behind one
 * that is new.
 */
function followersOf({ pmt, isNew }: NonNullable<SectionEdit['grown']>): number[] {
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

function editOf({ edits }: PidState, section: Section): SectionEdit {
  for (let i = edits.length - 1; i >= 0; i--) if (edits[i].section === section) return edits[i];
  edits.push({ section, undecided: false, begun: false, replacement: undefined });
  return edits[edits.length - 1];
}

/** A new section is spread over the pieces of the old one, and the last of them takes what it has gained. */
function piecesOf({ pieces, edits }: HeldPacket): SectionPieces {
  const result: SectionPieces = { pieces: [], changed: false };
  for (let i = 0; i < pieces.length; i++) {
    const { section, from, bytes } = pieces[i];
    const replacement = edits[i]?.replacement;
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
