/** Walks the packets of a transport stream, and tells its listeners what they hold. */
import type { Consumer } from '../bits/bytes.ts';
import type { Limits } from '../limits.ts';
import { Audience } from './audience.ts';
import { Clocks, type Pcr } from './clock.ts';
import { type FrameListener, Framer, type JunkKind } from './framer.ts';
import type { Framing } from './framing.ts';
import { baseOf } from './layers/hierarchy.ts';
import * as packet from './packet.ts';
import { isHevc, type Pmt, type PmtStream, STREAM_TYPE } from './pmt.ts';
import { Preroll } from './preroll.ts';
import { Programs, type SectionOutcome, type Table } from './programs.ts';
import { type Fragment, type Section, SectionReader } from './sections.ts';
import { type Survey, surveyor } from './survey.ts';
import { type Depth, type VideoListener, VideoStream } from './video-stream.ts';

/** Offsets are those of stored units in the input. */
export interface DemuxListener {
  /** Every byte of the input, in order, ahead of the events that it causes. */
  input?(bytes: Buffer, from: number, to: number, base: number, junk: boolean): void;
  junk?(kind: JunkKind, offset: number): void;
  damage?(kind: 'continuity' | 'transport-error', pid: number, offset: number): void;
  duplicate?(pid: number, offset: number): void;
  clock?(pcr: Pcr): void;
  /** Comes with every PCR, and at fixed distances in bytes. */
  tick?(offset: number): void;
  /** A whole section on the PID of the PAT, of a PMT or of green metadata. A table's repeats may be left out. */
  section?(section: Section, outcome: SectionOutcome): void;
  table?(table: Table): void;
  /** A packet of such a PID, after the sections that it ends. */
  sectionPacket?(pid: number, offset: number, fragments: Fragment[]): void;
  /** The payload of the first packet of a PES packet or section, on any PID. */
  unitStart?(pid: number, bytes: Buffer, from: number, to: number, offset: number): void;
  video?(stream: VideoStream): VideoListener | undefined;
  end?(offset: number): void;
}

// biome-ignore format: a list of names
const EVENTS = [
  'input', 'junk', 'damage', 'duplicate', 'clock', 'tick', 'section', 'table', 'sectionPacket', 'unitStart', 'end',
] as const;
type Event = (typeof EVENTS)[number];

export interface DemuxOptions {
  limits: Limits;
  /** Which video streams are read, and how deeply. None are without it. */
  video?: { reads(stream: PmtStream): boolean; depth: Depth };
}

interface SectionPid {
  reader: SectionReader;
  /** Its latest packet, and if that is one PAT or PMT in force and nothing else, that table. */
  latest: Uint8Array;
  sole?: { bytes: Buffer; pmt?: Pmt };
}

const UNSEEN = 0xff;

/** What the hot loop does with a PID. */
const SKIPPED = 0;
const VIDEO = 1;
const SECTIONS = 2;

export class Demuxer implements FrameListener {
  readonly framing: Framing;
  readonly programs = new Programs();
  readonly clocks = new Clocks();
  readonly streams = new Map<number, VideoStream>();
  /** Where the input goes. */
  readonly input: Consumer;
  /** Told of each null packet. */
  onNull: ((offset: number) => void) | undefined = undefined;
  /** The offset of the first null packet. */
  firstNull = Number.POSITIVE_INFINITY;
  /** The offset up to which the input has been read. */
  offset = 0;

  private readonly options: DemuxOptions;
  private readonly audience = new Audience<DemuxListener, Event>(EVENTS);
  private readonly tell = this.audience.tell;
  private readonly roles = new Uint8Array(packet.PID_COUNT);
  /** The fourth byte that the next packet has if it is plain: clear, all payload, and next in turn. */
  private readonly expected = new Uint8Array(packet.PID_COUNT).fill(UNSEEN);
  private readonly tails = new Int32Array(packet.PID_COUNT);
  private readonly streamsByPid: (VideoStream | undefined)[] = new Array(packet.PID_COUNT).fill(undefined);
  private readonly sections = new Map<number, SectionPid>();

  constructor(framing: Framing, options: DemuxOptions) {
    this.framing = framing;
    this.options = options;
    const tickBytes = Math.min(1 << 20, Math.ceil(options.limits.maxHoldBytes / 8));
    this.input = new Framer(
      framing,
      surveyor(framing, options.video !== undefined),
      tickBytes,
      new Preroll(framing, this.programs, this),
    );
  }

  listen(...listeners: DemuxListener[]): void {
    this.audience.add(...listeners);
  }

  /** Whether a packet of this PID has been seen. */
  carries(pid: number): boolean {
    return this.expected[pid] !== UNSEEN;
  }

  start(): void {
    this.assignRoles();
  }

  /** The hot loop. It passes over runs of plain packets, and reads only those that may hold something. */
  packets(bytes: Buffer, from: number, to: number, base: number, { runEnds, marks }: Survey): void {
    this.tell.input?.(bytes, from, to, base, false);
    const { size, lead } = this.framing;
    const { roles, expected } = this;
    let run = 0;
    let mark = 0;
    for (let at = from + lead; at < to; ) {
      if (runEnds[run] === at) run++;
      let end = Math.min(runEnds[run], to + lead);
      const pid = packet.pidAt(bytes, at);
      if (pid === packet.NULL_PID) {
        this.passNulls(base + at - lead, base + end - lead);
        at = end;
        continue;
      }
      while (mark < marks.length && marks[mark] < at) mark++;
      const stream = this.streamsByPid[pid];
      const plain = bytes[at + 1] < packet.UNIT_START && bytes[at + 3] === expected[pid] && roles[pid] !== SECTIONS;
      if (!plain || stream?.attentive) end = at;
      else if (stream) {
        // A packet is read if it holds a start code, or ends in what may be the beginning of one.
        if (mark < marks.length && marks[mark] < end) end = marks[mark] - ((marks[mark] - at) % size);
        while (end > at && bytes[end - size + packet.PACKET_BYTES - 1] === 0) end -= size;
      }
      if (end > at) {
        const last = end - size;
        expected[pid] = packet.plainAfter(bytes[last + 3]);
        this.tails[pid] = tailAt(bytes, last);
        stream?.passOver((end - at) / size, base + last - lead);
        at = end;
        continue;
      }
      const repeats = roles[pid] === SECTIONS && this.passRepeat(bytes, at, pid, base + at - lead);
      if (!repeats) this.read(bytes, at, base, marks, mark);
      at += size;
    }
    this.offset = base + to;
  }

  private passNulls(from: number, to: number): void {
    if (from < this.firstNull) this.firstNull = from;
    for (let offset = from; this.onNull && offset < to; offset += this.framing.size) this.onNull(offset);
  }

  junk(bytes: Buffer, from: number, to: number, base: number, kind: JunkKind | undefined): void {
    this.tell.input?.(bytes, from, to, base, true);
    if (kind) this.tell.junk?.(kind, base + from);
    this.offset = base + to;
  }

  tick(offset: number): void {
    this.tell.tick?.(offset);
  }

  end(): void {
    for (const stream of this.streams.values()) stream.close();
    for (const { reader } of this.sections.values()) reader.interrupt();
    this.tell.end?.(this.offset);
  }

  private read(bytes: Buffer, at: number, base: number, marks: readonly number[], mark: number): void {
    const pid = packet.pidAt(bytes, at);
    const offset = base + at - this.framing.lead;
    const stream = this.streamsByPid[pid];
    if (bytes[at + 1] & packet.TRANSPORT_ERROR) {
      this.tell.damage?.('transport-error', pid, offset);
      this.interrupt(pid);
      this.expected[pid] = UNSEEN;
      return;
    }
    const flags = packet.adaptationFlagsAt(bytes, at);
    if (flags & packet.HAS_PCR) {
      const pcr = this.clocks.advance(pid, packet.pcrAt(bytes, at), offset, (flags & packet.DISCONTINUITY) !== 0);
      this.tell.clock?.(pcr);
      this.tell.tick?.(offset);
    }
    const order = this.follow(bytes, at, pid, flags);
    if (order === 'duplicate') {
      this.tell.duplicate?.(pid, offset);
      return;
    }
    if (order === 'lost') this.tell.damage?.('continuity', pid, offset);
    if (order !== 'next') this.interrupt(pid);

    const from = packet.payloadAt(bytes, at);
    const to = at + packet.PACKET_BYTES;
    const clear = (bytes[at + 3] & packet.SCRAMBLED) === 0;
    const unitStart = (bytes[at + 1] & packet.UNIT_START) !== 0 && from < to;
    if (unitStart && clear) this.tell.unitStart?.(pid, bytes, from, to, offset);
    if (this.roles[pid] === SECTIONS) this.readSections(pid, bytes.subarray(clear ? from : to, to), unitStart, offset);
    if (!stream) return;
    const { position } = stream.bytes;
    if (order === 'jumps') stream.tell.discontinuity?.(offset);
    if (!clear && from < to) stream.scramble(offset);
    const headerBytes = clear && from < to ? stream.push(bytes, from, to, base, unitStart, marks, mark) : 0;
    if (clear && flags & packet.PRIORITY) stream.tell.priority?.(offset, position);
    if (from < to) stream.lastPacket = offset;
    stream.onPackets?.(offset, 1, headerBytes);
  }

  /** 2.4.3.3: how a packet's continuity_counter follows the one before it. */
  private follow(bytes: Buffer, at: number, pid: number, flags: number): 'next' | 'duplicate' | 'jumps' | 'lost' {
    const counter = bytes[at + 3] & 15;
    const expected = this.expected[pid];
    const mayJump = (flags & packet.DISCONTINUITY) !== 0;
    const hasPayload = (bytes[at + 3] & packet.HAS_PAYLOAD) !== 0;
    if (!hasPayload && !mayJump) return 'next';
    const tail = tailAt(bytes, at);
    const sameTail = this.tails[pid] === tail;
    this.expected[pid] = packet.plainAfter(counter);
    this.tails[pid] = tail;
    const sections = this.roles[pid] === SECTIONS ? this.sections.get(pid) : undefined;
    // Tables end in stuffing, so their packets are compared whole.
    const same = sections ? sameAndKeep(sections.latest, bytes, at) : sameTail;
    const step = (counter - expected) & 15;
    if (expected === UNSEEN || step === (hasPayload ? 0 : 15)) return 'next';
    if (step !== 15 || !same) return mayJump ? 'jumps' : 'lost';
    // A table that starts its packet can be read again. Some multiplexers send every one with the same counter.
    return sections && bytes[at + 1] & packet.UNIT_START && bytes[packet.payloadAt(bytes, at)] === 0
      ? 'jumps'
      : 'duplicate';
  }

  private interrupt(pid: number): void {
    this.streamsByPid[pid]?.interrupt();
    this.sections.get(pid)?.reader.interrupt();
  }

  private readSections(pid: number, payload: Buffer, unitStart: boolean, offset: number): void {
    const state = this.sections.get(pid) as SectionPid;
    const fragments = state.reader.push(payload, unitStart, offset);
    state.sole = undefined;
    for (const { section } of fragments) {
      if (section?.state !== 'whole') continue;
      const outcome = this.programs.read(section);
      if (outcome.changed) this.assignRoles();
      const isTable = outcome.table !== undefined || (pid === packet.PAT_PID && !outcome.badCrc && !outcome.problem);
      if (isTable && fragments.length === 1 && section.start === offset && payload.length === packet.PAYLOAD_BYTES)
        state.sole = { bytes: section.bytes, pmt: outcome.table?.pmt };
      this.tell.section?.(section, outcome);
      if (outcome.table) this.tell.table?.(outcome.table);
    }
    this.tell.sectionPacket?.(pid, offset, fragments);
  }

  /** Takes the common case, a packet that holds one table and is the same as the one before it, without reading it. */
  private passRepeat(bytes: Buffer, at: number, pid: number, offset: number): boolean {
    const { sole, latest } = this.sections.get(pid) as SectionPid;
    if (!sole || bytes[at + 3] !== this.expected[pid] || bytes[at + 1] !== latest[1]) return false;
    for (let i = 4; i < Math.min(6 + sole.bytes.length, packet.PACKET_BYTES); i++)
      if (bytes[at + i] !== latest[i]) return false;
    latest[3] = bytes[at + 3];
    this.expected[pid] = packet.plainAfter(bytes[at + 3]);
    if (!sole.pmt) return true;
    const section: Section = { pid, start: offset, end: offset, bytes: sole.bytes, state: 'whole' };
    const table = { section, pmt: sole.pmt };
    const fragments = [{ section, from: 0, bytes: sole.bytes }];
    this.tell.table?.(table);
    this.tell.sectionPacket?.(pid, offset, fragments);
    return true;
  }

  private assignRoles(): void {
    const pmts = [...this.programs.tables.values()].map(({ pmt }) => pmt);
    const entries = pmts.flatMap((pmt) => pmt.streams.map((entry) => ({ pmt, entry })));
    const greenPids = entries.filter(({ entry }) => entry.type === STREAM_TYPE.green).map(({ entry }) => entry.pid);
    const sectionPids = new Set([packet.PAT_PID, ...this.programs.pmtPids.values(), ...greenPids]);
    const videos = entries
      .filter(({ entry }) => (isHevc(entry) || entry.type === STREAM_TYPE.avc) && !sectionPids.has(entry.pid))
      .filter(({ entry }) => this.options.video?.reads(entry))
      .sort((a, b) => a.entry.type - b.entry.type);

    this.roles.fill(SKIPPED);
    for (const state of this.sections.values()) state.sole = undefined;
    for (const [pid, { reader }] of this.sections) {
      if (sectionPids.has(pid)) continue;
      reader.interrupt();
      this.sections.delete(pid);
    }
    for (const pid of sectionPids) {
      this.roles[pid] = SECTIONS;
      if (!this.sections.has(pid))
        this.sections.set(pid, { reader: new SectionReader(pid), latest: new Uint8Array(packet.PACKET_BYTES) });
    }
    for (const [pid, stream] of this.streams) {
      if (videos.some(({ entry }) => entry.pid === pid && entry.type === stream.type)) continue;
      this.streams.delete(pid);
      this.streamsByPid[pid] = undefined;
      stream.close();
    }
    for (const { pmt, entry } of videos) {
      const base = entry.type === STREAM_TYPE.hevcSubset ? this.streams.get(baseOf(pmt, entry)?.pid ?? -1) : undefined;
      const stream = this.streams.get(entry.pid) ?? this.open(entry, base);
      stream.pcrPid = pmt.pcrPid;
      this.roles[entry.pid] = VIDEO;
    }
  }

  private open(entry: PmtStream, base: VideoStream | undefined): VideoStream {
    const stream = new VideoStream(entry, this.options.video?.depth ?? 'news', base);
    this.streams.set(entry.pid, stream);
    this.streamsByPid[entry.pid] = stream;
    for (const listener of this.audience.listeners) {
      const videoListener = listener.video?.(stream);
      if (videoListener) stream.listen(videoListener);
    }
    return stream;
  }
}

/** The last bytes of a packet, which tell a duplicate from fifteen lost packets. */
function tailAt(bytes: Buffer, at: number): number {
  return (bytes[at + 185] << 16) | (bytes[at + 186] << 8) | bytes[at + 187];
}

function sameAndKeep(latest: Uint8Array, bytes: Buffer, at: number): boolean {
  let differences = 0;
  for (let i = 0; i < packet.PACKET_BYTES; i++) {
    differences |= latest[i] ^ bytes[at + i];
    latest[i] = bytes[at + i];
  }
  return differences === 0;
}
