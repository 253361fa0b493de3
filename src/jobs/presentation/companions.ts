/**
 * Companions are the other manifests and playlists over a presentation's media, such as HLS beside a DASH manifest.
 * They are updated for the fixed media too. One that cannot be is left to the guard, which moves its byte ranges or
 * refuses.
 */

import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { OpenDocument } from '../../manifests/hls/presentation.ts';
import type { DocumentBytes, DocumentFormat } from '../../manifests/model.ts';
import { isManifestName, isPlaylistName } from '../../manifests/read.ts';
import { fileKey } from '../../manifests/uri.ts';
import type { Settings } from '../../pass/settings.ts';
import { mayReplace } from '../../storage/files.ts';
import { realTarget } from '../../storage/paths.ts';
import { gatherNotices, manifestNotifier, reportMovedRanges } from '../notices.ts';
import { notCopied } from './document-files.ts';
import { entryOf, type Use } from './document-index.ts';
import type { Drafts } from './drafts.ts';
import type { Layout } from './layout.ts';
import { fixDocuments, type OpenedPresentation, openPresentation } from './opened.ts';
import { followMedia } from './range-update.ts';
import type { StagedMedia } from './staged-media.ts';
import type { Transaction } from './transaction.ts';

/** A job on a presentation, once its media and its own documents are staged. */
export interface StagedJob {
  format: DocumentFormat;
  layout: Layout;
  transaction: Transaction;
  media: StagedMedia;
  drafts: Drafts;
  /** The settings as the user gave them, without the target that the input claims. */
  settings: Settings;
  notifier: Notifier;
}

const formatOf = (path: string): DocumentFormat => (isManifestName(path) ? 'dash' : 'hls');

/** Yields after each chunk of media. */
export function* fixCompanions(job: StagedJob): Generator<unknown> {
  const { layout, transaction, drafts, notifier } = job;
  const leftBehind: string[] = [];
  for (const [path, uses] of yield* companionsOf(job)) {
    const url = pathToFileURL(path);
    if (drafts.has(url) || transaction.index.isFixedToo(path)) continue;
    const isDone = uses.every((use) => canFollow(use, job)) && (yield* fixCompanion(formatOf(path), url, job));
    if (!isDone && !layout.inPlace && isPlaylistName(path)) leftBehind.push(path);
  }
  if (leftBehind.length > 0) notifier.warning('playlists-not-copied', notCopied(leftBehind, layout.input.path));
}

/**
 * The uses of the media, grouped by the document that a player opens, multivariant playlists first. A document in the
 * job's own format may be another cut that shares only the audio, so it counts only in place, and only if it names the
 * job's playlist or a file that changes. One in a parent folder is left to the guard, since other jobs may be fixing
 * its other renditions.
 */
function* companionsOf({ format, layout, transaction, media }: StagedJob): Generator<void, [string, Use[]][]> {
  const { index, reading } = transaction;
  const byEntry = new Map<string, { uses: Use[]; counts: boolean }>();
  const given = layout.sourceOf(layout.input.entryUrl);
  for (const [path, { file }] of media.fixed) {
    for (const use of yield* index.usesOf(path, [layout.input.path, dirname(path)], reading)) {
      const entry = entryOf(use);
      if (index.isAbove(entry, reading)) continue;
      const companion = byEntry.get(entry) ?? { uses: [], counts: formatOf(entry) !== format };
      companion.uses.push(use);
      companion.counts ||= layout.inPlace && (file.staged !== undefined || realTarget(use.document) === given);
      byEntry.set(entry, companion);
    }
  }
  const isAlone = ([{ stated }]: Use[]): number => (stated ? 0 : 1);
  return [...byEntry]
    .flatMap(([entry, { uses, counts }]): [string, Use[]][] => (counts ? [[entry, uses]] : []))
    .sort(([, a], [, b]) => isAlone(a) - isAlone(b));
}

function canFollow({ document, obstacle, partners }: Use, { transaction, media }: StagedJob): boolean {
  return !obstacle && !transaction.index.obstacleOf(document) && [...partners].every((path) => media.fixed.has(path));
}

/** Returns false, having staged and reported nothing, if the companion cannot be fixed. */
function* fixCompanion(format: DocumentFormat, url: URL, job: StagedJob): Generator<unknown, boolean> {
  const { layout, transaction, media, drafts, settings } = job;
  const { index, reading } = transaction;
  const { notifier, changes } = gatherNotices();
  const written = new Map<string, DocumentBytes>();
  const open: OpenDocument = (documentUrl) => written.get(fileKey(documentUrl))?.bytes ?? drafts.open(documentUrl);
  const movesBytes = [...media.fixed.values()].some(({ movedAfter }) => Number.isFinite(movedAfter));
  let opened: OpenedPresentation;
  try {
    opened = openPresentation(format, { url, bytes: open(url) as Buffer }, open, layout.input, settings.limits);
    if (opened.growing) return false;
    if (!layout.inPlace)
      yield* layout.verify(
        { ...opened, variants: [{ url, where: '' }, ...opened.variants] },
        settings.limits,
        notifier,
      );
    let movedRanges = 0;
    for (const document of opened.documents.filter((document) => !drafts.has(document.url))) {
      const { count } = movesBytes ? followMedia(document, media.fixed, index, reading) : { count: 0 };
      movedRanges += count;
      if (count > 0) reportMovedRanges(notifier, layout.input.nameOf(document.url), count);
      written.set(fileKey(document.url), { url: document.url, bytes: document.toBytes() });
    }
    const { documents } = yield* fixDocuments(
      format,
      { url, bytes: open(url) as Buffer },
      {
        source: media.source,
        open,
        parsed: movedRanges > 0 ? undefined : opened.playlists,
        settings,
        isCompanion: true,
        notifier: format === 'dash' ? manifestNotifier(notifier, layout.input.nameOf(url)) : notifier,
      },
    );
    for (const document of documents) written.set(fileKey(document.url), document);
  } catch (error) {
    if (error instanceof HevcSignalError && error.code !== 'IO') return false;
    throw error;
  }
  const isLocked = ({ url: documentUrl, bytes }: DocumentBytes): boolean => {
    const before = drafts.open(documentUrl);
    const path = layout.sourceOf(documentUrl);
    return (
      before?.equals(bytes) === false &&
      !drafts.has(documentUrl) &&
      (!mayReplace(path) || index.obstacleOf(path) !== undefined)
    );
  };
  if (layout.inPlace && [...written.values()].some(isLocked)) return false;
  for (const document of written.values()) drafts.set(document);
  for (const { code, message, at, rule } of changes) job.notifier.change(code, message, at, rule);
  if (!layout.inPlace) yield* media.copyAll(opened);
  return true;
}
