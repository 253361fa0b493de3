import { analyseManifest, localVideo, repairManifest } from '../checks/dash/analysis.ts';
import type { Dossier } from '../checks/dossier.ts';
import { filesOf } from '../dash/addressing.ts';
import { type Representation, readManifest } from '../dash/manifest.ts';
import type { Notifier } from '../events.ts';
import { Folder } from './folder.ts';
import { type Pacing, runPaced } from './input.ts';
import type { JobSetting } from './setting.ts';

export function countFiles(representations: Iterable<Representation>, folder: Folder): number {
  let count = 0;
  for (const representation of representations) for (const _ of filesOf(representation, folder, () => {})) count++;
  return count;
}

export function paced<T>(
  job: Generator<unknown, T>,
  folder: Folder,
  total: () => number,
  { signal, onProgress }: Pacing,
): Promise<T> {
  const progress = { done: 0, total: onProgress && total(), unit: 'segments' as const };
  folder.onFile = () => progress.done++;
  return runPaced(job, signal, () => onProgress?.({ ...progress }));
}

/** Checks a manifest with its media, and returns the manifest repaired to match that media as it is. */
export async function checkPresentation(
  path: string,
  bytes: Buffer,
  dossier: Dossier,
  setting: JobSetting,
): Promise<(notifier: Notifier) => Buffer> {
  const folder = new Folder(path, setting.root);
  const manifest = readManifest(bytes, folder.manifestUrl);
  const total = (): number => countFiles(localVideo(manifest, folder, dossier.options.limits), folder);
  const judged = await paced(analyseManifest(manifest, folder, dossier), folder, total, setting);
  return (notifier) => {
    repairManifest(manifest, judged, notifier);
    return manifest.document.toBytes();
  };
}
