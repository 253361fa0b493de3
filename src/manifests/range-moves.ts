/** Works out where the byte ranges of one document lie once its media has been rewritten. */
import type { Relocate } from '../bits/bytes.ts';
import type { ByteRange, PresentationDocument, Span } from './model.ts';

/** Why a range has no new value: an end of it cannot be found again, or the files that share it move differently. */
export type MoveProblem = 'unmapped' | 'shared';

const isSame = (a: Span, b: Span): boolean => a.first === b.first && a.last === b.last;

export class RangeMoves {
  /** By site: every range that was added, and those among them that move. */
  private readonly all = new Map<object, Span>();
  private readonly moved = new Map<object, Span>();

  get count(): number {
    return this.moved.size;
  }

  add(range: ByteRange, relocate: Relocate): MoveProblem | undefined {
    const first = relocate(range.first);
    const end = range.last === undefined ? undefined : relocate(range.last + 1);
    if (first === undefined || (range.last !== undefined && end === undefined)) return 'unmapped';
    const span = { first, last: end === undefined ? undefined : end - 1 };
    if (!isSame(this.all.get(range.site) ?? span, span)) return 'shared';
    this.all.set(range.site, span);
    if (!isSame(range, span)) this.moved.set(range.site, span);
    return undefined;
  }

  writeInto(document: PresentationDocument): void {
    document.moveRanges(this.moved);
  }
}
