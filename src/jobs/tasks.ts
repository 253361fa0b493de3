/** One piece of work on one file, as plain data that can go to another thread or machine. */
import type { Report } from '../checks/report.ts';
import { type ErrorCode, HevcSignalError } from '../errors.ts';
import type { CheckOptions, FixOptions } from '../streams/options.ts';
import { runCheck } from './check.ts';
import { type FixResult, runFix } from './fix.ts';
import type { JobSetting } from './setting.ts';

export type Task = (
  | { command: 'check'; input: string; options: CheckOptions }
  | { command: 'fix'; input: string; output: string; options: FixOptions }
) & {
  /** Tasks that may write the same files have the same lock, and run one after another. */
  lock?: string;
};

export interface TaskOutcome {
  report?: Report;
  fixed?: FixResult;
  /** A bug has no code. */
  error?: { code?: ErrorCode; message: string; stack?: string };
}

export async function runTask(task: Task, setting: JobSetting): Promise<TaskOutcome> {
  try {
    if (task.command === 'check')
      return { report: (await runCheck(task.input, { ...task.options, ...setting })).report };
    const fixed = await runFix(task.input, task.output, { ...task.options, ...setting });
    return { fixed, report: fixed.report };
  } catch (error) {
    const { message, stack } = error as Error;
    return { error: error instanceof HevcSignalError ? { code: error.code, message } : { message, stack } };
  }
}
