/** Frame rates, measured from decode times with allowance for the rounding of their timescale. */

const COMMON_RATES = [24, 25, 30, 48, 50, 60, 100, 120, 24000 / 1001, 30000 / 1001, 60000 / 1001, 120000 / 1001];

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

/** A run of evenly spaced pictures. */
export interface Stretch<Where> {
  rate: number;
  /** Intervals between its pictures. */
  length: number;
  at: Where;
  /** The rate before it, when that changed at a picture that is no random access point. */
  changedFrom?: number;
  /** Whether the times are as well explained by another rate. */
  fits(rate: number): boolean;
}

export class FrameRateMeter<Where> {
  /** The longest stretch that has ended. */
  longest: Stretch<Where> | undefined;
  /** Whether the rate has changed at all. */
  varies = false;

  private readonly timescale: number;
  private readonly onStretch: (stretch: Stretch<Where>) => void;
  private origin: { time: number; at: Where; changedFrom?: number } | undefined;
  private latest: { time: number; at: Where; randomAccess: boolean } | undefined;
  /** Intervals from the origin to the latest time, and pictures without a time since then. */
  private length = 0;
  private untimed = 0;
  /** The picture durations that explain every time of the stretch. */
  private shortest = 0;
  private longestDuration = Number.POSITIVE_INFINITY;
  /** The first sample may be longer or shorter than the rest. */
  private atStart = true;

  constructor(timescale: number, onStretch: (stretch: Stretch<Where>) => void = () => {}) {
    this.timescale = timescale;
    this.onStretch = onStretch;
  }

  /** Adds a picture, with its decode time in ticks if it has one. */
  add(time: number | undefined, randomAccess: boolean, at: Where): void {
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
      this.restart({ time: latest.time, at: latest.at, changedFrom: latest.randomAccess ? undefined : rate });
      this.extend(time, steps);
    }
    this.untimed = 0;
    this.latest = { time, at, randomAccess };
  }

  /** The times break off, as at a discontinuity or at the end. */
  end(): void {
    if (!this.atStart || this.length > 1) this.close();
    this.restart(undefined);
    this.latest = undefined;
    this.atStart = true;
  }

  private restart(origin: typeof this.origin): void {
    this.origin = origin;
    this.length = 0;
    this.shortest = 0;
    this.longestDuration = Number.POSITIVE_INFINITY;
  }

  private extend(time: number, steps: number): boolean {
    const span = Math.max(0, time - (this.origin?.time ?? time));
    const length = this.length + steps;
    // A tick, or a millisecond for times that have been through Matroska or FLV; never so much as to hide a picture.
    const tolerance = Math.min(Math.max(1, this.timescale / 1000), span / length / 8);
    const shortest = Math.max(this.shortest, (span - tolerance) / length);
    const longest = Math.min(this.longestDuration, (span + tolerance) / length);
    if (shortest > longest) return false;
    this.length = length;
    this.shortest = shortest;
    this.longestDuration = longest;
    return true;
  }

  private close(): number | undefined {
    const { origin, latest, length, shortest, longestDuration, timescale } = this;
    if (!origin || !latest || length === 0) return undefined;
    const mean = (length * timescale) / Math.max(0, latest.time - origin.time);
    // A constant whole number of ticks, such as 3754 for 23.976 at 90 kHz, is the timescale's rounding too.
    const fits = (rate: number): boolean =>
      (timescale / rate >= shortest && timescale / rate <= longestDuration) ||
      (Math.abs(timescale / rate - timescale / mean) < 1 && Math.abs(rate - mean) < rate / 2000);
    const nearest = COMMON_RATES.filter(fits).sort((a, b) => Math.abs(a - mean) - Math.abs(b - mean))[0];
    const stretch = { rate: nearest ?? mean, length, at: origin.at, changedFrom: origin.changedFrom, fits };
    if (length > (this.longest?.length ?? 0)) this.longest = stretch;
    this.onStretch(stretch);
    return stretch.rate;
  }
}
