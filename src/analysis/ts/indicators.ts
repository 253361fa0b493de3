/** Checks the discontinuity and priority indicators of one HEVC PID (H.222.0 2.4.3.5). */

import { Queue } from '../../bits/queue.ts';
import type { Findings } from '../../targets/findings.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../../ts/demux/video-stream.ts';
import { STREAM_TYPE } from '../../ts/psi/pmt.ts';
import type { Slice } from '../../video/access-unit.ts';
import { isParameterSet, type Nal, PARAMETER_SETS } from '../../video/nal.ts';

const MAX_WAITING = 4096;

export class AccessPointChecker implements VideoListener {
  private readonly stream: VideoStream;
  private readonly findings: Findings;
  /** The latest discontinuity, until its coded video sequence ends. */
  private point: { offset: number; position: number; sets: Buffer[]; begun: boolean } | undefined;
  /** Whether the first NAL unit after it is at its first byte, zero bytes aside. */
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
    const stale = PARAMETER_SETS.hevc.find(
      (kind) => accessUnit.sets[kind] && !point.sets.some((set) => accessUnit.sets[kind]?.bytes.equals(set)),
    );
    const atAccessUnit = point.begun || accessUnit.first === this.first;
    const over = point.begun && accessUnit.startsSequence;
    if (!over) this.findings.check('discontinuity', { pid, atAccessUnit, stale }, { offset: point.offset, pid });
    point.begun = true;
    if (over || stale || !atAccessUnit) this.point = undefined;
  }
}

export class PriorityChecker implements VideoListener {
  private readonly stream: VideoStream;
  private readonly findings: Findings;
  /** Marked packets that end at `position`, and in which an I slice may yet turn out to begin. */
  private waiting = new Queue<{ offset: number; position: number }>();
  /** Where the latest slice that is, or may be, an I slice ends. */
  private intraEnd = Number.POSITIVE_INFINITY;
  private intraEndBefore = Number.POSITIVE_INFINITY;

  constructor(stream: VideoStream, findings: Findings) {
    this.stream = stream;
    this.findings = findings;
  }

  priority(offset: number, from: number): void {
    const { position } = this.stream.bytes;
    if (position > from && this.intraEnd > from) this.check(offset, true);
    else if (this.waiting.length < MAX_WAITING) this.waiting.push({ offset, position });
  }

  /** Until its header is read, a slice counts as an I slice. */
  nal({ kind, position }: Nal): void {
    while ((this.waiting.first?.position ?? Number.POSITIVE_INFINITY) <= position)
      this.check(this.waiting.shift()?.offset, false);
    this.intraEndBefore = Math.min(this.intraEnd, position);
    this.intraEnd = kind === 'slice' ? Number.POSITIVE_INFINITY : this.intraEndBefore;
  }

  slice({ intra }: Slice): void {
    if (intra === false) this.intraEnd = this.intraEndBefore;
    else while (this.waiting.length > 0) this.check(this.waiting.shift()?.offset, true);
  }

  interrupt(): void {
    this.waiting = new Queue();
    this.intraEnd = Number.POSITIVE_INFINITY;
  }

  close(): void {
    for (const { offset } of this.waiting) this.check(offset, false);
  }

  private check(offset: number | undefined, holdsIntraSlice: boolean): void {
    const { pid } = this.stream;
    this.findings.check('priorityPacket', { pid, holdsIntraSlice }, { offset, pid });
  }
}
