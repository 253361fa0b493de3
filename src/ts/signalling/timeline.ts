/**
 * Pairs each PMT with the facts that it has to describe: those of the pictures that follow it. `fix` and `check` both
 * work from these pairs, so they cannot disagree.
 */
import { Queue } from '../../bits/queue.ts';
import type { Demuxer, DemuxListener } from '../demuxer.ts';
import type { Horizon } from '../horizon.ts';
import { isHevc, STREAM_TYPE } from '../pmt.ts';
import type { Table } from '../programs.ts';
import { startOf, type TimedPicture, type VideoListener, type VideoStream } from '../video-stream.ts';
import { type HevcFormat, nextFacts, type ProgramFacts, type StreamFacts } from './facts.ts';

/** Within one program, the calls come in the order of the stream. Streams of which nothing is known have no facts. */
export interface TimelineListener {
  table(table: Table, facts: ProgramFacts): void;
  /** The picture at `offset` differs from the one before it. It is `announced` if `table` came with these facts. */
  change(table: Table, facts: ProgramFacts, at: { pid: number; offset: number }, announced: boolean): void;
  /** The hold limit passed without a picture that can be read. */
  gaveUp?(pid: number, offset: number): void;
}

interface WaitingTable {
  offset: number;
  table: Table;
  /** The facts of the next picture of each stream, as they come. */
  next: Map<number, StreamFacts>;
  repeat: boolean;
  superseded: boolean;
  elapsed: number;
}

interface Change {
  offset: number;
  pid: number;
  facts: StreamFacts;
}

interface ProgramState {
  entries: Queue<WaitingTable | Change>;
  /** The latest table to arrive, and the latest to be passed on with what it described. */
  latest?: Table;
  inForce?: Table;
  described: Map<number, StreamFacts>;
}

interface StreamState {
  stream: VideoStream;
  facts?: StreamFacts;
  /** A picture that has begun, whose facts are known only at its end. */
  provisional?: TimedPicture;
  hopeless: boolean;
}

/** How long a repeated PMT waits for the next picture before it is taken to describe the current one. */
const REPEAT_WAIT_SECONDS = 0.1;
const REPEAT_WAIT_BYTES = 4 << 20;

export class Timeline implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly horizon: Horizon;
  private readonly listener: TimelineListener;
  private readonly programs = new Map<number, ProgramState>();
  private readonly streams = new Map<number, StreamState>();
  /** How many entries wait, in all programs. */
  private waiting = 0;
  /** The repeated table that waits, while it is the only entry: only a picture or its age will release it. */
  private sole: WaitingTable | undefined;
  private now = 0;
  private ended = false;

  constructor(demuxer: Demuxer, horizon: Horizon, listener: TimelineListener) {
    this.demuxer = demuxer;
    this.horizon = horizon;
    this.listener = listener;
  }

  /** The offset of the earliest thing that the listener may still be told of. */
  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const { entries } of this.programs.values()) from = Math.min(from, entries.first?.offset ?? from);
    for (const state of this.streams.values()) from = Math.min(from, undecidedFrom(state));
    return from;
  }

  table(table: Table): void {
    const program = this.program(table.pmt.programNumber);
    const repeat = program.latest?.pmt === table.pmt;
    if (!repeat) for (const entry of program.entries) if ('table' in entry) entry.superseded = true;
    program.latest = table;
    const { elapsed } = this.demuxer.clocks;
    const waiting = { offset: table.section.end, table, next: new Map(), repeat, superseded: false, elapsed };
    program.entries.push(waiting);
    this.sole = ++this.waiting === 1 && repeat ? waiting : undefined;
    this.release();
  }

  video(stream: VideoStream): VideoListener | undefined {
    if (stream.codec !== 'hevc') return undefined;
    const state: StreamState = { stream, hopeless: false };
    this.streams.set(stream.pid, state);
    return {
      begin: (picture) => {
        if (picture.provisional) state.provisional = picture;
        else this.decide(state, picture);
      },
      routine: (offset) => {
        if (this.waiting > 0 && state.facts && !this.passRepeat(state)) this.pass(state, state.facts, offset);
      },
      end: (picture) => {
        if (state.provisional !== picture) return;
        state.provisional = undefined;
        this.decide(state, picture);
      },
      scrambled: () => {
        state.hopeless = true;
        this.release();
      },
      close: () => this.close(state),
    };
  }

  tick(offset: number): void {
    this.now = offset;
    const { sole } = this;
    if (this.waiting === 0) return;
    if (!sole || sole.table.section.start < this.horizon.offset || this.hasWaited(sole)) this.release();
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

  private decide(state: StreamState, picture: TimedPicture): void {
    const { type, pictures } = state.stream;
    const isBase = type === STREAM_TYPE.hevc;
    // Pictures ahead of the first SPS say nothing; an SPS that cannot be read says that nothing will be known.
    if (isBase && !picture.format && !pictures.sets.unreadable.has('SPS')) return;
    const facts = nextFacts(state.facts, picture, isBase);
    state.hopeless = false;
    if (facts !== state.facts || this.waiting > 0) this.pass(state, facts, startOf(picture));
  }

  /** The common case, in short: a routine picture follows a repeated table that describes its stream alone, and truly. */
  private passRepeat({ stream, facts }: StreamState): boolean {
    const { sole } = this;
    const program = sole && this.programs.get(sole.table.pmt.programNumber);
    if (!sole || !program || this.streams.size > 1 || program.inForce?.pmt !== sole.table.pmt) return false;
    if (sole.next.size > 0 || program.described.get(stream.pid) !== facts) return false;
    program.entries.shift();
    this.waiting--;
    program.inForce = sole.table;
    this.listener.table(sole.table, program.described);
    return true;
  }

  /** The picture at `offset` has these facts. */
  private pass(state: StreamState, facts: StreamFacts, offset: number): void {
    const { pid } = state.stream;
    for (const program of this.programsWith(pid)) {
      this.describe(program, pid, facts, offset);
      if (facts === state.facts) continue;
      program.entries.insert({ offset, pid, facts }, (entry) => entry.offset);
      this.waiting++;
      this.sole = undefined;
    }
    state.facts = facts;
    this.release();
  }

  /** A stream may end with its parameter sets read and no picture after them. */
  private close({ stream, facts }: StreamState): void {
    const format = stream.pictures.format as HevcFormat | undefined;
    if (!facts && format && stream.type === STREAM_TYPE.hevc) {
      const only = { format, still: false, hrdSei: true, temporalIds: { min: 0, max: 0 } };
      for (const program of this.programs.values()) this.describe(program, stream.pid, only, Number.POSITIVE_INFINITY);
    }
    this.streams.delete(stream.pid);
  }

  private describe(program: ProgramState, pid: number, facts: StreamFacts, offset: number): void {
    for (let i = 0; i < program.entries.length; i++) {
      const entry = program.entries.at(i) as WaitingTable | Change;
      if (!('table' in entry) || entry.offset > offset || entry.next.has(pid)) continue;
      if (!(entry.superseded && program.described.has(pid))) entry.next.set(pid, facts);
    }
  }

  private programsWith(pid: number): ProgramState[] {
    const found: ProgramState[] = [];
    for (const [number, { pmt }] of this.demuxer.programs.tables) {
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
        if ('table' in entry) this.passTable(program, entry);
        else this.passChange(program, entry);
      }
    }
  }

  private isReady(program: ProgramState, entry: WaitingTable | Change): boolean {
    const start = 'table' in entry ? entry.table.section.start : entry.offset;
    if (this.ended || start < this.horizon.offset) return true;
    const table = 'table' in entry ? entry.table : program.inForce;
    for (const { pid } of table?.pmt.streams ?? []) {
      const state = this.streams.get(pid);
      if (!state) continue;
      // A picture that began earlier may yet turn out to be a change.
      const overtakes = undecidedFrom(state) < entry.offset;
      if (!('table' in entry)) {
        if (overtakes && pid !== entry.pid) return false;
      } else if (!entry.next.has(pid) && (overtakes || !this.canDoWithoutNext(program, entry, state))) return false;
    }
    return true;
  }

  private canDoWithoutNext(program: ProgramState, entry: WaitingTable, { stream, hopeless }: StreamState): boolean {
    if (hopeless) return true;
    if (!program.described.has(stream.pid)) return false;
    return entry.superseded || stream.type === STREAM_TYPE.hevcSubset || (entry.repeat && this.hasWaited(entry));
  }

  private hasWaited({ elapsed, offset }: WaitingTable): boolean {
    return this.demuxer.clocks.elapsed - elapsed > REPEAT_WAIT_SECONDS || this.now - offset > REPEAT_WAIT_BYTES;
  }

  private passTable(program: ProgramState, { table, next, offset }: WaitingTable): void {
    let changed = table.pmt !== program.inForce?.pmt;
    for (const [pid, facts] of next) changed ||= program.described.get(pid) !== facts;
    // The same map stands while nothing changes, so that the listener can tell at a glance.
    if (changed) program.described = this.factsFor(program, table, next);
    program.inForce = table;
    for (const entry of table.pmt.streams) {
      const state = program.described.has(entry.pid) ? undefined : this.streams.get(entry.pid);
      if (!state || state.hopeless || this.ended) continue;
      state.hopeless = true;
      this.listener.gaveUp?.(entry.pid, offset);
    }
    this.listener.table(table, program.described);
  }

  private factsFor({ described }: ProgramState, { pmt }: Table, next: ProgramFacts): Map<number, StreamFacts> {
    const known = pmt.streams.filter(isHevc).map(({ pid }) => [pid, next.get(pid) ?? described.get(pid)] as const);
    return new Map(known.filter((entry): entry is [number, StreamFacts] => entry[1] !== undefined));
  }

  private passChange(program: ProgramState, { pid, facts, offset }: Change): void {
    const announced = program.described.get(pid) === facts;
    if (!announced) program.described = new Map(program.described).set(pid, facts);
    if (program.inForce) this.listener.change(program.inForce, program.described, { pid, offset }, announced);
  }
}

function undecidedFrom({ stream, provisional }: StreamState): number {
  return provisional ? startOf(provisional) : stream.pendingFrom;
}
