/** `check` for the output of a dry run, which is only staged. */

import { type Report, reportOf } from '../../engine/report.ts';
import type { OpenDocument } from '../../manifests/hls/presentation.ts';
import type { DocumentFormat } from '../../manifests/model.ts';
import { Pass } from '../../pass/pass.ts';
import type { Settings } from '../../pass/settings.ts';
import { Folder } from '../../storage/folder.ts';
import { runPaced } from '../../storage/pacing.ts';
import { StagedFolder } from '../../storage/staged-folder.ts';
import type { Staging } from '../../storage/staging.ts';
import type { JobContext } from '../context.ts';
import { checkingJob } from './check.ts';
import { readDocumentFile } from './document-files.ts';
import { Drafts } from './drafts.ts';

/** `path` is where the manifest or playlist would be after the commit. */
export async function checkStaged(
  { path, format, staging }: { path: string; format: DocumentFormat; staging: Staging },
  settings: Settings,
  { root, signal }: JobContext,
): Promise<Report> {
  const { limits } = settings;
  const folder = new Folder(path, root);
  folder.freeze(() => {});
  const source = new StagedFolder(folder, (real) => staging.files.get(real), [...staging.files.keys()]);
  const onDisk = new Drafts(folder, limits);
  const open: OpenDocument = (url) => {
    const file = source.stagedAt(url);
    return file ? readDocumentFile(file.content, limits).bytes : onDisk.open(url);
  };
  const entry = { url: folder.entryUrl, bytes: open(folder.entryUrl) as Buffer };
  const pass = new Pass(settings, { format, isPresentation: true });
  await runPaced(checkingJob(entry, open, source, pass).analyse, signal);
  return reportOf(pass, path);
}
