/** How a command stops when it is sent a signal. */
import { setMaxListeners } from 'node:events';
import { isReplaced, type StandardOutput } from '../storage/output.ts';
import { FAILURE } from './running.ts';
import { clearProgress, startQueueing, stopQueueing } from './terminal.ts';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** How long queued messages may delay the end of a process that was told to stop. */
const LAST_WORDS_MILLISECONDS = 20;

/** process.exit() would wait for a read or a write that is stuck, as on a pipe. A signal's default action does not. */
export function dieOf(name: NodeJS.Signals): void {
  process.kill(process.pid, name);
  // The first process of a container is immune to default actions.
  process.exit(FAILURE);
}

/** Runs work that has files to clean up. A signal aborts it, and once it has cleaned up, ends the process as usual. */
export async function interruptible(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let received: NodeJS.Signals | undefined;
  const stopListening = (): void => {
    for (const name of STOP_SIGNALS) process.off(name, onSignal);
  };
  const die = (): void => {
    clearProgress();
    if (received) setTimeout(dieOf, LAST_WORDS_MILLISECONDS, received);
  };
  const onSignal = (name: NodeJS.Signals): void => {
    received = name;
    stopListening();
    controller.abort();
    // Work that is stuck, as in opening a named pipe, is not waited for.
    setTimeout(die, 3000).unref();
  };
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  startQueueing();
  try {
    await work(controller.signal);
  } finally {
    stopListening();
    die();
    await stopQueueing();
  }
}

/** Only work that writes a file needs to hear of signals; other work is simply ended by them. */
export function writingTo(
  target: string | StandardOutput,
  work: (signal?: AbortSignal) => Promise<void>,
): Promise<void> {
  return isReplaced(target) ? interruptible(work) : work();
}
