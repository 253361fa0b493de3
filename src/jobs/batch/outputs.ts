/** Gives each input of a batch its output, and tells which may write the same files. */

import { dirname, join } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { namesDocument } from '../../manifests/read.ts';
import { realTarget } from '../../storage/paths.ts';
import type { Found } from './expand.ts';

/** The folder that each input is written to, or with no `folder`, the input itself. No file is written twice. */
export function outputsFor(inputs: readonly Found[], folder: string | undefined): { input: string; output: string }[] {
  const sources = new Map(inputs.map((input) => [realTarget(input.path), input]));
  const writers = new Map<string, string>();
  return [...sources].map(([source, { path, name }]) => {
    const file = folder === undefined ? path : join(folder, name);
    const target = folder === undefined ? source : realTarget(file);
    const other = writers.get(target) ?? (target === source ? undefined : sources.get(target)?.path);
    if (other !== undefined) {
      throw new HevcSignalError(
        'USAGE',
        `${path} and ${other} would both be ${file}; name the folder that holds them, or fix them apart`,
      );
    }
    writers.set(target, path);
    return { input: path, output: folder === undefined ? path : `${dirname(file)}/` };
  });
}

const MP4_NAME = /\.(mp4|m4s|m4v|cmfv)$/i;

/**
 * Presentations may share segments when the folder of one holds the other, and an MP4 file in or below such a folder may
 * be one of those segments. Each gets the outermost such folder as its lock.
 */
export function locksFor(inputs: readonly string[]): Map<string, string | undefined> {
  const folderOf = (path: string): string => realTarget(dirname(path));
  const folders = new Set(inputs.filter(namesDocument).map(folderOf));
  const outermost = (folder: string): string | undefined =>
    (dirname(folder) === folder ? undefined : outermost(dirname(folder))) ?? (folders.has(folder) ? folder : undefined);
  const sharing = folders.size === 0 ? [] : inputs.filter((path) => namesDocument(path) || MP4_NAME.test(path));
  return new Map(sharing.map((path) => [path, outermost(folderOf(path))]));
}
