/** `fix` for a presentation on disk: its media with its documents, or the one document alone. */

import { HevcSignalError } from '../../errors.ts';
import { HeldNotices, type Notifier } from '../../events.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import { DOCUMENT_NAMES } from '../../manifests/model.ts';
import type { Settings } from '../../pass/settings.ts';
import { list } from '../../phrases.ts';
import { mediaFlagsOf } from '../../rules/options.ts';
import { Folder } from '../../storage/folder.ts';
import { type StandardOutput, writeWhole } from '../../storage/output.ts';
import type { Staging } from '../../storage/staging.ts';
import type { JobContext } from '../context.ts';
import { refuseTextOverMedia } from '../overwrite.ts';
import { Attempt, type EntryFile } from './attempt.ts';
import { Drafts } from './drafts.ts';
import { fixDocuments, openPresentation } from './opened.ts';
import { countFiles, runOnFiles } from './progress.ts';

/**
 * Fixes the media and the documents into a folder, which may be their own. `onCommitted` is called while the staged
 * files can still be read. Most renditions match their first pictures, so as a fast path the first attempt has no survey.
 */
export async function fixPresentation<T>(
  entry: EntryFile,
  outputFolder: string,
  settings: Settings,
  notifier: Notifier,
  context: JobContext,
  onCommitted: (staging: Staging) => Promise<T>,
): Promise<T> {
  for (let mustSurvey = !fastPathsOn() || settings.level === 'auto'; ; ) {
    const held = new HeldNotices(notifier);
    const attempt = new Attempt({ entry, outputFolder, mustSurvey }, settings, held.notifier, context);
    try {
      if (!(await attempt.verify())) held.drop();
      else if (await stages(attempt, held)) {
        await attempt.commit();
        return await onCommitted(attempt.staging);
      } else mustSurvey = true;
    } finally {
      held.release();
      await attempt.staging.discard();
    }
  }
}

/** Stages an attempt. Returns false if it has to be repeated with a survey. Notices are held until that is known. */
async function stages(attempt: Attempt, held: HeldNotices): Promise<boolean> {
  if (attempt.surveys) held.release();
  try {
    await attempt.stage();
    held.release();
    return true;
  } catch (error) {
    if (attempt.surveys || (error as HevcSignalError).code !== 'REFUSED') throw error;
    held.drop();
    return false;
  }
}

/** Writes a manifest or a playlist that describes the unfixed media correctly, and returns its bytes. */
export async function fixEntryAlone(
  entry: EntryFile,
  target: string | StandardOutput,
  settings: Settings,
  notifier: Notifier,
  context: JobContext,
): Promise<Buffer> {
  const { format, path, bytes } = entry;
  const name = DOCUMENT_NAMES[format];
  const flags = mediaFlagsOf(settings);
  if (flags.length > 0)
    throw new HevcSignalError(
      'USAGE',
      `${list(flags)} would change the segments; write the presentation with -o DIR/ or --in-place`,
    );
  refuseTextOverMedia(target, `a ${name}`);
  const source = new Folder(path, context.root);
  const given = { url: source.entryUrl, bytes };
  const { open } = new Drafts(source, settings.limits, entry);
  const total = (): number => countFiles(openPresentation(format, given, open, source, settings.limits).fixed, source);
  const job = fixDocuments(format, given, { source, open, settings, notifier, entryOnly: true });
  const { documents, restNeedsFix } = await runOnFiles(job, source, total, context);
  if (restNeedsFix) {
    const rest = format === 'dash' ? 'the segments need' : 'the rest of the presentation needs';
    notifier.warning(
      'segments-not-repaired',
      `${rest} fixing too, and only the ${name} is written; use -o DIR/ or --in-place`,
    );
  }
  const fixed = documents[0]?.bytes ?? bytes;
  await writeWhole(target, [fixed], context);
  return fixed;
}
