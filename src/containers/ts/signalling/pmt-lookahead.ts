/**
 * A PMT describes the video that follows it. So each PMT is held until the next access unit of its streams has been
 * read, and is then passed on with the facts of that access unit.
 */
import { Queue } from '../../../bits/queue.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { HoldLimit } from '../demux/hold-limit.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { isHevc, STREAM_TYPE } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { type HevcFormat, nextFacts, type ProgramFacts, type StreamFacts } from './facts.ts';

/** Within one program, the calls come in the order of the stream. Streams of which nothing is known have no facts. */
export interface PmtLookaheadListener {
  table(table: PmtOccurrence, facts: ProgramFacts): void;
  /**
   * The access unit at `offset` has other facts than the one before it. It is `announced` if `table`, the PMT in force,
   * was passed on with the new facts.
   */
  change(table: PmtOccurrence, facts: ProgramFacts, at: { pid: number; offset: number }, announced: boolean): void;
  /** The hold limit passed without an access unit that can be read. */
  holdLimitPassed?(pid: number, offset: number): void;
}

interface WaitingPmt {
  offset: number;
  table: PmtOccurrence;
  /** By PID: the facts of the first access unit after the PMT, once it has been read. */
  next: Map<number, StreamFacts>;
  /** Whether it is the same as the PMT before it, and whether a different one has come since. */
  repeat: boolean;
  superseded: boolean;
  /** The stream clock when it came, in seconds. */
  elapsed: number;
}

interface Change {
  offset: number;
  pid: number;
  facts: StreamFacts;
}

interface ProgramState {
  /** The PMTs and changes that wait to be passed on, in order of offset. */
  entries: Queue<WaitingPmt | Change>;
  /** The latest PMT to arrive, the latest to be passed on, and by PID the facts that the listeners last got. */
  latest?: PmtOccurrence;
  inForce?: PmtOccurrence;
  described: Map<number, StreamFacts>;
}

interface StreamState {
  stream: VideoStream;
  facts?: StreamFacts;
  /**
   * An access unit whose facts are not known yet: a Dolby Vision RPU may follow its slices, or it may turn out to be a
   * still picture. `elapsed` is the stream clock when it began.
   */
  undecided?: { accessUnit: TimedAccessUnit; elapsed: number };
  /** Whether PMTs have stopped waiting for this stream, because it is scrambled or the hold limit passed. */
  abandoned: boolean;
}

/** How long a repeated PMT waits for the next access unit before it is taken to describe the current one. */
const REPEAT_WAIT_SECONDS = 0.1;
const REPEAT_WAIT_BYTES = 4 << 20;

/** A picture that may be a still picture is taken for one if no other has followed it for so long. */
const STILL_AFTER_SECONDS = 2;

export class PmtLookahead implements DemuxListener {
  /** For `layers merge`: the PID of the base that each temporal subset is merged into. */
  readonly mergedInto = new Map<number, number>();
  private readonly demuxer: Demuxer;
  private readonly holdLimit: HoldLimit;
  private readonly listeners: PmtLookaheadListener[];
  private readonly programs = new Map<number, ProgramState>();
  private readonly streams = new Map<number, StreamState>();
  /** How many entries wait, in all programs. */
  private waiting = 0;
  private now = 0;
  private ended = false;

  constructor(demuxer: Demuxer, holdLimit: HoldLimit, ...listeners: PmtLookaheadListener[]) {
    this.demuxer = demuxer;
    this.holdLimit = holdLimit;
    this.listeners = listeners;
  }

  /** The offset of the earliest PMT or access unit that the listeners may still be told of. */
  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const { entries } of this.programs.values()) from = Math.min(from, entries.first?.offset ?? from);
    for (const state of this.streams.values()) from = Math.min(from, undecidedFrom(state));
    return from;
  }

  table(table: PmtOccurrence): void {
    const program = this.program(table.pmt.programNumber);
    const repeat = program.latest?.pmt === table.pmt;
    if (!repeat) for (const entry of program.entries) if ('table' in entry) entry.superseded = true;
    program.latest = table;
    const { elapsed } = this.demuxer.clocks;
    const waiting = { offset: table.section.end, table, next: new Map(), repeat, superseded: false, elapsed };
    program.entries.push(waiting);
    this.waiting++;
    this.release();
  }

  video(stream: VideoStream): VideoListener | undefined {
    if (stream.codec !== 'hevc') return undefined;
    const state: StreamState = { stream, abandoned: false };
    this.streams.set(stream.pid, state);
    return {
      begin: (accessUnit) => {
        this.decide(state);
        if (accessUnit.awaitsRpu || accessUnit.still === undefined)
          state.undecided = { accessUnit, elapsed: this.demuxer.clocks.elapsed };
        else this.readFacts(state, accessUnit);
      },
      skipped: (offset) => state.facts && this.takeFacts(state, state.facts, offset),
      end: ({ still }) => still !== undefined && this.decide(state),
      scrambled: () => {
        state.abandoned = true;
        this.release();
      },
      close: () => {
        this.decide(state);
        this.close(state);
      },
    };
  }

  tick(offset: number): void {
    this.now = offset;
    for (const state of this.streams.values()) {
      const { undecided } = state;
      if (undecided && this.demuxer.clocks.elapsed - undecided.elapsed > STILL_AFTER_SECONDS) this.decide(state);
    }
    this.release();
  }

  end(): void {
    this.ended = true;
    this.release();
  }

  private program(number: number): ProgramState {
    const program = this.programs.get(number) ?? { entries: new Queue(), described: new Map() };
    this.programs.set(number, program);
    return program;
  }

  private decide(state: StreamState): void {
    const { undecided } = state;
    state.undecided = undefined;
    if (undecided) this.readFacts(state, undecided.accessUnit);
  }

  private readFacts(state: StreamState, accessUnit: TimedAccessUnit): void {
    const { type, accessUnits } = state.stream;
    const isBase = type === STREAM_TYPE.hevc;
    // Access units ahead of the first SPS give no facts. After an unreadable SPS there is no point in waiting for any.
    if (isBase && !accessUnit.format && !accessUnits.sets.unreadable.has('SPS')) return;
    const duration = accessUnit.awaitsRpu ? state.stream.secondsAfter(accessUnit) : undefined;
    const facts = nextFacts(state.facts, accessUnit, isBase, duration);
    state.abandoned = false;
    this.takeFacts(state, facts, accessUnit.start);
  }

  /** Gives the facts of the access unit at `offset` to the waiting PMTs, and queues a change if they are new. */
  private takeFacts(state: StreamState, facts: StreamFacts, offset: number): void {
    if (facts === state.facts && this.waiting === 0) return;
    const { pid } = state.stream;
    const base = this.streams.get(this.mergedInto.get(pid) ?? -1);
    for (const program of this.programsWith(pid)) {
      // Once merged, this is the next access unit of the base's PID, and it has the format that the base has so far.
      if (base?.facts && undecidedFrom(base) > offset) this.attachFacts(program, base.stream.pid, base.facts, offset);
      this.attachFacts(program, pid, facts, offset);
      if (facts === state.facts) continue;
      program.entries.insert({ offset, pid, facts }, (entry) => entry.offset);
      this.waiting++;
    }
    state.facts = facts;
    this.release();
  }

  /** A stream may end with its parameter sets read and no access unit after them. */
  private close({ stream, facts }: StreamState): void {
    const format = stream.accessUnits.format as HevcFormat | undefined;
    if (!facts && format && stream.type === STREAM_TYPE.hevc) {
      const only = { format, still: false, hrdSei: true, temporalIds: { min: 0, max: 0 } };
      for (const program of this.programs.values())
        this.attachFacts(program, stream.pid, only, Number.POSITIVE_INFINITY);
    }
    this.streams.delete(stream.pid);
  }

  private attachFacts(program: ProgramState, pid: number, facts: StreamFacts, offset: number): void {
    for (let i = 0; i < program.entries.length; i++) {
      const entry = program.entries.at(i) as WaitingPmt | Change;
      if (!('table' in entry) || entry.offset > offset || entry.next.has(pid)) continue;
      if (!(entry.superseded && program.described.has(pid))) entry.next.set(pid, facts);
    }
  }

  private programsWith(pid: number): ProgramState[] {
    const found: ProgramState[] = [];
    for (const [number, { pmt }] of this.demuxer.programs.pmts) {
      if (pmt.streams.some((stream) => stream.pid === pid)) found.push(this.program(number));
    }
    return found;
  }

  private release(): void {
    if (this.waiting === 0) return;
    for (const program of this.programs.values()) {
      for (let entry = program.entries.first; entry && this.isReady(program, entry); entry = program.entries.first) {
        program.entries.shift();
        this.waiting--;
        if ('table' in entry) this.emitPmt(program, entry);
        else this.emitChange(program, entry);
      }
    }
  }

  private isReady(program: ProgramState, entry: WaitingPmt | Change): boolean {
    const start = 'table' in entry ? entry.table.section.start : entry.offset;
    if (this.ended || start < this.holdLimit.offset) return true;
    const table = 'table' in entry ? entry.table : program.inForce;
    for (const { pid } of table?.pmt.streams ?? []) {
      const state = this.streams.get(pid);
      if (!state) continue;
      // An access unit that began ahead of this entry, and is still being read, may yet turn out to be a change.
      const overtakes = undecidedFrom(state) < entry.offset;
      if (!('table' in entry)) {
        if (overtakes && pid !== entry.pid) return false;
      } else if (!entry.next.has(pid) && (overtakes || !this.canDoWithoutNext(program, entry, state))) return false;
    }
    return true;
  }

  private canDoWithoutNext(program: ProgramState, entry: WaitingPmt, { stream, abandoned }: StreamState): boolean {
    if (abandoned) return true;
    if (!program.described.has(stream.pid)) return false;
    return entry.superseded || stream.type === STREAM_TYPE.hevcSubset || (entry.repeat && this.hasWaited(entry));
  }

  private hasWaited({ elapsed, offset }: WaitingPmt): boolean {
    return this.demuxer.clocks.elapsed - elapsed > REPEAT_WAIT_SECONDS || this.now - offset > REPEAT_WAIT_BYTES;
  }

  private emitPmt(program: ProgramState, { table, next, offset }: WaitingPmt): void {
    let changed = table.pmt !== program.inForce?.pmt;
    for (const [pid, facts] of next) changed ||= program.described.get(pid) !== facts;
    // The map is replaced only on a change, so that the listener can compare by `===`.
    if (changed) program.described = this.factsFor(program, table, next);
    program.inForce = table;
    for (const entry of table.pmt.streams) {
      const state = program.described.has(entry.pid) ? undefined : this.streams.get(entry.pid);
      if (!state || state.abandoned || this.ended) continue;
      state.abandoned = true;
      for (const listener of this.listeners) listener.holdLimitPassed?.(entry.pid, offset);
    }
    for (const listener of this.listeners) listener.table(table, program.described);
  }

  private factsFor({ described }: ProgramState, { pmt }: PmtOccurrence, next: ProgramFacts): Map<number, StreamFacts> {
    const known = pmt.streams.filter(isHevc).map(({ pid }) => [pid, next.get(pid) ?? described.get(pid)] as const);
    return new Map(known.filter((entry): entry is [number, StreamFacts] => entry[1] !== undefined));
  }

  private emitChange(program: ProgramState, { pid, facts, offset }: Change): void {
    const announced = program.described.get(pid) === facts;
    if (!announced) program.described = new Map(program.described).set(pid, facts);
    const { inForce } = program;
    if (inForce)
      for (const listener of this.listeners) listener.change(inForce, program.described, { pid, offset }, announced);
  }
}

function undecidedFrom({ stream, undecided }: StreamState): number {
  return undecided ? undecided.accessUnit.start : stream.pendingFrom;
}
