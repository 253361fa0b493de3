/** `check` for a DASH presentation on disk. */

import type { AnalysisContext } from '../../analysis/context.ts';
import { analyseManifest } from '../../analysis/dash/analysis.ts';
import { Folder } from '../../io/folder.ts';
import type { Limits } from '../../limits.ts';
import { type Manifest, readManifest } from '../../presentation/dash/manifest.ts';
import { localVideo } from '../../presentation/media-source.ts';
import type { JobContext } from '../context.ts';
import { countFiles, runOnFiles } from './progress.ts';

/** Runs `work` on a manifest with its media. */
export function withMedia<T>(
  path: string,
  bytes: Buffer,
  limits: Limits,
  context: JobContext,
  work: (manifest: Manifest, folder: Folder) => Generator<void, T>,
): Promise<T> {
  const folder = new Folder(path, context.root);
  const manifest = readManifest(bytes, folder.manifestUrl);
  const total = (): number => countFiles(localVideo(manifest, folder, limits), folder);
  return runOnFiles(work(manifest, folder), folder, total, context);
}

export async function checkPresentation(
  path: string,
  bytes: Buffer,
  analysis: AnalysisContext,
  context: JobContext,
): Promise<void> {
  // It needs node:crypto, which other inputs should not wait for.
  const { refusalOf } = await import('./rehearsal.ts');
  await withMedia(path, bytes, analysis.settings.limits, context, function* (manifest, folder) {
    yield* analyseManifest(manifest, folder, analysis);
    folder.onFile = undefined;
    const promisesFixes = !analysis.refusal && analysis.findings.entries.some(({ finding }) => finding.fixable);
    if (promisesFixes) analysis.refuse(yield* refusalOf(manifest, folder, analysis.settings));
  });
}
