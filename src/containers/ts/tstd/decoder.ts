/**
 * H.222.0 2.17.2 and 2.17.3: the buffers of one T-STD. Each layer has a transport buffer (TB) and a multiplexing buffer
 * (MB); all share an elementary stream buffer (EB) and a decoded picture buffer (DPB). Bytes flow evenly within a
 * packet. A buffer that overflows loses nothing, so that the excess can be measured.
 */

import { NumberQueue } from '../../../bits/number-queue.ts';
import { Queue } from '../../../bits/queue.ts';
import type { AccessUnit } from '../../../video/access-unit.ts';
import { PACKET_BYTES, PAYLOAD_BYTES } from '../packet/packet.ts';
import { TIMESTAMP_HZ } from '../pes/timestamps.ts';
import type { BufferParameters } from './parameters.ts';
import { PictureBuffer } from './picture-buffer.ts';
import { TransportBuffer } from './transport-buffer.ts';

/** An access unit, and the most that each buffer held while it passed. Times are seconds, and sizes bytes. */
export interface AccessUnitTransit {
  accessUnit: AccessUnit;
  layer: Layer;
  parameters: BufferParameters;
  /** The size of the shared EB. */
  ebSize: number;
  /** When its first byte reached the decoder, and when it is decoded and shown. */
  arrival: number;
  decodeTime: number;
  outputTime: number;
  size: number;
  tbPeak: number;
  /** The longest that TB had been without being empty. */
  tbBusy: number;
  mbPeak: number;
  ebPeak: number;
  /** When its last byte entered EB. */
  completeAt: number;
  /** Under the HRD schedule: by how much its bytes reached MB too late for it. */
  behindSchedule?: number;
  /** The highest rate at which its packets arrived, in bits a second. */
  packetRate: number;
  removed: boolean;
}

export interface DecoderListener {
  /** All of an access unit has entered EB. */
  passed(transit: AccessUnitTransit): void;
  /** It has been decoded, and the DPB holds `pictures`. */
  decoded(transit: AccessUnitTransit, pictures: number): void;
}

export class Layer {
  readonly pid: number;
  readonly tb = new TransportBuffer();
  current: AccessUnitTransit | undefined;
  /**
   * Three numbers for each payload in MB: when it starts to leave, when it has left, and its bytes with any PES header.
   */
  readonly pieces = new NumberQueue();
  mbBytes = 0;
  /** When the latest byte leaves MB. */
  leftAt = Number.NEGATIVE_INFINITY;

  constructor(pid: number) {
    this.pid = pid;
  }
}

/** More than this in MB or EB is far past an overflow, and is not followed further. */
const MAX_PIECES = 3 * 400_000;
const MAX_WAITING = 10_000;

export class Decoder {
  /** Whether MB empties by the HRD's schedule rather than by the leak method. */
  followsHrd = false;
  private readonly listener: DecoderListener;
  private readonly dpb = new PictureBuffer();
  /** The access units in EB, by decode time. */
  private readonly waiting = new Queue<AccessUnitTransit>();
  private ebBytes = 0;
  /** H.265 C.2.2: when the latest byte is due in the CPB, and how long before its removal a picture may arrive. */
  private scheduledAt: number | undefined;
  private longestDelay = 0;

  constructor(listener: DecoderListener) {
    this.listener = listener;
  }

  /** An access unit begins on a layer. */
  begin(
    start: Pick<
      AccessUnitTransit,
      'accessUnit' | 'layer' | 'parameters' | 'ebSize' | 'arrival' | 'decodeTime' | 'outputTime'
    >,
  ): void {
    const { accessUnit, layer, parameters, ebSize, arrival, decodeTime, outputTime } = start;
    this.finish(layer);
    // biome-ignore format: what is given, then what is measured
    layer.current = {
      accessUnit, layer, parameters, ebSize, arrival, decodeTime, outputTime,
      size: 0, tbPeak: 0, tbBusy: 0, mbPeak: 0, ebPeak: 0, completeAt: arrival, behindSchedule: undefined, packetRate: 0, removed: false,
    };
    this.waiting.insert(layer.current, (transit) => transit.decodeTime);
    if (this.waiting.length > MAX_WAITING) this.remove();
    if (this.followsHrd) this.schedule(layer.current);
  }

  /** The access unit under way on a layer is over. */
  finish(layer: Layer): void {
    if (layer.current) this.listener.passed(layer.current);
    layer.current = undefined;
  }

  /** A packet of a layer arrives from `time` on, over `seconds`. */
  packet(layer: Layer, time: number, seconds: number): void {
    const { tb, current } = layer;
    if (!current) return;
    tb.add(time, seconds, current.parameters.rx);
    current.tbPeak = Math.max(current.tbPeak, tb.fullness);
    current.tbBusy = Math.max(current.tbBusy, tb.busySeconds);
    current.packetRate = Math.max(current.packetRate, (PACKET_BYTES * 8) / seconds);
  }

  /** Packets in a row that are all payload of the current access unit. */
  fullPackets(layer: Layer, time: number, seconds: number, count: number): void {
    for (let i = 0; i < count; i++) {
      this.packet(layer, time + i * seconds, seconds);
      this.payload(layer, layer.tb.emptyAt, PAYLOAD_BYTES, 0);
    }
  }

  /** Payload of the current access unit has left TB by `time`, behind `headerBytes` of PES header. */
  payload(layer: Layer, time: number, bytes: number, headerBytes: number): void {
    const { current, pieces } = layer;
    if (!current) return;
    const { rbx, schedule } = current.parameters;
    const scheduled = this.followsHrd && schedule !== undefined && this.scheduledAt !== undefined;
    const secondsPerByte = 8 / (scheduled ? schedule.bitRate : rbx);
    let leftAt = Math.max(time, layer.leftAt + bytes * secondsPerByte);
    if (scheduled) {
      this.scheduledAt = (this.scheduledAt ?? 0) + bytes * secondsPerByte;
      current.behindSchedule = Math.max(current.behindSchedule ?? 0, time - this.scheduledAt);
      leftAt = Math.max(time, this.scheduledAt);
    }

    // Under the leak method a full EB holds the bytes back until an access unit is decoded.
    for (let next = this.waiting.first; next; next = this.waiting.first) {
      const excess = this.ebBytes + bytes - current.ebSize;
      if (next.decodeTime > leftAt && (scheduled || excess <= 0)) break;
      if (excess > 0 && !scheduled)
        leftAt = Math.max(leftAt, next.decodeTime + Math.min(excess, bytes) * secondsPerByte);
      this.remove();
    }
    current.size += bytes;
    if (!current.removed) this.ebBytes += bytes;
    current.ebPeak = Math.max(current.ebPeak, this.ebBytes);
    current.completeAt = leftAt;
    layer.leftAt = leftAt;

    // What goes straight through leaves MB empty, as it mostly does.
    if (leftAt <= time && pieces.length === 0) return;
    pieces.push(leftAt - bytes * secondsPerByte);
    pieces.push(leftAt);
    pieces.push(bytes + headerBytes);
    layer.mbBytes += bytes + headerBytes;
    while (pieces.length > 0 && (pieces.at(1) <= time || pieces.length > MAX_PIECES)) {
      layer.mbBytes -= pieces.at(2);
      pieces.drop(3);
    }
    const leaving =
      pieces.length > 0 && pieces.at(0) < time ? (time - pieces.at(0)) / (pieces.at(1) - pieces.at(0)) : 0;
    current.mbPeak = Math.max(current.mbPeak, leaving > 0 ? layer.mbBytes - leaving * pieces.at(2) : layer.mbBytes);
  }

  /** Decodes all that waits. */
  drain(): void {
    while (this.waiting.length > 0) this.remove();
  }

  private remove(): void {
    const transit = this.waiting.shift() as AccessUnitTransit;
    transit.removed = true;
    this.ebBytes -= transit.size;
    this.listener.decoded(transit, this.dpb.decode(transit.accessUnit, transit.decodeTime, transit.outputTime));
  }

  /** H.265 C.2.2: when the first bit of an access unit is due. */
  private schedule({ accessUnit, parameters, decodeTime }: AccessUnitTransit): void {
    const period = accessUnit.sei.bufferingPeriod?.nal.at(-1);
    if (accessUnit.afterLoss) this.scheduledAt = undefined;
    if (period) this.longestDelay = (period.removalDelay + period.removalOffset) / TIMESTAMP_HZ;
    const earliest = decodeTime - (period ? period.removalDelay / TIMESTAMP_HZ : this.longestDelay);
    if (this.scheduledAt === undefined) this.scheduledAt = period && earliest;
    else if (!parameters.schedule?.cbr) this.scheduledAt = Math.max(this.scheduledAt, earliest);
  }
}
