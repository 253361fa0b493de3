/** Fixes the files of a rendition, each with the fixer of its container. */

import { DISCARD, type Sink } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { filesOf, type Rendition, type SegmentFile, strayRange, whereNamed } from '../../manifests/model.ts';
import { RangeMoves } from '../../manifests/range-moves.ts';
import { type SegmentFormat, segmentFormatOf } from '../../manifests/segments/formats.ts';
import type { Folder } from '../../storage/folder.ts';
import { gatherNotices, renditionNotifier } from '../notices.ts';
import type { FileFixer, FileMoves, FileTask, RenditionSetting } from './file-fixers.ts';
import { mp4FileFixer, TsFileFixer } from './file-fixers.ts';

export interface FileOutput {
  sink: Sink;
  /** Ends the file. If it was written before, returns a generator that tells whether the two versions are equal. */
  finish(moves: FileMoves): Generator<unknown, boolean> | undefined;
}

export class RenditionFixer {
  private readonly source: Folder;
  private readonly moves: RangeMoves;
  private readonly notifier: Notifier;
  private readonly comparisons: { url: URL; agrees: Generator<unknown, boolean> }[] = [];

  /** `moves` is told where each byte range ends up. */
  constructor(source: Folder, moves: RangeMoves, notifier: Notifier) {
    this.source = source;
    this.moves = moves;
    this.notifier = notifier;
  }

  /** Yields after every chunk. Packed audio and WebVTT have nothing to fix, and are passed over. */
  *fix(rendition: Rendition, setting: RenditionSetting, open: (url: URL) => FileOutput): Generator<unknown> {
    const { source } = this;
    const notifier = renditionNotifier(this.notifier, rendition);
    let current: { container?: SegmentFormat; fixer?: FileFixer } = {};
    const fixerFor = (head: Buffer): FileFixer | undefined => {
      const container = rendition.format === 'dash' ? 'mp4' : segmentFormatOf(head);
      if (container === current.container) return current.fixer;
      current.fixer?.end();
      current = { container };
      if (container === 'mp4') current.fixer = mp4FileFixer(setting, notifier);
      if (container === 'ts') current.fixer = new TsFileFixer(setting, notifier);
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
    for (const { url, agrees } of this.comparisons.splice(0))
      if (!(yield* agrees)) throw shared(source.nameOf(url), rendition);
  }

  private taskFor(file: SegmentFile, rendition: Rendition, open: (url: URL) => FileOutput): FileTask {
    const { source } = this;
    let output: FileOutput;
    return {
      file,
      name: source.nameOf(file.url),
      open() {
        output = open(file.url);
        return output.sink;
      },
      finish: (moves) => {
        const agrees = output.finish(moves);
        if (agrees) this.comparisons.push({ url: file.url, agrees });
        for (const range of file.ranges) {
          const problem = this.moves.add(range, moves.map);
          if (problem === 'shared') throw shared(`${range.name} on line ${range.line}`, rendition);
          if (!problem) continue;
          const fault = strayRange(range, source.nameOf(file.url), source.sizeOf(file.url) ?? 0, 'packet');
          throw new RangeFault('REFUSED', `${range.playlist} line ${range.line}: ${fault}`);
        }
      },
    };
  }
}

function shared(what: string, { format }: Rendition): HevcSignalError {
  const users = format === 'dash' ? 'Representations' : 'playlists, or parts of one,';
  return new HevcSignalError('REFUSED', `${what} is shared by ${users} that need different fixes; give each its own`);
}

/** How much of a rendition is tried: an init segment and two media segments, or 32 MB of them. */
const TRIED = { files: 3, chunks: 128 };

/** Fixes the first files of a rendition and discards the output. If nothing changed, `notifier` gets the warnings. */
export function* startsWithNothingToFix(
  rendition: Rendition,
  setting: RenditionSetting,
  source: Folder,
  notifier: Notifier,
): Generator<unknown, boolean> {
  const tried = gatherNotices();
  let [files, chunks] = [0, 0];
  const output: FileOutput = { sink: DISCARD, finish: () => void files++ };
  for (const _ of new RenditionFixer(source, new RangeMoves(), tried.notifier).fix(rendition, setting, () => output)) {
    if (tried.changes.length > 0 || files >= TRIED.files || ++chunks === TRIED.chunks) break;
    yield;
  }
  if (tried.changes.length > 0) return false;
  for (const { code, message, at } of tried.warnings) notifier.warning(code, message, at);
  return true;
}

/** An error whose message has its own place, which may be in an earlier file than the one being read. */
class RangeFault extends HevcSignalError {}
