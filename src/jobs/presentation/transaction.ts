/**
 * Replaces media files together with every manifest and playlist that has byte ranges into them: all or nothing. Media
 * is moved into place first and documents last, so that a player never meets a document ahead of its segments.
 */

import type { Stats } from 'node:fs';
import { dirname } from 'node:path';
import type { Notifier } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import type { Install } from '../../storage/atomic-file.ts';
import { withLocks } from '../../storage/lock.ts';
import type { Replacement } from '../../storage/replacement.ts';
import { Staging } from '../../storage/staging.ts';
import type { JobContext } from '../context.ts';
import { reportMovedRanges } from '../notices.ts';
import { namesOf } from './document-files.ts';
import { DocumentIndex, type Reading } from './document-index.ts';
import { DocumentGuard, type MediaChange } from './guard.ts';
import { type MovedFile, movedFile, RangeUpdate } from './range-update.ts';

/** A document that the job was given, and has edited itself. */
export interface OwnDocument {
  target: string;
  bytes: Buffer;
  /** Given when the target is itself the input: how that was before it was read. */
  asRead?: Stats;
  /** Whether it has byte ranges, which another job may be updating. */
  hasRanges: boolean;
}

export class Transaction {
  /** Where new media is written before it is added. */
  readonly staging: Staging;
  readonly index: DocumentIndex;
  readonly reading: Reading;
  private readonly folder: string;
  private readonly context: JobContext;
  private readonly media = new Map<string, { file: Replacement; change: MediaChange }>();

  /** Files are staged in `folder`, and messages name documents from there. */
  constructor(folder: string, limits: Limits, notifier: Notifier, context: JobContext) {
    this.staging = new Staging(folder, context);
    this.index = context.documents ?? new DocumentIndex();
    this.reading = { limits, root: context.root, notifier };
    this.folder = folder;
    this.context = context;
  }

  /** The file is whole, and flushed. */
  addMedia(file: Replacement, change: MediaChange): void {
    this.staging.adopt(file);
    this.media.set(file.target, { file, change });
  }

  async commit(own: readonly OwnDocument[] = []): Promise<void> {
    const updates = this.updatesBeside(own);
    const contended = [
      ...updates.filter(({ isWritable }) => isWritable),
      ...own.filter(({ asRead, hasRanges }) => asRead && hasRanges),
    ].map(({ target }) => target);
    const written = await withLocks(contended, this.context, () => {
      // They are read under the lock, since another job may just have moved the ranges of other files in them.
      const edited = updates.flatMap((update) => update.edit() ?? []);
      for (const { target, bytes, asRead } of [...edited, ...own]) this.staging.write(target, bytes, asRead);
      this.staging.commit();
      return edited;
    });
    for (const { target, count } of written)
      reportMovedRanges(this.reading.notifier, namesOf([target], this.folder), count);
  }

  /** Removes what was staged. It is called after `commit` too. */
  discard(): void {
    this.staging.discard();
  }

  /** One for each other document that has byte ranges into media whose bytes move. */
  private updatesBeside(own: readonly OwnDocument[]): RangeUpdate[] {
    const { index, reading, media } = this;
    const presentation = { documents: new Set(own.map(({ target }) => target)), has: (at: string) => media.has(at) };
    const guard = new DocumentGuard(index, reading, own.length > 0 ? presentation : undefined);
    const moved = new Map<string, MovedFile>();
    const documents = new Set<string>();
    for (const { file, change } of media.values()) {
      const following = file.isNeedless() ? [] : guard.admit(file, change);
      if (following.length === 0) continue;
      file.refuseIfChanged();
      moved.set(file.target, movedFile(file, change.movedAfter, change.relocate));
      for (const document of following) documents.add(document);
    }
    const updates = [...documents].map((document) => new RangeUpdate(document, moved, index, reading));
    // A link to a document in its own folder is the same document.
    return [...new Map(updates.map((update) => [update.target, update])).values()];
  }
}

/** Puts one media file in place, in a transaction of its own. */
export function installMedia(change: MediaChange, limits: Limits, notifier: Notifier, context: JobContext): Install {
  return async (file) => {
    const transaction = new Transaction(dirname(file.target), limits, notifier, context);
    try {
      transaction.addMedia(file, change);
      await transaction.commit();
    } finally {
      transaction.discard();
    }
  };
}
