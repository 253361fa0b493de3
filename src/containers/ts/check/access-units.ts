/** Checks the access units of one HEVC PID: their syntax, and their timestamps against the clock. */

import type { Findings } from '../../../pass/findings.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import type { Pcr } from '../packet/clock.ts';
import { TIMESTAMP_HZ, TIMESTAMP_WRAP } from '../pes/timestamps.ts';
import type { PmtStream } from '../psi/pmt.ts';

const HOUR = 3600 * TIMESTAMP_HZ;

export class AccessUnitChecker implements VideoListener {
  private readonly stream: VideoStream;
  private readonly findings: Findings;
  private readonly entry: () => PmtStream | undefined;
  private begun = false;
  private clockValue: number | undefined;
  /** The first picture since the last PCR with a PTS over 24 h ahead. The next PCR may start a new time base for it. */
  private farAhead: { pts: number; offset: number } | undefined;

  constructor(stream: VideoStream, findings: Findings, entry: () => PmtStream | undefined) {
    this.stream = stream;
    this.findings = findings;
    this.entry = entry;
  }

  clock({ value }: Pcr): void {
    this.clockValue = value;
    if (this.farAhead) this.checkLead(this.farAhead.pts, this.farAhead.offset);
    this.farAhead = undefined;
  }

  problem(problem: string, offset: number): void {
    this.findings.check('tsSyntax', { pid: this.stream.pid, problem }, { offset, pid: this.stream.pid });
  }

  begin(accessUnit: TimedAccessUnit): void {
    const { pid, type } = this.stream;
    const { pts } = accessUnit;
    const at = { offset: accessUnit.first.start, pid };
    if (!this.begun) this.checkFirst(accessUnit);
    if (accessUnit.temporalId === 0) this.findings.check('streamType', { pid, type, holds: 'TemporalId 0' }, at);
    if (accessUnit.irap) this.findings.check('tsSyntax', { pid }, at);
    if (pts === undefined || this.clockValue === undefined) return;
    if (this.hoursAhead(pts) > 24) this.farAhead ??= { pts, offset: at.offset };
    else if (accessUnit.irap) this.checkLead(pts, at.offset);
  }

  /** A recording may begin anywhere, so its first access unit counts only as an IRAP picture behind a PES header. */
  private checkFirst({ irap, first, start, pts }: TimedAccessUnit): void {
    this.begun = true;
    const { pid, openPes } = this.stream;
    if (irap && (openPes.first?.start ?? Number.POSITIVE_INFINITY) <= start)
      this.findings.check('firstAccessUnit', { pid, pts }, { offset: first.start, pid });
  }

  /** The clock wraps after 26.5 hours, so a time up to an hour behind it counts as late rather than as far ahead. */
  private hoursAhead(pts: number): number {
    return (((pts - (this.clockValue ?? pts) + HOUR + TIMESTAMP_WRAP) % TIMESTAMP_WRAP) - HOUR) / HOUR;
  }

  private checkLead(pts: number, offset: number): void {
    const { pid } = this.stream;
    const stated = valueIn(this.entry()?.descriptors ?? [], hevcVideoDescriptor);
    if (!stated) return;
    const facts = { pid, hoursAhead: this.hoursAhead(pts), announced: stated.picture24HourPresent };
    this.findings.check('presentationLead', facts, { offset, pid });
  }
}
