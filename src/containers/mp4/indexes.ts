/** Compares the subsegments that each sidx declares with the boxes and fragments that the file has there. */

import type { Facts } from '../../rules/rule.ts';
import { NON_SYNC } from './read/fragment.ts';
import type { Item } from './read/reader.ts';
import type { SegmentIndex } from './read/segment-index.ts';

type Subsegment = Facts['subsegment'];

interface Cursor {
  index: SegmentIndex;
  next: number;
  current?: Subsegment;
}

const MAX_OPEN = 64;

export class Subsegments {
  private readonly onSubsegment: (subsegment: Subsegment, index: SegmentIndex) => void;
  private cursors: Cursor[] = [];

  constructor(onSubsegment: (subsegment: Subsegment, index: SegmentIndex) => void) {
    this.onSubsegment = onSubsegment;
  }

  follow(index: SegmentIndex): void {
    this.cursors = [...this.cursors.slice(1 - MAX_OPEN), { index, next: 0 }];
  }

  /** Takes the next top-level box or fragment, which begins at the offset `start`. */
  item(item: Item, start: number): void {
    for (const cursor of this.cursors) {
      const { references, referenceId } = cursor.index;
      for (; references[cursor.next]?.start <= start; cursor.next++) {
        this.close(cursor);
        const reference = references[cursor.next];
        cursor.current = {
          start: reference.start,
          aligned: reference.start === start,
          syncFragments: reference.toIndex ? -Infinity : 0,
        };
      }
      if (start >= (references.at(-1)?.end ?? 0)) this.close(cursor);
      const traf =
        item.kind === 'fragment' ? item.fragment.trafs.find(({ track }) => track.id === referenceId) : undefined;
      const flags = traf?.runs[0]?.samples[0]?.flags ?? NON_SYNC;
      if (cursor.current && traf?.track.isVideo && !(flags & NON_SYNC)) cursor.current.syncFragments++;
    }
    this.cursors = this.cursors.filter(({ current, next, index }) => current || next < index.references.length);
  }

  endFile(): void {
    for (const cursor of this.cursors) this.close(cursor);
    this.cursors = [];
  }

  private close(cursor: Cursor): void {
    if (cursor.current) this.onSubsegment(cursor.current, cursor.index);
    cursor.current = undefined;
  }
}
