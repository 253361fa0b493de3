/** What the commands share: their inputs, their outputs and their exit status. */

import { HevcSignalError } from '../errors.ts';
import { expandInputs, type Found, noMediaIn, type SearchListener } from '../jobs/batch/expand.ts';
import { throughPlaylists, withPlaylists } from '../jobs/batch/playlists.ts';
import type { Limits } from '../limits.ts';
import { isPlaylistName } from '../manifests/read.ts';
import type { Failure } from '../report/outcome.ts';
import { shownName } from '../storage/address.ts';
import { isTerminal } from '../storage/descriptors.ts';
import type { StandardInput } from '../storage/input.ts';
import type { StandardOutput } from '../storage/output.ts';
import { realTarget } from '../storage/paths.ts';
import { clearProgress, print, sayError } from './terminal.ts';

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

/** Called for an input that cannot be read, after the error has been printed on standard error. */
export type OnFailure = (failure: Failure) => void;

export function failureOf(input: string, { code = 'INTERNAL', message }: { code?: string; message: string }): Failure {
  return { schemaVersion: 1, input: shownName(input), ok: false, error: { code, message } };
}

/** With `--json`, a failed input gets a line too, so that a summary of the lines does not miss the worst inputs. */
export const printFailure: OnFailure = (failure) => print(JSON.stringify(failure));

/** The inputs that the names stand for. A folder that cannot be listed is a failure, and the rest goes on. */
export function findInputs(
  names: readonly string[],
  listener?: Omit<SearchListener, 'unreadable'>,
  onFailure?: OnFailure,
): Promise<Found[]> {
  return expandInputs(names, {
    ...listener,
    unreadable(error, folder) {
      sayError(error);
      onFailure?.(failureOf(folder, error as Error));
      raiseStatus(FAILURE);
    },
  });
}

/** `findInputs` for `check`. Segments in a folder are checked through their playlist, even a broken one. */
export async function findInputsToCheck(
  names: readonly string[],
  limits: Limits,
  onFailure?: OnFailure,
): Promise<Found[]> {
  const playlists: Found[] = [];
  const found = await findInputs(names, { playlist: (playlist) => playlists.push(playlist) }, onFailure);
  const inputs = withPlaylists(found, playlists, limits);
  if (inputs.length === 0 && playlists.length > 0) throw noMediaIn(names.join(', '));
  return inputs;
}

/** `findInputs` for `fix`. It also returns the documents that were found, and the playlists that no job updates. */
export async function findInputsToFix(
  names: readonly string[],
  limits: Limits,
  onFailure?: OnFailure,
): Promise<{ inputs: Found[]; documents: string[]; otherPlaylists: string[] }> {
  const documents: string[] = [];
  const playlists: Found[] = [];
  const found = await findInputs(
    names,
    {
      document: (path) => documents.push(path),
      playlist: (playlist) => playlists.push(playlist),
    },
    onFailure,
  );
  const { inputs, covered } = throughPlaylists(found, playlists, limits);
  if (inputs.length === 0 && playlists.length > 0) throw noMediaIn(names.join(', '));
  return {
    inputs,
    documents,
    otherPlaylists: documents.filter((path) => isPlaylistName(path) && !covered.has(realTarget(path))),
  };
}

/** Media does not go to a terminal. */
export function outputOf(output: string | undefined, isText = false): string | StandardOutput {
  if (output !== undefined && output !== '-') return output;
  if (!isText && isTerminal(1))
    throw usage('standard output is a terminal; name a file with -o, or pipe the output on');
  return { standardOutput: true };
}

/** Runs the work on one input. A failure is one line that names the input. */
export async function onInput(
  input: string | undefined,
  work: () => Promise<void>,
  onFailure?: OnFailure,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    if ((error as HevcSignalError).code !== 'ABORTED') {
      sayError(error, input ?? '-');
      onFailure?.(failureOf(input ?? '-', error as Error));
    }
    raiseStatus(FAILURE);
  } finally {
    clearProgress();
  }
}
