/** A transport stream, read ahead by a demuxer and written behind it by a multiplexer. */
import type { Consumer, Write } from '../../bits/bytes.ts';
import type { Notifier } from '../../events.ts';
import { Demuxer, type DemuxListener, type DemuxOptions } from '../demuxer.ts';
import type { Framing } from '../framing.ts';
import { Horizon } from '../horizon.ts';
import { Multiplexer } from './multiplexer.ts';
import { Padding } from './padding.ts';
import { TableEditor } from './table-editor.ts';
import { Tape } from './tape.ts';
import { TbPacer } from './tb-pacer.ts';

/** Decides on edits. The writer stays behind `pendingFrom`, as far as the hold limits allow. */
export interface Planner extends DemuxListener {
  readonly pendingFrom?: number;
}

export class Rewriter implements Consumer {
  readonly demuxer: Demuxer;
  readonly horizon: Horizon;
  readonly padding: Padding;
  readonly pacer: TbPacer;
  readonly multiplexer: Multiplexer;
  readonly tables: TableEditor;
  /** Told when the last byte has been written. */
  onEnd: (() => void) | undefined;
  private readonly tape = new Tape();
  private readonly planners: Planner[] = [];
  private cutOffAt = Number.POSITIVE_INFINITY;

  constructor(framing: Framing, options: DemuxOptions, write: Write, notifier: Notifier) {
    const demuxer = new Demuxer(framing, options);
    this.demuxer = demuxer;
    this.horizon = new Horizon(demuxer.clocks, options.limits);
    this.padding = new Padding(demuxer);
    this.pacer = new TbPacer(demuxer, this.horizon);
    const multiplexer = new Multiplexer(framing, this.padding, this.pacer, write);
    this.multiplexer = multiplexer;
    this.tables = new TableEditor(demuxer, this.horizon, multiplexer);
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
    demuxer.listen(this.horizon, this.padding, this.pacer, {
      input: (bytes, from, to, base, junk) => this.tape.append(bytes, from, to, base, junk),
      duplicate: (pid, offset) =>
        multiplexer.at(offset, () => {
          const carrier = multiplexer.activeCarrier(pid);
          if (carrier) carrier.duplicate = true;
        }),
      junk: (kind, offset) => {
        if (kind === 'cut-off') this.cutOffAt = offset;
        const what = kind === 'cut-off' ? 'the last packet is cut off' : 'sync is lost';
        notifier.warning(kind, `${what} at byte ${offset}; those bytes pass through as they are`, { offset });
      },
    });
  }

  get movedAfter(): number {
    return this.multiplexer.movedFrom;
  }

  plan(...planners: Planner[]): this {
    this.planners.push(...planners);
    this.demuxer.listen(...planners);
    return this;
  }

  push(bytes: Buffer): void {
    this.demuxer.input.push(bytes);
    let pending = this.demuxer.offset;
    for (const planner of this.planners) pending = Math.min(pending, planner.pendingFrom ?? pending);
    this.multiplexer.play(this.tape, Math.max(pending, this.horizon.offset));
    this.tape.keep();
    const { first } = this.tape;
    this.pacer.forget((first ? first.base + first.from : this.demuxer.offset) - this.demuxer.framing.size);
  }

  end(): void {
    this.demuxer.input.end();
    // What still waits goes out ahead of a cut-off packet, which would put it out of sync.
    this.multiplexer.play(this.tape, this.cutOffAt);
    this.multiplexer.finish();
    this.multiplexer.play(this.tape, Number.POSITIVE_INFINITY);
    this.onEnd?.();
  }
}
