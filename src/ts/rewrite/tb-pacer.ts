/**
 * H.222.0 2.17.2: spaces the HEVC packets that the writer moves, so that a transport buffer (TB) that the input did not
 * overflow still does not. A PID that uses only slots that were its own in the input needs no spacing. Once it has
 * taken another, it is ahead of the input, and each of its packets has to fit until its TB has been empty.
 */
import type { HevcSps } from '../../video/hevc/sps.ts';
import type { Pcr } from '../clock.ts';
import type { Demuxer, DemuxListener } from '../demuxer.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import type { Horizon } from '../horizon.ts';
import { PACKET_BYTES } from '../packet.ts';
import { bufferParameters } from '../tstd/parameters.ts';
import { TB_BUSY_SECONDS, TB_BYTES, TransportBuffer } from '../tstd/transport-buffer.ts';
import type { VideoListener, VideoStream } from '../video-stream.ts';
import { InputTb, type LeakRates, type PcrSpan } from './input-tb.ts';

/** A PID that video goes out on, with the highest TemporalId that its decoder takes; by default the stream's. */
export interface OutputLayer {
  pid: number;
  topId?: number;
}

/** Where a packet goes: where the input had one of the same stream, in another slot, or between two slots. */
export type Slot = 'own' | 'other' | 'inserted';

/** An inserted packet hastens the others of its span by up to one packet's time, so that much room is left. */
const ROOM_WHEN_INSERTING = TB_BYTES - PACKET_BYTES;
/** TB is left to empty in good time. */
const MAX_BUSY_SECONDS = 0.9 * TB_BUSY_SECONDS;

interface Source {
  input: InputTb;
  span: PcrSpan | null;
  /** How many packets have been inserted in the span. */
  inserted: number;
  /** By output PID, the TBs that are ahead of the input's. */
  ahead: Map<number, TransportBuffer>;
}

export class TbPacer implements DemuxListener {
  /** Where the video of an input PID goes. `topId` is what its descriptor states. */
  layersOf: (pid: number, topId: number | undefined) => OutputLayer[] = (pid, topId) => [{ pid, topId }];

  private readonly demuxer: Demuxer;
  private readonly horizon: Horizon;
  private sources: Source[] = [];
  private offset = 0;

  constructor(demuxer: Demuxer, horizon: Horizon) {
    this.demuxer = demuxer;
    this.horizon = horizon;
  }

  video(stream: VideoStream): VideoListener | undefined {
    if (stream.codec !== 'hevc') return undefined;
    let latest: { sps: HevcSps; rates?: LeakRates } | undefined;
    const input = new InputTb(stream, this.demuxer.framing, (sps) => {
      if (latest?.sps !== sps) latest = { sps, rates: this.leakRates(stream.pid, sps) };
      return latest.rates;
    });
    this.sources.push({ input, span: null, inserted: 0, ahead: new Map() });
    return { close: () => input.end() };
  }

  clock(pcr: Pcr): void {
    for (const { input } of this.sources) input.clock(pcr);
  }

  tick(offset: number): void {
    for (const { input } of this.sources) input.tick(offset, this.horizon.offset);
  }

  /** The writer has passed `offset`. */
  forget(offset: number): void {
    for (const { input } of this.sources) input.forget(offset);
    if (this.sources.some(({ input }) => input.isOver))
      this.sources = this.sources.filter(({ input }) => !input.isOver);
  }

  /** Moves to the slot at `offset`, which the methods below are about. False if its time is not known yet. */
  reach(offset: number): boolean {
    for (const source of this.sources) {
      const span = source.input.spanAt(offset);
      if (span === undefined) return false;
      if (span !== source.span) source.inserted = 0;
      source.span = span;
      if (source.ahead.size > 0) this.catchUp(source, offset);
    }
    this.offset = offset;
    return true;
  }

  /** How many of `wanted` packets of another PID do no harm, if inserted between the PCRs on either side of `offset`. */
  roomAt(offset: number, wanted: number): number {
    let count = wanted;
    while (count > 0 && this.sources.some(({ input }) => input.peek(offset)?.hasRoomFor(count) === false)) count--;
    return count;
  }

  isAhead(pid: number): boolean {
    return this.sources.some(({ ahead }) => ahead.has(pid));
  }

  /** Whether packets of a PID may follow each other in every slot up to the next PCR. */
  isFree(pid: number): boolean {
    return this.sources.every(({ span, ahead }) => {
      const rate = span?.rates.outputs.get(pid);
      return rate === undefined || (!ahead.has(pid) && span?.isSlowerThan(rate));
    });
  }

  /** Whether a packet of `pid` fits. An inserted one has to suit every stream, since it hastens them all. */
  allows(pid: number, slot: Slot): boolean {
    for (const source of this.sources) {
      const affected = slot === 'inserted' ? (source.span?.rates.outputs.keys() ?? []) : [pid];
      for (const outputPid of affected) {
        const tb = this.tbWith(source, outputPid, slot);
        if (tb && !this.holds(source, outputPid, slot, tb)) return false;
      }
    }
    return true;
  }

  sent(pid: number, slot: Slot): void {
    for (const source of this.sources) {
      const tb = this.tbWith(source, pid, slot);
      if (tb) source.ahead.set(pid, tb);
      if (slot === 'inserted') source.inserted++;
    }
  }

  private leakRates(pid: number, sps: HevcSps): LeakRates | undefined {
    const descriptors = this.demuxer.programs.declarationOf(pid)?.entry.descriptors ?? [];
    const stated = valueIn(descriptors, hevcVideoDescriptor)?.temporalIds?.max;
    const input = bufferParameters(sps, stated)?.rx;
    if (input === undefined) return undefined;
    const layers = this.layersOf(pid, stated);
    return {
      input,
      outputs: new Map(layers.map(({ pid, topId }) => [pid, bufferParameters(sps, topId)?.rx ?? input])),
    };
  }

  private catchUp({ span, ahead }: Source, offset: number): void {
    for (const [pid, tb] of ahead) if (!span || tb.isEmptyAt(span.interval.arrival(offset))) ahead.delete(pid);
  }

  /** The TB of a PID with one more packet; undefined where that is sure to do no harm. */
  private tbWith({ input, span, ahead, inserted }: Source, pid: number, slot: Slot): TransportBuffer | undefined {
    const rate = span?.rates.outputs.get(pid);
    if (!span || rate === undefined || (slot === 'own' && !ahead.has(pid))) return undefined;
    // An inserted packet follows that of the slot, and is taken to arrive in no time.
    const more = slot === 'inserted' ? 1 : 0;
    const { packetSeconds, arrival } = span.interval;
    const time = arrival(this.offset) + more * packetSeconds;
    const isSlow = span.isSlowerThan(rate, inserted + more);
    const tb = ahead.get(pid) ?? (pid === input.stream.pid ? span.tbAt(this.offset + more) : new TransportBuffer());
    if (isSlow && tb.isEmptyAt(time + 1e-6)) return undefined;
    const next = tb.clone();
    next.add(time, more ? 0 : packetSeconds, rate);
    return next;
  }

  /** A PCR cannot wait, so there has to be room for the packet of the next one too. */
  private holds({ input, span, inserted }: Source, pid: number, slot: Slot, tb: TransportBuffer): boolean {
    const { interval, rates, staysBusy } = span as PcrSpan;
    if (tb.fullness > (slot === 'inserted' || inserted > 0 ? ROOM_WHEN_INSERTING : TB_BYTES)) return false;
    if (tb.busySeconds > MAX_BUSY_SECONDS && !staysBusy) return false;
    if (pid !== input.stream.pcrPid) return true;
    tb.add(interval.arrival(interval.to), interval.packetSeconds, rates.outputs.get(pid) as number);
    return tb.fullness <= TB_BYTES;
  }
}
