/** Fixes or copies the files of renditions into a transaction. Each method yields after every chunk. */

import type { Settings } from '../../analysis/settings.ts';
import type { Notifier } from '../../events.ts';
import { statsOf } from '../../io/paths.ts';
import type { OffsetMap } from '../../mp4/offset-map.ts';
import type { TrackPart } from '../../presentation/continuation.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import { filesOf, type Rendition } from '../../presentation/model.ts';
import type { RangeMoves } from '../../presentation/range-moves.ts';
import { sameContent } from '../../streams/file-io.ts';
import type { Layout } from './layout.ts';
import { RenditionFixer } from './rendition-fixer.ts';
import type { Transaction } from './transaction.ts';

export class StagedMedia {
  private readonly layout: Layout;
  private readonly transaction: Transaction;

  constructor(layout: Layout, transaction: Transaction) {
    this.layout = layout;
    this.transaction = transaction;
  }

  /** `moves` is told where each byte range of the rendition ends up. */
  fix(
    rendition: Rendition,
    part: TrackPart,
    settings: Settings,
    moves: RangeMoves,
    notifier: Notifier,
  ): Generator<void> {
    const { layout, transaction } = this;
    return new RenditionFixer(layout.input, moves, notifier).fix(rendition, part, settings, (url) => {
      const target = layout.targetOf(url);
      const earlier = transaction.staging.stagedPath(target);
      const { sink, close, replacement } = transaction.staging.create(
        target,
        layout.inPlace ? statsOf(target) : undefined,
      );
      const finish = ({ movedAfter }: OffsetMap): boolean => {
        close();
        if (earlier && !sameContent(earlier, replacement.temporary)) return false;
        transaction.addMedia(replacement, { settings, isMp4: true, movedAfter });
        return true;
      };
      return { sink, finish };
    });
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
