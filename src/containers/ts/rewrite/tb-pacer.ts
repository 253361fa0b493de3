/**
 * H.222.0 2.17.2: spaces the HEVC packets that the multiplexer moves, so that a transport buffer (TB) that the input
 * did not overflow still does not. A PID that uses only the slots that it had in the input needs no spacing. Once it
 * has taken another slot, its TB is fuller than in the input, or "ahead", and each packet is tested until that TB is
 * empty.
 */
import type { HevcSps } from '../../../video/hevc/sps.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { HoldLimit } from '../demux/hold-limit.ts';
import type { VideoListener, VideoStream } from '../demux/video-stream.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import type { Pcr } from '../packet/clock.ts';
import { PACKET_BYTES } from '../packet/packet.ts';
import { bufferParameters } from '../tstd/parameters.ts';
import { TB_BUSY_SECONDS, TB_BYTES, TransportBuffer } from '../tstd/transport-buffer.ts';
import { InputTb, type LeakRates, type PcrSpan } from './input-tb.ts';

/** A PID that video goes out on, with the highest TemporalId that its decoder takes; by default the stream's. */
export interface OutputLayer {
  pid: number;
  topId?: number;
}

/** Where a packet goes: where the input had one of the same stream, in another slot, or between two slots. */
export type Slot = 'own' | 'other' | 'inserted';

/** An inserted packet makes the others between two PCRs arrive up to one packet earlier, so that much room is left. */
const ROOM_WHEN_INSERTING = TB_BYTES - PACKET_BYTES;
/** TB has to be empty once a second; this leaves a margin. */
const MAX_BUSY_SECONDS = 0.9 * TB_BUSY_SECONDS;

interface PacedStream {
  input: InputTb;
  span: PcrSpan | null;
  /** How many packets have been inserted in the span. */
  inserted: number;
  /** By output PID, the TBs that are ahead of the input's. */
  ahead: Map<number, TransportBuffer>;
}

export class TbPacer implements DemuxListener {
  /** The output PIDs of an input PID's video. `topId` is the temporal_id_max of its HEVC video descriptor. */
  layersOf: (pid: number, topId: number | undefined) => OutputLayer[] = (pid, topId) => [{ pid, topId }];

  private readonly demuxer: Demuxer;
  private readonly holdLimit: HoldLimit;
  private sources: PacedStream[] = [];
  private offset = 0;

  constructor(demuxer: Demuxer, holdLimit: HoldLimit) {
    this.demuxer = demuxer;
    this.holdLimit = holdLimit;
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
    for (const { input } of this.sources) input.tick(offset, this.holdLimit.offset);
  }

  /** Drops the PCR spans that end by `offset`, which the multiplexer has passed. */
  forget(offset: number): void {
    for (const { input } of this.sources) input.forget(offset);
    if (this.sources.some(({ input }) => input.isOver))
      this.sources = this.sources.filter(({ input }) => !input.isOver);
  }

  /** Selects the slot at `offset` for `allows`, `sent` and `needsNoPacing`. False if its time is not known yet. */
  seek(offset: number): boolean {
    for (const source of this.sources) {
      const span = source.input.spanAt(offset);
      if (span === undefined) return false;
      if (span !== source.span) source.inserted = 0;
      source.span = span;
      if (source.ahead.size > 0) this.dropEmptiedTbs(source, offset);
    }
    this.offset = offset;
    return true;
  }

  /** How many of `wanted` packets of another PID fit between the PCRs around `offset` with no TB overflowing. */
  roomAt(offset: number, wanted: number): number {
    let count = wanted;
    while (count > 0 && this.sources.some(({ input }) => input.peek(offset)?.hasRoomFor(count) === false)) count--;
    return count;
  }

  isAhead(pid: number): boolean {
    return this.sources.some(({ ahead }) => ahead.has(pid));
  }

  /** Whether packets of a PID may follow each other in every slot up to the next PCR. */
  needsNoPacing(pid: number): boolean {
    return this.sources.every(({ span, ahead }) => {
      const rate = span?.rates.outputs.get(pid);
      return rate === undefined || (!ahead.has(pid) && span?.isSlowerThan(rate));
    });
  }

  /** Whether TB has room for a packet of `pid`. An inserted one raises the rate of every stream, so all are tested. */
  allows(pid: number, slot: Slot): boolean {
    for (const source of this.sources) {
      const affected = slot === 'inserted' ? (source.span?.rates.outputs.keys() ?? []) : [pid];
      for (const outputPid of affected) {
        const tb = this.tbWith(source, outputPid, slot);
        if (tb && !this.fits(source, outputPid, slot, tb)) return false;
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

  private dropEmptiedTbs({ span, ahead }: PacedStream, offset: number): void {
    for (const [pid, tb] of ahead) if (!span || tb.isEmptyAt(span.interval.arrival(offset))) ahead.delete(pid);
  }

  /** The TB of a PID after one more packet. Undefined if that packet cannot make TB fuller than it may be. */
  private tbWith({ input, span, ahead, inserted }: PacedStream, pid: number, slot: Slot): TransportBuffer | undefined {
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

  /** Whether `tb` is within its limits, with room for the next PCR's packet, since a PCR cannot be delayed. */
  private fits({ input, span, inserted }: PacedStream, pid: number, slot: Slot, tb: TransportBuffer): boolean {
    const { interval, rates, staysBusy } = span as PcrSpan;
    if (tb.fullness > (slot === 'inserted' || inserted > 0 ? ROOM_WHEN_INSERTING : TB_BYTES)) return false;
    if (tb.busySeconds > MAX_BUSY_SECONDS && !staysBusy) return false;
    if (pid !== input.stream.pcrPid) return true;
    tb.add(interval.arrival(interval.to), interval.packetSeconds, rates.outputs.get(pid) as number);
    return tb.fullness <= TB_BYTES;
  }
}
