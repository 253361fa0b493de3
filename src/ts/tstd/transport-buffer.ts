/** H.222.0 2.4.2.3: a transport buffer, which takes whole packets and drains at a fixed rate. */
import { PACKET_BYTES } from '../packet.ts';

export const TB_BYTES = 512;

export class TransportBuffer {
  /** When it will be empty, which is when the latest packet will have left it. */
  emptyAt = Number.NEGATIVE_INFINITY;
  /** When it was last empty. */
  busySince = 0;
  /** Bytes in it once the latest packet has arrived. */
  fullness = 0;

  /** A packet arrives from `time` on, over `seconds`. `rate` is in bits a second. */
  add(time: number, seconds: number, rate: number): void {
    if (this.emptyAt <= time + 1e-9) this.busySince = time;
    this.emptyAt = Math.max(Math.max(this.emptyAt, time) + (PACKET_BYTES * 8) / rate, time + seconds);
    this.fullness = ((this.emptyAt - time - seconds) * rate) / 8;
  }

  clone(): TransportBuffer {
    const copy = new TransportBuffer();
    copy.emptyAt = this.emptyAt;
    copy.busySince = this.busySince;
    copy.fullness = this.fullness;
    return copy;
  }
}
