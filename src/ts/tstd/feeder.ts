/** Gives each decoder its packets with their arrival times, once the next PCR and their pictures are known. */

import { Queue } from '../../bits/queue.ts';
import { vuiFrameRate } from '../../video/format.ts';
import type { HevcSps } from '../../video/hevc/sps.ts';
import type { Pcr } from '../clock.ts';
import type { Demuxer, DemuxListener } from '../demuxer.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcTimingDescriptor } from '../descriptors/hevc-timing.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../layers/hierarchy.ts';
import { isHevc, STREAM_TYPE } from '../pmt.ts';
import type { Table } from '../programs.ts';
import type { TimedPicture, VideoListener, VideoStream } from '../video-stream.ts';
import { Arrivals, type Interval, Intervals } from './arrivals.ts';
import { Decoder, type DecoderListener, Layer } from './decoder.ts';
import { bufferParameters } from './parameters.ts';

interface Source {
  stream: VideoStream;
  layer: Layer;
  pictures: Queue<TimedPicture>;
  /** Bytes of the elementary stream played so far, and of PES header that wait for the next of them. */
  position: number;
  headerBytes: number;
  /** The top of its temporal range, where its descriptor gives one. */
  topId?: number;
  latest?: { decodeTime: number; duration?: number };
}

/** Packets in a row. Only a single one can hold a PES header, an adaptation field or the start of a picture. */
interface Packets {
  source: Source;
  offset: number;
  count: number;
  /** The bytes of the elementary stream up to the end of the last. */
  end: number;
  headerBytes: number;
}

/** Without PCRs nothing can be played; no more runs of packets than this wait for one. */
const MAX_WAITING = 200_000;

/** A base layer with its subsets. */
class Group {
  readonly sources: Source[] = [];
  readonly log = new Queue<Packets>();
  readonly intervals = new Intervals();
  readonly arrivals: Arrivals;
  readonly decoder: Decoder;
  layered = false;

  constructor(demuxer: Demuxer, listener: (group: Group) => DecoderListener) {
    this.arrivals = new Arrivals(demuxer.framing);
    this.decoder = new Decoder(listener(this));
  }

  /** Plays the packets whose time is known, and which no unreported picture can begin in. */
  play(ended: boolean): void {
    const { log, sources } = this;
    const until = ended ? Infinity : Math.min(...sources.map(({ stream }) => stream.pendingFrom)) - 204;
    for (let packets = log.first; packets; packets = log.first) {
      const { source, offset, count, end, headerBytes } = packets;
      const interval = this.intervals.holding(offset);
      if (log.length <= MAX_WAITING && (interval === undefined || offset >= until)) break;
      log.shift();
      if (!interval) this.skipPacket(source, end);
      else if (count === 1) this.playPacket(source, interval, offset, end, headerBytes);
      else {
        this.decoder.fullPackets(source.layer, interval.arrival(offset), interval.packetSeconds, count);
        source.position = end;
      }
    }
    if (log.length === 0) this.intervals.holding(Number.POSITIVE_INFINITY);
  }

  private skipPacket(source: Source, position: number): void {
    source.layer.current = undefined;
    source.position = position;
    while ((source.pictures.first?.first.position ?? position) < position) source.pictures.shift();
  }

  private playPacket(source: Source, interval: Interval, offset: number, end: number, headerBytes: number): void {
    const { layer, pictures } = source;
    const { decoder } = this;
    const time = interval.arrival(offset);
    source.headerBytes += headerBytes;
    let inBuffer = false;
    for (;;) {
      while (end > source.position && (pictures.first?.first.position ?? end) <= source.position) {
        this.begin(source, pictures.shift() as TimedPicture, interval, time);
      }
      if (!inBuffer && layer.current) {
        decoder.packet(layer, time, interval.packetSeconds);
        inBuffer = true;
      }
      const stop = Math.min(end, pictures.first?.first.position ?? end);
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

  private begin(source: Source, picture: TimedPicture, interval: Interval, arrival: number): void {
    const sps = picture.format?.sps as HevcSps | undefined;
    const parameters = sps && bufferParameters(sps, source.topId);
    const topIds = this.sources.map(({ topId }) => topId ?? 7);
    const ebSize = sps && bufferParameters(sps, Math.max(...topIds))?.ebSize;
    const { latest } = source;
    // A picture without timestamps follows the one before it at the frame rate.
    const duration = (sps && 1 / (vuiFrameRate(sps) ?? Number.NaN)) || latest?.duration;
    const inferred = latest && duration && !picture.afterLoss ? latest.decodeTime + duration : undefined;
    const decodeTime = picture.dts === undefined ? inferred : interval.timeOf(picture.dts);
    source.latest =
      decodeTime === undefined ? undefined : { decodeTime, duration: latest && decodeTime - latest.decodeTime };
    if (!parameters || !ebSize || decodeTime === undefined) {
      this.decoder.finish(source.layer);
      return;
    }
    const outputTime = picture.pts === undefined ? decodeTime : interval.timeOf(picture.pts);
    this.decoder.begin({ picture, layer: source.layer, parameters, ebSize, arrival, decodeTime, outputTime });
  }
}

export class BufferModel implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly listener: (group: { layered: boolean }) => DecoderListener;
  /** By the PID of the base. */
  private readonly groups = new Map<number, Group>();

  constructor(demuxer: Demuxer, listener: (group: { layered: boolean }) => DecoderListener) {
    this.demuxer = demuxer;
    this.listener = listener;
  }

  video(stream: VideoStream): VideoListener | undefined {
    if (stream.codec !== 'hevc') return undefined;
    const declared = this.demuxer.programs.declarationOf(stream.pid);
    const basePid = declared && baseOf(declared.pmt, declared.entry)?.pid;
    if (stream.type === STREAM_TYPE.hevc) this.groups.set(stream.pid, new Group(this.demuxer, this.listener));
    const group = this.groups.get(basePid ?? -1);
    if (!group) return undefined;
    const source: Source = { stream, layer: new Layer(stream.pid), pictures: new Queue(), position: 0, headerBytes: 0 };
    const index = group.sources.push(source) - 1;
    if (declared) this.table(declared);
    const { log } = group;
    const { size } = this.demuxer.framing;
    stream.onPackets = (last, count, headerBytes) => {
      log.push({ source, offset: last - (count - 1) * size, count, end: stream.bytes.position, headerBytes });
    };
    return {
      begin: (picture) => source.pictures.push(picture),
      close: () => {
        group.play(true);
        group.decoder.finish(source.layer);
        if (index > 0) return;
        group.decoder.drain();
        this.groups.delete(stream.pid);
      },
    };
  }

  table({ pmt }: Pick<Table, 'pmt'>): void {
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
    for (const group of this.groups.values()) group.play(false);
  }
}
