/** Tells which fragments begin a segment or a subsegment. */

import type { Item } from './reader.ts';
import { type IndexReference, readSegmentIndex } from './segment-index.ts';

export class SegmentStarts {
  /** The tracks that have had a fragment since the latest boundary. */
  private readonly begun = new Set<number>();
  /** The subsegments of the latest index that are still to come, last first. */
  private coming: IndexReference[] = [];

  /** Takes each item in turn. For a fragment, returns the IDs of the tracks for which it starts a (sub)segment. */
  next(item: Item): number[] {
    if (item.kind === 'box' && item.box.type === 'styp') this.begun.clear();
    if (item.kind === 'box' && item.box.type === 'sidx') this.coming = readSegmentIndex(item.box).references.reverse();
    if (item.kind !== 'fragment') return [];
    const { moof, trafs } = item.fragment;
    while ((this.coming.at(-1)?.start ?? Number.POSITIVE_INFINITY) <= moof.start) {
      this.coming.pop();
      this.begun.clear();
    }
    const starting = trafs.map(({ track }) => track.id).filter((id) => !this.begun.has(id));
    for (const id of starting) this.begun.add(id);
    return starting;
  }
}
