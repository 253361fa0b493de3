/** The hidden files and folders that outputs are written to before they are moved into place. */

import { fchmodSync, fchownSync, openSync, readdirSync, rmSync, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { statsOf } from './paths.ts';
import { uniqueSuffix } from './spool.ts';

const NAME_CHARACTERS = 40;

function ending(jobTag: string | undefined): string {
  return `${jobTag === undefined ? '' : `.${jobTag}`}.hevc-signal.tmp`;
}

/** A hidden name beside `target`. With a `jobTag`, a later attempt at the same job can find it. */
export function temporaryBeside(target: string, jobTag?: string): string {
  const name = [...basename(target)].slice(0, NAME_CHARACTERS).join('');
  return join(dirname(target), `.${name}.${uniqueSuffix()}${ending(jobTag)}`);
}

export function removeTemporaries(folder: string, jobTag: string): void {
  for (const name of statsOf(folder)?.isDirectory() ? readdirSync(folder) : [])
    if (name.startsWith('.') && name.endsWith(ending(jobTag)))
      rmSync(join(folder, name), { recursive: true, force: true });
}

/** Creates a file that is to replace `earlier`, with its mode and, where that is allowed, its owner. */
export function createLike(path: string, earlier: Stats | undefined): number {
  const fd = openSync(path, 'wx', earlier ? 0o600 : 0o666);
  if (!earlier) return fd;
  for (const inherit of [() => fchownSync(fd, earlier.uid, earlier.gid), () => fchmodSync(fd, earlier.mode & 0o7777)]) {
    try {
      inherit();
    } catch {
      // Only root may give a file away, and some shared file systems have no owners or modes at all.
    }
  }
  return fd;
}
