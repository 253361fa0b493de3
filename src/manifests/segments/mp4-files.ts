/** The MP4 files of a rendition, as one movie with its fragments. */

import type { WholeStore } from '../../bits/byte-store.ts';
import { countUpTo } from '../../bits/number-queue.ts';
import type { Mp4Setting } from '../../containers/mp4/analysis.ts';
import { Mp4Analysis } from '../../containers/mp4/analysis.ts';
import type { Item } from '../../containers/mp4/read/reader.ts';
import { boxBegunBy } from '../../containers/mp4/read/reader.ts';
import type { AnalysisContext } from '../../pass/pass.ts';
import type { ByteRange, SegmentFile } from '../model.ts';
import type { MediaReader } from './rendition.ts';

export class Mp4Files implements MediaReader {
  private readonly analysis: Mp4Analysis;
  /** In the current file: where each top-level box begins, and then its length; and where a byte range begins. */
  private boxes: number[] = [];
  private rangeStarts = new Set<number>();

  /** `onSegment` is told when a file, or a byte range of one, begins. */
  constructor(context: AnalysisContext, setting: Mp4Setting, onSegment?: () => void) {
    const onItem = (item: Item): void => {
      const box = boxBegunBy(item);
      if (box) this.boxes.push(box.start);
      if (box && this.rangeStarts.has(box.start)) onSegment?.();
      setting.onItem?.(item);
    };
    this.analysis = new Mp4Analysis(context, { ...setting, onItem });
  }

  get hasEnough(): boolean {
    return this.analysis.hasEnough;
  }

  *read({ ranges }: SegmentFile, name: string, store: WholeStore): Generator<void> {
    this.boxes = [];
    this.rangeStarts = new Set([0, ...ranges.map(({ first }) => first)]);
    this.analysis.beginFile(name);
    for (const _ of this.analysis.pullFile(store)) yield;
    this.boxes.push(store.length);
  }

  skipFile(): boolean {
    this.analysis.skipFile();
    return this.analysis.hasMovie;
  }

  /** The next fragment need not follow on from the one before. */
  interrupt(): void {
    this.analysis.interrupt();
  }

  fits({ first, last, isIFrame }: ByteRange): boolean {
    const { boxes } = this;
    const isBoundary = (offset: number): boolean => boxes[countUpTo(boxes, offset, Number) - 1] === offset;
    if (isIFrame) return (last ?? 0) < boxes[boxes.length - 1];
    return isBoundary(first) && (last === undefined || isBoundary(last + 1));
  }

  end(): void {
    if (this.analysis.hasMovie) this.analysis.end();
  }
}
