/**
 * The core of every command that rewrites a transport stream. The demuxer reads ahead, planners listen to it and
 * schedule edits at input offsets, and the multiplexer follows through the delay buffer and writes the output.
 */

import type { Consumer, Write } from '../../../bits/bytes.ts';
import { Queue } from '../../../bits/queue.ts';
import type { Notifier } from '../../../events.ts';
import { fastPathsOn } from '../../../fast-paths.ts';
import { Demuxer, type DemuxListener, type DemuxOptions } from '../demux/demuxer.ts';
import { HoldLimit } from '../demux/hold-limit.ts';
import type { Framing } from '../packet/framing.ts';
import { CbrDetector } from './cbr-detector.ts';
import { DelayBuffer } from './delay-buffer.ts';
import { Multiplexer } from './multiplexer.ts';
import { PmtEditor } from './pmt-editor.ts';
import { TbPacer } from './tb-pacer.ts';

/** Schedules edits. Output stops short of `pendingFrom`, where it may still want one, until the hold limit passes. */
export interface Planner extends DemuxListener {
  readonly pendingFrom?: number;
}

export class Rewriter implements Consumer {
  readonly demuxer: Demuxer;
  readonly holdLimit: HoldLimit;
  readonly cbr: CbrDetector;
  readonly pacer: TbPacer;
  readonly multiplexer: Multiplexer;
  readonly pmtEditor: PmtEditor;
  /** Told when the last byte has been written. */
  onEnd: (() => void) | undefined;
  private readonly delayBuffer = new DelayBuffer();
  private readonly planners: Planner[] = [];
  private readonly boundaries = new Queue<{ offset: number; reached(): void }>();
  private cutOffAt = Number.POSITIVE_INFINITY;

  /** Without `write` it only finds out whether the edits can be made, and leaves its input as it is. */
  constructor(framing: Framing, options: DemuxOptions, write: Write | undefined, notifier: Notifier) {
    const demuxer = new Demuxer(framing, options);
    this.demuxer = demuxer;
    this.holdLimit = new HoldLimit(demuxer.clocks, options.limits);
    this.cbr = new CbrDetector(demuxer);
    this.pacer = new TbPacer(demuxer, this.holdLimit);
    const multiplexer = new Multiplexer(framing, this.cbr, this.pacer, write);
    this.multiplexer = multiplexer;
    this.pmtEditor = new PmtEditor(demuxer, this.holdLimit, multiplexer);
    this.pmtEditor.isIdle = !write && fastPathsOn();
    multiplexer.onGrowth = (offset) =>
      notifier.warning('rate-not-kept', 'there are too few null packets for what is added, so the stream grows', {
        offset,
      });
    multiplexer.onOverflow = (offset) =>
      notifier.warning(
        'tb-not-kept',
        'what is added cannot wait for room in the transport buffer of the video, which may now overflow; see check --tstd',
        {
          offset,
        },
      );
    demuxer.listen(this.holdLimit, this.cbr, this.pacer, {
      input: (bytes, from, to, base, junk) => this.delayBuffer.append(bytes, from, to, base, junk),
      duplicate: (pid, offset) =>
        multiplexer.schedule(offset, () => {
          const editor = multiplexer.activeEditor(pid);
          if (editor) editor.duplicate = true;
        }),
      junk: (kind, offset) => {
        if (kind === 'cut-off') this.cutOffAt = offset;
        const what = kind === 'cut-off' ? 'the last packet is cut off' : 'sync is lost';
        notifier.warning(kind, `${what} at byte ${offset}; those bytes pass through as they are`, { offset });
      },
    });
  }

  get hasEnough(): boolean {
    return this.demuxer.stopped;
  }

  get movedAfter(): number {
    return this.multiplexer.movedFrom;
  }

  get isCutOff(): boolean {
    return Number.isFinite(this.cutOffAt);
  }

  get shiftsCounters(): boolean {
    return this.multiplexer.renumberedPids.length > 0;
  }

  addPlanners(...planners: Planner[]): this {
    this.planners.push(...planners);
    this.demuxer.listen(...planners);
    return this;
  }

  /**
   * No payload moves across this input offset, such as the end of a segment. `reached` is called when all that comes
   * ahead of it has been written. Offsets are given in rising order, and ahead of the input that follows them.
   */
  addBoundary(offset: number, reached: () => void): void {
    this.boundaries.push({ offset, reached });
    this.pmtEditor.looksBack = false;
  }

  push(bytes: Buffer): void {
    this.demuxer.input.push(bytes);
    let pending = this.demuxer.offset;
    for (const planner of this.planners) pending = Math.min(pending, planner.pendingFrom ?? pending);
    this.writeUntil(Math.max(pending, this.holdLimit.offset));
    this.delayBuffer.keep();
    const { first } = this.delayBuffer;
    this.pacer.forget((first ? first.base + first.from : this.demuxer.offset) - this.demuxer.framing.size);
  }

  end(): void {
    this.demuxer.input.end();
    // What still waits goes out ahead of a cut-off packet, which would put it out of sync.
    this.writeUntil(this.cutOffAt);
    this.multiplexer.finish();
    this.writeUntil(Number.POSITIVE_INFINITY);
    this.onEnd?.();
  }

  private writeUntil(until: number): void {
    const { boundaries, delayBuffer, demuxer, multiplexer } = this;
    for (let next = boundaries.first; next && next.offset <= until; next = boundaries.first) {
      multiplexer.writeUntil(delayBuffer, next.offset);
      const run = delayBuffer.first;
      if (run && run.base + run.from + (run.junk ? 1 : demuxer.framing.size) <= next.offset) return;
      multiplexer.drain();
      boundaries.shift();
      next.reached();
    }
    multiplexer.writeUntil(delayBuffer, until);
  }
}
