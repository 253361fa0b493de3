/** `fix` for a DASH presentation on disk: its segments with its manifest, or the manifest alone. */

import type { Stats } from 'node:fs';
import { basename, join } from 'node:path';
import type { Settings } from '../../analysis/settings.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { fixManifest, settingsForMedia } from '../../fixers/manifest.ts';
import { Folder } from '../../io/folder.ts';
import { type StandardOutput, writeWhole } from '../../io/output.ts';
import { trackParts } from '../../presentation/continuation.ts';
import { manifestDocument } from '../../presentation/dash/document.ts';
import { readManifest } from '../../presentation/dash/manifest.ts';
import { localVideo } from '../../presentation/media-source.ts';
import { RangeMoves } from '../../presentation/range-moves.ts';
import { relabelsProfile } from '../../targets/target.ts';
import type { JobContext } from '../context.ts';
import { refuseTextOverMedia } from '../overwrite.ts';
import { withMedia } from './check.ts';
import { notCopied } from './document-files.ts';
import { Layout } from './layout.ts';
import { countFiles, runOnFiles } from './progress.ts';
import { StagedMedia } from './staged-media.ts';
import { Transaction } from './transaction.ts';

export interface ManifestFile {
  path: string;
  bytes: Buffer;
  /** From before its first byte was read. */
  stats?: Stats;
}

/** Fixes the segments and the manifest into a folder, which may be their own. Returns the path of the new manifest. */
export async function fixPresentation(
  { path, bytes, stats }: ManifestFile,
  outputFolder: string,
  settings: Settings,
  notifier: Notifier,
  context: JobContext,
): Promise<string> {
  const folder = new Folder(path, context.root);
  const manifest = readManifest(bytes, folder.manifestUrl);
  const layout = new Layout(folder, outputFolder);
  const all = manifest.sets.flatMap(({ representations }) => representations);
  const video = localVideo(manifest, folder, settings.limits);
  const target = layout.targetOf(folder.manifestUrl);
  const { sources, hasRanges } = layout.verify(all, video, settings.limits, notifier);

  const transaction = new Transaction(layout.to, settings.limits, notifier, context);
  const media = new StagedMedia(layout, transaction);
  const moves = new RangeMoves();
  function* stage(): Generator<void> {
    const settingsFor = yield* settingsForMedia(manifest, folder, settings);
    const partOf = trackParts(video, folder);
    for (const rendition of video)
      yield* media.fix(rendition, partOf(rendition), settingsFor(rendition), moves, notifier);
    for (const rendition of layout.inPlace ? [] : all) yield* media.copy(rendition);
    yield* fixManifest(manifest, media.asSource(moves), settings, notifier);
  }
  const total = (): number =>
    countFiles(video, folder) * (relabelsProfile(settings) ? 2 : 1) + countFiles(layout.inPlace ? video : all, folder);
  try {
    await runOnFiles(stage(), folder, total, context);
    const document = manifestDocument(manifest);
    moves.writeInto(document);
    const asRead = layout.inPlace ? stats : undefined;
    await transaction.commit([{ target, bytes: document.toBytes(), asRead, hasRanges }]);
  } finally {
    transaction.discard();
  }
  const playlists = layout.inPlace ? [] : transaction.index.playlistsUsing(sources, folder.path, transaction.reading);
  if (playlists.length > 0) notifier.warning('playlists-not-copied', notCopied(playlists, folder.path));
  return join(outputFolder, basename(path));
}

/** Writes a manifest that is true of the segments as they are, and returns its bytes. */
export async function fixManifestAlone(
  { path, bytes }: ManifestFile,
  target: string | StandardOutput,
  settings: Settings,
  notifier: Notifier,
  context: JobContext,
): Promise<Buffer> {
  if (settings.colour || settings.sampleEntry) {
    throw new HevcSignalError(
      'USAGE',
      '--colour and --sample-entry change the segments; write the presentation with -o DIR/ or --in-place',
    );
  }
  refuseTextOverMedia(target, 'a manifest');
  const { fixed, mediaNeedsFix } = await withMedia(path, bytes, settings.limits, context, function* (manifest, folder) {
    return { ...(yield* fixManifest(manifest, folder, settings, notifier)), fixed: manifest.document.toBytes() };
  });
  if (mediaNeedsFix) {
    notifier.warning(
      'segments-not-repaired',
      'the segments need fixing too, and only the manifest is written; use -o DIR/ or --in-place',
    );
  }
  await writeWhole(target, fixed, context);
  return fixed;
}
