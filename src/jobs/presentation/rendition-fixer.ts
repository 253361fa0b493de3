/** Puts the files of a rendition through the fixer of their format. */

import type { Settings } from '../../analysis/settings.ts';
import type { Sink } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { OffsetMap } from '../../mp4/offset-map.ts';
import type { TrackPart } from '../../presentation/continuation.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import type { Rendition } from '../../presentation/model.ts';
import { filesOf } from '../../presentation/model.ts';
import type { RangeMoves } from '../../presentation/range-moves.ts';
import { createMp4Fixer } from '../../streams/fixer.ts';
import { renditionNotifier } from '../notices.ts';

export interface FileOutput {
  sink: Sink;
  /** The file is whole. Returns false if another rendition has written something else for it. */
  finish(offsets: OffsetMap): boolean;
}

export class RenditionFixer {
  private readonly source: MediaSource;
  private readonly moves: RangeMoves;
  private readonly notifier: Notifier;

  /** `moves` is told where each byte range ends up. */
  constructor(source: MediaSource, moves: RangeMoves, notifier: Notifier) {
    this.source = source;
    this.moves = moves;
    this.notifier = notifier;
  }

  /** Yields after every chunk. */
  *fix(rendition: Rendition, part: TrackPart, settings: Settings, open: (url: URL) => FileOutput): Generator<void> {
    const { source, moves } = this;
    const fixer = createMp4Fixer(settings, renditionNotifier(this.notifier, rendition), part);
    let name = '';
    try {
      for (const { url, role, ranges } of filesOf(rendition, source)) {
        if ((role !== 'init' && role !== 'media') || !source.exists(url)) continue;
        name = source.nameOf(url);
        const { sink, finish } = open(url);
        const offsets = fixer.beginFile(sink);
        for (const chunk of source.chunks(url)) yield fixer.push(chunk);
        fixer.endFile(() => {
          if (!finish(offsets)) throw shared(source.nameOf(url));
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
}

function shared(what: string): HevcSignalError {
  return new HevcSignalError(
    'REFUSED',
    `${what} is shared by Representations that need different fixes; give each its own`,
  );
}
