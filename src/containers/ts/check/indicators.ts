/** Checks the discontinuity and priority indicators of one HEVC PID (H.222.0 2.4.3.5). */

import { Queue } from '../../../bits/queue.ts';
import type { Findings } from '../../../pass/findings.ts';
import type { Facts } from '../../../rules/rule.ts';
import type { Slice } from '../../../video/access-unit.ts';
import { CODECS } from '../../../video/codec.ts';
import { isParameterSet, type Nal } from '../../../video/nal.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';

const MAX_WAITING = 4096;

export class AccessPointChecker implements VideoListener {
  private readonly stream: VideoStream;
  private readonly findings: Findings;
  /** The latest discontinuity, until its coded video sequence ends. */
  private point: { offset: number; position: number; sets: Buffer[]; begun: boolean } | undefined;
  /** The NAL unit at the first byte after the discontinuity, zeros aside. Null if none starts there. */
  private first: Nal | null | undefined;

  constructor(stream: VideoStream, findings: Findings) {
    this.stream = stream;
    this.findings = findings;
  }

  discontinuity(offset: number): void {
    if (this.stream.type !== STREAM_TYPE.hevc) return;
    this.point = { offset, position: this.stream.bytes.position, sets: [], begun: false };
    this.first = undefined;
  }

  nal(nal: Nal): void {
    const { point } = this;
    if (!point) return;
    const padded = [...this.stream.openPes].some(
      (pes) => pes.position === point.position && pes.firstNonZero >= nal.position,
    );
    if (this.first === undefined) this.first = nal.position === point.position || padded ? nal : null;
    if (isParameterSet(nal.kind) && !point.sets.some((set) => set.equals(nal.bytes)))
      point.sets = [...point.sets.slice(-127), nal.bytes];
  }

  begin(accessUnit: TimedAccessUnit): void {
    const { point } = this;
    if (!point) return;
    const { pid } = this.stream;
    const stale = CODECS.hevc.parameterSets.find(
      (kind) => accessUnit.sets[kind] && !point.sets.some((set) => accessUnit.sets[kind]?.bytes.equals(set)),
    );
    const atAccessUnit = point.begun || accessUnit.first === this.first;
    const over = point.begun && accessUnit.startsSequence;
    if (!over) this.findings.check('discontinuity', { pid, atAccessUnit, stale }, { offset: point.offset, pid });
    point.begun = true;
    if (over || stale || !atAccessUnit) this.point = undefined;
  }
}

interface MarkedPacket {
  offset: number;
  /** The position in the elementary stream at which the packet's payload ends. */
  position: number;
}

export class PriorityChecker implements VideoListener {
  private readonly stream: VideoStream;
  private readonly findings: Findings;
  /** Marked packets in which an I slice may yet turn out to begin. */
  private waiting = new Queue<MarkedPacket>();
  /** Marked packets without an I slice, until the next slice shows whether they hold the headers of an I picture. */
  private sliceless: MarkedPacket[] = [];
  /** Where the latest slice that is, or may be, an I slice ends. */
  private intraEnd = Number.POSITIVE_INFINITY;
  private intraEndBefore = Number.POSITIVE_INFINITY;
  /** Where the latest slice ends, once another NAL unit has followed it. */
  private afterSlice = Number.POSITIVE_INFINITY;

  constructor(stream: VideoStream, findings: Findings) {
    this.stream = stream;
    this.findings = findings;
  }

  priority(offset: number, from: number): void {
    const { position } = this.stream.bytes;
    if (position > from && this.intraEnd > from) this.check(offset, 'I slice');
    else if (this.waiting.length + this.sliceless.length < MAX_WAITING) this.waiting.push({ offset, position });
  }

  /** Until its header is read, a slice counts as an I slice. */
  nal({ kind, position }: Nal): void {
    while ((this.waiting.first?.position ?? Number.POSITIVE_INFINITY) <= position)
      this.sliceless.push(this.waiting.shift() as MarkedPacket);
    this.afterSlice = kind === 'slice' ? Number.POSITIVE_INFINITY : Math.min(this.afterSlice, position);
    this.intraEndBefore = Math.min(this.intraEnd, position);
    this.intraEnd = kind === 'slice' ? Number.POSITIVE_INFINITY : this.intraEndBefore;
  }

  slice({ intra, nal }: Slice, { first, firstSlice }: TimedAccessUnit): void {
    if (this.sliceless.length > 0) {
      const opensIntra = nal === firstSlice && intra !== false;
      for (const { offset, position } of this.sliceless.splice(0))
        this.check(offset, opensIntra && position >= first.position ? 'headers' : 'neither');
    }
    if (intra === false) this.intraEnd = this.intraEndBefore;
    else while (this.waiting.length > 0) this.check(this.waiting.shift()?.offset, 'I slice');
  }

  interrupt(): void {
    this.waiting = new Queue();
    this.sliceless = [];
    this.intraEnd = Number.POSITIVE_INFINITY;
  }

  /** Packets after the last slice may hold the headers of an I picture that the recording cuts off. */
  close(): void {
    for (const { offset, position } of [...this.sliceless, ...this.waiting])
      if (position < this.afterSlice) this.check(offset, 'neither');
  }

  private check(offset: number | undefined, holds: Facts['priorityPacket']['holds']): void {
    const { pid } = this.stream;
    this.findings.check('priorityPacket', { pid, holds }, { offset, pid });
  }
}
