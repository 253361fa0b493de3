/** Finds the boundaries of byte ranges again in a rewritten MP4 file, by pairing its top-level boxes with the old ones. */

import { closeSync, fstatSync, openSync } from 'node:fs';
import { NumberQueue } from '../../bits/number-queue.ts';
import { readBoxHeader } from '../../mp4/box.ts';
import type { Relocate } from '../../presentation/range-moves.ts';
import { readAt } from '../../streams/file-io.ts';
import { withIo } from '../../system-errors.ts';

const LONGEST_HEADER = 16;
const COMPARED_AT_ONCE = 1 << 18;

interface Boxes {
  types: string[];
  /** Where each box begins, and last the size of the file. */
  starts: NumberQueue;
}

/**
 * The start of a box, and the end of the file, are always found. An offset inside a box, as an I-frame playlist has, is
 * found only if the box keeps its size and its bytes from there on: edits to two samples may cancel out in size.
 */
export function boxMap(oldPath: string, newPath: string): Relocate {
  const [before, after] = [oldPath, newPath].map((path) => withFile(path, readBoxes));
  // An ftyp box that was added belongs to the range that begins with the moov box.
  const added = before.types.includes('ftyp') ? -1 : after.types.indexOf('ftyp');
  if (after.types.filter((_, i) => i !== added).join() !== before.types.join()) return () => undefined;
  const newStart = (i: number): number => after.starts.at(added >= 0 && i > added ? i + 1 : i);
  /** By box: an offset from which the rest of it is known to be the same. */
  const sameFrom = new Map<number, number>();
  return (offset) => {
    const i = before.starts.countUpTo(offset) - 1;
    const shift = newStart(i) - before.starts.at(i);
    if (offset === before.starts.at(i)) return offset + shift;
    const end = before.starts.at(i + 1);
    if (i === before.types.length || newStart(i + 1) !== end + shift) return undefined;
    const known = sameFrom.get(i) ?? end;
    if (offset < known && !hasSameBytes(oldPath, newPath, offset, known, shift)) return undefined;
    sameFrom.set(i, Math.min(offset, known));
    return offset + shift;
  };
}

function withFile<T>(path: string, read: (fd: number) => T): T {
  return withIo(`read ${path}`, () => {
    const fd = openSync(path, 'r');
    try {
      return read(fd);
    } finally {
      closeSync(fd);
    }
  });
}

function readBoxes(fd: number): Boxes {
  const { size } = fstatSync(fd);
  const boxes: Boxes = { types: [], starts: new NumberQueue() };
  for (let at = 0; at < size; ) {
    const header = readBoxHeader(readAt(fd, at, LONGEST_HEADER), 0, at);
    boxes.types.push(header?.type ?? '');
    boxes.starts.push(at);
    at += header?.size ?? size;
  }
  boxes.starts.push(size);
  return boxes;
}

function hasSameBytes(oldPath: string, newPath: string, from: number, to: number, shift: number): boolean {
  return withFile(oldPath, (before) =>
    withFile(newPath, (after) => {
      for (let at = from; at < to; at += COMPARED_AT_ONCE) {
        const length = Math.min(COMPARED_AT_ONCE, to - at);
        if (!readAt(before, at, length).equals(readAt(after, at + shift, length))) return false;
      }
      return true;
    }),
  );
}
