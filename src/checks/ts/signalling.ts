/** Judges each PMT against the pictures that it describes. */
import { Findings } from '../../rules/findings.ts';
import { descriptorRules, entryRules } from '../../rules/h222/descriptors.ts';
import { layerRules } from '../../rules/h222/programs.ts';
import type { Clocks } from '../../ts/clock.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../../ts/descriptors/hevc-video.ts';
import { layersOn } from '../../ts/layers/hierarchy.ts';
import { type Pmt, STREAM_TYPE } from '../../ts/pmt.ts';
import type { Table } from '../../ts/programs.ts';
import { knownStreams } from '../../ts/signalling/describe.ts';
import type { ProgramFacts } from '../../ts/signalling/facts.ts';
import type { TimelineListener } from '../../ts/signalling/timeline.ts';
import { HDR_WCG_NAMES } from '../../video/dynamic-range.ts';
import type { Dossier } from '../dossier.ts';

export class SignallingJudge implements TimelineListener {
  private readonly dossier: Dossier;
  private readonly clocks: Clocks;
  /** By program number: the verdicts on the latest PMT, which hold for its repeats. */
  private readonly latest = new Map<number, { pmt: Pmt; facts: ProgramFacts; findings: Findings }>();
  /** By PID: what the latest PMT said, in words. */
  private readonly said = new Map<number, string>();

  constructor(dossier: Dossier, clocks: Clocks) {
    this.dossier = dossier;
    this.clocks = clocks;
  }

  table({ pmt, section }: Table, facts: ProgramFacts): void {
    let latest = this.latest.get(pmt.programNumber);
    if (latest?.pmt !== pmt || latest.facts !== facts) {
      latest = { pmt, facts, findings: new Findings() };
      this.latest.set(pmt.programNumber, latest);
      this.judge(latest.findings, pmt, facts, section.start);
    }
    this.dossier.findings.absorb(latest.findings);
    if (this.dossier.plots) this.plot(pmt);
  }

  change({ pmt }: Table, facts: ProgramFacts, at: { pid: number; offset: number }, announced: boolean): void {
    if (!announced) this.judge(this.dossier.findings, pmt, facts, at.offset, true);
  }

  gaveUp(pid: number): void {
    this.dossier.note(`PID ${pid}: no SPS came within the hold limit, so the PMTs ahead of one are not judged`);
  }

  /** A descriptor that is missing is counted once for each PMT, and not again when the video changes. */
  private judge(findings: Findings, pmt: Pmt, facts: ProgramFacts, offset: number, atChange = false): void {
    const { options } = this.dossier;
    for (const stream of knownStreams(pmt, facts)) {
      const at = { offset, pid: stream.entry.pid };
      const stated = valueIn(stream.entry.descriptors, hevcVideoDescriptor);
      const known =
        atChange && findings.all.some(({ rule, at: { pid } }) => rule === entryRules[0].id && pid === at.pid);
      findings.judge(known ? entryRules.slice(1) : entryRules, { ...stream, pmt }, at);
      if (stated) findings.judge(descriptorRules, { ...stream, stated, asserted: options.hdrWcgIdc }, at);
    }
    if (!pmt.streams.some(({ type }) => type === STREAM_TYPE.hevcSubset)) return;
    for (const base of pmt.streams.filter(({ type }) => type === STREAM_TYPE.hevc)) {
      const layers = layersOn(pmt, base).flatMap(({ pid, descriptors }) => {
        const declared = valueIn(descriptors, hevcVideoDescriptor)?.temporalIds;
        const ids = declared ?? facts.get(pid)?.temporalIds;
        return ids ? { pid, ids, declared: declared !== undefined } : [];
      });
      if (layers.length > 1 && layers.length === layersOn(pmt, base).length)
        findings.judge(layerRules, { layers }, { offset, pid: base.pid });
    }
  }

  private plot(pmt: Pmt): void {
    for (const { pid, descriptors } of pmt.streams.filter(({ type }) => type === STREAM_TYPE.hevc)) {
      const idc = valueIn(descriptors, hevcVideoDescriptor)?.hdrWcgIdc;
      const text = `PMT version ${pmt.version}: ${idc === undefined ? 'no HEVC video descriptor' : `HDR_WCG_idc ${idc} (${HDR_WCG_NAMES[idc]})`}`;
      if (this.said.get(pid) !== text)
        this.dossier.plots?.change({ subject: `PID ${pid}`, time: this.said.has(pid) ? this.clocks.elapsed : 0, text });
      this.said.set(pid, text);
    }
  }
}
