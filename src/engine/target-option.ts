/** Resolves the option `target`, which is the name of a built-in target, the path of a target file, or its content. */

import { HevcSignalError } from '../errors.ts';
import { nearest } from '../nearest.ts';
import type { Target, TargetChoice } from '../pass/target.ts';
import { isHttp } from '../storage/address.ts';
import { chunksOfFile } from '../storage/descriptors.ts';
import { targetOfFile } from '../targets/file/amend.ts';
import { failIn } from '../targets/file/mistakes.ts';
import { readTarget } from '../targets/file/read.ts';
import { REQUIRE } from '../targets/file/requirements.ts';
import type { TargetFile } from '../targets/file/types.ts';
import { TARGET_OF_POINTS, type TargetName, targetOf } from '../targets/list.ts';

const MAX_TARGET_BYTES = 1 << 20;

/** No built-in name has a dot or a slash. So a misspelt name is told as one, whatever files there are. */
export const isTargetPath = (target: unknown): target is string => typeof target === 'string' && /[./\\]/.test(target);

export function loadTarget(path: string): TargetFile {
  if (isHttp(path)) throw new HevcSignalError('USAGE', '--target takes no URL; download the file, and name its path');
  let bytes = Buffer.alloc(0);
  try {
    for (const chunk of chunksOfFile(path)) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MAX_TARGET_BYTES) break;
    }
  } catch (error) {
    throw new HevcSignalError('USAGE', `--target: ${(error as Error).message}`, { cause: error });
  }
  if (bytes.length > MAX_TARGET_BYTES) failIn(path)('is too large to be one; a target is a JSON file of at most 1 MiB');
  return { name: path, ...readTarget(bytes, path) };
}

/** `path` is the file that `named` was read from, for messages. */
export function resolveTarget(named: string | TargetFile | undefined, choice: TargetChoice, path?: string): Target {
  const targetFile = typeof named === 'object' ? named : undefined;
  if (choice.op && named && !targetFile && named !== TARGET_OF_POINTS)
    throw new HevcSignalError(
      'USAGE',
      `--op belongs to the target ${TARGET_OF_POINTS}, not to ${named}; leave out one of them`,
    );
  const required = targetFile?.require?.map(({ name }) => REQUIRE + name) ?? [];
  const unknown = choice.ignore.find((id) => id.startsWith(REQUIRE) && !required.includes(id));
  if (unknown !== undefined) {
    const more =
      required.length > 0 ? `the nearest is ${nearest(unknown, required)}` : 'the target has no requirements';
    throw new HevcSignalError('USAGE', `there is no rule '${unknown}'; ${more}`);
  }
  return targetFile ? targetOfFile(targetFile, choice, path) : targetOf(named as TargetName | undefined, choice);
}
