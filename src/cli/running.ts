/** What the commands share: their inputs, their outputs and their exit status. */
import { HevcSignalError } from '../errors.ts';
import type { StandardInput } from '../io/input.ts';
import type { StandardOutput } from '../io/output.ts';
import { expandInputs, type Found } from '../jobs/batch/expand.ts';
import { clearProgress, isTerminal, sayError } from './terminal.ts';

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
