/** Checks the PES packets of one HEVC PID: their stream ids, timestamps and alignment. */

import { Queue } from '../../../bits/queue.ts';
import type { Findings } from '../../../pass/findings.ts';
import type { Slice } from '../../../video/access-unit.ts';
import { type Pes, startsWith, type TimedAccessUnit, type VideoListener } from '../demux/video-stream.ts';
import { ALIGNMENTS, alignmentDescriptor, MAX_ALIGNMENT_TYPE } from '../descriptors/alignment.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import type { PmtStream } from '../psi/pmt.ts';

/** If this many PES packets pass without a slice, they are dropped unchecked. */
const MAX_WAITING = 4096;

export class PesChecker implements VideoListener {
  private readonly pid: number;
  private readonly findings: Findings;
  private readonly entry: () => PmtStream | undefined;
  /** The PES packets that await a slice to check their alignment, and those in which an access unit may commence. */
  private unaligned = new Queue<Pes>();
  private unsettled = new Queue<Pes>();

  constructor(pid: number, findings: Findings, entry: () => PmtStream | undefined) {
    this.pid = pid;
    this.findings = findings;
    this.entry = entry;
  }

  pes(pes: Pes): void {
    if (this.unsettled.length === MAX_WAITING) this.interrupt();
    this.unsettled.push(pes);
    if (pes.dataAlignment) this.unaligned.push(pes);
  }

  slice(slice: Slice, accessUnit: TimedAccessUnit): void {
    const { pid, unaligned, unsettled } = this;
    const reached = slice.nal.position + slice.nal.prefixLength;
    while ((unsettled.at(1)?.position ?? Number.POSITIVE_INFINITY) < reached) this.settle(unsettled.shift() as Pes);
    for (let pes = unaligned.first; pes && pes.position < reached; pes = unaligned.first) {
      unaligned.shift();
      const stated = valueIn(this.entry()?.descriptors ?? [], alignmentDescriptor) ?? ALIGNMENTS['an access unit'];
      if (stated < 1 || stated > MAX_ALIGNMENT_TYPE || accessUnit.partial) continue;
      const found = alignmentOf(pes, slice, accessUnit);
      this.findings.check('alignedPes', { pid, allowed: stated, found }, { offset: pes.start, pid });
    }
  }

  interrupt(): void {
    this.unaligned = new Queue();
    this.unsettled = new Queue();
  }

  /** The input may end before the last PES packet's access unit, so an unused PTS is no fault here. */
  close(): void {
    for (const pes of this.unsettled) this.settle({ ...pes, timestampsUsed: true });
  }

  private settle(pes: Pes): void {
    this.findings.check('pesPacket', { pid: this.pid, pes }, { offset: pes.start, pid: this.pid });
  }
}

/** The sum of the ALIGNMENTS that a packet begins with, given the first slice at or after its start. */
function alignmentOf(pes: Pes, { nal, dependent, startsTile }: Slice, accessUnit: TimedAccessUnit): number {
  const atAccessUnit =
    nal === accessUnit.firstSlice && startsWith(pes, accessUnit.first) ? ALIGNMENTS['an access unit'] : 0;
  if (!startsWith(pes, nal)) return atAccessUnit;
  const slice = dependent ? 0 : ALIGNMENTS['a slice'] + (startsTile === false ? 0 : ALIGNMENTS['a tile of slices']);
  return atAccessUnit + slice + ALIGNMENTS['a slice segment'];
}
