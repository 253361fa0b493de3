/** Fixes or copies the files of renditions into a transaction. Each generator yields after every chunk. */

import type { Settings } from '../../analysis/settings.ts';
import type { Notifier } from '../../events.ts';
import type { TrackPart } from '../../presentation/continuation.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import type { Reference, Rendition } from '../../presentation/model.ts';
import { filesOf } from '../../presentation/model.ts';
import type { RangeMoves } from '../../presentation/range-moves.ts';
import { sameContent } from '../../storage/descriptors.ts';
import { statsOf } from '../../storage/paths.ts';
import type { FileMoves } from './file-fixers.ts';
import type { Layout } from './layout.ts';
import type { OpenedPresentation } from './opened.ts';
import type { MovedFile } from './range-update.ts';
import { movedFile } from './range-update.ts';
import { RenditionFixer } from './rendition-fixer.ts';
import type { Transaction } from './transaction.ts';

export class StagedMedia {
  /** The files that have gone through a fixer, by the real path of their input. */
  readonly fixed = new Map<string, MovedFile>();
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
      const { sink, close, replacement } = transaction.staging.create(
        target,
        layout.inPlace ? statsOf(target) : undefined,
      );
      const finish = ({ movedAfter, relocate }: FileMoves): boolean => {
        close();
        const earlier = transaction.staging.stagedPath(target) as string;
        if (earlier !== replacement.temporary) return sameContent(earlier, replacement.temporary);
        transaction.addMedia(replacement, { settings, movedAfter, relocate });
        this.fixed.set(layout.inPlace ? target : layout.sourceOf(url), movedFile(replacement, movedAfter, relocate));
        return true;
      };
      return { sink, finish };
    });
  }

  /** Copies the files of a presentation that are there, and are not staged yet. */
  *copyAll({ renditions, attachments }: OpenedPresentation): Generator<void> {
    const { input } = this.layout;
    for (const rendition of renditions) yield* this.copy(filesOf(rendition, input));
    yield* this.copy(attachments.filter(({ url }) => this.layout.holds(url)));
  }

  private *copy(files: Iterable<Reference>): Generator<void> {
    const { layout, transaction } = this;
    for (const { url } of files) {
      const target = layout.input.exists(url) ? layout.targetOf(url) : undefined;
      if (target === undefined || transaction.staging.stagedPath(target)) continue;
      const { sink, close, replacement } = transaction.staging.create(target, undefined);
      for (const chunk of layout.input.chunks(url)) yield sink.write(chunk);
      close();
      transaction.addMedia(replacement, { movedAfter: Number.POSITIVE_INFINITY });
    }
  }

  /** The media as it will be once the transaction is committed. */
  get source(): MediaSource {
    const { layout } = this;
    const { input } = layout;
    const stagedPath = (url: URL): string | undefined =>
      input.pathOf(url) && this.fixed.get(layout.sourceOf(url))?.file.temporary;
    return {
      exists: (url) => input.exists(url),
      namesBeside: (url) => input.namesBeside(url),
      nameOf: (url) => input.nameOf(url),
      chunks: (url) => input.chunks(url, stagedPath(url)),
      open: (url, upTo) => input.open(url, upTo, stagedPath(url)),
      sizeOf: (url) => input.sizeOf(url, stagedPath(url)),
    };
  }
}
