/** Fixes or copies the files of renditions into a transaction. Each method yields after every chunk. */

import type { Settings } from '../../analysis/settings.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { statsOf } from '../../io/paths.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import { filesOf, type Rendition } from '../../presentation/model.ts';
import type { RangeMoves } from '../../presentation/range-moves.ts';
import { sameContent } from '../../streams/file-io.ts';
import { createMp4Fixer } from '../../streams/fixer.ts';
import { renditionNotifier } from '../notices.ts';
import type { Layout } from './layout.ts';
import type { Transaction } from './transaction.ts';

export class StagedMedia {
  private readonly layout: Layout;
  private readonly transaction: Transaction;

  constructor(layout: Layout, transaction: Transaction) {
    this.layout = layout;
    this.transaction = transaction;
  }

  /** `moves` is told where each byte range of the rendition ends up. */
  *fix(rendition: Rendition, settings: Settings, moves: RangeMoves, notifier: Notifier): Generator<void> {
    const { layout, transaction } = this;
    const { input } = layout;
    const fixer = createMp4Fixer(settings, renditionNotifier(notifier, rendition), rendition.dynamic);
    let name = '';
    try {
      for (const { url, role, ranges } of filesOf(rendition, input)) {
        if ((role !== 'init' && role !== 'media') || !input.exists(url)) continue;
        name = input.nameOf(url);
        const target = layout.targetOf(url);
        const earlier = transaction.staging.stagedPath(target);
        const { sink, close, replacement } = transaction.staging.create(
          target,
          layout.inPlace ? statsOf(target) : undefined,
        );
        const offsets = fixer.beginFile(sink);
        for (const chunk of input.chunks(url)) yield fixer.push(chunk);
        fixer.endFile(() => {
          close();
          if (earlier && !sameContent(earlier, replacement.temporary)) throw shared(input.nameOf(url));
          transaction.addMedia(replacement, { settings, isMp4: true, movedAfter: offsets.movedAfter });
          for (const range of ranges)
            if (moves.add(range, (offset) => offsets.map(offset))) throw shared(`${range.name} on line ${range.line}`);
        });
      }
      fixer.end();
    } catch (error) {
      if (!(error instanceof HevcSignalError) || error.code === 'IO') throw error;
      throw new HevcSignalError(error.code, `${name}: ${error.message}`, { cause: error });
    }
  }

  /** Copies the files that are not staged yet. */
  *copy(rendition: Rendition): Generator<void> {
    const { layout, transaction } = this;
    for (const { url } of filesOf(rendition, layout.input)) {
      const target = layout.input.exists(url) ? layout.targetOf(url) : undefined;
      if (target === undefined || transaction.staging.stagedPath(target)) continue;
      const { sink, close, replacement } = transaction.staging.create(target, undefined);
      for (const chunk of layout.input.chunks(url)) yield sink.write(chunk);
      close();
      transaction.addMedia(replacement, { movedAfter: Number.POSITIVE_INFINITY });
    }
  }

  /** The media as it will be once the transaction is committed. */
  asSource(moves: RangeMoves): MediaSource {
    const { layout, transaction } = this;
    const { input } = layout;
    return {
      exists: (url) => input.exists(url),
      namesBeside: (url) => input.namesBeside(url),
      nameOf: (url) => input.nameOf(url),
      chunks: (url) => input.chunks(url, transaction.staging.stagedPath(layout.targetOf(url))),
      moved: (range) => moves.spanOf(range),
    };
  }
}

function shared(what: string): HevcSignalError {
  return new HevcSignalError(
    'REFUSED',
    `${what} is shared by Representations that need different fixes; give each its own`,
  );
}
