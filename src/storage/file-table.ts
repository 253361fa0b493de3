/** Resolves each path once. A ladder has ten thousand files, and a job asks about each of them many times. */

import { lstatSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { realTarget } from './paths.ts';
import { type Version, versionIn, versionOf } from './version.ts';

export interface ResolvedFile {
  /** The path as it was asked for, and the real path. */
  path: string;
  real: string;
  /** Absent unless it is a regular file. */
  version: Version | undefined;
}

export class FileTable {
  /** The real path of each folder that has been looked in. */
  readonly folders = new Map<string, string>();
  /** Another table, whose files this one does not look up again. */
  other: FileTable | undefined;
  private readonly files = new Map<string, ResolvedFile>();

  /** The file as it was when it was first asked about. Paths are absolute and normalised. */
  at(path: string): ResolvedFile {
    const known = this.files.get(path) ?? this.other?.files.get(path);
    if (known) return known;
    const file = this.now(path);
    this.files.set(path, file);
    return file;
  }

  /** The file as it is now, in one call to the system unless it is a link. */
  now(path: string): ResolvedFile {
    const folder = dirname(path);
    const realFolder = this.folders.get(folder) ?? realTarget(folder);
    this.folders.set(folder, realFolder);
    const real = realFolder === folder ? path : join(realFolder, basename(path));
    try {
      const stats = lstatSync(real, { bigint: true, throwIfNoEntry: false });
      if (stats?.isSymbolicLink()) return { path, real: realTarget(real), version: versionOf(real) };
      return { path, real, version: stats && versionIn(stats) };
    } catch {
      return { path, real, version: undefined };
    }
  }
}
