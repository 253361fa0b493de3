/** Checks the packets and sections of a transport stream, and how its programs declare their streams. */

import type { Findings } from '../../../pass/findings.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { JunkKind } from '../packet/framer.ts';
import { PES_FIXED_BYTES, startsLikePes } from '../pes/pes.ts';
import { isHevc, isRegistered, type Pmt, STREAM_TYPE } from '../psi/pmt.ts';
import type { PmtOccurrence, SectionOutcome } from '../psi/programs.ts';
import type { Section } from '../psi/sections.ts';

/** An AUD and the start code after it, or the head of a VPS, which no other kind of stream begins with. */
const HEVC_START = /^(00){2,}01(4601[135]0(00){2,}01|4001.c..ffff)/;
const AVC_START = /^(00){2,}0109[13579bdf]0(00){2,}01/;

export class TransportChecker implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly findings: Findings;
  private readonly latest = new Map<number, Pmt>();
  /** The PIDs whose first bytes have yet to be compared with their stream_type. */
  private readonly unsniffed = new Map<number, number>();

  constructor(demuxer: Demuxer, findings: Findings) {
    this.demuxer = demuxer;
    this.findings = findings;
  }

  junk(fault: JunkKind, offset: number): void {
    this.findings.check('transport', { fault, offset }, { offset });
  }

  damage(fault: 'continuity' | 'transport-error', pid: number, offset: number): void {
    this.findings.check('transport', { fault, pid, offset }, { offset, pid });
  }

  section({ pid, start }: Section, { badCrc, problem }: SectionOutcome): void {
    if (badCrc || problem) this.findings.check('psiSection', { pid, badCrc, problem }, { offset: start, pid });
  }

  table({ section, pmt }: PmtOccurrence): void {
    const before = this.latest.get(pmt.programNumber);
    if (before === pmt) return;
    this.latest.set(pmt.programNumber, pmt);
    const offset = section.start;
    const changedSilently = before?.version === pmt.version;
    this.findings.check('psiSection', { pid: section.pid, changedSilently }, { offset, pid: section.pid });
    for (const entry of pmt.streams) {
      const at = { offset, pid: entry.pid };
      if (isHevc(entry)) this.findings.check('hevcComponent', { pmt, entry }, at);
      if (entry.type === STREAM_TYPE.green) this.findings.check('greenComponent', { pmt, entry }, at);
      this.unsniffed.set(entry.pid, entry.type);
    }
  }

  unitStart(pid: number, bytes: Buffer, start: number, end: number, offset: number): void {
    const type = this.unsniffed.get(pid);
    if (type === undefined) return;
    this.unsniffed.delete(pid);
    const payload = bytes.subarray(start, end);
    const from = PES_FIXED_BYTES + payload[8];
    const head = startsLikePes(payload) ? payload.toString('hex', from, from + 24) : '';
    const holds = HEVC_START.test(head) ? 'HEVC' : AVC_START.test(head) ? 'H.264' : undefined;
    // Dolby Vision and other enhancement layers are HEVC under stream types of their own.
    const enhancement = type > STREAM_TYPE.hevcSubset && type < STREAM_TYPE.green;
    const entry = this.demuxer.programs.declarationOf(pid)?.entry;
    const registered = type === STREAM_TYPE.privateData && entry !== undefined && isRegistered(entry, 'DOVI');
    if (holds && !enhancement && !registered) this.findings.check('streamType', { pid, type, holds }, { offset, pid });
  }

  end(offset: number): void {
    this.findings.check('transport', { offset, fault: this.latest.size === 0 ? 'no-tables' : undefined }, {});
  }
}
