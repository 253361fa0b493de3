/** The demux: follows continuity, PCRs and PSI, hands video PIDs to their VideoStream, and tells its listeners. */
import type { Consumer } from '../../../bits/bytes.ts';
import { fastPathsOn } from '../../../fast-paths.ts';
import type { Limits } from '../../../limits.ts';
import { baseOf } from '../layers/hierarchy.ts';
import { Clocks, type Pcr } from '../packet/clock.ts';
import { type FrameListener, Framer, type JunkKind } from '../packet/framer.ts';
import type { Framing } from '../packet/framing.ts';
import * as packet from '../packet/packet.ts';
import { createPacketScanner, type PacketScan } from '../packet/packet-scan.ts';
import { isHevc, type Pmt, type PmtStream, STREAM_TYPE } from '../psi/pmt.ts';
import { type PmtOccurrence, Programs, type SectionOutcome } from '../psi/programs.ts';
import { type Section, type SectionPiece, SectionReader } from '../psi/sections.ts';
import { ListenerSet } from './listener-set.ts';
import { PsiPrescan } from './psi-prescan.ts';
import { type Depth, type VideoListener, VideoStream } from './video-stream.ts';

/** An offset is the position of a packet in the input, counted to the time code of a 192-byte packet. */
export interface DemuxListener {
  /** Every byte of the input, in order, ahead of the events that it causes. */
  input?(bytes: Buffer, from: number, to: number, base: number, junk: boolean): void;
  junk?(kind: JunkKind, offset: number): void;
  damage?(kind: 'continuity' | 'transport-error', pid: number, offset: number): void;
  duplicate?(pid: number, offset: number): void;
  clock?(pcr: Pcr): void;
  /** Called after every PCR and at fixed byte intervals, so that listeners can check their hold limits. */
  tick?(offset: number): void;
  /** A whole section on the PID of the PAT, of a PMT or of green metadata. Repeats of a PAT or PMT may be left out. */
  section?(section: Section, outcome: SectionOutcome): void;
  /** Every occurrence of a PAT section, repeats included. */
  pat?(offset: number): void;
  /** Every occurrence of a current PMT, repeats included. */
  table?(table: PmtOccurrence): void;
  /** A packet on a PAT, PMT or green metadata PID. It follows `section` and `table` for the sections ending in it. */
  sectionPacket?(pid: number, offset: number, pieces: SectionPiece[]): void;
  /** The payload of the first packet of a PES packet or section, on any PID. */
  unitStart?(pid: number, bytes: Buffer, from: number, to: number, offset: number): void;
  /** A video PID has appeared in a PMT. The listener that is returned gets its events. */
  video?(stream: VideoStream): VideoListener | undefined;
  end?(offset: number): void;
}

// biome-ignore format: a list of names
const EVENTS = [
  'input', 'junk', 'damage', 'duplicate', 'clock', 'tick', 'section', 'pat', 'table', 'sectionPacket', 'unitStart',
  'end',
] as const;
type Event = (typeof EVENTS)[number];

export interface DemuxOptions {
  limits: Limits;
  /** Which video streams are parsed, and how deeply. If it is absent, no video is parsed. */
  video?: { reads(stream: PmtStream): boolean; depth: Depth };
}

interface SectionPid {
  reader: SectionReader;
  /** The latest packet of the PID. */
  latest: Uint8Array;
  /** The section in `latest`, if that packet is one current PAT or PMT and nothing else. */
  repeatable?: { bytes: Buffer; pmt?: Pmt };
}

const UNSEEN = 0xff;

/** The role of a PID, which decides how its packets are read. */
const OTHER = 0;
const VIDEO = 1;
const SECTIONS = 2;

export class Demuxer implements FrameListener {
  readonly framing: Framing;
  readonly programs = new Programs();
  readonly clocks = new Clocks();
  readonly streams = new Map<number, VideoStream>();
  /** The consumer to which the caller pushes the stream. */
  readonly input: Consumer;
  /** Told of each null packet. */
  onNull: ((offset: number) => void) | undefined = undefined;
  /** The offset of the first null packet. */
  firstNull = Number.POSITIVE_INFINITY;
  /** The offset up to which the input has been read. */
  offset = 0;

  stopped = false;

  private readonly options: DemuxOptions;
  private readonly fastPaths = fastPathsOn();
  private readonly listeners = new ListenerSet<DemuxListener, Event>(EVENTS);
  private readonly emit = this.listeners.emit;
  private readonly roles = new Uint8Array(packet.PID_COUNT);
  /** By PID: the fourth header byte that a continuation packet would have next. */
  private readonly nextControl = new Uint8Array(packet.PID_COUNT).fill(UNSEEN);
  /** By PID: `tailAt` of the latest packet. */
  private readonly tails = new Int32Array(packet.PID_COUNT);
  private readonly streamsByPid: (VideoStream | undefined)[] = new Array(packet.PID_COUNT).fill(undefined);
  private readonly sections = new Map<number, SectionPid>();

  constructor(framing: Framing, options: DemuxOptions) {
    this.framing = framing;
    this.options = options;
    const tickBytes = Math.min(1 << 20, Math.ceil(options.limits.maxHoldBytes / 8));
    const scanner = createPacketScanner(framing, options.video !== undefined);
    this.input = new Framer(framing, scanner, tickBytes, new PsiPrescan(framing, this.programs, this));
  }

  listen(...listeners: DemuxListener[]): void {
    this.listeners.add(...listeners);
  }

  /** Whether a packet of this PID has been seen. */
  carries(pid: number): boolean {
    return this.nextControl[pid] !== UNSEEN;
  }

  /** The stream is taken to end with the current packet, and with the NAL units that have been reported. */
  stop(): void {
    this.stopped = true;
    for (const stream of this.streams.values()) stream.stopped = true;
  }

  /** Called once the prescan has read the first PAT and PMTs. */
  start(): void {
    this.assignRoles();
  }

  /**
   * The hot loop. Its fast paths skip runs of continuation packets that hold no start code, and repeats of PSI. With
   * them off, every packet but a null packet goes to `readPacket`.
   */
  packets(bytes: Buffer, from: number, to: number, base: number, { runEnds, startCodes }: PacketScan): void {
    if (this.stopped) return;
    this.emit.input?.(bytes, from, to, base, false);
    const { size, prefix } = this.framing;
    const { roles, nextControl, fastPaths } = this;
    let run = 0;
    let codeIndex = 0;
    for (let at = from + prefix; at < to; ) {
      if (runEnds[run] === at) run++;
      let end = fastPaths ? Math.min(runEnds[run], to + prefix) : at + size;
      const pid = packet.pidAt(bytes, at);
      if (pid === packet.NULL_PID) {
        this.reportNulls(base + at - prefix, base + end - prefix);
        at = end;
        continue;
      }
      while (codeIndex < startCodes.length && startCodes[codeIndex] < at) codeIndex++;
      const stream = this.streamsByPid[pid];
      const continues =
        bytes[at + 1] < packet.UNIT_START && bytes[at + 3] === nextControl[pid] && roles[pid] !== SECTIONS;
      if (!fastPaths || !continues || stream?.needsNextPacket) end = at;
      else if (stream) {
        // A packet is read if it holds a start code, or ends in what may be the beginning of one.
        if (codeIndex < startCodes.length && startCodes[codeIndex] < end)
          end = startCodes[codeIndex] - ((startCodes[codeIndex] - at) % size);
        while (end > at && bytes[end - size + packet.PACKET_BYTES - 1] === 0) end -= size;
      }
      if (end > at) {
        const last = end - size;
        nextControl[pid] = packet.payloadOnlyAfter(bytes[last + 3]);
        this.tails[pid] = tailAt(bytes, last);
        stream?.skipPackets((end - at) / size, base + last - prefix);
        at = end;
        continue;
      }
      const repeats = fastPaths && roles[pid] === SECTIONS && this.skipRepeatedPsi(bytes, at, pid, base + at - prefix);
      if (!repeats) this.readPacket(bytes, at, base, startCodes, codeIndex);
      at += size;
      if (this.stopped) {
        this.offset = base + at - prefix;
        return;
      }
    }
    this.offset = base + to;
  }

  private reportNulls(from: number, to: number): void {
    if (from < this.firstNull) this.firstNull = from;
    for (let offset = from; this.onNull && offset < to; offset += this.framing.size) this.onNull(offset);
  }

  junk(bytes: Buffer, from: number, to: number, base: number, kind: JunkKind | undefined): void {
    if (this.stopped) return;
    this.emit.input?.(bytes, from, to, base, true);
    if (kind) this.emit.junk?.(kind, base + from);
    this.offset = base + to;
  }

  tick(offset: number): void {
    if (!this.stopped) this.emit.tick?.(offset);
  }

  end(): void {
    for (const stream of this.streams.values()) stream.close();
    for (const { reader } of this.sections.values()) reader.interrupt();
    this.emit.end?.(this.offset);
  }

  private readPacket(bytes: Buffer, at: number, base: number, startCodes: readonly number[], codeIndex: number): void {
    const pid = packet.pidAt(bytes, at);
    const offset = base + at - this.framing.prefix;
    const stream = this.streamsByPid[pid];
    if (bytes[at + 1] & packet.TRANSPORT_ERROR) {
      this.emit.damage?.('transport-error', pid, offset);
      this.interrupt(pid);
      this.nextControl[pid] = UNSEEN;
      return;
    }
    const flags = packet.adaptationFlagsAt(bytes, at);
    if (flags & packet.HAS_PCR) {
      const pcr = this.clocks.advance(pid, packet.pcrAt(bytes, at), offset, (flags & packet.DISCONTINUITY) !== 0);
      if (pcr.sincePrevious === undefined)
        for (const video of this.streams.values()) if (video.pcrPid === pid) video.timeBase++;
      this.emit.clock?.(pcr);
      this.emit.tick?.(offset);
    }
    const order = this.checkContinuity(bytes, at, pid, flags);
    if (order === 'duplicate') {
      this.emit.duplicate?.(pid, offset);
      return;
    }
    if (order === 'lost') this.emit.damage?.('continuity', pid, offset);
    if (order !== 'next') this.interrupt(pid);

    const from = packet.payloadAt(bytes, at);
    const to = at + packet.PACKET_BYTES;
    const clear = (bytes[at + 3] & packet.SCRAMBLED) === 0;
    const unitStart = (bytes[at + 1] & packet.UNIT_START) !== 0 && from < to;
    if (unitStart && clear) this.emit.unitStart?.(pid, bytes, from, to, offset);
    if (this.roles[pid] === SECTIONS) this.readSections(pid, bytes.subarray(clear ? from : to, to), unitStart, offset);
    if (!stream) return;
    const { position } = stream.bytes;
    if (order === 'jumps') stream.emit.discontinuity?.(offset);
    if (!clear && from < to) stream.markScrambled(offset);
    const headerBytes = clear && from < to ? stream.push(bytes, from, to, base, unitStart, startCodes, codeIndex) : 0;
    if (clear && flags & packet.PRIORITY) stream.emit.priority?.(offset, position);
    if (from < to) stream.lastPacket = offset;
    for (const listener of stream.packetListeners) listener(offset, 1, headerBytes);
  }

  /** 2.4.3.3: how a packet's continuity_counter follows the one before it. */
  private checkContinuity(
    bytes: Buffer,
    at: number,
    pid: number,
    flags: number,
  ): 'next' | 'duplicate' | 'jumps' | 'lost' {
    const counter = bytes[at + 3] & 15;
    const nextControl = this.nextControl[pid];
    const mayJump = (flags & packet.DISCONTINUITY) !== 0;
    const hasPayload = (bytes[at + 3] & packet.HAS_PAYLOAD) !== 0;
    if (!hasPayload && !mayJump) return 'next';
    const tail = tailAt(bytes, at);
    const sameTail = this.tails[pid] === tail;
    this.nextControl[pid] = packet.payloadOnlyAfter(counter);
    this.tails[pid] = tail;
    const sections = this.roles[pid] === SECTIONS ? this.sections.get(pid) : undefined;
    // PSI packets mostly end in the same stuffing, so they are compared whole.
    const same = sections ? sameAndKeep(sections.latest, bytes, at) : sameTail;
    const gap = (counter - nextControl) & 15;
    if (nextControl === UNSEEN || gap === (hasPayload ? 0 : 15)) return 'next';
    if (gap !== 15 || !same) return mayJump ? 'jumps' : 'lost';
    // Some multiplexers send every PAT or PMT with the same counter. A section that starts its packet can safely be
    // read again, so it is not dropped as a duplicate.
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
    const pieces = state.reader.push(payload, unitStart, offset);
    state.repeatable = undefined;
    for (const { section } of pieces) {
      if (section?.state !== 'whole') continue;
      const outcome = this.programs.read(section);
      if (outcome.changed) this.assignRoles();
      const isTable = outcome.table !== undefined || (pid === packet.PAT_PID && !outcome.badCrc && !outcome.problem);
      if (isTable && pieces.length === 1 && section.start === offset && payload.length === packet.PAYLOAD_BYTES)
        state.repeatable = { bytes: section.bytes, pmt: outcome.table?.pmt };
      this.emit.section?.(section, outcome);
      if (outcome.table) this.emit.table?.(outcome.table);
      else if (isTable) this.emit.pat?.(section.start);
    }
    this.emit.sectionPacket?.(pid, offset, pieces);
  }

  /**
   * Fast path: if a packet is the same as the last on its PID, and that held just one PAT or PMT, reports it without
   * parsing it and returns true.
   */
  private skipRepeatedPsi(bytes: Buffer, at: number, pid: number, offset: number): boolean {
    const { repeatable, latest } = this.sections.get(pid) as SectionPid;
    if (!repeatable || bytes[at + 3] !== this.nextControl[pid] || bytes[at + 1] !== latest[1]) return false;
    // The stuffing is compared too, since the test for a duplicate packet needs `latest` to be exact.
    if (bytes.compare(latest, 4, packet.PACKET_BYTES, at + 4, at + packet.PACKET_BYTES) !== 0) return false;
    latest[3] = bytes[at + 3];
    this.nextControl[pid] = packet.payloadOnlyAfter(bytes[at + 3]);
    if (!repeatable.pmt) {
      this.emit.pat?.(offset);
      return true;
    }
    const section: Section = { pid, start: offset, end: offset, bytes: repeatable.bytes, state: 'whole' };
    const table = { section, pmt: repeatable.pmt };
    const pieces = [{ section, from: 0, bytes: repeatable.bytes }];
    this.emit.table?.(table);
    this.emit.sectionPacket?.(pid, offset, pieces);
    return true;
  }

  /** Brings the roles of the PIDs, the section readers and the video streams in line with the PAT and the PMTs. */
  private assignRoles(): void {
    const pmts = [...this.programs.pmts.values()].map(({ pmt }) => pmt);
    const entries = pmts.flatMap((pmt) => pmt.streams.map((entry) => ({ pmt, entry })));
    const greenPids = entries.filter(({ entry }) => entry.type === STREAM_TYPE.green).map(({ entry }) => entry.pid);
    const sectionPids = new Set([packet.PAT_PID, ...this.programs.pmtPids.values(), ...greenPids]);
    const videos = entries
      .filter(({ entry }) => (isHevc(entry) || entry.type === STREAM_TYPE.avc) && !sectionPids.has(entry.pid))
      .filter(({ entry }) => this.options.video?.reads(entry))
      .sort((a, b) => a.entry.type - b.entry.type);

    this.roles.fill(OTHER);
    for (const state of this.sections.values()) state.repeatable = undefined;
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
    const stream = new VideoStream(entry, this.options.video?.depth ?? 'changes', this.fastPaths, base);
    this.streams.set(entry.pid, stream);
    this.streamsByPid[entry.pid] = stream;
    for (const listener of this.listeners.all) {
      const videoListener = listener.video?.(stream);
      if (videoListener) stream.listen(videoListener);
    }
    return stream;
  }
}

/** A packet's last three bytes. A repeated counter is a duplicate if they match, and 15 lost packets if not. */
function tailAt(bytes: Buffer, at: number): number {
  return (bytes[at + 185] << 16) | (bytes[at + 186] << 8) | bytes[at + 187];
}

/** Whether the packet at `at` equals `latest`, which it then replaces. */
function sameAndKeep(latest: Uint8Array, bytes: Buffer, at: number): boolean {
  let differences = 0;
  for (let i = 0; i < packet.PACKET_BYTES; i++) {
    differences |= latest[i] ^ bytes[at + i];
    latest[i] = bytes[at + i];
  }
  return differences === 0;
}
