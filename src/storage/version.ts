/** Tells whether a file is still what it was. */

import { type BigIntStats, fstatSync, statSync } from 'node:fs';
import { HevcSignalError } from '../errors.ts';

export interface Version {
  /** The device and the inode. Inode numbers can have 64 bits, so they are never held as a double. */
  id: string;
  size: number;
  /** The mtime and the ctime, in nanoseconds. */
  modified: number;
  touched: number;
}

export function versionIn(stats: BigIntStats): Version | undefined {
  if (!stats.isFile()) return undefined;
  const { dev, ino, size, mtimeNs, ctimeNs } = stats;
  return { id: [dev, ino].join(), size: Number(size), modified: Number(mtimeNs), touched: Number(ctimeNs) };
}

/** Takes a path or a descriptor. Undefined unless that is a regular file which can be reached. */
export function versionOf(file: string | number): Version | undefined {
  try {
    const options = { bigint: true, throwIfNoEntry: false } as const;
    const stats = typeof file === 'number' ? fstatSync(file, options) : statSync(file, options);
    return stats && versionIn(stats);
  } catch {
    return undefined;
  }
}

export function isSameFile(a: Version | undefined, b: Version | undefined): boolean {
  return a !== undefined && a.id === b?.id;
}

export function isUnchanged(before: Version, now: Version | undefined): boolean {
  return before.id === now?.id && before.size === now.size && before.modified === now.modified;
}

export function changedWhileRead(name: string): HevcSignalError {
  return new HevcSignalError(
    'REFUSED',
    `${name} changed while it was read, so no file is replaced; wait until it is complete`,
  );
}
