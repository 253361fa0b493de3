/** What the commands share: their inputs and outputs, their exit status, and how they stop. */
import { setMaxListeners } from 'node:events';
import { HevcSignalError } from '../errors.ts';
import { expandInputs, type Found } from '../jobs/expand.ts';
import type { StandardInput } from '../jobs/input.ts';
import { isReplaced, type StandardOutput } from '../jobs/output.ts';
import { clearProgress, isTerminal, sayError, startQueueing, stopQueueing } from './terminal.ts';

export const VIOLATION = 1;
export const FAILURE = 2;

export function raiseStatus(status: number): void {
  process.exitCode = Math.max(Number(process.exitCode ?? 0), status);
}

export function usage(message: string): HevcSignalError {
  return new HevcSignalError('USAGE', message);
}

export function sourceOf(input: string | undefined, mayBlock: boolean): string | StandardInput {
  if (input !== undefined && input !== '-') return input;
  if (input === undefined && isTerminal(0)) throw usage('name an input, or pipe one in; see --help');
  return { standardInput: true, mayBlock };
}

/** The inputs that the names stand for. A folder that cannot be listed is a failure, and the rest goes on. */
export function findInputs(names: readonly string[], document?: (path: string) => void): Promise<Found[]> {
  return expandInputs(names, {
    document,
    unreadable(error) {
      sayError(error);
      raiseStatus(FAILURE);
    },
  });
}

/** Media does not go to a terminal. */
export function targetOf(output: string | undefined, isText = false): string | StandardOutput {
  if (output !== undefined && output !== '-') return output;
  if (!isText && isTerminal(1))
    throw usage('standard output is a terminal; name a file with -o, or pipe the output on');
  return { standardOutput: true };
}

/** Runs the work on one input. A failure is one line that names the input. */
export async function onInput(input: string | undefined, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if ((error as HevcSignalError).code !== 'ABORTED') sayError(error, input ?? '-');
    raiseStatus(FAILURE);
  } finally {
    clearProgress();
  }
}

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** How long what is still to be said may delay the end of a process that was told to stop. */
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
