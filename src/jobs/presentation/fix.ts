/** `fix` for a presentation on disk: its media with its documents, or the one document alone. */

import type { Stats } from 'node:fs';
import { basename, join } from 'node:path';
import type { Settings } from '../../analysis/settings.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { trackParts } from '../../presentation/continuation.ts';
import type { DocumentFormat } from '../../presentation/model.ts';
import { DOCUMENT_NAMES } from '../../presentation/model.ts';
import { RangeMoves } from '../../presentation/range-moves.ts';
import { Folder } from '../../storage/folder.ts';
import type { StandardOutput } from '../../storage/output.ts';
import { writeWhole } from '../../storage/output.ts';
import { relabelsMedia } from '../../targets/requests.ts';
import { relabelsProfile } from '../../targets/target.ts';
import type { JobContext } from '../context.ts';
import { refuseTextOverMedia } from '../overwrite.ts';
import { fixCompanions } from './companions.ts';
import { Drafts } from './drafts.ts';
import { Layout } from './layout.ts';
import { fixDocuments, openPresentation, surveyMedia } from './opened.ts';
import { countFiles, runOnFiles } from './progress.ts';
import { StagedMedia } from './staged-media.ts';
import { Transaction } from './transaction.ts';

/** The manifest or playlist that was given. */
export interface EntryFile {
  format: DocumentFormat;
  path: string;
  bytes: Buffer;
  /** From before its first byte was read. */
  stats?: Stats;
}

/** Fixes the media and the documents into a folder, which may be their own. Returns the path of the new entry. */
export async function fixPresentation(
  entry: EntryFile,
  outputFolder: string,
  given: Settings,
  notifier: Notifier,
  context: JobContext,
): Promise<string> {
  const { format, path, bytes } = entry;
  const { limits } = given;
  const objections: (string | undefined)[] = [];
  const folder = new Folder(path, context.root);
  const url = folder.entryUrl;
  const drafts = new Drafts(folder, limits, entry);
  const opened = openPresentation(format, { url, bytes }, drafts.open, folder, limits);
  const { documents, renditions, fixed, growing } = opened;
  const settings: Settings = { ...opened.heedClaim(given), onHdrVideo: (objection) => objections.push(objection) };
  const layout = new Layout(folder, outputFolder, format);
  layout.targetOf(url);
  if (opened.brokenLink) throw new HevcSignalError('REFUSED', opened.brokenLink);
  if (growing && layout.inPlace) {
    const until = format === 'hls' ? 'has EXT-X-ENDLIST' : 'is static';
    const remedy = `wait until it ${until}, or write to another folder with -o`;
    throw new HevcSignalError('REFUSED', `${growing} has not ended, so its packager may write it again; ${remedy}`);
  }
  const hasRanges = layout.verify(opened, limits, notifier);
  for (const { code, message, at } of opened.leftAlone) notifier.warning(code, message, at);
  const transaction = new Transaction(layout.to, limits, notifier, context);
  transaction.reading.own = new Set(documents.map((document) => layout.sourceOf(document.url)));
  const media = new StagedMedia(layout, transaction);

  function* stage(): Generator<void> {
    const settingsFor = yield* surveyMedia(opened, fixed, folder, settings);
    const partOf = trackParts(fixed, folder);
    const moves = new RangeMoves();
    for (const rendition of fixed)
      yield* media.fix(rendition, partOf(rendition), settingsFor(rendition), moves, notifier);
    if (objections.length > 0 && objections.every(Boolean))
      throw new HevcSignalError('REFUSED', objections[0] as string);
    if (!layout.inPlace) yield* media.copyAll(opened);
    for (const document of documents) {
      moves.writeInto(document);
      drafts.set({ url: document.url, bytes: document.toBytes() }, hasRanges);
    }
    const setting = { source: media.source, open: drafts.open, settings, notifier };
    const result = yield* fixDocuments(format, { url, bytes: drafts.open(url) as Buffer }, setting);
    for (const document of result.documents) drafts.set(document);
    folder.onFile = undefined;
    yield* fixCompanions({ format, layout, transaction, media, drafts, settings: given, notifier });
  }
  // The media is read for the survey and for the fix, and ahead of both to see which sets can be relabelled.
  const passes = format === 'dash' && relabelsProfile(settings) ? 3 : 2;
  const total = (): number =>
    countFiles(fixed, folder) * passes + countFiles(layout.inPlace ? fixed : renditions, folder);
  try {
    await runOnFiles(stage(), folder, total, context);
    await transaction.commit(drafts.toWrite(layout));
  } finally {
    transaction.discard();
  }
  return join(outputFolder, basename(path));
}

/** Writes a manifest or a playlist that is true of the media as that is, and returns its bytes. */
export async function fixEntryAlone(
  entry: EntryFile,
  target: string | StandardOutput,
  settings: Settings,
  notifier: Notifier,
  context: JobContext,
): Promise<Buffer> {
  const { format, path, bytes } = entry;
  const name = DOCUMENT_NAMES[format];
  if (relabelsMedia(settings)) {
    const flags = '--colour, --sample-entry, --master-display, --max-cll and --dolby-vision';
    throw new HevcSignalError(
      'USAGE',
      `${flags} change the segments; write the presentation with -o DIR/ or --in-place`,
    );
  }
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
  await writeWhole(target, fixed, context);
  return fixed;
}
