/**
 * Lock files, which let threads, processes and machines take turns at rewriting one file. A lock is held only across
 * synchronous work, so no signal that can be caught leaves one behind.
 */
import { closeSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { HevcSignalError } from '../errors.ts';
import { ioError, throwIfAborted } from '../system-errors.ts';
import type { OutputSetting } from './output.ts';
import { statsOf } from './paths.ts';

/** A lock that is older than this was left by a process that was killed. */
const STALE_MILLISECONDS = 60_000;
const RETRY_MILLISECONDS = 4;
/** With the dot and the ending, this many characters fit in a name of 255 bytes. Files may share a lock. */
const NAME_CHARACTERS = 56;

function lockOf(path: string): string {
  return join(dirname(path), `.${[...basename(path)].slice(0, NAME_CHARACTERS).join('')}.hevc-signal.lock`);
}

/** Runs `work` while it holds the lock of every file. It holds none while it waits, so two jobs cannot deadlock. */
export async function withLocks<T>(
  paths: readonly string[],
  { signal, jobTag }: OutputSetting,
  work: () => T,
): Promise<T> {
  const locks = [...new Map(paths.map((path) => [lockOf(path), path]))].sort();
  for (const since = Date.now(); ; ) {
    throwIfAborted(signal);
    const held: string[] = [];
    try {
      const busy = locks.find(([lock, path]) => !take(lock, path, jobTag, held));
      if (!busy) return work();
      refuseIfStale(...busy, since);
    } finally {
      for (const lock of held) rmSync(lock, { force: true });
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
  }
}

/** The lock of a queued job holds its tag, so that the next attempt at a job whose worker died can take it over. */
function take(lock: string, path: string, jobTag: string | undefined, held: string[]): boolean {
  try {
    const fd = openSync(lock, 'wx');
    held.push(lock);
    try {
      if (jobTag !== undefined) writeSync(fd, jobTag);
    } finally {
      closeSync(fd);
    }
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw ioError(error, `write ${path}`);
    if (jobTag === undefined || holderOf(lock) !== jobTag) return false;
    held.push(lock);
    return true;
  }
}

function holderOf(lock: string): string | undefined {
  try {
    return readFileSync(lock, 'utf8');
  } catch {
    // It has just been released, or belongs to another user.
    return undefined;
  }
}

/** The time spent waiting counts too, since the clock of a file server may run ahead. */
function refuseIfStale(lock: string, path: string, waitingSince: number): void {
  if (Date.now() - Math.min(statsOf(lock)?.mtimeMs ?? waitingSince, waitingSince) < STALE_MILLISECONDS) return;
  throw new HevcSignalError(
    'REFUSED',
    `${path} is locked by another fix; if that was killed, check the byte ranges and delete ${lock}`,
  );
}
