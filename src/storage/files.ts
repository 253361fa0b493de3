/** Small files and folders, each taken whole. */

import { accessSync, constants, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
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

export function makeFolder(folder: string): void {
  withIo(`make the folder ${folder}`, () => mkdirSync(folder, { recursive: true }));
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
