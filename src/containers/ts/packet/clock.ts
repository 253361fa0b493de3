/** H.222.0 2.4.2.2: the program clocks, followed through wraps and discontinuities. */
import { TIMESTAMP_WRAP, ticksAhead } from '../pes/timestamps.ts';

export const SYSTEM_CLOCK_HZ = 27_000_000;

/** A gap between PCRs longer than this is taken for a new time base, even without discontinuity_indicator. */
const MAX_PCR_GAP_SECONDS = 10;

export interface Pcr {
  pid: number;
  /** The offset of its packet. */
  offset: number;
  /** At 90 kHz, with a fraction. */
  value: number;
  /** Seconds since the previous PCR of its PID; absent at the first, and where the time base changes. */
  sincePrevious?: number;
  /** Seconds from the start of the stream, running on across discontinuities. */
  elapsed: number;
}

export class Clocks {
  /** Seconds since the start of the stream, by the program clock that has run longest. */
  elapsed = 0;
  private readonly byPid = new Map<number, Pcr>();

  latest(pid: number): Pcr | undefined {
    return this.byPid.get(pid);
  }

  /** Takes in a PCR, in `ticks` of 27 MHz. */
  advance(pid: number, ticks: number, offset: number, discontinuity: boolean): Pcr {
    const previous = this.byPid.get(pid);
    const value = ticks / 300;
    const seconds =
      previous && ticksAhead(ticks, Math.round(previous.value * 300), TIMESTAMP_WRAP * 300) / SYSTEM_CLOCK_HZ;
    const sincePrevious =
      !discontinuity && seconds !== undefined && seconds >= 0 && seconds <= MAX_PCR_GAP_SECONDS ? seconds : undefined;
    const pcr = {
      pid,
      offset,
      value,
      sincePrevious,
      elapsed: (previous?.elapsed ?? this.elapsed) + (sincePrevious ?? 0),
    };
    this.byPid.set(pid, pcr);
    this.elapsed = Math.max(this.elapsed, pcr.elapsed);
    return pcr;
  }
}
