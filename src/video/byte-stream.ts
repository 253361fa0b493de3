/** H.265 Annex B: finds the NAL units of a byte stream that arrives in pieces, without reassembling slice data. */
import { copyInto, copyOf } from '../bits/bytes.ts';
import { findStartCodes } from '../bits/start-codes.ts';
import { SCAN_BYTES } from '../bits/wasm.ts';
import { bytesWanted, type Codec, HEADER_BYTES, type Nal, readNalHeader } from './nal.ts';

export const START_CODE: Buffer = Buffer.of(0, 0, 0, 1);

export class ByteStreamReader {
  /** Bytes of the elementary stream so far. */
  position = 0;
  /** Whether the next bytes matter even if they hold no start code. While false, `position` may simply be advanced. */
  attentive = false;

  private readonly codec: Codec;
  private readonly sliceBytes: number;
  private readonly onNal: (nal: Nal) => void;
  /** How many zero bytes, at most three, the stream so far ends in; and their offsets, the last first. */
  private zeros = 0;
  private readonly zeroOffsets = new Float64Array(3);
  /** The unit whose bytes are being gathered; `body` is -1 until its first byte comes. */
  private open: { start: number; lead: number; body: number; position: number } | undefined;
  private gathered = Buffer.allocUnsafe(256);
  private length = 0;
  private wanted = 0;
  private lastOffset = 0;

  constructor(codec: Codec, sliceBytes: number, onNal: (nal: Nal) => void) {
    this.codec = codec;
    this.sliceBytes = sliceBytes;
    this.onNal = onNal;
  }

  /** The offset of the earliest byte that may belong to a unit not yet reported. */
  get pendingFrom(): number {
    return this.open?.start ?? this.firstZero(Number.POSITIVE_INFINITY);
  }

  /** How many bytes of the elementary stream come before that one, or before the next. */
  get pendingPosition(): number {
    return this.open?.position ?? this.position - this.zeros;
  }

  /** Reads a whole buffer whose first byte is at offset `base`. */
  pushAll(bytes: Buffer, base: number): void {
    for (let from = 0; from < bytes.length; from += SCAN_BYTES) {
      const to = Math.min(from + SCAN_BYTES, bytes.length);
      this.push(bytes, from, to, base, findStartCodes(bytes, from, to), 0);
    }
  }

  /** Reads `from` up to `to`. `marks`, from index `mark` on, lists the start codes in and after that stretch. */
  push(bytes: Buffer, from: number, to: number, base: number, marks: readonly number[], mark: number): void {
    let at = from;
    // A start code that began in an earlier piece ends in this one's first or second byte.
    if (this.zeros >= 2 && from < to && bytes[from] === 1) at = this.startCode(bytes, at, from, base);
    else if (this.zeros >= 1 && from + 1 < to && bytes[from] === 0 && bytes[from + 1] === 1) {
      at = this.startCode(bytes, at, from + 1, base);
    }
    for (let i = mark; i < marks.length && marks[i] + 2 < to; i++) {
      if (marks[i] >= at) at = this.startCode(bytes, at, marks[i] + 2, base);
    }
    this.take(bytes, at, to, base);
    this.attentive = this.open !== undefined || this.zeros > 0;
  }

  /** Bytes were lost: what was being gathered is dropped. */
  interrupt(): void {
    this.open = undefined;
    this.zeros = 0;
    this.attentive = false;
  }

  end(): void {
    this.report(this.firstZero(this.lastOffset), true);
    this.interrupt();
  }

  /** Handles the start code whose last byte is at `one`, and returns the index after it. */
  private startCode(bytes: Buffer, at: number, one: number, base: number): number {
    this.take(bytes, at, one, base);
    const start = this.firstZero(0);
    this.report(start, true);
    this.open = { start, lead: this.zeros + 1, body: -1, position: this.position - this.zeros };
    this.length = 0;
    this.wanted = 0;
    this.zeros = 0;
    this.position++;
    return one + 1;
  }

  private take(bytes: Buffer, from: number, to: number, base: number): void {
    if (from === to) return;
    this.position += to - from;
    this.lastOffset = base + to;
    if (this.open) this.gather(this.open, bytes, from, to, base);
    let first = to;
    while (first > from && to - first < 3 && bytes[first - 1] === 0) first--;
    if (first > from) this.zeros = 0;
    const offsets = this.zeroOffsets;
    for (let i = first; i < to; i++) {
      offsets[2] = offsets[1];
      offsets[1] = offsets[0];
      offsets[0] = base + i;
      this.zeros = Math.min(3, this.zeros + 1);
    }
  }

  private firstZero(otherwise: number): number {
    return this.zeros > 0 ? this.zeroOffsets[this.zeros - 1] : otherwise;
  }

  private gather(open: { body: number }, bytes: Buffer, from: number, to: number, base: number): void {
    if (open.body < 0) open.body = base + from;
    let at = from;
    while (this.wanted === 0 && at < to) {
      this.gathered[this.length++] = bytes[at++];
      if (this.length === HEADER_BYTES[this.codec]) {
        this.wanted = bytesWanted(readNalHeader(this.codec, this.gathered).kind, this.sliceBytes);
      }
    }
    if (this.wanted === 0) return;
    const count = Math.min(to - at, this.wanted - this.length);
    if (this.length + count > this.gathered.length) {
      this.gathered = Buffer.concat([this.gathered], 2 * (this.length + count));
    }
    this.length += copyInto(this.gathered, this.length, bytes, at, at + count);
    if (this.length === this.wanted) this.report(-1, false);
  }

  private report(end: number, whole: boolean): void {
    const open = this.open;
    if (!open) return;
    this.open = undefined;
    while (whole && this.length > 0 && this.gathered[this.length - 1] === 0) this.length--;
    if (this.length === 0) return;
    const bytes = copyOf(this.gathered, 0, this.length);
    const { kind, type, temporalId } = readNalHeader(this.codec, bytes);
    const { start, lead, body, position } = open;
    this.onNal({ kind, type, temporalId, bytes, whole, start, lead, body, end, position });
  }
}
