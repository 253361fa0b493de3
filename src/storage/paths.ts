/** Where paths lead. */

import { lstatSync, readlinkSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { HevcSignalError } from '../errors.ts';

/** As many links in a row as Linux follows. */
const MAX_LINKS = 40;

/** Undefined for whatever cannot be reached. An error is slow to make, so none is asked for where a file is absent. */
export function statsOf(path: string, stat = statSync): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Where a path leads once its links are followed, even if its last parts do not exist yet. */
export function realTarget(path: string, links = 0): string {
  const absolute = resolve(path);
  const stats = statsOf(absolute, lstatSync);
  if (stats && statsOf(absolute)) return realpathSync(absolute);
  if (stats?.isSymbolicLink() && links < MAX_LINKS) return realTarget(linkTarget(absolute), links + 1);
  return dirname(absolute) === absolute ? absolute : join(realTarget(dirname(absolute)), basename(absolute));
}

function linkTarget(link: string): string {
  return resolve(realTarget(dirname(link)), readlinkSync(link));
}

/** The real path as the kernel resolves it: a link is followed before a later `..`, which `realTarget` does not do. */
export function systemFolder(path: string): string | undefined {
  return statsOf(path) && realpathSync.native(path);
}

export function isWithin(folder: string, path: string): boolean {
  if (path.startsWith(folder + sep) && !path.includes('..')) return true;
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

export function namesFolder(path: string): boolean {
  return /[\\/]$/.test(path) || statsOf(path)?.isDirectory() === true;
}

const STANDARD_STREAMS = ['/dev/stdin', '/dev/stdout', '/dev/stderr'];

/**
 * The open descriptor that a path such as /dev/stdout or /dev/fd/3 stands for, by a link too. It is `foreign` when it
 * belongs to another process.
 */
export function descriptorAt(path: string, links = 0): number | 'foreign' | undefined {
  const absolute = resolve(path);
  if (STANDARD_STREAMS.includes(absolute)) return STANDARD_STREAMS.indexOf(absolute);
  const [, owner = 'self', fd] = /^\/(?:dev|proc\/([\w-]+))\/fd\/(\d+)$/.exec(absolute) ?? [];
  if (fd) return ['self', 'thread-self', `${process.pid}`].includes(owner) ? Number(fd) : 'foreign';
  const isLink = links < MAX_LINKS && statsOf(absolute, lstatSync)?.isSymbolicLink();
  return isLink ? descriptorAt(linkTarget(absolute), links + 1) : undefined;
}

/** To the system, an address such as s3://bucket/title/ is a path below a folder named `s3:`. */
export function refuseAddress(path: unknown): void {
  const [scheme] = (typeof path === 'string' && /^[a-z][a-z\d+.-]+:\/\//i.exec(path)) || [];
  if (scheme)
    throw new HevcSignalError(
      'USAGE',
      `${scheme} is the start of a URL, and only check and inspect take one, by http or https, as an input and outside a queue; name a path`,
    );
}
