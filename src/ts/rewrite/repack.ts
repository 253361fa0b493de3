/** The hot path of a stream whose payload has shifted: plain packets are emptied and filled again, many at once. */
import { instantiate, memory, OUTPUT_AT, SCAN_BYTES, stage, WORK_AT } from '../../bits/wasm.ts';
import { HAS_PAYLOAD, PACKET_BYTES, PAYLOAD_BYTES, SYNC } from '../packet.ts';
import { WASM } from './repack.generated.ts';

/** The most packets that one call takes. */
export const MAX_REPACKED = Math.floor(SCAN_BYTES / PACKET_BYTES);

const HEADER_BYTES = PACKET_BYTES - PAYLOAD_BYTES;

interface Loops {
  move(to: number, toStep: number, from: number, fromStep: number, count: number): void;
  number(to: number, header: number, count: number): void;
}

export const PLAIN_LOOPS: Loops = {
  move(to, toStep, from, fromStep, count) {
    for (let i = 0; i < count; i++)
      memory.copyWithin(to + i * toStep, from + i * fromStep, from + i * fromStep + PAYLOAD_BYTES);
  },
  number(to, header, count) {
    for (let i = 0; i < count; i++)
      memory.writeInt32LE((header & 0xf0ffffff) | ((header + (i << 24)) & 0x0f000000), to + i * PACKET_BYTES);
  },
};

/** The end of the packets before `stop` that follow on from the plain one at `from`. It must not call out. */
export function endOfPlainRun(bytes: Buffer, from: number, stop: number): number {
  const second = bytes[from + 1];
  const third = bytes[from + 2];
  let control = bytes[from + 3];
  for (let at = from + PACKET_BYTES; at < stop; at += PACKET_BYTES) {
    control = HAS_PAYLOAD | ((control + 1) & 15);
    if (bytes[at + 3] !== control || bytes[at + 2] !== third || bytes[at + 1] !== second) return at;
  }
  return stop;
}

let fastest: Loops | undefined;

/**
 * As many packets as it is given, of `pid` and numbered from `counter`, that hold `ahead` and then their payload; and
 * the payload that is left over. `ahead` is no longer than their payload. `rest` is valid until any scan, and `packets` until the next call.
 */
export function repack(
  ahead: Buffer,
  packets: Buffer,
  { pid, counter }: { pid: number; counter: number },
  loops?: Loops,
): { packets: Buffer; rest: Buffer } {
  fastest ??= instantiate<Loops>(WASM) ?? PLAIN_LOOPS;
  const { move, number } = loops ?? fastest;
  const count = packets.length / PACKET_BYTES;
  const from = stage(packets, 0, packets.length);
  memory.set(ahead, WORK_AT);
  move(WORK_AT + ahead.length, PAYLOAD_BYTES, from + HEADER_BYTES, PACKET_BYTES, count);
  move(OUTPUT_AT + HEADER_BYTES, PACKET_BYTES, WORK_AT, PAYLOAD_BYTES, count);
  number(OUTPUT_AT, SYNC | (pid & 0xff00) | ((pid & 0xff) << 16) | ((HAS_PAYLOAD | counter) << 24), count);
  const restAt = WORK_AT + count * PAYLOAD_BYTES;
  return {
    packets: memory.subarray(OUTPUT_AT, OUTPUT_AT + packets.length),
    rest: memory.subarray(restAt, restAt + ahead.length),
  };
}
