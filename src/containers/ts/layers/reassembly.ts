/**
 * H.222.0 2.17.3: the access units of a base and its temporal subsets, in the order in which a decoder gets them. A
 * stream without subsets passes straight through.
 */

import { Queue } from '../../../bits/queue.ts';
import type { DemuxListener } from '../demux/demuxer.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { precedes } from '../pes/timestamps.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';
import type { Programs } from '../psi/programs.ts';
import { baseOf } from './hierarchy.ts';

export interface ReassembledUnit {
  pid: number;
  accessUnit: TimedAccessUnit;
  /** The bytes of the re-assembled stream ahead of it. */
  position: number;
  /** Whether it is certain that no access unit is missing between it and the one before, and that their times compare. */
  followsOn: boolean;
}

export interface ReassemblyListener {
  accessUnit?(unit: ReassembledUnit): void;
  /** A NAL unit of one of the layers cannot be read. */
  problem?(message: string, at: { pid: number; offset: number }): void;
  /** A layered stream has an access unit without a timestamp, so from here on only its base is passed on. */
  unordered?(): void;
  close?(): void;
}

interface Layer {
  stream: VideoStream;
  waiting: Queue<TimedAccessUnit>;
  /** Whether it has carried an access unit, and whether one has been passed on. */
  used: boolean;
  begun: boolean;
  closed: boolean;
}

/** No more access units than this wait for a layer that has fallen silent. */
const MAX_WAITING = 1024;

class Reassembly {
  private readonly listeners: readonly ReassemblyListener[];
  /** The base is the first. */
  private layers: Layer[] = [];
  private latestOfBase: TimedAccessUnit | undefined;
  private latestIrapAt = 0;
  /** That of the latest access unit. */
  private timeBase: number | undefined;
  private position = 0;
  private unordered = false;

  constructor(listeners: readonly ReassemblyListener[]) {
    this.listeners = listeners;
  }

  add(stream: VideoStream): VideoListener {
    // Subsets may come and go for ever.
    this.layers = this.layers.filter(({ closed, waiting }, i) => i === 0 || !closed || waiting.length > 0);
    const layer: Layer = { stream, waiting: new Queue(), used: false, begun: false, closed: false };
    this.layers.push(layer);
    return {
      end: (accessUnit) => this.take(layer, accessUnit),
      problem: (message, offset, nal) => {
        if (nal) for (const listener of this.listeners) listener.problem?.(message, { offset, pid: stream.pid });
      },
      close: () => {
        layer.closed = true;
        this.release();
        if (this.layers.every(({ closed }) => closed)) for (const listener of this.listeners) listener.close?.();
      },
    };
  }

  private take(layer: Layer, accessUnit: TimedAccessUnit): void {
    const { layers } = this;
    if (layers.length === 1) {
      this.position = accessUnit.first.position;
      this.passOn(layer, accessUnit, true);
      return;
    }
    if (accessUnit.dts === undefined && !accessUnit.partial && !this.unordered) {
      this.unordered = true;
      for (const listener of this.listeners) listener.unordered?.();
    }
    layer.used = true;
    layer.waiting.push(accessUnit);
    this.release();
  }

  /** An access unit's size is known once the next of its layer has come, so each layer needs two that wait. */
  private release(): void {
    const { layers } = this;
    for (;;) {
      const heads = layers.filter(({ waiting }) => waiting.length > 0);
      const isFull = heads.some(({ waiting }) => waiting.length > MAX_WAITING);
      const isSettled = layers.every(({ waiting, closed }) => closed || waiting.length > 1);
      if (heads.length === 0 || !(isSettled || isFull)) return;
      const layer = heads.reduce((a, b) => (decodedBefore(b.waiting.first, a.waiting.first) ? b : a));
      const accessUnit = layer.waiting.shift() as TimedAccessUnit;
      // At either end of a recording, the layers that have not begun or have ended may lack pictures.
      const amongAll = layers.every(
        (other) => other === layer || !other.used || (other.begun && other.waiting.length > 0),
      );
      this.passOn(layer, accessUnit, amongAll && !this.unordered);
      this.position += (layer.waiting.first ?? accessUnit).first.position - accessUnit.first.position;
    }
  }

  private passOn(layer: Layer, asRead: TimedAccessUnit, amongAll: boolean): void {
    const isBase = layer === this.layers[0];
    const followsOn = amongAll && !asRead.afterLoss && asRead.timeBase === this.timeBase;
    layer.begun = true;
    this.timeBase = asRead.timeBase;
    if (isBase) this.latestOfBase = asRead;
    else if (this.unordered) return;
    if (asRead.irap) this.latestIrapAt = asRead.first.start;
    const accessUnit = isBase ? asRead : this.withBase(asRead);
    const unit = { pid: layer.stream.pid, accessUnit, position: this.position, followsOn };
    for (const listener of this.listeners) listener.accessUnit?.(unit);
  }

  /** A subset has the format of its base, and a loss in it leaves the base whole. It may be sent ahead of its parameter sets. */
  private withBase(accessUnit: TimedAccessUnit): TimedAccessUnit {
    const isAhead = accessUnit.first.start < this.latestIrapAt;
    return {
      ...accessUnit,
      format: this.latestOfBase?.format,
      afterLoss: false,
      missing: isAhead ? undefined : accessUnit.missing,
    };
  }
}

/** One without a DTS goes straight after the one before it in its layer. */
function decodedBefore(a: TimedAccessUnit | undefined, b: TimedAccessUnit | undefined): boolean {
  if (a?.dts === undefined || b?.dts === undefined) return a?.dts === undefined;
  return precedes({ dts: a.dts, timeBase: a.timeBase }, { dts: b.dts, timeBase: b.timeBase });
}

/** `open` gives the listeners to a stream with its subsets. A subset that leads to no base is taken by itself. */
export function reassemble(programs: Programs, open: (base: VideoStream) => ReassemblyListener[]): DemuxListener {
  const byBase = new Map<number, Reassembly>();
  return {
    video(stream) {
      const declared = stream.type === STREAM_TYPE.hevcSubset ? programs.declarationOf(stream.pid) : undefined;
      const known = declared && byBase.get(baseOf(declared.pmt, declared.entry)?.pid ?? -1);
      if (known) return known.add(stream);
      const reassembly = new Reassembly(open(stream));
      if (!declared) byBase.set(stream.pid, reassembly);
      return reassembly.add(stream);
    },
  };
}
