/** Fixes the files of a rendition, each with the fixer of its container. */

import type { Settings } from '../../analysis/settings.ts';
import type { Sink } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Container } from '../../presentation/containers.ts';
import { containerOf } from '../../presentation/containers.ts';
import type { TrackPart } from '../../presentation/continuation.ts';
import { strayRange } from '../../presentation/hls/media.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import type { Rendition, SegmentFile } from '../../presentation/model.ts';
import { filesOf, whereNamed } from '../../presentation/model.ts';
import type { RangeMoves } from '../../presentation/range-moves.ts';
import { renditionNotifier } from '../notices.ts';
import type { FileFixer, FileMoves, FileTask } from './file-fixers.ts';
import { mp4FileFixer, TsFileFixer } from './file-fixers.ts';

export interface FileOutput {
  sink: Sink;
  /** The file is whole. Returns false if another rendition has written something else for it. */
  finish(moves: FileMoves): boolean;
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

  /** Yields after every chunk. Packed audio and WebVTT have nothing to fix, and are passed over. */
  *fix(rendition: Rendition, part: TrackPart, settings: Settings, open: (url: URL) => FileOutput): Generator<void> {
    const { source } = this;
    const notifier = renditionNotifier(this.notifier, rendition);
    let current: { container?: Container; fixer?: FileFixer } = {};
    const fixerFor = (head: Buffer): FileFixer | undefined => {
      const container = rendition.format === 'dash' ? 'mp4' : containerOf(head);
      if (container === current.container) return current.fixer;
      current.fixer?.end();
      current = { container };
      if (container === 'mp4') current.fixer = mp4FileFixer(settings, notifier, part);
      if (container === 'ts') current.fixer = new TsFileFixer(settings, notifier);
      return current.fixer;
    };
    let latest: SegmentFile | undefined;
    try {
      for (const file of filesOf(rendition, source)) {
        if (file.role !== 'init' && file.role !== 'media') continue;
        if (!source.exists(file.url)) {
          current.fixer?.interrupt?.();
          continue;
        }
        latest = file;
        let begun = false;
        for (const chunk of source.chunks(file.url)) {
          if (!begun && !fixerFor(chunk)) break;
          if (!begun) current.fixer?.beginFile(this.taskFor(file, rendition, open));
          begun = true;
          yield current.fixer?.push(chunk);
        }
        if (begun) current.fixer?.endFile();
      }
      current.fixer?.end();
    } catch (error) {
      if (!(error instanceof HevcSignalError) || error.code === 'IO' || error instanceof RangeFault || !latest)
        throw error;
      const message = `${whereNamed(rendition, latest)}${source.nameOf(latest.url)}: ${error.message}`;
      throw new HevcSignalError(error.code, message, { cause: error });
    }
  }

  private taskFor(file: SegmentFile, { format }: Rendition, open: (url: URL) => FileOutput): FileTask {
    const { source } = this;
    const shared = (what: string): HevcSignalError => {
      const users = format === 'dash' ? 'Representations' : 'playlists, or parts of one,';
      return new HevcSignalError(
        'REFUSED',
        `${what} is shared by ${users} that need different fixes; give each its own`,
      );
    };
    let output: FileOutput;
    return {
      file,
      name: source.nameOf(file.url),
      open() {
        output = open(file.url);
        return output.sink;
      },
      finish: (moves) => {
        if (!output.finish(moves)) throw shared(source.nameOf(file.url));
        for (const range of file.ranges) {
          const problem = this.moves.add(range, moves.map);
          if (problem === 'shared') throw shared(`${range.name} on line ${range.line}`);
          if (!problem) continue;
          const fault = strayRange(range, source.nameOf(file.url), source.sizeOf(file.url) ?? 0, 'packet');
          throw new RangeFault('REFUSED', `${range.playlist} line ${range.line}: ${fault}`);
        }
      },
    };
  }
}

/** It names its own place, which may be in an earlier file than the one being read. */
class RangeFault extends HevcSignalError {}
