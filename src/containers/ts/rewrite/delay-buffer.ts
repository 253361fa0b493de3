/**
 * Holds the input between the demuxer, which reads ahead, and the multiplexer. Bytes are copied only if they are still
 * needed when `push` returns.
 */
import { Queue } from '../../../bits/queue.ts';

/** Whole packets, or junk, from `from` up to `to`. `base` is the offset of `bytes[0]`. */
export interface Run {
  bytes: Buffer;
  from: number;
  to: number;
  base: number;
  junk: boolean;
  /** Whether `bytes` is one of the delay buffer's own slabs, as against the caller's chunk. */
  kept: boolean;
}

const MAX_RUN_BYTES = 1 << 20;
const SPARE_SLABS = 4;

export class DelayBuffer {
  private readonly kept = new Queue<Run>();
  private readonly borrowed = new Queue<Run>();
  private readonly spare: Buffer[] = [];
  private slab: Buffer | undefined;
  private used = 0;

  get first(): Run | undefined {
    return this.kept.first ?? this.borrowed.first;
  }

  append(bytes: Buffer, from: number, to: number, base: number, junk: boolean): void {
    extend(this.borrowed, { bytes, from, to, base, junk, kept: false });
  }

  shift(): void {
    const run = this.kept.shift() ?? this.borrowed.shift();
    if (!run?.kept || this.kept.first?.bytes === run.bytes) return;
    if (run.bytes === this.slab) this.used = 0;
    else if (this.spare.length < SPARE_SLABS) this.spare.push(run.bytes);
  }

  /** Copies what still lies in the caller's buffers. */
  keep(): void {
    for (let run = this.borrowed.shift(); run; run = this.borrowed.shift()) {
      const length = run.to - run.from;
      if (!this.slab || this.used + length > MAX_RUN_BYTES) {
        this.slab = this.spare.pop() ?? Buffer.allocUnsafeSlow(MAX_RUN_BYTES);
        this.used = 0;
      }
      const from = this.used;
      this.used += run.bytes.copy(this.slab, from, run.from, run.to);
      const base = run.base + run.from - from;
      extend(this.kept, { bytes: this.slab, from, to: this.used, base, junk: run.junk, kept: true });
    }
  }
}

function extend(runs: Queue<Run>, run: Run): void {
  const last = runs.last;
  const follows = last?.bytes === run.bytes && last.to === run.from && last.base === run.base && last.junk === run.junk;
  if (follows && run.to - last.from <= MAX_RUN_BYTES) last.to = run.to;
  else runs.push(run);
}
