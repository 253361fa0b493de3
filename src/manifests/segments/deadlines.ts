/** ISO/IEC 23009-1 5.3.5.4: the lowest constant bit rate at which segments play without a stall. */

/**
 * Pairs of a decode time in seconds and the bytes of a segment that are needed by then, in one flat list. Only the
 * pairs on the upper convex hull are kept, since no bit rate misses another pair and meets those.
 */
export type Deadlines = number[];

export function addDeadline(hull: Deadlines, time: number, bytes: number): void {
  for (let n = hull.length; n >= 4; n -= 2) {
    const fromTime = hull[n - 4];
    const fromBytes = hull[n - 3];
    if ((bytes - fromBytes) * (hull[n - 2] - fromTime) < (hull[n - 1] - fromBytes) * (time - fromTime)) break;
    hull.pop();
    hull.pop();
  }
  hull.push(time, bytes);
}

/** A segment as it is delivered. `first` is the decode time at which it begins. */
export interface Delivery {
  first: number;
  duration: number;
  deadlines: Deadlines;
}

const bitsOf = ({ deadlines }: Delivery): number => 8 * deadlines[deadlines.length - 1];

export function averageRate(segments: readonly Delivery[]): number {
  const sum = (of: (segment: Delivery) => number): number => segments.reduce((total, one) => total + of(one), 0);
  return sum(bitsOf) / sum(({ duration }) => duration);
}

/**
 * The bit rate that is enough when delivery begins at any segment, and playing `wait` seconds later. Each pass finds
 * the sample that the rate so far misses by the most bits, and takes the rate that meets it (Dinkelbach's method).
 */
export function stallFreeRate(segments: readonly Delivery[], wait: number): number {
  for (let rate = 0; ; ) {
    let worst = { missing: 0, rate };
    let [bits, time] = [0, 0];
    // The segment to begin at that leaves the most bits outstanding.
    let from = { bits, time };
    for (const segment of segments) {
      const { first, duration, deadlines } = segment;
      if (bits - from.bits < rate * (time - from.time)) from = { bits, time };
      for (let i = 0; i < deadlines.length; i += 2) {
        const needed = bits - from.bits + 8 * deadlines[i + 1];
        const seconds = wait + time - from.time + deadlines[i] - first;
        if (needed - rate * seconds > worst.missing)
          worst = { missing: needed - rate * seconds, rate: needed / seconds };
      }
      bits += bitsOf(segment);
      time += duration;
    }
    if (!(worst.rate > rate)) return rate;
    rate = worst.rate;
  }
}
