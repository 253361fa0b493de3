/** `check` for a presentation, on disk or on a server. */

import { readManifest } from '../../manifests/dash/manifest.ts';
import { analyseManifest } from '../../manifests/dash/pass.ts';
import { analysePlaylists } from '../../manifests/hls/pass.ts';
import type { OpenDocument } from '../../manifests/hls/presentation.ts';
import { readHlsPresentation } from '../../manifests/hls/presentation.ts';
import type { MediaSource } from '../../manifests/media-source.ts';
import { isServer, NO_DOCUMENTS } from '../../manifests/media-source.ts';
import type { DocumentBytes, DocumentFormat } from '../../manifests/model.ts';
import type { Pass } from '../../pass/pass.ts';
import { Folder } from '../../storage/folder.ts';
import type { RemoteFolder } from '../../storage/http/remote-folder.ts';
import type { JobContext } from '../context.ts';
import { Drafts } from './drafts.ts';
import { Layout } from './layout.ts';
import { type OpenedPresentation, openManifest, openPlaylists } from './opened.ts';
import { countFiles, runOnFiles } from './progress.ts';

export async function checkPresentation(
  where: string | RemoteFolder,
  bytes: Buffer,
  pass: Pass,
  context: JobContext,
): Promise<void> {
  // shared-files.ts loads node:crypto, which would slow the start-up for other inputs.
  const { refusalOf } = await import('./shared-files.ts');
  const format = pass.setting.format as DocumentFormat;
  const folder = typeof where === 'string' ? new Folder(where, context.root) : where;
  // Playlists keep something of each segment in any case, so each file is looked up only once.
  if (folder instanceof Folder && format === 'hls') folder.freeze(() => {});
  const read = folder instanceof Folder ? new Drafts(folder, pass.settings.limits).open : folder.openDocument;
  const { analyse, open } = checkingJob({ url: folder.entryUrl, bytes }, read, folder, pass);
  function* job(): Generator<unknown> {
    yield* analyse;
    folder.onFile = undefined;
    const promisesFixes = !pass.refusal && pass.findings.entries.some(({ finding }) => finding.fixable);
    // Predicting a refusal reads all the media, so it is skipped under `--duration`, and on a server.
    if (promisesFixes && pass.settings.duration === undefined && folder instanceof Folder)
      pass.refuse(yield* refusalOf(open(), new Layout(folder, folder.path, format), pass.settings));
  }
  await runOnFiles(job(), folder, () => countFiles(open().fixed, folder), context);
}

interface Job {
  analyse: Generator<void, unknown>;
  open(): OpenedPresentation;
}

/** `read` gives the playlists that `entry` names. */
export function checkingJob(entry: DocumentBytes, read: OpenDocument, source: MediaSource, pass: Pass): Job {
  const { limits } = pass.settings;
  if (pass.setting.format === 'dash') {
    const manifest = readManifest(entry.bytes, entry.url);
    return { analyse: analyseManifest(manifest, source, pass), open: () => openManifest(manifest, source, limits) };
  }
  const presentation = readHlsPresentation(entry, read, source, limits);
  // Any other document matters only to `fix`, so a server is not asked for it.
  const open = isServer(source) ? NO_DOCUMENTS : read;
  return { analyse: analysePlaylists(presentation, source, open, pass), open: () => openPlaylists(presentation, open) };
}
