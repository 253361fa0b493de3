/** H.222.0 2.17.3: puts the access units of a base and its subsets in the order of their DTSs. */
import { Queue } from '../../bits/queue.ts';
import type { Carrier } from '../rewrite/carrier.ts';
import { Lane, STASHED } from '../rewrite/lane.ts';
import type { Rewriter } from '../rewrite/rewriter.ts';
import { ticksAhead } from '../timestamps.ts';
import { startsWith, type TimedPicture, type VideoListener, type VideoStream } from '../video-stream.ts';
import { reframe } from './reframer.ts';

interface Unit {
  offset: number;
  dts: number;
  /** Counts the time bases of the program, since DTSs compare only within one. */
  epoch: number;
  /** Set as the writer gets to it: where it comes from, and where it waits if it has come out of turn. */
  carrier?: Carrier;
  stash?: Lane;
  done?: boolean;
}

interface Source {
  stream: VideoStream;
  /** Those that have no place in the order yet. */
  unordered: Queue<Unit>;
  latest?: Unit;
}

export class Aggregation {
  private readonly rewriter: Rewriter;
  private readonly base: VideoStream;
  private readonly sources: Source[] = [];
  /** The units in their order, from the one that the writer is sending. */
  private readonly order = new Queue<Unit>();
  private epoch = 0;
  private clock: number | undefined;

  constructor(rewriter: Rewriter, base: VideoStream) {
    this.rewriter = rewriter;
    this.base = base;
  }

  /** The writer must not pass a unit whose turn is unknown, nor what may be the last packet of one. */
  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const { unordered, latest, stream } of this.sources) {
      from = Math.min(from, unordered.first?.offset ?? from, stream.pendingFrom);
      if (latest) from = Math.min(from, stream.openPes.first?.previousPacket ?? from, stream.lastPacket);
    }
    return from;
  }

  add(stream: VideoStream): VideoListener {
    const source: Source = { stream, unordered: new Queue() };
    this.sources.push(source);
    return {
      ...reframe(this.rewriter, stream, (picture) => this.begin(source, picture), false),
      close: () => {
        this.finish(source, stream.lastPacket);
        this.arrange();
      },
    };
  }

  /** Once the clock has passed a DTS, no unit with a lower one is still to come. */
  tick(pid: number, value: number, continuous: boolean): void {
    if (pid !== this.base.pcrPid) return;
    if (!continuous && this.clock !== undefined) this.epoch++;
    this.clock = value;
    for (const source of this.sources) {
      // A layer that has fallen silent must not keep its turn.
      const { latest, stream } = source;
      if (latest && this.isLongPast(latest) && stream.lastPacket < this.silentSince)
        this.finish(source, stream.lastPacket);
    }
    this.arrange();
  }

  /** Gives a turn to each unit that no later arrival can precede; with `all`, to every unit. */
  arrange(all = false): void {
    for (;;) {
      const heads = this.sources.filter(({ unordered }) => unordered.length > 0);
      if (heads.length === 0) return;
      const source = heads.reduce((a, b) => (precedes(b.unordered.first as Unit, a.unordered.first as Unit) ? b : a));
      const unit = source.unordered.first as Unit;
      const overdue = heads.some(({ unordered }) => (unordered.first as Unit).offset < this.rewriter.horizon.offset);
      if (!all && heads.length < this.sources.length && !overdue && !this.isLongPast(unit)) return;
      this.order.push(source.unordered.shift() as Unit);
    }
  }

  private get silentSince(): number {
    return this.rewriter.horizon.offset;
  }

  private isLongPast({ dts, epoch }: Unit): boolean {
    return epoch < this.epoch || (this.clock !== undefined && ticksAhead(this.clock, dts) > 0);
  }

  private begin(source: Source, picture: TimedPicture): (carrier: Carrier) => Lane {
    const { pes, first } = picture;
    const previous = source.latest;
    if (pes && startsWith(pes, first)) this.finish(source, pes.previousPacket);
    const unit: Unit = { offset: first.start, dts: picture.dts ?? 0, epoch: this.epoch };
    source.latest = unit;
    source.unordered.push(unit);
    this.arrange();
    return (carrier) => {
      if (previous) this.complete(previous);
      unit.carrier = carrier;
      if (this.order.first === unit) return this.output;
      unit.stash = new Lane(STASHED, false);
      return unit.stash;
    };
  }

  private finish(source: Source, lastPacket: number): void {
    const unit = source.latest;
    if (!unit) return;
    source.latest = undefined;
    const { size } = this.rewriter.demuxer.framing;
    this.rewriter.multiplexer.at(lastPacket + size, () => this.complete(unit));
  }

  private get output(): Lane {
    return this.rewriter.multiplexer.carrier(this.base.pid).home;
  }

  /** The writer has taken the last byte of a unit: the turn passes on, and what waited for it follows. */
  private complete(unit: Unit): void {
    unit.done = true;
    const { order, output } = this;
    for (let first = order.first; first; first = order.first) {
      if (first.stash) {
        output.absorb(first.stash);
        if (first.carrier?.lane === first.stash) first.carrier.lane = output;
        first.stash = undefined;
      }
      if (!first.done) return;
      output.closed = true;
      order.shift();
    }
  }
}

function precedes(a: Unit, b: Unit): boolean {
  return a.epoch === b.epoch ? ticksAhead(a.dts, b.dts) < 0 : a.epoch < b.epoch;
}
