/** Finds the files that match a pattern. */

import { type Dirent, readdir } from 'node:fs';
import { join, relative } from 'node:path';
import { ioError } from '../system-errors.ts';

/** A path or a pattern with a part that begins with a dot, which wildcards do not match. */
const HIDDEN = /(^|[\\/{,])\.[^./\\]/;

export interface FolderListener {
  /** Told of each folder that is listed, whether its names match or not. */
  listed(folder: string, names: string[]): void;
  unreadable(error: unknown, folder: string): void;
}

/** tinyglobby passes over a folder that it cannot list, so it lists folders through this. */
function watchedReaddir(cwd: string, seesHidden: boolean, listener: FolderListener): typeof readdir {
  type Done = (error: NodeJS.ErrnoException | null, entries: Dirent[]) => void;
  const watched = (folder: string, options: { withFileTypes: true }, done: Done): void =>
    readdir(folder, options, (error, entries) => {
      const way = relative(cwd, folder);
      if (!seesHidden && HIDDEN.test(way)) return done(null, []);
      const name = join(cwd, way);
      const isAbsent = (error?.code === 'ENOENT' || error?.code === 'ENOTDIR') && !way.includes('\uFFFD');
      if (error && !isAbsent) listener.unreadable(ioError(error, `list ${name}`), name);
      listener.listed(name, entries?.map((entry) => entry.name) ?? []);
      done(error, entries);
    });
  return watched as typeof readdir;
}

/** Returns paths relative to `cwd`, in natural order: 2 comes before 10. */
export async function search(
  pattern: string,
  { cwd, caseSensitiveMatch }: { cwd: string; caseSensitiveMatch: boolean },
  listener: FolderListener,
): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const fs = { readdir: watchedReaddir(cwd, HIDDEN.test(pattern), listener) };
  const paths = await glob(pattern, { cwd, fs, caseSensitiveMatch, expandDirectories: false });
  return paths.sort(new Intl.Collator('en', { numeric: true }).compare);
}
