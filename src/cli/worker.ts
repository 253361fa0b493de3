import { setMaxListeners } from 'node:events';
import { type Command, InvalidArgumentError } from 'commander';
import type { WorkerOptions } from '../jobs/queue/worker.ts';
import { FFMPEG_FLAG } from './encode.ts';
import { positiveInteger, withExamples } from './flags.ts';
import { addressOf, withQueueFlags } from './queue.ts';
import { FAILURE, STOP_SIGNALS } from './running.ts';
import { say } from './terminal.ts';

/** How long after the second signal the process ends, whatever is stuck. */
const LAST_MILLISECONDS = 3000;

function positiveNumber(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError('It takes a number above 0.');
  return value;
}

export function addWorker(program: Command): void {
  const command = withQueueFlags(program.command('worker').description('run the jobs of a queue until told to stop'))
    .requiredOption('--root <dir>', 'the folder that every path of a job must lie under')
    .option('--concurrency <n>', 'jobs at a time', positiveInteger, 1)
    .option('--lock-seconds <n>', 'how long a silent worker keeps its job before another takes it', positiveInteger, 30)
    .option('--keep-days <n>', 'how long completed and failed jobs stay in Redis', positiveNumber, 7)
    .option(...FFMPEG_FLAG);
  withExamples(command, 'hevc-signal worker --root /mnt/farm --redis redis://queue-host').action(work);
}

/** process.exit() would wait for a read that is stuck, as on a named pipe. A signal's default action does not. */
function dieOf(name: NodeJS.Signals): void {
  process.kill(process.pid, name);
  // The first process of a container is immune to default actions.
  process.exit(FAILURE);
}

/** The first signal lets the jobs under way finish. The second aborts them, and they are tried again elsewhere. */
async function work(flags: Omit<WorkerOptions, 'stop' | 'signal' | 'log'>): Promise<void> {
  const stop = new AbortController();
  const abort = new AbortController();
  setMaxListeners(0, abort.signal);
  const stopListening = (): void => {
    for (const name of STOP_SIGNALS) process.off(name, onSignal);
  };
  const onSignal = (name: NodeJS.Signals): void => {
    if (!stop.signal.aborted) {
      say('finishing the jobs under way; signal again to abort them');
      stop.abort();
      return;
    }
    abort.abort();
    stopListening();
    setTimeout(dieOf, LAST_MILLISECONDS, name).unref();
  };
  const exit = (): void => {
    stopListening();
    if (!abort.signal.aborted) process.exit();
  };
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  try {
    const { runWorker } = await import('../jobs/queue/worker.ts');
    await runWorker({ ...flags, ...addressOf(flags), stop: stop.signal, signal: abort.signal, log: say });
  } finally {
    // A connection to a lost Redis would keep the process alive. The timer lets an error be printed first.
    setTimeout(exit).unref();
  }
}
