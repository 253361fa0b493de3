/** What `check` has to say of one input, and how that goes into a file with the others. */

import type { Report } from '../engine/report.ts';
import type { Plots } from '../media/plots.ts';

/** An input that cannot be read, in the shape that its JSON has. */
export interface Failure {
  schemaVersion: 1;
  input: string;
  ok: false;
  error: { code: string; message: string };
}

export type Outcome = Report | Failure;

/** `Plots` as plain data, which can come from another thread. */
export type PlotData = Pick<Plots, 'all' | 'changes' | 'omitted'>;

/** A report file has a section for each input. Only the summaries stay in memory until the file is written. */
export interface ReportFormat<Summary> {
  section(outcome: Outcome, plots?: PlotData): { text: string; summary: Summary };
  /** The pieces of the file in order. A number stands for the section with that index. */
  layOut(summaries: readonly Summary[]): Iterable<string | number>;
}
