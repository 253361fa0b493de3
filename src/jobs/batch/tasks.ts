/** One piece of work on one file, as plain data that can go to another thread. */

import type { CheckOptions, FixOptions } from '../../engine/options.ts';
import type { Report } from '../../engine/report.ts';
import type { PlainError } from '../../errors.ts';
import { plainError } from '../../errors.ts';
import type { Settings } from '../../pass/settings.ts';
import type { PlotData } from '../../report/outcome.ts';
import { runCheck } from '../check.ts';
import { type FixContext, type FixResult, runFix } from '../fix.ts';
import type { DocumentScope } from '../presentation/document-index.ts';

export type Task = (
  | { command: 'check'; input: string; plots?: boolean }
  | { command: 'fix'; input: string; output: string }
) & {
  /** Tasks that may write the same files have the same lock, and run one after another. */
  lock?: string;
};

/** What the tasks of a batch share. `Settings` is not plain data, so each thread resolves the options for itself. */
export interface BatchData {
  options: FixOptions & CheckOptions;
  /** The options hold the content of a target file. This is its path, which no output may replace. */
  targetPath?: string;
  scope?: DocumentScope;
}

export interface TaskOutcome {
  report?: Report;
  plots?: PlotData;
  fixed?: FixResult;
  error?: PlainError;
}

export async function runTask(task: Task, settings: Settings, context: FixContext): Promise<TaskOutcome> {
  try {
    if (task.command === 'check') return await runCheck(task.input, settings, { ...context, plots: task.plots });
    const fixed = await runFix(task.input, task.output, settings, context);
    return { fixed, report: fixed.report };
  } catch (error) {
    return { error: plainError(error) };
  }
}
