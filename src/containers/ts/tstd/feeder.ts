/** Feeds packets to the T-STD with their arrival times, once the next PCR and their access units have been read. */

import { Queue } from '../../../bits/queue.ts';
import { vuiFrameRate } from '../../../video/format.ts';
import type { HevcSps } from '../../../video/hevc/sps.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcTimingDescriptor } from '../descriptors/hevc-timing.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../layers/hierarchy.ts';
import type { Pcr } from '../packet/clock.ts';
import { isHevc, STREAM_TYPE } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { Arrivals, type Interval, Intervals } from './arrivals.ts';
import { Decoder, type DecoderListener, Layer } from './decoder.ts';
import { bufferParameters } from './parameters.ts';

interface LayerInput {
  stream: VideoStream;
  layer: Layer;
  accessUnits: Queue<TimedAccessUnit>;
  /** Bytes of the elementary stream fed so far, and bytes of PES header that will enter MB with the next of them. */
  position: number;
  headerBytes: number;
  /** The top of its temporal range, where its descriptor gives one. */
  topId?: number;
  latest?: { decodeTime: number; duration?: number };
}

/** Consecutive packets. Only a run of one can hold a PES header, an adaptation field or the start of an access unit. */
interface PacketRun {
  source: LayerInput;
  offset: number;
  count: number;
  /** The bytes of the elementary stream up to the end of the last. */
  end: number;
  headerBytes: number;
}

/** Without PCRs packets have no arrival time; no more runs than this wait for one. */
const MAX_WAITING = 200_000;
const MAX_STORED_PACKET_BYTES = 204;

/** A base layer with its subsets. */
class LayerGroup {
  readonly sources: LayerInput[] = [];
  readonly pending = new Queue<PacketRun>();
  readonly intervals = new Intervals();
  readonly arrivals: Arrivals;
  readonly decoder: Decoder;
  layered = false;

  constructor(demuxer: Demuxer, listener: (group: LayerGroup) => DecoderListener) {
    this.arrivals = new Arrivals(demuxer.framing);
    this.decoder = new Decoder(listener(this));
  }

  /** Feeds the packets whose time is known, and in which no access unit can begin that is still being read. */
  feed(ended: boolean): void {
    const { pending, sources } = this;
    const until = ended
      ? Infinity
      : Math.min(...sources.map(({ stream }) => stream.pendingFrom)) - MAX_STORED_PACKET_BYTES;
    for (let packets = pending.first; packets; packets = pending.first) {
      const { source, offset, count, end, headerBytes } = packets;
      const interval = this.intervals.holding(offset);
      if (pending.length <= MAX_WAITING && (interval === undefined || offset >= until)) break;
      pending.shift();
      if (!interval) this.skipPacket(source, end);
      else if (count === 1) this.feedPacket(source, interval, offset, end, headerBytes);
      else {
        this.decoder.fullPackets(source.layer, interval.arrival(offset), interval.packetSeconds, count);
        source.position = end;
      }
    }
    if (pending.length === 0) this.intervals.holding(Number.POSITIVE_INFINITY);
  }

  private skipPacket(source: LayerInput, position: number): void {
    source.layer.current = undefined;
    source.position = position;
    while ((source.accessUnits.first?.first.position ?? position) < position) source.accessUnits.shift();
  }

  private feedPacket(source: LayerInput, interval: Interval, offset: number, end: number, headerBytes: number): void {
    const { layer, accessUnits } = source;
    const { decoder } = this;
    const time = interval.arrival(offset);
    source.headerBytes += headerBytes;
    let inBuffer = false;
    for (;;) {
      while (end > source.position && (accessUnits.first?.first.position ?? end) <= source.position) {
        this.begin(source, accessUnits.shift() as TimedAccessUnit, interval, time);
      }
      if (!inBuffer && layer.current) {
        decoder.packet(layer, time, interval.packetSeconds);
        inBuffer = true;
      }
      const stop = Math.min(end, accessUnits.first?.first.position ?? end);
      if (stop <= source.position) return;
      if (layer.current) {
        const leftTb = layer.tb.emptyAt - ((end - stop) * 8) / layer.current.parameters.rx;
        decoder.payload(layer, leftTb, stop - source.position, source.headerBytes);
      }
      source.headerBytes = 0;
      source.position = stop;
      if (stop === end) return;
    }
  }

  private begin(source: LayerInput, accessUnit: TimedAccessUnit, interval: Interval, arrival: number): void {
    const sps = accessUnit.format?.sps as HevcSps | undefined;
    const parameters = sps && bufferParameters(sps, source.topId);
    const topIds = this.sources.map(({ topId }) => topId ?? 7);
    const ebSize = sps && bufferParameters(sps, Math.max(...topIds))?.ebSize;
    const { latest } = source;
    // An access unit without timestamps follows the one before it at the frame rate.
    const duration = (sps && 1 / (vuiFrameRate(sps) ?? Number.NaN)) || latest?.duration;
    const inferred = latest && duration && !accessUnit.afterLoss ? latest.decodeTime + duration : undefined;
    const decodeTime = accessUnit.dts === undefined ? inferred : interval.timeOf(accessUnit.dts);
    source.latest =
      decodeTime === undefined ? undefined : { decodeTime, duration: latest && decodeTime - latest.decodeTime };
    if (!parameters || !ebSize || decodeTime === undefined) {
      this.decoder.finish(source.layer);
      return;
    }
    const outputTime = accessUnit.pts === undefined ? decodeTime : interval.timeOf(accessUnit.pts);
    this.decoder.begin({ accessUnit, layer: source.layer, parameters, ebSize, arrival, decodeTime, outputTime });
  }
}

export class BufferModel implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly listener: (group: { layered: boolean }) => DecoderListener;
  /** By the PID of the base. */
  private readonly groups = new Map<number, LayerGroup>();

  constructor(demuxer: Demuxer, listener: (group: { layered: boolean }) => DecoderListener) {
    this.demuxer = demuxer;
    this.listener = listener;
  }

  video(stream: VideoStream): VideoListener | undefined {
    if (stream.codec !== 'hevc') return undefined;
    const declared = this.demuxer.programs.declarationOf(stream.pid);
    const basePid = declared && baseOf(declared.pmt, declared.entry)?.pid;
    if (stream.type === STREAM_TYPE.hevc) this.groups.set(stream.pid, new LayerGroup(this.demuxer, this.listener));
    const group = this.groups.get(basePid ?? -1);
    if (!group) return undefined;
    const source: LayerInput = {
      stream,
      layer: new Layer(stream.pid),
      accessUnits: new Queue(),
      position: 0,
      headerBytes: 0,
    };
    const index = group.sources.push(source) - 1;
    if (declared) this.table(declared);
    const { pending } = group;
    const { size } = this.demuxer.framing;
    stream.packetListeners.push((last, count, headerBytes) => {
      pending.push({ source, offset: last - (count - 1) * size, count, end: stream.bytes.position, headerBytes });
    });
    return {
      begin: (accessUnit) => source.accessUnits.push(accessUnit),
      close: () => {
        group.feed(true);
        group.decoder.finish(source.layer);
        if (index > 0) return;
        group.decoder.drain();
        this.groups.delete(stream.pid);
      },
    };
  }

  table({ pmt }: Pick<PmtOccurrence, 'pmt'>): void {
    for (const entry of pmt.streams.filter(isHevc)) {
      const base = baseOf(pmt, entry);
      const group = this.groups.get(base?.pid ?? -1);
      const source = group?.sources.findLast(({ stream }) => stream.pid === entry.pid);
      if (!group || !source) continue;
      source.topId = valueIn(entry.descriptors, hevcVideoDescriptor)?.temporalIds?.max;
      if (entry !== base) continue;
      group.layered = isLayered(pmt, entry);
      group.decoder.followsHrd = valueIn(entry.descriptors, hevcTimingDescriptor)?.hrdManagementValid ?? false;
    }
  }

  clock(pcr: Pcr): void {
    for (const group of this.groups.values()) {
      const interval = group.sources[0].stream.pcrPid === pcr.pid ? group.arrivals.next(pcr) : undefined;
      if (interval) group.intervals.push(interval);
    }
  }

  tick(): void {
    for (const group of this.groups.values()) group.feed(false);
  }
}
