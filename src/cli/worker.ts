import { setMaxListeners } from 'node:events';
import type { Command } from 'commander';
import type { WorkerOptions } from '../jobs/queue/worker.ts';
import { positiveInteger, positiveNumber, withExamples } from './flags.ts';
import { addressOf, withQueueFlags } from './queue.ts';
import { dieOf, STOP_SIGNALS } from './signals.ts';
import { say, sayStack, startQueueing, stopQueueing } from './terminal.ts';

/** How long after the second signal the process ends, whatever is stuck. */
const LAST_MILLISECONDS = 3000;

export function addWorker(program: Command): void {
  const command = withQueueFlags(program.command('worker').description('run the jobs of a queue until told to stop'))
    .optionsGroup('Work:')
    .requiredOption('--root <dir>', 'the folder that every path of a job must lie under')
    .option('--concurrency <n>', 'jobs at a time', positiveInteger, 1)
    .option('--lock-seconds <n>', 'how long a silent worker keeps its job before another takes it', positiveInteger, 30)
    .option('--keep-days <n>', 'how long completed and failed jobs stay in Redis', positiveNumber, 7)
    .option('--ffmpeg <path>', 'the ffmpeg to run');
  withExamples(command, 'hevc-signal worker --root /mnt/farm --redis redis://queue-host').action(work);
}

/** The first signal lets the jobs under way finish. The second aborts them, and they are tried again elsewhere. */
async function work(flags: Omit<WorkerOptions, 'stop' | 'signal' | 'log' | 'onBug'>): Promise<void> {
  const stop = new AbortController();
  const abort = new AbortController();
  setMaxListeners(0, abort.signal);
  const stopListening = (): void => {
    for (const name of STOP_SIGNALS) process.off(name, onSignal);
  };
  const onSignal = (name: NodeJS.Signals): void => {
    if (!stop.signal.aborted) {
      say('finishing the jobs under way; signal again to abort them');
      stop.abort(name);
      return;
    }
    abort.abort();
    stopListening();
    setTimeout(dieOf, LAST_MILLISECONDS, name).unref();
  };
  const giveUp = (): void => {
    stopListening();
    dieOf(stop.signal.reason);
  };
  const exit = (): void => {
    stopListening();
    if (!abort.signal.aborted) process.exit();
  };
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  startQueueing();
  try {
    const { runWorker } = await import('../jobs/queue/worker.ts');
    await runWorker({
      ...flags,
      ...addressOf(flags),
      stop: stop.signal,
      signal: abort.signal,
      log: say,
      onBug: sayStack,
    });
  } finally {
    // A log that nothing reads is not waited for.
    const stuck = stop.signal.aborted ? setTimeout(giveUp, LAST_MILLISECONDS) : undefined;
    await stopQueueing();
    clearTimeout(stuck);
    // A connection to a lost Redis would keep the process alive. The timer lets an error be printed first.
    setTimeout(exit).unref();
  }
}
