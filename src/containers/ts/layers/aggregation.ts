/** H.222.0 2.17.3: puts the access units of a base and its subsets in the order of their DTSs. */

import { Queue } from '../../../bits/queue.ts';
import { startsWith, type TimedAccessUnit, type VideoListener, type VideoStream } from '../demux/video-stream.ts';
import { precedes, ticksAhead } from '../pes/timestamps.ts';
import type { PayloadEditor } from '../rewrite/payload-editor.ts';
import { NO_PID, PidPacketizer } from '../rewrite/pid-packetizer.ts';
import type { Rewriter } from '../rewrite/rewriter.ts';
import { rebuildPes } from './pes-rebuilder.ts';

interface OrderedUnit {
  offset: number;
  dts: number;
  /** Counts the time bases of the program, since DTSs compare only within one. */
  timeBase: number;
  /** Set as the multiplexer gets to it: the editor of its input PID, and where its bytes wait if it has come early. */
  editor?: PayloadEditor;
  parked?: PidPacketizer;
  done?: boolean;
}

interface LayerInput {
  stream: VideoStream;
  /** The access units that have no place in the output order yet. */
  unordered: Queue<OrderedUnit>;
  latest?: OrderedUnit;
}

export class Aggregation {
  private readonly rewriter: Rewriter;
  private readonly base: VideoStream;
  private readonly sources: LayerInput[] = [];
  /** The access units in output order, from the one that the multiplexer is sending. */
  private readonly order = new Queue<OrderedUnit>();
  private timeBase = 0;
  private clock: number | undefined;

  constructor(rewriter: Rewriter, base: VideoStream) {
    this.rewriter = rewriter;
    this.base = base;
  }

  /** Output must stop short of an access unit whose place is unknown, and of what may be the last packet of one. */
  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const { unordered, latest, stream } of this.sources) {
      from = Math.min(from, unordered.first?.offset ?? from, stream.pendingFrom);
      if (latest) from = Math.min(from, stream.openPes.first?.previousPacket ?? from, stream.lastPacket);
    }
    return from;
  }

  add(stream: VideoStream): VideoListener {
    const source: LayerInput = { stream, unordered: new Queue() };
    this.sources.push(source);
    return {
      ...rebuildPes(this.rewriter, stream, (accessUnit) => this.begin(source, accessUnit), false),
      close: () => {
        this.finish(source, stream.lastPacket);
        this.arrange();
      },
    };
  }

  /** Takes in a PCR. Once the clock has passed a DTS, no access unit with a lower one is still to come. */
  tick(pid: number, value: number, continuous: boolean): void {
    if (pid !== this.base.pcrPid) return;
    if (!continuous && this.clock !== undefined) this.timeBase++;
    this.clock = value;
    for (const source of this.sources) {
      // The last access unit of a layer that has stopped must be ended here, or it would hold up the other layers.
      const { latest, stream } = source;
      if (latest && this.isPastDts(latest) && stream.lastPacket < this.rewriter.holdLimit.offset)
        this.finish(source, stream.lastPacket);
    }
    this.arrange();
  }

  /** Puts in the output order each access unit that no later arrival can precede; with `all`, every one. */
  arrange(all = false): void {
    for (;;) {
      const heads = this.sources.filter(({ unordered }) => unordered.length > 0);
      if (heads.length === 0) return;
      const source = heads.reduce((a, b) =>
        precedes(b.unordered.first as OrderedUnit, a.unordered.first as OrderedUnit) ? b : a,
      );
      const unit = source.unordered.first as OrderedUnit;
      const overdue = heads.some(
        ({ unordered }) => (unordered.first as OrderedUnit).offset < this.rewriter.holdLimit.offset,
      );
      if (!all && heads.length < this.sources.length && !overdue && !this.isPastDts(unit)) return;
      this.order.push(source.unordered.shift() as OrderedUnit);
    }
  }

  private isPastDts({ dts, timeBase }: OrderedUnit): boolean {
    return timeBase < this.timeBase || (this.clock !== undefined && ticksAhead(this.clock, dts) > 0);
  }

  private begin(source: LayerInput, accessUnit: TimedAccessUnit): (editor: PayloadEditor) => PidPacketizer {
    const { pes, first } = accessUnit;
    const previous = source.latest;
    if (pes && startsWith(pes, first)) this.finish(source, pes.previousPacket);
    const unit: OrderedUnit = { offset: first.start, dts: accessUnit.dts ?? 0, timeBase: this.timeBase };
    source.latest = unit;
    source.unordered.push(unit);
    this.arrange();
    return (editor) => {
      if (previous) this.complete(previous);
      unit.editor = editor;
      if (this.order.first === unit) return this.output;
      unit.parked = new PidPacketizer(NO_PID, false);
      return unit.parked;
    };
  }

  private finish(source: LayerInput, lastPacket: number): void {
    const unit = source.latest;
    if (!unit) return;
    source.latest = undefined;
    const { size } = this.rewriter.demuxer.framing;
    this.rewriter.multiplexer.schedule(lastPacket + size, () => this.complete(unit));
  }

  private get output(): PidPacketizer {
    return this.rewriter.multiplexer.editorFor(this.base.pid).packetizer;
  }

  /** The multiplexer has taken the last byte of an access unit, so those that were parked behind it can follow. */
  private complete(unit: OrderedUnit): void {
    unit.done = true;
    const { order, output } = this;
    for (let first = order.first; first; first = order.first) {
      if (first.parked) {
        output.appendFrom(first.parked);
        if (first.editor?.target === first.parked) first.editor.target = output;
        first.parked = undefined;
      }
      if (!first.done) return;
      output.unitEnded = true;
      order.shift();
    }
  }
}
