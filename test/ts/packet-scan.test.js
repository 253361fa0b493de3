// The loops that see every packet, against their plain twins and against answers written out in the test.
import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { memory } from '../../src/bits/wasm.ts';
import {
  createPacketScanner,
  PlainPacketScanner,
  WasmPacketScanner,
} from '../../src/containers/ts/packet/packet-scan.ts';
import { fastestLoops, JOINED_AT, PLAIN_LOOPS, pack, unpack } from '../../src/containers/ts/rewrite/repack.ts';
import { hex, join, randomFrom } from '../support/bits.js';
import { packetsOf } from '../support/ts-reader.js';
import { framed, Writer } from '../support/ts-writer.js';

const BARE = { size: 188, prefix: 0 };
const SEEDED = { seed: 1, numRuns: 200 };
const filled = (start = '55') => join(hex(start), Buffer.alloc(184, 0x55)).subarray(0, 184);
const endingIn = (byte) => filled().fill(byte, 183);

beforeEach(() => void vi.stubEnv('HEVC_SIGNAL_FAST_PATHS', '1'));
afterEach(() => void vi.unstubAllEnvs());

// Without WebAssembly the product falls back to the plain twins, and a test would compare a twin with itself.
function wasmScanner(framing, findsStartCodes) {
  const scanner = createPacketScanner(framing, findsStartCodes);
  expect(scanner).toBeInstanceOf(WasmPacketScanner);
  return scanner;
}

function wasmRepackLoops() {
  expect(fastestLoops()).not.toBe(PLAIN_LOOPS);
  return fastestLoops();
}

it('ends a run at another PID, a unit start, a start code that a header cuts, and lost sync', () => {
  const writer = new Writer();
  writer.packet(256, filled()).packet(256, filled('55000001')).packet(256, endingIn(0));
  writer.packet(256, filled('0001')).packet(257, filled()).nulls(2);
  writer.packet(256, filled(), { start: true }).packet(256, filled()).packet(256, filled());
  const bytes = join(writer.bytes, Buffer.alloc(188));
  const expected = { runEnds: [3, 4, 5, 7, 8, 10].map((index) => index * 188), startCodes: [188 + 5] };
  expect(wasmScanner(BARE, true).scan(bytes, 0, bytes.length)).toEqual(expected);
  expect(new PlainPacketScanner(BARE, true).scan(bytes, 0, bytes.length)).toEqual(expected);
});

it('scans the same with WebAssembly as without', () => {
  fc.assert(
    fc.property(fc.nat(), fc.constantFrom(188, 192, 204), fc.boolean(), (seed, size, scans) => {
      const random = randomFrom(seed);
      const writer = new Writer();
      for (let pid = 256; writer.packets.length < 40; ) {
        if (random(6) === 0) pid = [256, 257, 0x1fff][random(3)];
        const payload = Buffer.alloc(random(8) ? 184 : 1 + random(183), 0x55);
        for (const at of [0, 1, payload.length - 1, payload.length - 2]) if (random(4) === 0) payload[at] = random(2);
        if (random(3) === 0) hex('000001').copy(payload, random(payload.length));
        writer.packet(pid, payload, { start: random(10) === 0 });
        if (random(15) === 0) writer.packets.at(-1)[random(writer.packets.length > 30 ? 4 : 3) ^ 3] ^= 1 << random(8);
      }
      const bytes = join(Buffer.alloc(5), framed(writer.bytes, size));
      const framing = { size, prefix: size === 192 ? 4 : 0 };
      expect(wasmScanner(framing, scans).scan(bytes, 5, bytes.length)).toEqual(
        new PlainPacketScanner(framing, scans).scan(bytes, 5, bytes.length),
      );
    }),
    SEEDED,
  );
});

it.each([
  ['WebAssembly', wasmRepackLoops],
  ['plain', () => PLAIN_LOOPS],
])('unpacks up to another PID, and packs again, with the %s loops', (_, getLoops) => {
  const loops = getLoops();
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 20 }), fc.nat(15), (seed, count, counter) => {
      const random = randomFrom(seed);
      const payload = Buffer.from(Array.from({ length: count * 184 }, () => random(256)));
      const writer = new Writer();
      for (let at = 0; at < payload.length; at += 184) writer.packet(256, payload.subarray(at, at + 184));
      expect(unpack(writer.packet(257, filled()).bytes, 0, count + random(2), loops)).toBe(count);
      expect(
        memory()
          .subarray(JOINED_AT, JOINED_AT + payload.length)
          .equals(payload),
      ).toBe(true);
      const read = packetsOf(pack(JOINED_AT, count, 0x1abc, counter, loops));
      expect(join(read.map((packet) => packet.payload)).equals(payload)).toBe(true);
      expect(read.map(({ bytes }) => bytes.readUInt32BE(0))).toEqual(
        read.map((_, i) => 0x471abc10 + ((counter + 1 + i) % 16)),
      );
    }),
    SEEDED,
  );
});
