/** Writes true descriptors into every PMT, and sees that a new PMT precedes an access unit that changes them. */
import type { Notifier } from '../../../events.ts';
import { type Pmt, writePmt } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import type { PmtEditor } from '../rewrite/pmt-editor.ts';
import type { ProgramFacts } from './facts.ts';
import type { PmtLookaheadListener } from './pmt-lookahead.ts';

/** Gives a PMT the descriptors that are true of its video. `offset` is where the PMT lies in the input. */
export type DescribeStreams = (pmt: Pmt, facts: ProgramFacts, offset: number) => Pmt;

export interface DescriptorWriterOptions {
  describe: DescribeStreams;
  /** Changes the streams of a PMT before they are described. */
  restructure?(pmt: Pmt, facts: ProgramFacts): { pmt: Pmt; facts: ProgramFacts };
}

export class DescriptorWriter implements PmtLookaheadListener {
  private readonly editor: PmtEditor;
  private readonly options: DescriptorWriterOptions;
  private readonly notifier: Notifier;
  /**
   * By program number: the latest result, which is reused while the PMT and the facts stay the same. `hasChanged` is
   * set from when the wanted PMT changes until the access unit that changed it has been dealt with.
   */
  private readonly latest = new Map<number, { pmt: Pmt; facts: ProgramFacts; wanted: Pmt; hasChanged: boolean }>();

  constructor(editor: PmtEditor, options: DescriptorWriterOptions, notifier: Notifier) {
    this.editor = editor;
    this.options = options;
    this.notifier = notifier;
  }

  table(table: PmtOccurrence, facts: ProgramFacts): void {
    this.editor.replace(table, this.describe(table, facts).wanted);
  }

  change(table: PmtOccurrence, facts: ProgramFacts, at: { pid: number; offset: number }): void {
    const latest = this.describe(table, facts);
    this.editor.announce(table, latest.wanted, at, latest.hasChanged);
    latest.hasChanged = false;
  }

  holdLimitPassed(pid: number, offset: number): void {
    const message = `PID ${pid}: no SPS came within the hold limit; its PMT entry stays as it is until one does`;
    this.notifier.warning('hold-limit', message, { pid, offset });
  }

  private describe({ pmt, section }: PmtOccurrence, facts: ProgramFacts): { wanted: Pmt; hasChanged: boolean } {
    const before = this.latest.get(pmt.programNumber);
    if (before?.pmt === pmt && before.facts === facts) return before;

    const shaped = this.options.restructure?.(pmt, facts) ?? { pmt, facts };
    const wanted = this.options.describe(shaped.pmt, shaped.facts, section.start);
    const hasChanged = before !== undefined && (before.hasChanged || !writePmt(before.wanted).equals(writePmt(wanted)));
    const latest = { pmt, facts, wanted, hasChanged };
    this.latest.set(pmt.programNumber, latest);
    return latest;
  }
}
