/** Fixes or copies the files of renditions into a transaction. Each generator yields after every chunk, at times a promise. */

import type { Notifier } from '../../events.ts';
import type { MediaSource } from '../../manifests/media-source.ts';
import { filesOf, type Reference, type Rendition } from '../../manifests/model.ts';
import type { RangeMoves } from '../../manifests/range-moves.ts';
import { StagedFile } from '../../storage/staged-file.ts';
import { StagedFolder } from '../../storage/staged-folder.ts';
import type { FileMoves, RenditionSetting } from './file-fixers.ts';
import type { Layout } from './layout.ts';
import type { OpenedPresentation } from './opened.ts';
import type { MovedFile } from './range-update.ts';
import { type FileOutput, RenditionFixer } from './rendition-fixer.ts';
import type { Transaction } from './transaction.ts';

export class StagedMedia {
  /** The files that have gone through a fixer, or need none, keyed by the real path of their input. */
  readonly fixed = new Map<string, MovedFile>();
  private readonly layout: Layout;
  private readonly transaction: Transaction;

  constructor(layout: Layout, transaction: Transaction) {
    this.layout = layout;
    this.transaction = transaction;
  }

  /** `moves` is told where each byte range of the rendition ends up. */
  *fix(rendition: Rendition, setting: RenditionSetting, moves: RangeMoves, notifier: Notifier): Generator<unknown> {
    const { layout, transaction } = this;
    const { staging } = transaction;
    const open = (url: URL): FileOutput => {
      const { sink, close, file } = staging.create(layout.targetOf(url));
      const first = staging.files.get(file.target) as StagedFile;
      function* agrees(): Generator<unknown, boolean> {
        yield staging.whenFlushed();
        return yield* file.equals(first.content);
      }
      const finish = ({ movedAfter, relocate }: FileMoves): ReturnType<FileOutput['finish']> => {
        close();
        if (first !== file) return agrees();
        this.add(url, { file, movedAfter, relocate, settings: setting.settings });
        return undefined;
      };
      return { sink, finish };
    };
    for (const step of new RenditionFixer(layout.input, moves, notifier).fix(rendition, setting, open))
      yield step ?? staging.whenFull();
  }

  /** Takes the files of a rendition as they are, unless they are staged already. */
  *keep(rendition: Rendition): Generator<unknown> {
    const { layout } = this;
    for (const { url, role } of filesOf(rendition, layout.input)) {
      if ((role !== 'init' && role !== 'media') || !layout.input.exists(url)) continue;
      if (this.fixed.has(layout.sourceOf(url))) continue;
      const file = layout.inPlace ? new StagedFile(layout.targetOf(url)) : yield* this.copy({ url });
      if (file) this.add(url, { file, movedAfter: Number.POSITIVE_INFINITY });
    }
  }

  /** Copies the files of a presentation that are there, and are not staged yet. */
  *copyAll({ renditions, attachments }: OpenedPresentation): Generator<unknown> {
    const { layout } = this;
    for (const rendition of renditions) for (const file of filesOf(rendition, layout.input)) yield* this.copy(file);
    for (const file of attachments) if (layout.holds(file.url)) yield* this.copy(file);
  }

  /** The media as it will be once the transaction is committed. What is staged has to be flushed first. */
  get source(): MediaSource {
    return new StagedFolder(this.layout.input, (real) => this.fixed.get(real)?.file);
  }

  private add(url: URL, media: MovedFile): void {
    this.transaction.addMedia(media);
    this.fixed.set(this.layout.sourceOf(url), media);
  }

  private *copy({ url }: Reference): Generator<unknown, StagedFile | undefined> {
    const { layout, transaction } = this;
    const { staging } = transaction;
    const target = layout.input.exists(url) ? layout.targetOf(url) : undefined;
    if (!target || staging.files.has(target.target)) return undefined;
    const { sink, close, file } = staging.create(target);
    for (const chunk of layout.input.chunks(url)) {
      sink.write(chunk);
      yield staging.whenFull();
    }
    close();
    transaction.addMedia({ file, movedAfter: Number.POSITIVE_INFINITY });
    return file;
  }
}
