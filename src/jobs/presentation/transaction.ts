/**
 * Replaces media files together with every manifest and playlist that has byte ranges into them: all or nothing. Media
 * is moved into place first and documents last, so that a player never meets a document ahead of its segments.
 */

import { basename, dirname } from 'node:path';
import type { Notifier } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import type { Install } from '../../storage/output.ts';
import { runPaced } from '../../storage/pacing.ts';
import type { Destination } from '../../storage/staged-file.ts';
import type { Staging } from '../../storage/staging.ts';
import type { JobContext } from '../context.ts';
import { reportMovedRanges } from '../notices.ts';
import { namesOf } from './document-files.ts';
import { DocumentIndex, type Reading } from './document-index.ts';
import { DocumentGuard, type MediaChange } from './guard.ts';
import { type EditedDocument, type MovedFile, type RangeUpdate, rangeUpdate } from './range-update.ts';

/** A document that the job was given, and has edited itself. */
export interface OwnDocument extends Destination {
  bytes: Buffer;
}

export class Transaction {
  /** Where new media is written before it is added. */
  readonly staging: Staging;
  readonly index: DocumentIndex;
  readonly reading: Reading;
  private readonly folder: string;
  private readonly signal: AbortSignal | undefined;
  private readonly media = new Map<string, MovedFile>();

  /** Messages name documents by their paths relative to `folder`. */
  constructor(staging: Staging, folder: string, limits: Limits, notifier: Notifier, context: JobContext) {
    this.staging = staging;
    this.index = context.documents ?? new DocumentIndex();
    this.reading = { limits, root: context.root, notifier };
    this.folder = folder;
    this.signal = context.signal;
  }

  addMedia(media: MovedFile): void {
    this.media.set(media.file.target, media);
  }

  async commit(jobDocuments: readonly OwnDocument[] = []): Promise<void> {
    const { staging } = this;
    await staging.whenFlushed();
    const updates = await runPaced(this.updatesBeside(jobDocuments), this.signal);
    const folders = updates.filter(({ isWritable }) => isWritable).map(({ target }) => dirname(target));
    for (const document of jobDocuments) staging.write(document, document.bytes);
    let edited: EditedDocument[] = [];
    await staging.commit(folders, () => {
      // They are read under the lock, since another job may just have moved the ranges of other files in them.
      edited = updates.flatMap((update) => update.edit() ?? []);
      for (const document of edited) staging.write(document, document.bytes);
    });
    for (const { target, count } of edited)
      reportMovedRanges(this.reading.notifier, namesOf([target], this.folder), count);
  }

  /** Returns an update for each document outside the job that has byte ranges into media whose bytes move. */
  private *updatesBeside(jobDocuments: readonly OwnDocument[]): Generator<void, RangeUpdate[]> {
    const { index, reading, media } = this;
    const presentation = {
      documents: new Set(jobDocuments.map(({ target }) => target)),
      has: (at: string) => media.has(at),
    };
    const guard = new DocumentGuard(index, reading, jobDocuments.length > 0 ? presentation : undefined);
    const moved = new Map<string, MovedFile>();
    const documents = new Set<string>();
    for (const change of media.values()) {
      const { file } = change;
      if (change.shiftsCounters && change.copyOf) yield* guard.admitCopy(file, change.copyOf);
      const following = file.staged && file.earlier ? yield* guard.admit(file, change) : [];
      if (following.length > 0) moved.set(file.target, change);
      for (const document of following) documents.add(document);
      yield;
    }
    const updates = [...documents].map((document) => rangeUpdate(document, moved, index, reading));
    // A link to a document in its own folder is the same document.
    return [...new Map(updates.map((update) => [update.target, update])).values()];
  }
}

/** Puts one media file in place, in a transaction of its own. */
export function installMedia(
  change: MediaChange,
  input: string | undefined,
  limits: Limits,
  notifier: Notifier,
  context: JobContext,
): Install {
  return (staging, file) => {
    const transaction = new Transaction(staging, dirname(file.target), limits, notifier, context);
    const isCopy = input !== undefined && !file.isInput && basename(input) === basename(file.name);
    transaction.addMedia({ ...change, file, copyOf: isCopy ? input : undefined });
    return transaction.commit();
  };
}
