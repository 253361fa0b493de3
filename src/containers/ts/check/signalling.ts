/** Checks each PMT against the pictures that it describes. */

import { Findings } from '../../../pass/findings.ts';
import type { Pass } from '../../../pass/pass.ts';
import { HDR_WCG_NAMES } from '../../../video/dynamic-range.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import { layersOn } from '../layers/hierarchy.ts';
import type { Clocks } from '../packet/clock.ts';
import { type Pmt, STREAM_TYPE } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { knownStreams } from '../signalling/describe.ts';
import type { ProgramFacts } from '../signalling/facts.ts';
import type { PmtLookaheadListener } from '../signalling/pmt-lookahead.ts';

export class SignallingChecker implements PmtLookaheadListener {
  private readonly pass: Pass;
  private readonly clocks: Clocks;
  /** By program number: the findings of the latest PMT, which hold for its repeats. */
  private readonly latest = new Map<number, { pmt: Pmt; facts: ProgramFacts; findings: Findings }>();
  private readonly checkedPids = new Set<number>();
  /** By PID: the plot's label for the latest PMT. */
  private readonly said = new Map<number, string>();

  constructor(pass: Pass, clocks: Clocks) {
    this.pass = pass;
    this.clocks = clocks;
  }

  table({ pmt, section }: PmtOccurrence, facts: ProgramFacts): void {
    let latest = this.latest.get(pmt.programNumber);
    if (latest?.pmt !== pmt || latest.facts !== facts) {
      latest = { pmt, facts, findings: new Findings(this.pass.target.rules) };
      this.latest.set(pmt.programNumber, latest);
      this.check(latest.findings, pmt, facts, section.start);
    }
    this.pass.findings.absorb(latest.findings);
    if (this.pass.plots) this.plot(pmt);
  }

  change({ pmt }: PmtOccurrence, facts: ProgramFacts, at: { pid: number; offset: number }, announced: boolean): void {
    if (!announced) this.check(this.pass.findings, pmt, facts, at.offset, true);
  }

  holdLimitPassed(pid: number): void {
    this.pass.note(`PID ${pid}: no SPS came within the hold limit, so the PMTs ahead of one are not checked`);
  }

  private check(findings: Findings, pmt: Pmt, facts: ProgramFacts, offset: number, atChange = false): void {
    for (const stream of knownStreams(pmt, facts)) {
      const { pid, descriptors } = stream.entry;
      const at = { offset, pid };
      const stated = valueIn(descriptors, hevcVideoDescriptor);
      findings.check('pmtStream', { ...stream, pmt, rechecked: atChange && this.checkedPids.has(pid) }, at);
      this.checkedPids.add(pid);
      if (stated) findings.check('videoDescriptor', { ...stream, stated }, at);
    }
    if (!pmt.streams.some(({ type }) => type === STREAM_TYPE.hevcSubset)) return;
    for (const base of pmt.streams.filter(({ type }) => type === STREAM_TYPE.hevc)) {
      const layers = layersOn(pmt, base).flatMap(({ pid, descriptors }) => {
        const declared = valueIn(descriptors, hevcVideoDescriptor)?.temporalIds;
        const ids = declared ?? facts.get(pid)?.temporalIds;
        return ids ? { pid, ids, declared: declared !== undefined } : [];
      });
      if (layers.length > 1 && layers.length === layersOn(pmt, base).length)
        findings.check('temporalLayers', { layers }, { offset, pid: base.pid });
    }
  }

  private plot(pmt: Pmt): void {
    for (const { pid, descriptors } of pmt.streams.filter(({ type }) => type === STREAM_TYPE.hevc)) {
      const idc = valueIn(descriptors, hevcVideoDescriptor)?.hdrWcgIdc;
      const text = `PMT version ${pmt.version}: ${idc === undefined ? 'no HEVC video descriptor' : `HDR_WCG_idc ${idc} (${HDR_WCG_NAMES[idc]})`}`;
      if (this.said.get(pid) !== text)
        this.pass.plots?.change({ subject: `PID ${pid}`, time: this.said.has(pid) ? this.clocks.elapsed : 0, text });
      this.said.set(pid, text);
    }
  }
}
