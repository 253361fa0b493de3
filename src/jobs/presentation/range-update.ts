/** The new text of a manifest or a playlist whose byte ranges follow media that is being replaced. */

import { fileURLToPath } from 'node:url';
import type { Relocate } from '../../bits/bytes.ts';
import { segmentCounter } from '../../manifests/media-source.ts';
import { filesOf, type PresentationDocument } from '../../manifests/model.ts';
import { type MoveProblem, RangeMoves } from '../../manifests/range-moves.ts';
import { readDocument } from '../../manifests/read.ts';
import { mayReplace } from '../../storage/files.ts';
import { Folder } from '../../storage/folder.ts';
import { realTarget } from '../../storage/paths.ts';
import type { Destination, StagedFile } from '../../storage/staged-file.ts';
import { versionOf } from '../../storage/version.ts';
import { readDocumentFile } from './document-files.ts';
import type { DocumentIndex, Reading } from './document-index.ts';
import { type MediaChange, wrongBytes } from './guard.ts';

export interface MovedFile extends MediaChange {
  file: StagedFile;
}

/** Without a `change`, the file does not move and keeps its offsets. */
function relocatorOf(change: MediaChange | undefined): Relocate {
  return (offset) => (!change || offset <= change.movedAfter ? offset : change.relocate?.(offset));
}

const PROBLEMS: Record<MoveProblem, string> = {
  unmapped: 'cannot be read, or begins or ends inside a box that changes, or between packets that move',
  shared: 'is shared by files that move differently',
};

export interface EditedDocument extends Destination {
  bytes: Buffer;
  /** How many byte ranges moved. */
  count: number;
}

export interface RangeUpdate {
  /** The real path of the document. */
  target: string;
  isWritable: boolean;
  /** Reads the document again and edits it. Returns undefined if no range moves, and throws if one cannot be updated. */
  edit(): EditedDocument | undefined;
}

/** `moved` is keyed by real path. */
export function rangeUpdate(
  path: string,
  moved: ReadonlyMap<string, MovedFile>,
  index: DocumentIndex,
  reading: Reading,
): RangeUpdate {
  const target = realTarget(path);
  const isWritable = mayReplace(target);
  const edit = (): EditedDocument | undefined => {
    const earlier = versionOf(target);
    const document = readDocument(readDocumentFile(path, reading.limits));
    const { count, cause } = followMedia(document, moved, index, reading);
    if (count === 0) return undefined;
    if (!isWritable) throw wrongBytes(cause as StagedFile, [path], 'it is read-only');
    return { name: target, target, earlier, isInput: true, bytes: document.toBytes(), count };
  };
  return { target, isWritable, edit };
}

/**
 * Moves the byte ranges of a document with the files in `moved`, and throws if one cannot follow. Returns how many
 * have moved, and one of those files.
 */
export function followMedia(
  document: PresentationDocument,
  moved: ReadonlyMap<string, MovedFile>,
  index: DocumentIndex,
  { limits, root }: Reading,
): { count: number; cause?: StagedFile } {
  const path = fileURLToPath(document.url);
  const folder = new Folder(path, root);
  const locate = index.locatorOf(path, root);
  const count = segmentCounter(limits);
  const moves = new RangeMoves();
  let cause: StagedFile | undefined;
  for (const rendition of document.renditions) {
    for (const segment of filesOf(rendition, folder, count)) {
      const located = segment.ranges.length > 0 ? locate(segment) : undefined;
      const movedFile = located && moved.get(located.path);
      cause = movedFile?.file ?? cause;
      // Ranges into other files are added too: if one shares its text with a range that moves, that is a conflict.
      for (const range of segment.ranges) {
        const problem = moves.add(range, relocatorOf(movedFile));
        if (problem)
          throw wrongBytes(cause as StagedFile, [path], `the ${range.name} on line ${range.line} ${PROBLEMS[problem]}`);
      }
    }
  }
  moves.writeInto(document);
  return { count: moves.count, cause };
}
