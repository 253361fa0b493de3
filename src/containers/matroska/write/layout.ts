/**
 * Where the elements of a Segment come to lie. A position in SeekHead or Cues that outgrows its bytes moves the elements
 * behind it, so both are rewritten until none does.
 */

import type { Splice } from '../../../bits/bytes.ts';
import { OffsetMap } from '../../../bits/offset-map.ts';
import { refuseIf } from '../../../errors.ts';
import type { Element } from '../read/element.ts';
import { type ElementEdit, growthOf, resized } from './element-edit.ts';
import type { Positions } from './positions.ts';

/** A live stream may end with Cues, or never end. So only this many of its resized blocks are remembered. */
const MAX_LIVE_BLOCKS = 1_000_000;

export class Layout implements Positions {
  /** The offset of the Segment's data, from which positions count. */
  private readonly origin: number;
  private readonly isLive: boolean;
  private clusters = new OffsetMap();
  /** It has each block at the offset of its Cluster plus its position in that Cluster's data, as a cue gives them. */
  private blocks = new OffsetMap();
  private blockCount = 0;
  /** The other children of the Segment: those that have been settled, and those that are being. */
  private readonly settled = new OffsetMap();
  private trial = new OffsetMap();

  constructor(origin: number, isLive: boolean) {
    this.origin = origin;
    this.isLive = isLive;
  }

  readonly move = (position: number): number => position + this.growthUpTo(this.origin + position);

  readonly moveBlock = (cluster: number, relative: number): number =>
    this.blocks.map(this.origin + cluster + relative) - this.blocks.map(this.origin + cluster);

  growthUpTo(offset: number): number {
    return this.clusters.map(offset) + this.settled.map(offset) + this.trial.map(offset) - 3 * offset;
  }

  /** Takes the next Cluster with the edits to its blocks, and returns the bytes that it gains. */
  addCluster(cluster: Element, edits: readonly ElementEdit[]): number {
    const { start, dataStart, end } = cluster;
    if (this.forgets) this.forget(start);
    let inData = 0;
    for (const { element, splices } of inInputOrder(edits)) {
      const growth = growthOf(splices);
      if (growth === 0) continue;
      this.blocks.resize({ from: start + element.start - dataStart, to: start + element.end - dataStart, growth });
      this.blockCount++;
      inData += growth;
    }
    const growth = inData + growthOf(resized(cluster, inData));
    if (growth !== 0) this.clusters.resize({ from: start, to: end, growth });
    return growth;
  }

  /**
   * Takes the edits to other elements, and returns them in order with those that `edit` then makes to the `indexes`. A
   * position that outgrows its bytes lengthens its index, and so may move others. Lengths only rise, so that comes to rest.
   */
  settle(
    edits: readonly ElementEdit[],
    indexes: readonly Element[],
    edit: (index: Element) => Splice[],
  ): ElementEdit[] {
    const known = edits.filter(({ splices }) => splices.length > 0);
    const hasMoves =
      known.length > 0 || Number.isFinite(Math.min(this.blocks.movedAfter, this.settled.movedAfter)) || this.forgets;
    refuseIf(
      indexes.length > 0 &&
        this.forgets &&
        'the stream ends with an index of more blocks than are remembered; give it as a file',
    );
    let all = inInputOrder(known);
    for (let isAtRest = !hasMoves; !isAtRest; ) {
      const before = totalGrowth(all);
      this.trial = mapOf(all, new OffsetMap());
      all = inInputOrder([...known, ...indexes.map((element) => ({ element, splices: edit(element) }))]);
      isAtRest = totalGrowth(all) === before;
    }
    this.trial = new OffsetMap();
    mapOf(all, this.settled);
    return all;
  }

  private get forgets(): boolean {
    return this.isLive && this.blockCount > MAX_LIVE_BLOCKS;
  }

  /** Keeps only the sum of the growth ahead of an offset. */
  private forget(offset: number): void {
    const growth = this.clusters.map(offset) - offset;
    this.clusters = new OffsetMap();
    this.clusters.resize({ from: 0, to: offset, growth });
    this.blocks = new OffsetMap();
  }
}

const inInputOrder = (edits: readonly ElementEdit[]): ElementEdit[] =>
  edits.toSorted((a, b) => a.element.start - b.element.start);

const totalGrowth = (edits: readonly ElementEdit[]): number =>
  edits.reduce((sum, { splices }) => sum + growthOf(splices), 0);

function mapOf(edits: readonly ElementEdit[], map: OffsetMap): OffsetMap {
  for (const { element, splices } of edits)
    if (growthOf(splices) !== 0) map.resize({ from: element.start, to: element.end, growth: growthOf(splices) });
  return map;
}
