/** Work on the media of a presentation, whose progress is counted in files. */

import type { Listing } from '../../manifests/model.ts';
import { filesOf, type Rendition } from '../../manifests/model.ts';
import type { Folder } from '../../storage/folder.ts';
import { type Pacing, runPaced } from '../../storage/pacing.ts';

export function countFiles(renditions: Iterable<Rendition>, folder: Listing): number {
  let count = 0;
  for (const rendition of renditions) for (const _ of filesOf(rendition, folder)) count++;
  return count;
}

/** `total` is called only if someone follows the progress. */
export function runOnFiles<T>(
  job: Generator<unknown, T>,
  folder: Pick<Folder, 'onFile'>,
  total: () => number,
  { signal, onProgress }: Pacing,
): Promise<T> {
  const progress = { done: 0, total: onProgress && total(), unit: 'segments' as const };
  folder.onFile = () => progress.done++;
  return runPaced(job, signal, () => onProgress?.({ ...progress }));
}
