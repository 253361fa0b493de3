/** Runs `fix` or `check` over several inputs. */
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { runBatch } from '../jobs/batch/batch.ts';
import type { BatchData, Task, TaskOutcome } from '../jobs/batch/tasks.ts';
import type { Settings } from '../pass/settings.ts';
import { unlessAborted } from '../system-errors.ts';
import { FAILURE, failureOf, type OnFailure, raiseStatus, VIOLATION } from './running.ts';
import { interruptible } from './signals.ts';
import { progressBar, say, sayFailure, whenFull } from './terminal.ts';

export interface BatchFlags {
  jobs?: number;
  quiet?: boolean;
  data: BatchData;
  settings: Settings;
  onFailure?: OnFailure;
}

/** `show` gets the outcome of each task that has not failed. Returns false if a signal has stopped the batch. */
export async function runTasks(
  tasks: readonly Task[],
  flags: BatchFlags,
  show: (task: Task, outcome: TaskOutcome) => void,
): Promise<boolean> {
  const counts = { good: 0, violating: 0, failed: 0 };
  const bar = progressBar(flags.quiet);
  let isComplete = false;
  await interruptible(async (signal) => {
    await runBatch(tasks, {
      threads: flags.jobs ?? availableParallelism(),
      threadModule: join(dirname(import.meta.filename), 'batch-thread.cjs'),
      signal,
      data: flags.data,
      settings: flags.settings,
      whenFull: () => {
        const room = whenFull();
        return room && unlessAborted(room, signal).catch(() => {});
      },
      onProgress: (done) => bar?.({ done, total: tasks.length, unit: 'files' }),
      onOutcome(task, outcome) {
        const { error, report } = outcome;
        if (error) {
          sayFailure(error, task.input);
          flags.onFailure?.(failureOf(task.input, error));
        } else show(task, outcome);
        counts[error ? 'failed' : report?.ok === false ? 'violating' : 'good']++;
        raiseStatus(error ? FAILURE : report?.ok === false ? VIOLATION : 0);
      },
    });
    isComplete = !signal.aborted;
    if (!isComplete || (flags.quiet && counts.good === tasks.length)) return;
    const verb = tasks[0].command === 'check' ? 'passed' : flags.data.options.dryRun ? 'would succeed' : 'fixed';
    say(`${tasks.length} files: ${counts.good} ${verb}, ${counts.violating} with violations, ${counts.failed} failed`);
  });
  return isComplete;
}
