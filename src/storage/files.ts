/** Small files and folders, each taken whole. */

import { accessSync, constants, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import { withIo } from '../system-errors.ts';
import { statsOf } from './paths.ts';

/** `name` is what a message calls the file. */
export function readWhole(path: string, name = path): Buffer {
  return withIo(`read ${name}`, () => readFileSync(path));
}

/** For scratch files only: it is neither atomic nor flushed. */
export function writeScratch(path: string, text: string): void {
  withIo(`write ${path}`, () => writeFileSync(path, text));
}

/** Returns no names for a path that is not a folder. */
export function namesIn(folder: string): string[] {
  return statsOf(folder)?.isDirectory() ? withIo(`list ${folder}`, () => readdirSync(folder)) : [];
}

/** A dry run only finds out whether the folder could be made. */
export function makeFolder(folder: string, dryRun = false): void {
  withIo(`make the folder ${folder}`, () => {
    if (!dryRun) mkdirSync(folder, { recursive: true });
    else if (!statsOf(folder)?.isDirectory()) requireWritable(folder, true);
  });
}

/** Throws the system's error if no file can be made in a folder, or with `isToBeMade`, in the nearest one above it that exists. */
export function requireWritable(folder: string, isToBeMade = false): void {
  if (isToBeMade && !statsOf(folder) && dirname(folder) !== folder) requireWritable(dirname(folder), true);
  else accessSync(folder + sep, constants.W_OK | constants.X_OK);
}

export function requireReadable(path: string): void {
  withIo('read it', () => accessSync(path, constants.R_OK));
}

/** Returns whether the action succeeded. Its error is dropped. */
export function tryTo(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

export const mayAccess = (path: string, mode: 'W_OK' | 'X_OK'): boolean =>
  tryTo(() => accessSync(path, constants[mode]));

/** A rename would replace a read-only file too, but someone has marked it so for a reason. */
export function mayReplace(file: string): boolean {
  return mayAccess(file, 'W_OK') && mayAccess(dirname(file), 'W_OK') && ((statsOf(file)?.mode ?? 0) & 0o222) !== 0;
}
