/** Writes true descriptors into every PMT, and announces changes ahead of the pictures that make them. */
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { HDR_WCG_NAMES, hdrWcgIdcOf, hdrWcgReason, tooShallowFor } from '../../video/dynamic-range.ts';
import { ParameterSetRepairer, type RepairPolicy } from '../../video/sps-repair.ts';
import { type Pmt, writePmt } from '../pmt.ts';
import type { Table } from '../programs.ts';
import type { TableEditor } from '../rewrite/table-editor.ts';
import { type DescribeOptions, describeStreams, type KnownStream, knownStreams } from './describe.ts';
import type { HevcFormat, ProgramFacts } from './facts.ts';
import type { TimelineListener } from './timeline.ts';

export interface SignallerOptions extends DescribeOptions {
  /** The repairs that the parameter sets get, which the descriptors follow. */
  policy: RepairPolicy;
  /** Changes the streams of a PMT before they are described. */
  restructure?(pmt: Pmt, facts: ProgramFacts): { pmt: Pmt; facts: ProgramFacts };
}

export class Signaller implements TimelineListener {
  private readonly editor: TableEditor;
  private readonly options: SignallerOptions;
  private readonly notifier: Notifier;
  private readonly repairer: ParameterSetRepairer;
  /** By program number: the latest result, which stands while the table and the facts do. */
  private readonly latest = new Map<number, { pmt: Pmt; facts: ProgramFacts; wanted: Pmt; isNews: boolean }>();

  constructor(editor: TableEditor, options: SignallerOptions, notifier: Notifier) {
    this.editor = editor;
    this.options = options;
    this.notifier = notifier;
    this.repairer = new ParameterSetRepairer('hevc', options.policy);
  }

  table(table: Table, facts: ProgramFacts): void {
    this.editor.replace(table, this.describe(table, facts).wanted);
  }

  change(table: Table, facts: ProgramFacts, at: { pid: number; offset: number }): void {
    const latest = this.describe(table, facts);
    this.editor.announce(table, latest.wanted, at, latest.isNews);
    latest.isNews = false;
  }

  gaveUp(pid: number, offset: number): void {
    const message = `PID ${pid}: no SPS came within the hold limit; its PMT entry stays as it is until one does`;
    this.notifier.warning('hold-limit', message, { pid, offset });
  }

  private describe({ pmt, section }: Table, facts: ProgramFacts): { wanted: Pmt; isNews: boolean } {
    const before = this.latest.get(pmt.programNumber);
    if (before?.pmt === pmt && before.facts === facts) return before;

    const shaped = this.options.restructure?.(pmt, facts) ?? { pmt, facts };
    const streams = knownStreams(shaped.pmt, shaped.facts).map((stream) => this.repaired(stream));
    const wanted = describeStreams(shaped.pmt, streams, this.options);
    for (const stream of streams) this.report(stream, pmt, wanted, section.start);
    const isNews = before !== undefined && (before.isNews || !writePmt(before.wanted).equals(writePmt(wanted)));
    const latest = { pmt, facts, wanted, isNews };
    this.latest.set(pmt.programNumber, latest);
    return latest;
  }

  private repaired(stream: KnownStream): KnownStream {
    const { format, entry } = stream;
    const { hdrWcgIdc } = this.options;
    if (hdrWcgIdc !== undefined && tooShallowFor(hdrWcgIdc, format.sps)) {
      const problem = `HDR_WCG_idc ${hdrWcgIdc} needs 10 bits (H.222.0 2.6.96), and PID ${entry.pid} is ${hdrWcgReason(format)}`;
      throw new HevcSignalError('REFUSED', `${problem}; leave out --hdr-wcg-idc`);
    }
    return { ...stream, format: this.repairer.repairedFormat(format) as HevcFormat };
  }

  private report({ entry: { pid }, format }: KnownStream, original: Pmt, wanted: Pmt, offset: number): void {
    const loopOf = ({ streams }: Pmt): Buffer =>
      Buffer.concat(streams.find((entry) => entry.pid === pid)?.descriptors ?? []);
    if (this.options.timingDescriptor && !format.sps.vui?.timing) {
      const message = `PID ${pid}: the VUI has no timing information, so no timing descriptor is written`;
      this.notifier.warning('no-timing', message, { pid, offset });
    }
    if (loopOf(original).equals(loopOf(wanted))) return;
    const idc = this.options.hdrWcgIdc ?? hdrWcgIdcOf(format);
    const message = `PID ${pid}: signalled HDR_WCG_idc ${idc} (${HDR_WCG_NAMES[idc]}); its video is ${hdrWcgReason(format)}`;
    this.notifier.change('descriptor', message, { pid, offset });
  }
}
