/** What the HTML report plots, in memory that does not grow with the stream. */

/** Peaks over time. When it is full, pairs of buckets merge and keep the higher, so no peak is lost. */
export class Series {
  /** Seconds that each bucket covers. */
  step = 0.01;
  peaks: (number | undefined)[] = [];

  add(time: number, value: number): void {
    if (!Number.isFinite(time) || !Number.isFinite(value)) return;
    while (time / this.step >= MAX_BUCKETS) {
      const { peaks } = this;
      this.peaks = Array.from({ length: Math.ceil(peaks.length / 2) }, (_, i) =>
        higher(peaks[2 * i], peaks[2 * i + 1]),
      );
      this.step *= 2;
    }
    const bucket = Math.max(0, Math.floor(time / this.step));
    this.peaks[bucket] = higher(this.peaks[bucket], value);
  }
}

const MAX_BUCKETS = 720;

function higher(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || (b !== undefined && b > a) ? b : a;
}

export interface Plot {
  /** The name of the stream that is plotted. */
  subject: string;
  title: string;
  unit: string;
  series: Series;
  limit?: number;
}

export interface SignallingChange {
  subject: string;
  time: number;
  text: string;
}

const MAX_PLOTS = 64;
const MAX_CHANGES = 200;

export class Plots {
  readonly all: Plot[] = [];
  readonly changes: SignallingChange[] = [];
  /** Plots and changes beyond what a page holds. */
  readonly omitted = { plots: new Set<string>(), changes: 0 };
  private readonly byKey = new Map<string, Plot>();

  add(subject: string, title: string, unit: string, time: number, value: number, limit?: number): void {
    const key = `${subject}/${title}`;
    if (!this.byKey.has(key) && this.byKey.size === MAX_PLOTS) {
      this.omitted.plots.add(key);
      return;
    }
    const plot = this.byKey.get(key) ?? { subject, title, unit, series: new Series() };
    if (!this.byKey.has(key)) this.all.push(plot);
    this.byKey.set(key, plot);
    plot.series.add(time, value);
    plot.limit = limit;
  }

  change(change: SignallingChange): void {
    if (this.changes.length < MAX_CHANGES) this.changes.push(change);
    else this.omitted.changes++;
  }
}
