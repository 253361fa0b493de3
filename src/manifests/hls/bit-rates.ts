/** RFC 8216 4.1: the peak and the average segment bit rate of a media playlist. */

/** In bits a second. */
export interface BitRates {
  average: number;
  /** The highest bit rate of any run of segments that lasts 0.5 to 1.5 target durations. */
  peak: number;
  /** The same with runs up to half a second longer, which some validators measure. It is never below `peak`. */
  widePeak: number;
}

const WIDENING = 0.5;
/** Sums of decimal durations are not exact. */
const ROUNDING = 1e-6;

/** Undefined if the segments last no time. A playlist that is too short to have a peak has its average for one. */
export function bitRatesOf(
  segments: readonly { duration: number; bytes: number }[],
  target: number,
): BitRates | undefined {
  const [seconds, bits] = [[0], [0]];
  for (const [i, { duration, bytes }] of segments.entries()) {
    seconds.push(seconds[i] + duration);
    bits.push(bits[i] + 8 * bytes);
  }
  if (!(seconds[segments.length] > 0)) return undefined;
  const average = bits[segments.length] / seconds[segments.length];
  const shortest = Math.max(ROUNDING, 0.5 * target - ROUNDING);
  const peakUpTo = (longest: number): number => peakOf(seconds, bits, shortest, longest + ROUNDING) || average;
  const peak = peakUpTo(1.5 * target);
  return { average, peak, widePeak: Math.max(peak, peakUpTo(1.5 * target + WIDENING)) };
}

/**
 * `seconds` and `bits` are running sums. Each pass finds the run that exceeds the rate so far by the most bits, and
 * takes its rate (Dinkelbach's method). A few passes do, where trying every run would take time with the square of
 * the number of segments in a target duration.
 */
function peakOf(seconds: readonly number[], bits: readonly number[], shortest: number, longest: number): number {
  for (let rate = 0; ; ) {
    const excess = (i: number): number => bits[i] - rate * seconds[i];
    // The starts of the runs that may end here, with rising excess.
    const starts = new Int32Array(seconds.length);
    let [head, tail, next] = [0, 0, 0];
    let best = { excess: 0, rate };
    for (let end = 1; end < seconds.length; end++) {
      for (; seconds[end] - seconds[next] >= shortest; starts[tail++] = next++)
        while (tail > head && excess(starts[tail - 1]) >= excess(next)) tail--;
      while (head < tail && seconds[end] - seconds[starts[head]] > longest) head++;
      const start = starts[head];
      if (head < tail && excess(end) - excess(start) > best.excess)
        best = {
          excess: excess(end) - excess(start),
          rate: (bits[end] - bits[start]) / (seconds[end] - seconds[start]),
        };
    }
    if (!(best.rate > rate)) return rate;
    rate = best.rate;
  }
}
