/** The files that `check --html` and `--junit` write. */

import { parseArgs } from 'node:util';
import { readStored } from '../bits/byte-store.ts';
import type { CheckOptions } from '../engine/options.ts';
import { refuseTextOverMedia, refuseToReplace } from '../jobs/overwrite.ts';
import { junitFormat } from '../report/junit.ts';
import type { Outcome, PlotData, ReportFormat } from '../report/outcome.ts';
import { htmlFormat } from '../report/page.ts';
import { chunksOfFile } from '../storage/descriptors.ts';
import { isReplaced, writeWhole } from '../storage/output.ts';
import { realTarget, statsOf } from '../storage/paths.ts';
import { SpooledInput } from '../storage/spool.ts';
import { failureOf } from './running.ts';
import { writingTo } from './signals.ts';

export interface ReportFlags extends CheckOptions {
  html?: string;
  junit?: string;
}

/** Stands for the input in a failure that is not that of one input. */
const WHOLE_RUN = 'hevc-signal check';
const UNFINISHED = failureOf(WHOLE_RUN, {
  code: 'ABORTED',
  message: 'the run has not finished; see its standard error',
});

/** The sections wait in a spool, because the head of the file sums them up. The spool goes when the process ends. */
class ReportFile<Summary = unknown> {
  readonly path: string;
  private readonly format: ReportFormat<Summary>;
  private readonly spool = new SpooledInput();
  private readonly offsets = [0];
  private readonly summaries: Summary[] = [];

  constructor(path: string, format: ReportFormat<Summary>) {
    this.path = path;
    this.format = format;
  }

  add(outcome: Outcome, plots?: PlotData): this {
    const { text, summary } = this.format.section(outcome, plots);
    this.spool.keep(Buffer.from(text));
    this.offsets.push(this.spool.length);
    this.summaries.push(summary);
    return this;
  }

  write(): Promise<void> {
    return writingTo(this.path, (signal) => writeWhole(this.path, this.pieces(), { signal }));
  }

  /** Replaces an earlier report by a failed one, in case the run is killed. With none, it only tries the path. */
  markUnfinished(): Promise<void> {
    const { path, format } = this;
    const hasEarlier = isReplaced(path) && statsOf(path) !== undefined;
    return hasEarlier ? new ReportFile(path, format).add(UNFINISHED).write() : writeWhole(path, [], { dryRun: true });
  }

  private *pieces(): Generator<Buffer> {
    const { spool, offsets } = this;
    for (const piece of this.format.layOut(this.summaries))
      yield typeof piece === 'string'
        ? Buffer.from(piece)
        : readStored(spool, offsets[piece], offsets[piece + 1] - offsets[piece]);
  }
}

export class ReportFiles {
  private files: ReportFile[] = [];

  /** `names` are the inputs as the user gave them. */
  constructor({ html, junit, strict = false, target, init }: ReportFlags, names: readonly string[]) {
    if (junit !== undefined) this.files.push(new ReportFile(junit, junitFormat(strict)));
    if (html !== undefined) this.files.push(new ReportFile(html, htmlFormat));
    if (junit !== undefined) refuseToReplace(junit, html, 'the other report');
    this.spare(names);
    for (const { path } of this.files) {
      refuseToReplace(path, target, 'the target file');
      refuseToReplace(path, init, 'the init segment');
      refuseTextOverMedia(path, 'a report');
    }
  }

  /** Called once the inputs are known. A report that cannot be written thus fails the run before the work is done. */
  async begin(inputs: readonly string[]): Promise<void> {
    this.spare(inputs);
    for (const file of this.files) await file.markUnfinished();
  }

  add(outcome: Outcome, plots?: PlotData): void {
    for (const file of this.files) file.add(outcome, plots);
  }

  async write(): Promise<void> {
    for (const file of this.files) await file.write();
  }

  /** Writes what there is, with the error that has ended the run. That error matters more than one in writing it. */
  async fail(error: unknown): Promise<void> {
    this.add(failureOf(WHOLE_RUN, error as Error));
    for (const file of this.files) await file.write().catch(() => {});
  }

  /** Throws if a report would replace an input. No report is written after that. */
  private spare(inputs: readonly string[]): void {
    const { files } = this;
    this.files = [];
    for (const { path } of files) for (const input of inputs) refuseToReplace(path, input, 'an input');
    this.files = files;
  }
}

/**
 * Marks the JUnit report of an earlier run as unfinished, so that CI cannot take it for that of this run, however this
 * one ends. The arguments have not been checked yet, so it touches only a JUnit file that no other argument names.
 */
export async function withdrawJunit(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, strict: false, options: { junit: { type: 'string' } } });
  const { junit, help, h, ...others } = values;
  if (typeof junit !== 'string' || help || h || !statsOf(junit)?.isFile()) return;
  const isSame = (other: unknown): boolean => typeof other === 'string' && realTarget(other) === realTarget(junit);
  const [head] = chunksOfFile(junit);
  const isJunit = /^(<\?xml[^>]*>)?\s*<testsuite/.test(head?.toString('latin1') ?? '');
  if (isJunit && ![...positionals, ...Object.values(others)].some(isSame))
    await new ReportFile(junit, junitFormat(false)).markUnfinished();
}
