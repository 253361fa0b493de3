/** H.222.0 2.4.2.3: a transport buffer, which takes whole packets and drains at a fixed rate. */
import { PACKET_BYTES } from '../packet/packet.ts';

export const TB_BYTES = 512;
/** 2.17.2: it is empty at least this often. */
export const TB_BUSY_SECONDS = 1;

export class TransportBuffer {
  /** When it will be empty, which is when the latest packet will have left it. */
  emptyAt = Number.NEGATIVE_INFINITY;
  /** When it was last empty. */
  busySince = 0;
  /** Bytes in it once the latest packet has arrived. */
  fullness = 0;

  /** `count` packets in a row arrive from `time` on, each over `seconds`. `rate` is in bits a second. */
  add(time: number, seconds: number, rate: number, count = 1): void {
    const end = time + count * seconds;
    if (this.isEmptyAt(time)) this.busySince = time;
    this.emptyAt = Math.max(Math.max(this.emptyAt, time) + (count * PACKET_BYTES * 8) / rate, end);
    this.fullness = ((this.emptyAt - end) * rate) / 8;
  }

  isEmptyAt(time: number): boolean {
    return this.emptyAt <= time + 1e-9;
  }

  /** Seconds for which it will have gone without being empty, by the time that the latest packet has left. */
  get busySeconds(): number {
    return this.fullness > 1e-6 ? this.emptyAt - this.busySince : 0;
  }

  clone(): TransportBuffer {
    const copy = new TransportBuffer();
    copy.emptyAt = this.emptyAt;
    copy.busySince = this.busySince;
    copy.fullness = this.fullness;
    return copy;
  }
}
