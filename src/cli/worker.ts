import { setMaxListeners } from 'node:events';
import type { Command } from 'commander';
import type { WorkerOptions } from '../jobs/queue/worker.ts';
import { FFMPEG_FLAG } from './encode.ts';
import { positiveInteger, withExamples } from './flags.ts';
import { addressOf, withQueueFlags } from './queue.ts';
import { STOP_SIGNALS } from './running.ts';
import { say } from './terminal.ts';

export function addWorker(program: Command): void {
  const command = withQueueFlags(program.command('worker').description('run the jobs of a queue until told to stop'))
    .requiredOption('--root <dir>', 'the folder that every path of a job must lie under')
    .option('--concurrency <n>', 'jobs at a time', positiveInteger, 1)
    .option('--lock-seconds <n>', 'how long a silent worker keeps its job before another takes it', positiveInteger, 30)
    .option(...FFMPEG_FLAG);
  withExamples(command, 'hevc-signal worker --root /mnt/farm --redis redis://queue-host').action(work);
}

/** The first signal lets the jobs under way finish. The second aborts them, and they are tried again elsewhere. */
async function work(flags: Omit<WorkerOptions, 'signal' | 'log'>): Promise<void> {
  const { startWorker } = await import('../jobs/queue/worker.ts');
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let draining = false;
  const told = new Promise<void>((resolve) => {
    for (const name of STOP_SIGNALS) {
      process.on(name, () => {
        if (draining) controller.abort();
        else say('finishing the jobs under way; signal again to abort them');
        draining = true;
        resolve();
      });
    }
  });
  const drain = await startWorker({
    ...flags,
    ...addressOf(flags),
    signal: controller.signal,
    log: (message) => say(message),
  });
  await told;
  await drain();
}
