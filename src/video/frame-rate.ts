/** Frame rates, measured from decode times with allowance for the rounding of their timescale. */

const COMMON_RATES = [24, 25, 30, 48, 50, 60, 100, 120, 24000 / 1001, 30000 / 1001, 60000 / 1001, 120000 / 1001];

/** A run of fewer intervals than this is jitter or a dropped frame, and no frame rate. */
export const MIN_RUN = 4;

const MAX_RATES = 16;

export function sameRate(a: number, b: number): boolean {
  return Math.abs(a - b) < a * 1e-4;
}

/** As DASH writes it: `25`, or `30000/1001`. */
export function rateFraction(rate: number): string {
  const denominator = [1, 1001, 2, 3, 4, 5].find((d) => Math.abs(rate * d - Math.round(rate * d)) < 1e-4) ?? 1000;
  return denominator === 1 ? `${Math.round(rate)}` : `${Math.round(rate * denominator)}/${denominator}`;
}

export function showRate(rate: number): string {
  return `${+rate.toFixed(3)}`;
}

/** The rate of pictures that last so many ticks, leaving out those that are far from the median. */
export function usualRate(durations: readonly number[], timescale: number): number | undefined {
  const median = durations.toSorted((a, b) => a - b)[durations.length >> 1];
  const usual = durations.filter((duration) => Math.abs(duration - median) < median / 4);
  return usual.length > 0 ? (timescale * usual.length) / usual.reduce((sum, duration) => sum + duration) : undefined;
}

/** A run of access units with evenly spaced decode times. */
export interface RateRun<Where> {
  rate: number;
  /** The number of intervals, which is one less than that of its access units. */
  length: number;
  at: Where;
  /** The rate of the run before it, if the change came at an access unit that is not a RAP. */
  changedFrom?: number;
  /** Whether `rate` too would give these decode times, within their rounding. */
  fits(rate: number): boolean;
  /** Two runs that have the same spacing have the same `rate`, and the same rates fit them. */
  spacing: string;
}

export class FrameRateMeter<Where> {
  /** The longest run that has ended. */
  longest: RateRun<Where> | undefined;
  /** Whether the rate has changed at all. */
  varies = false;

  /** The different rates of the runs that have ended. */
  private readonly sustained: number[] = [];
  private readonly timescale: number;
  /** Times are rounded to a tick, or to a millisecond if they have been through Matroska or FLV. */
  private readonly rounding: number;
  private readonly onRun: (run: RateRun<Where>) => void;
  private origin: { time: number; at: Where; changedFrom?: number } | undefined;
  private latest: { time: number; at: Where; rap: boolean } | undefined;
  /** Intervals from `origin`, where this run began, to `latest`; and access units with no decode time since then. */
  private length = 0;
  private untimed = 0;
  /** The range of frame durations, in ticks, that agrees with every decode time of this run. */
  private minDuration = 0;
  private maxDuration = Number.POSITIVE_INFINITY;
  /** The first sample often has a duration of its own, which is not counted as a change of rate. */
  private atStart = true;

  constructor(timescale: number, onRun: (run: RateRun<Where>) => void = () => {}) {
    this.timescale = timescale;
    this.rounding = Math.max(1, timescale / 1000);
    this.onRun = onRun;
  }

  /** Each frame rate that the stream has had, in ascending order. `usual` stands for the rate of a stream that has one. */
  rates(usual = this.longest?.rate): number[] {
    if (this.sustained.length > 1) return this.sustained.toSorted((a, b) => a - b);
    return usual === undefined ? [] : [usual];
  }

  /** Adds an access unit, with its decode time in ticks if it has one. */
  add(time: number | undefined, rap: boolean, at: Where): void {
    if (time === undefined) {
      this.untimed++;
      return;
    }
    const steps = this.untimed + 1;
    const { latest } = this;
    if (!latest) this.origin = { time, at };
    else if (!this.extend(time, steps)) {
      const rate = this.atStart && this.length === 1 ? undefined : this.close();
      this.varies ||= rate !== undefined;
      this.atStart = false;
      this.restart({ time: latest.time, at: latest.at, changedFrom: latest.rap ? undefined : rate });
      this.extend(time, steps);
    }
    this.untimed = 0;
    this.latest = { time, at, rap };
  }

  /**
   * A fast path: adds `count` access units that are not RAPs, each `ticks` after the one before, and returns true, if
   * they keep to this run. `at` is the last. While the tolerance is constant, those between the first and the last
   * cannot narrow the range of durations.
   */
  addEvenly(count: number, ticks: number, at: Where): boolean {
    const { latest, length, minDuration, maxDuration } = this;
    if (!latest || this.untimed > 0 || latest.time < (this.origin?.time ?? 0)) return false;
    const time = latest.time + count * ticks;
    const keeps =
      Number.isSafeInteger(time) &&
      this.extend(latest.time + ticks, 1) &&
      Math.min(ticks, this.minDuration) >= 8 * this.rounding &&
      this.extend(time, count - 1);
    if (keeps) this.latest = { time, at, rap: false };
    else Object.assign(this, { length, minDuration, maxDuration });
    return keeps;
  }

  /** Ends the run, at a discontinuity or at the end of the stream. */
  end(): void {
    if (!this.atStart || this.length > 1) this.close();
    this.restart(undefined);
    this.latest = undefined;
    this.atStart = true;
  }

  private restart(origin: typeof this.origin): void {
    this.origin = origin;
    this.length = 0;
    this.minDuration = 0;
    this.maxDuration = Number.POSITIVE_INFINITY;
  }

  private extend(time: number, steps: number): boolean {
    const span = Math.max(0, time - (this.origin?.time ?? time));
    const length = this.length + steps;
    // It stays below an eighth of a frame, so that a dropped frame is not taken for rounding.
    const tolerance = Math.min(this.rounding, span / length / 8);
    const minDuration = Math.max(this.minDuration, (span - tolerance) / length);
    const maxDuration = Math.min(this.maxDuration, (span + tolerance) / length);
    if (minDuration > maxDuration) return false;
    this.length = length;
    this.minDuration = minDuration;
    this.maxDuration = maxDuration;
    return true;
  }

  private close(): number | undefined {
    const { origin, latest, length, minDuration, maxDuration, timescale } = this;
    if (!origin || !latest || length === 0) return undefined;
    const mean = (length * timescale) / Math.max(0, latest.time - origin.time);
    // A constant whole number of ticks, such as 3754 for 23.976 at 90 kHz, is the timescale's rounding too.
    const fits = (rate: number): boolean =>
      (timescale / rate >= minDuration && timescale / rate <= maxDuration) ||
      (Math.abs(timescale / rate - timescale / mean) < 1 && Math.abs(rate - mean) < rate / 2000);
    const nearest = COMMON_RATES.filter(fits).sort((a, b) => Math.abs(a - mean) - Math.abs(b - mean))[0];
    const spacing = `${mean} ${minDuration} ${maxDuration}`;
    const run = { rate: nearest ?? mean, length, at: origin.at, changedFrom: origin.changedFrom, fits, spacing };
    if (length > (this.longest?.length ?? 0)) this.longest = run;
    const isNew = length >= MIN_RUN && Number.isFinite(run.rate) && !this.sustained.some(fits);
    if (isNew && this.sustained.length < MAX_RATES) this.sustained.push(run.rate);
    this.onRun(run);
    return run.rate;
  }
}
