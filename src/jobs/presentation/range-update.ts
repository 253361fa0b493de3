/** The new text of a manifest or a playlist whose byte ranges follow media that is being replaced. */

import { accessSync, constants, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { Folder } from '../../io/folder.ts';
import { realTarget, statsOf } from '../../io/paths.ts';
import type { Replacement } from '../../io/replacement.ts';
import { segmentCounter } from '../../presentation/media-source.ts';
import { filesOf } from '../../presentation/model.ts';
import { type MoveProblem, RangeMoves, type Relocate } from '../../presentation/range-moves.ts';
import { readDocument } from '../../presentation/read.ts';
import { readDocumentFile } from './document-files.ts';
import type { DocumentIndex, Reading } from './document-index.ts';
import { wrongBytes } from './guard.ts';

export interface MovedFile {
  file: Replacement;
  relocate: Relocate;
}

const PROBLEMS: Record<MoveProblem, string> = {
  unmapped: 'cannot be read, or begins or ends inside a box that changes',
  shared: 'is shared by files that move differently',
};

const unmoved: Relocate = (offset) => offset;

export interface EditedDocument {
  target: string;
  bytes: Buffer;
  /** How the document was before it was read. */
  asRead: Stats | undefined;
  /** Of the ranges that moved. */
  count: number;
}

export class RangeUpdate {
  /** With its links followed. */
  readonly target: string;
  readonly isWritable: boolean;
  private readonly document: string;
  private readonly moved: ReadonlyMap<string, MovedFile>;
  private readonly index: DocumentIndex;
  private readonly reading: Reading;

  /** `moved` is by real path. */
  constructor(document: string, moved: ReadonlyMap<string, MovedFile>, index: DocumentIndex, reading: Reading) {
    this.target = realTarget(document);
    this.isWritable = mayReplace(this.target);
    this.document = document;
    this.moved = moved;
    this.index = index;
    this.reading = reading;
  }

  /** Edits the document as it is now. Returns undefined if no range moves, and throws if one cannot follow. */
  edit(): EditedDocument | undefined {
    const { limits, root } = this.reading;
    const asRead = statsOf(this.target);
    const document = readDocument(readDocumentFile(this.document, limits));
    const folder = new Folder(this.document, root);
    const locate = this.index.locatorOf(this.document, root);
    const count = segmentCounter(limits);
    const moves = new RangeMoves();
    let cause: Replacement | undefined;
    for (const rendition of document.renditions) {
      for (const segment of filesOf(rendition, folder, count)) {
        const located = segment.ranges.length > 0 ? locate(segment) : undefined;
        const moved = located && this.moved.get(located.path);
        cause = moved?.file ?? cause;
        // The ranges into other files are added too, since a site that they share with this one must not move.
        for (const range of segment.ranges) {
          const problem = moves.add(range, moved?.relocate ?? unmoved);
          if (problem) this.refuse(cause, `the ${range.name} on line ${range.line} ${PROBLEMS[problem]}`);
        }
      }
    }
    if (moves.count === 0) return undefined;
    if (!this.isWritable) this.refuse(cause, 'it is read-only');
    moves.writeInto(document);
    return { target: this.target, bytes: document.toBytes(), asRead, count: moves.count };
  }

  private refuse(cause: Replacement | undefined, obstacle: string): never {
    throw wrongBytes(cause as Replacement, [this.document], obstacle);
  }
}

/** A rename would replace a read-only file too, but someone has marked it so for a reason. */
function mayReplace(file: string): boolean {
  try {
    for (const path of [file, dirname(file)]) accessSync(path, constants.W_OK);
  } catch {
    return false;
  }
  return ((statsOf(file)?.mode ?? 0) & 0o222) !== 0;
}
