/** Edits boxes by splicing their bytes, so that all else comes out as it went in. */

import { inOrder, type Splice, splicedPieces, uint } from '../../../bits/bytes.ts';
import { OffsetMap } from '../../../bits/offset-map.ts';
import { HevcSignalError } from '../../../errors.ts';
import { type Box, type BoxHeader, bodyStart, boxError, endOf, fieldOf } from '../read/box.ts';

type Holder = BoxHeader & { parent?: Box };

export class BoxEditor {
  private readonly splices: (Splice & { within?: Holder })[] = [];
  private readonly growths = new Map<Holder, number>();

  /** Sets an unsigned field of a box's body. */
  set(box: Box, at: number, length: number, value: number): void {
    if (fieldOf(box, at, length) === value) return;
    if (value < 0 || value >= 2 ** (8 * length)) throw outgrown(box);
    this.splice(box, bodyStart(box) + at, bodyStart(box) + at + length, uint(length, value));
  }

  rename(box: Box, type: string): void {
    this.splice(box, box.start + 4, box.start + 8, Buffer.from(type, 'latin1'));
  }

  replace(box: Box, bytes: Buffer): void {
    this.splice(box.parent, box.start, endOf(box), bytes);
  }

  /** Adds a box after the children of `parent`, but ahead of a terminator, and of a child that would swallow it. */
  addChild(parent: Box, bytes: Buffer, childrenAt = parent.body.length): void {
    const last = parent.children.at(-1);
    const at = last?.isOpenEnded ? last.start : last ? endOf(last) : bodyStart(parent) + childrenAt;
    this.splice(parent, at, at, bytes);
  }

  /** Replaces the input from `from` up to `to`, and resizes the box `within` and its ancestors to match. */
  splice(within: Holder | undefined, from: number, to: number, insert: Buffer): void {
    this.splices.push({ from, to, insert, within });
    const growth = insert.length - (to - from);
    for (let box = within; box && growth !== 0; box = box.parent)
      this.growths.set(box, (this.growths.get(box) ?? 0) + growth);
  }

  /** Whether any edit changes a length. */
  get resizes(): boolean {
    return this.growths.size > 0;
  }

  growthOf(box: Holder): number {
    return this.growths.get(box) ?? 0;
  }

  /** Maps input to output offsets under the edits so far. An insertion at an offset does not move that offset. */
  offsets(): OffsetMap {
    const offsets = new OffsetMap();
    for (const { from, to, insert } of inOrder(this.splices))
      offsets.resize({ from, to: Math.max(to, from + 1), growth: insert.length - (to - from) });
    return offsets;
  }

  /** The pieces of the result, with the sizes of all boxes brought up to date. `base` is the offset of `bytes`. */
  pieces(bytes: Buffer, base: number): Buffer[] {
    const splices = [...this.splices];
    for (const [box, growth] of this.growths) {
      const [at, length] = box.headerSize === 16 ? [8, 8] : [0, 4];
      if (box.size + growth >= 2 ** (8 * length)) throw outgrown(box);
      const runsToEnd = bytes.readUInt32BE(box.start - base) === 0;
      if (!runsToEnd)
        splices.push({ from: box.start + at, to: box.start + at + length, insert: uint(length, box.size + growth) });
    }
    const ordered = inOrder(splices);
    const overlap = ordered.find(({ from }, i) => i > 0 && from < ordered[i - 1].to);
    if (overlap) throw boxError(overlap.within ?? { type: 'moof', start: base }, 'holds samples that overlap');
    return splicedPieces(bytes, ordered, base);
  }
}

function outgrown({ type, start }: BoxHeader): HevcSignalError {
  return new HevcSignalError('REFUSED', `a field of the '${type}' box at byte ${start} cannot hold its new value`);
}
