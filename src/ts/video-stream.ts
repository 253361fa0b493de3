/** One video PID: from packets, through PES packets and NAL units, to pictures with their times. */
import { copyOf, NO_BYTES } from '../bits/bytes.ts';
import { Queue } from '../bits/queue.ts';
import { attempt, HevcSignalError } from '../errors.ts';
import { ByteStreamReader } from '../video/byte-stream.ts';
import { type Codec, type Nal, SLICE_HEADER_BYTES, SLICE_TYPE_BYTES } from '../video/nal.ts';
import type { Picture, Slice } from '../video/picture.ts';
import { PictureReader } from '../video/picture-reader.ts';
import { Audience } from './audience.ts';
import { PAYLOAD_BYTES } from './packet.ts';
import { PES_FIXED_BYTES, PES_LENGTH_AT, type PesHeader, readPesHeader, startsLikePes } from './pes.ts';
import { type PmtStream, STREAM_TYPE } from './pmt.ts';
import { Routine } from './routine.ts';

export interface Pes extends PesHeader {
  header: Buffer;
  /** The offsets of the header's first byte, of the two bytes of PES_packet_length, and after its last byte. */
  start: number;
  lengthAt: number[];
  end: number;
  /** The offset of the packet of this PID before it. */
  previousPacket: number;
  /** How many bytes of the elementary stream come before its payload, and before its first byte that is not 0. */
  position: number;
  firstNonZero: number;
  /** Whether an access unit has taken its timestamps. */
  claimed: boolean;
}

export interface TimedPicture extends Picture {
  /** The PES packet whose timestamps are this picture's. */
  pes?: Pes;
  pts?: number;
  /** The PTS when there is no DTS. */
  dts?: number;
}

export interface VideoListener {
  /** The packet about to be read has discontinuity_indicator set, and its counter jumps. */
  discontinuity?(offset: number): void;
  /** The packet just read, whose bytes of the elementary stream began at `position`, is marked as a priority. */
  priority?(offset: number, position: number): void;
  pes?(pes: Pes): void;
  nal?(nal: Nal): void;
  begin?(picture: TimedPicture): void;
  /** At the depth of `news`, a picture that is like those before it begins at `offset`. No more is told of it. */
  routine?(offset: number): void;
  slice?(slice: Slice, picture: TimedPicture): void;
  end?(picture: TimedPicture): void;
  problem?(message: string, offset: number, nal?: Nal): void;
  scrambled?(offset: number): void;
  /** Bytes were lost. */
  interrupt?(): void;
  /** The stream has ended, or has left its program. */
  close?(): void;
}

// biome-ignore format: a list of names
const EVENTS = [
  'discontinuity', 'priority', 'pes', 'nal', 'begin', 'routine', 'slice', 'end', 'problem', 'scrambled', 'interrupt',
  'close',
] as const;

/**
 * How much is read: only the pictures that may say something new of the video, every picture, or every slice header
 * through its reference set too.
 */
export type Depth = 'news' | 'pictures' | 'references';

/** PES packets that are remembered while NAL units in them wait for a slice. */
const MAX_OPEN_PES = 512;

export class VideoStream {
  readonly pid: number;
  readonly type: number;
  readonly codec: Codec;
  readonly bytes: ByteStreamReader;
  readonly pictures: PictureReader;
  private readonly audience = new Audience<VideoListener>(EVENTS);
  readonly tell = this.audience.tell;
  /** Told of packets in a row once they are read: the offset of the last, and their bytes of PES header. */
  onPackets: ((last: number, count: number, headerBytes: number) => void) | undefined = undefined;
  /** The offset of the latest packet. */
  lastPacket = -1;
  /** The PID of the program's clock. */
  pcrPid = -1;
  scrambled = false;
  /** Whether the next packet needs reading whatever it holds. */
  attentive = false;

  private readonly routine: Routine | undefined;
  private readonly recentPes = new Queue<Pes>();
  private header: { bytes: Buffer; start: number; lengthAt: number[]; previousPacket: number } | undefined;
  private skipsPayload = false;

  constructor({ pid, type }: PmtStream, depth: Depth, base?: VideoStream) {
    const references = depth === 'references';
    this.pid = pid;
    this.type = type;
    this.codec = type === STREAM_TYPE.avc ? 'avc' : 'hevc';
    this.bytes = new ByteStreamReader(this.codec, references ? SLICE_HEADER_BYTES : SLICE_TYPE_BYTES, (nal) =>
      this.nal(nal),
    );
    this.pictures = new PictureReader(
      this.codec,
      {
        begin: (picture) => this.begin(picture),
        slice: (slice, picture) => this.tell.slice?.(slice, picture),
        end: (picture) => this.tell.end?.(picture),
        problem: (message, nal) => this.tell.problem?.(message, nal.start, nal),
      },
      { references, sets: base?.pictures.sets },
    );
    this.pictures.interrupt();
    this.routine = depth === 'news' && type === STREAM_TYPE.hevc ? new Routine() : undefined;
    if (this.routine) this.listen(this.routine);
  }

  listen(...listeners: VideoListener[]): void {
    this.audience.add(...listeners);
  }

  /** The offset of the earliest byte that may belong to a picture that has not begun, or to its PES header. */
  get pendingFrom(): number {
    const { pending } = this.pictures;
    const position = pending?.position ?? this.bytes.pendingPosition;
    let from = Math.min(pending?.start ?? this.bytes.pendingFrom, this.header?.start ?? Infinity);
    for (let i = 0; i < this.recentPes.length; i++) {
      const pes = this.recentPes.at(i) as Pes;
      if (pes.firstNonZero >= position && !pes.claimed) from = Math.min(from, pes.start);
    }
    return from;
  }

  /** The PES packets in which a NAL unit that is pending, or of the latest picture's start, may lie. */
  get openPes(): Queue<Pes> {
    return this.recentPes;
  }

  /** Takes note of plain packets that need no reading. `last` is the offset of the last of them. */
  passOver(count: number, last: number): void {
    this.bytes.position += count * PAYLOAD_BYTES;
    this.lastPacket = last;
    this.onPackets?.(last, count, 0);
  }

  /** Reads the payload of one packet. `marks` from `mark` on lists the start codes in and after it. */
  push(
    bytes: Buffer,
    from: number,
    to: number,
    base: number,
    unitStart: boolean,
    marks: readonly number[],
    mark: number,
  ): number {
    if (!this.attentive) {
      const at = unitStart
        ? this.passRoutine(bytes, from, to, base, marks, mark)
        : quietFrom(bytes, from, to, marks, mark);
      if (at >= 0) {
        this.bytes.position += to - at;
        return at - from;
      }
    }
    if (unitStart) {
      this.header = { bytes: NO_BYTES, start: base + from, lengthAt: [], previousPacket: this.lastPacket };
      this.skipsPayload = false;
    }
    const at = this.header ? this.readHeader(this.header, bytes, from, to, base) : from;
    if (at < to && !this.skipsPayload) {
      const pes = this.recentPes.last;
      if (pes?.firstNonZero === this.bytes.position) for (let i = at; i < to && bytes[i] === 0; i++) pes.firstNonZero++;
      this.scrambled = false;
      this.bytes.push(bytes, at, to, base, marks, mark);
    }
    this.attentive = this.bytes.attentive || this.header !== undefined || this.skipsPayload || at === to;
    return at - from;
  }

  /** What follows cannot be read, up to the next PES packet. */
  scramble(offset: number): void {
    if (this.scrambled) return;
    this.interrupt();
    this.scrambled = true;
    this.skipsPayload = true;
    this.attentive = true;
    this.tell.scrambled?.(offset);
  }

  interrupt(): void {
    this.header = undefined;
    this.tell.interrupt?.();
    this.bytes.interrupt();
    this.pictures.interrupt();
    for (const pes of this.recentPes) pes.claimed = true;
  }

  close(): void {
    this.header = undefined;
    this.bytes.end();
    this.pictures.format = this.pictures.formatWithoutPicture();
    this.pictures.endPicture();
    this.tell.close?.();
  }

  /** Returns the index after the PES header if a routine picture begins behind it, and otherwise -1. */
  private passRoutine(
    bytes: Buffer,
    from: number,
    to: number,
    base: number,
    marks: readonly number[],
    mark: number,
  ): number {
    const at = this.routine && !this.pictures.pending ? this.routine.recognise(bytes, from, to, marks, mark) : -1;
    if (at < 0) return at;
    this.pictures.endPicture();
    while (this.recentPes.length > 0) this.recentPes.shift();
    this.tell.routine?.(base + from);
    return at;
  }

  /** Returns the index after the header's bytes. */
  private readHeader(
    header: NonNullable<VideoStream['header']>,
    bytes: Buffer,
    from: number,
    to: number,
    base: number,
  ): number {
    const had = header.bytes.length;
    for (let i = PES_LENGTH_AT; i < PES_LENGTH_AT + 2; i++) {
      if (i >= had && from + i - had < to) header.lengthAt.push(base + from + i - had);
    }
    const seen = had > 0 ? Buffer.concat([header.bytes, bytes.subarray(from, to)]) : bytes;
    const first = had > 0 ? 0 : from;
    const available = had + to - from;
    const length = PES_FIXED_BYTES + (available >= PES_FIXED_BYTES && startsLikePes(seen, first) ? seen[first + 8] : 0);
    header.bytes = copyOf(seen, first, first + Math.min(length, available));
    if (available < length) return to;
    this.header = undefined;
    const end = from + length - had;
    const fields = attempt(() => readPesHeader(header.bytes));
    if (fields instanceof HevcSignalError) {
      this.interrupt();
      this.tell.problem?.(fields.message, header.start);
    } else if (fields.scrambled) {
      this.scramble(header.start);
      this.skipsPayload = true;
    } else {
      const { start, lengthAt, previousPacket } = header;
      const { position } = this.bytes;
      const { streamId, payloadLength, dataAlignment, pts, dts, timestampFault } = fields;
      // biome-ignore format: what it says, and where it lies
      this.open({
        streamId, payloadLength, scrambled: false, dataAlignment, pts, dts, timestampFault, header: header.bytes,
        start, lengthAt, end: base + end, previousPacket, position, firstNonZero: position, claimed: false,
      });
    }
    return end;
  }

  private open(pes: Pes): void {
    const keepFrom = this.pendingFrom;
    const recent = this.recentPes;
    recent.push(pes);
    while (recent.length > MAX_OPEN_PES || (recent.at(1)?.start ?? Infinity) < Math.min(keepFrom, pes.end))
      recent.shift();
    this.tell.pes?.(pes);
  }

  private nal(nal: Nal): void {
    const pes = this.recentPes.last;
    if (pes?.pts !== undefined && startsWith(pes, nal)) this.pictures.resume();
    this.tell.nal?.(nal);
    this.pictures.push(nal);
  }

  /**
   * 2.4.3.7: timestamps are those of the first access unit that commences in the PES packet. A start code that is cut
   * by a PES header may be counted to either side.
   */
  private begin(picture: TimedPicture): void {
    const { position, lead } = picture.first;
    let index = 0;
    while ((this.recentPes.at(index + 1)?.position ?? Infinity) <= position) index++;
    for (let pes = this.recentPes.at(index); pes && pes.position < position + lead; pes = this.recentPes.at(++index)) {
      if (pes.claimed || pes.pts === undefined) continue;
      pes.claimed = true;
      picture.pes = pes;
      picture.pts = pes.pts;
      picture.dts = pes.dts ?? pes.pts;
      break;
    }
    this.tell.begin?.(picture);
  }
}

/** `from`, if no start code lies in the bytes or may begin at their end; otherwise -1. */
function quietFrom(bytes: Buffer, from: number, to: number, marks: readonly number[], mark: number): number {
  return bytes[to - 1] !== 0 && (mark >= marks.length || marks[mark] >= to) ? from : -1;
}

/** The offset of a picture's first byte, or of the PES header right ahead of that. */
export function startOf({ pes, first }: TimedPicture): number {
  return pes && startsWith(pes, first) ? Math.min(pes.start, first.start) : first.start;
}

/** Whether the payload of a PES packet begins with a NAL unit, zero bytes aside. */
export function startsWith(pes: Pes, { position, lead }: Nal): boolean {
  return pes.position <= position + lead - 3 && pes.firstNonZero === position + lead - 1;
}
