/** Fast path for a PID whose payload has shifted: repacks many continuation packets at once. */
import { copyToWasm, loopsOf, memory, OUTPUT_AT, SCAN_BYTES, WORK_AT } from '../../../bits/wasm.ts';
import { HAS_PAYLOAD, PACKET_BYTES, PAYLOAD_BYTES, SYNC } from '../packet/packet.ts';
import { WASM } from './repack.generated.ts';

/** The most packets that one call takes: few enough to stay in the processor's cache. */
const MAX_PACKETS = 512;
const HEADER_BYTES = PACKET_BYTES - PAYLOAD_BYTES;

/** Where in `memory` the payloads are joined. The SCAN_BYTES ahead of it are free for a backlog to be put in front. */
export const JOINED_AT = WORK_AT + SCAN_BYTES;

interface Loops {
  unpack(to: number, from: number, most: number): number;
  pack(to: number, from: number, count: number, header: number): void;
}

/** The header `count` packets later. Headers are little-endian words, with continuity_counter in bits 24 to 27. */
const headerAfter = (header: number, count: number): number =>
  ((header + (count << 24)) & 0x0fffffff) | (HAS_PAYLOAD << 24);

/** JavaScript versions of the loops in repack.wat, for where WebAssembly cannot run. */
export const PLAIN_LOOPS: Loops = {
  unpack(to, from, most) {
    const bytes = memory();
    const first = bytes.readInt32LE(from);
    let count = 0;
    for (let at = from; count < most && bytes.readInt32LE(at) === headerAfter(first, count); at += PACKET_BYTES)
      bytes.copyWithin(to + PAYLOAD_BYTES * count++, at + HEADER_BYTES, at + PACKET_BYTES);
    return count;
  },
  pack(to, from, count, header) {
    const bytes = memory();
    for (let i = 0; i < count; i++) {
      bytes.writeInt32LE(headerAfter(header, i), to + i * PACKET_BYTES);
      bytes.copyWithin(to + i * PACKET_BYTES + HEADER_BYTES, from + i * PAYLOAD_BYTES, from + (i + 1) * PAYLOAD_BYTES);
    }
  },
};

const wasmLoops = loopsOf<Loops>(WASM);

export const fastestLoops = (): Loops => wasmLoops() ?? PLAIN_LOOPS;

/**
 * Joins at JOINED_AT the payloads of the continuation packet at `at` and of those that follow it on its PID, `most` in
 * all, and returns how many. The next packet scan overwrites them.
 */
export function unpack(bytes: Buffer, at: number, most: number, loops = fastestLoops()): number {
  const count = Math.min(most, MAX_PACKETS);
  return loops.unpack(JOINED_AT, copyToWasm(bytes, at, at + count * PACKET_BYTES) + at, count);
}

/** Packets of the payload at `from` in `memory`, numbered on from `counter`. They are valid until the next call. */
export function pack(from: number, count: number, pid: number, counter: number, loops = fastestLoops()): Buffer {
  const before = SYNC | (pid & 0xff00) | ((pid & 0xff) << 16) | (counter << 24);
  loops.pack(OUTPUT_AT, from, count, headerAfter(before, 1));
  return memory().subarray(OUTPUT_AT, OUTPUT_AT + count * PACKET_BYTES);
}
