/** H.222.0 2.18.4: matches each Display_in_PTS with a picture's PTS, whichever of the two comes first. */
import { ifReadable } from '../../../errors.ts';
import { readPesHeader } from '../pes/pes.ts';
import { TIMESTAMP_HZ, ticksAhead } from '../pes/timestamps.ts';

/** How many picture PTSs are remembered, and how many sections may wait for their picture. */
const WINDOW = 4096;
/** Pictures are sent at most this far out of their order of presentation. */
const REORDER_TICKS = 2 * TIMESTAMP_HZ;

export class DisplayTimes<Item> {
  private readonly onResult: (item: Item, dts: number | undefined) => void;
  /** The DTS of each picture, by its PTS. */
  private readonly seen = new Map<number, number>();
  private waiting: { pts: number; item: Item }[] = [];
  /** The first picture's PTS until it is long past, and the latest picture's DTS. */
  private firstPts: number | undefined;
  private latestDts: number | undefined;

  /** `onResult` gets the DTS of the picture, or undefined if none has that PTS. */
  constructor(onResult: (item: Item, dts: number | undefined) => void) {
    this.onResult = onResult;
  }

  /** Takes the first payload of a video PES packet, and returns its PTS. */
  videoPes(payload: Buffer): number | undefined {
    const { pts, dts = pts } = ifReadable(() => readPesHeader(payload)) ?? {};
    if (pts === undefined || dts === undefined) return undefined;
    if (this.seen.size === 0) this.firstPts = pts;
    if (this.seen.set(pts, dts).size > WINDOW) {
      this.seen.delete(this.seen.keys().next().value as number);
      this.firstPts = undefined;
    }
    this.latestDts = dts;
    this.resolveWaiting(REORDER_TICKS);
    return pts;
  }

  section(pts: number, item: Item): void {
    if (this.seen.has(pts)) this.onResult(item, this.seen.get(pts));
    else if (this.waiting.push({ pts, item }) > WINDOW) this.waiting.shift();
  }

  /** Times before the first picture or after the last may be those of pictures that the recording lacks. */
  end(): void {
    this.resolveWaiting(0);
  }

  private resolveWaiting(margin: number): void {
    const { latestDts, firstPts } = this;
    if (latestDts === undefined || this.waiting.length === 0) return;
    this.waiting = this.waiting.filter(({ pts, item }) => {
      const matched = this.seen.has(pts);
      if (!matched && ticksAhead(latestDts, pts) <= margin) return true;
      if (matched || firstPts === undefined || ticksAhead(pts, firstPts) > 0) this.onResult(item, this.seen.get(pts));
      return false;
    });
  }
}
