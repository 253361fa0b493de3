/** H.222.0 2.4.2.2: the program clocks, followed through wraps and discontinuities. */
import { TIMESTAMP_WRAP, ticksAhead } from './timestamps.ts';

export const SYSTEM_CLOCK_HZ = 27_000_000;

/** A step forward longer than this, in seconds, is taken for a new time base even without the indicator. */
const LONGEST_STEP = 10;

export interface Pcr {
  pid: number;
  /** The offset of its packet. */
  offset: number;
  /** At 90 kHz, with a fraction. */
  value: number;
  /** Seconds since the one before it; absent at the first, and where the time base changes. */
  step?: number;
  /** Seconds from the start of the stream, running on across discontinuities. */
  elapsed: number;
}

export class Clocks {
  /** Seconds of stream clock so far, by the clock that is furthest on. */
  elapsed = 0;
  private readonly byPid = new Map<number, Pcr>();

  latest(pid: number): Pcr | undefined {
    return this.byPid.get(pid);
  }

  advance(pid: number, ticks: number, offset: number, discontinuity: boolean): Pcr {
    const previous = this.byPid.get(pid);
    const value = ticks / 300;
    const seconds =
      previous && ticksAhead(ticks, Math.round(previous.value * 300), TIMESTAMP_WRAP * 300) / SYSTEM_CLOCK_HZ;
    const step =
      !discontinuity && seconds !== undefined && seconds >= 0 && seconds <= LONGEST_STEP ? seconds : undefined;
    const pcr = { pid, offset, value, step, elapsed: (previous?.elapsed ?? this.elapsed) + (step ?? 0) };
    this.byPid.set(pid, pcr);
    this.elapsed = Math.max(this.elapsed, pcr.elapsed);
    return pcr;
  }
}
