import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { editable, isEditable } from '../../src/bits/bytes.ts';
import { crc32 } from '../../src/bits/crc.ts';
import { escapeNal, spliceBits, unescapeNal } from '../../src/bits/rbsp.ts';
import { BitReader } from '../../src/bits/reader.ts';
import { chooseStartCodeScan, findStartCodesPlainly } from '../../src/bits/start-codes.ts';
import { linesOf } from '../../src/bits/text.ts';
import { borrowReadBuffer, memory, SCAN_BYTES } from '../../src/bits/wasm.ts';
import { BitWriter } from '../../src/bits/writer.ts';
import { hex, pack, se, u, ue } from '../support/bits.js';

const SEEDED = { seed: 1, numRuns: 300 };
const zeroHeavy = (maxLength) =>
  fc.array(fc.constantFrom(0, 0, 0, 1, 3, 0x55), { maxLength, size: 'max' }).map((bytes) => Buffer.from(bytes));

const setFastPaths = (on) => void vi.stubEnv('HEVC_SIGNAL_FAST_PATHS', on ? '1' : '0');
beforeEach(() => setFastPaths(true));
afterEach(() => void vi.unstubAllEnvs());

describe('BitReader and BitWriter', () => {
  it('agree with codes written out bit by bit', () => {
    fc.assert(
      fc.property(
        fc.nat(2 ** 32 - 2),
        fc.integer({ min: -(2 ** 30), max: 2 ** 30 }),
        fc.nat(2 ** 44 - 1),
        (unsigned, signed, wide) => {
          const bits = new BitReader(pack('1', ue(unsigned), se(signed), u(44, wide)), 'test');
          expect([bits.flag('a'), bits.ue('b'), bits.se('c'), bits.u(44, 'd')]).toEqual([true, unsigned, signed, wide]);
          expect(new BitWriter().flag(true).ue(unsigned).u(44, wide).finish()).toEqual(
            pack('1', ue(unsigned), u(44, wide)),
          );
        },
      ),
      SEEDED,
    );
  });

  it('read an Exp-Golomb code of each width at each place in a byte, and not past the end', () => {
    for (let skipped = 0; skipped < 8; skipped++) {
      for (const value of Array.from({ length: 31 }, (_, zeros) => [2 ** zeros - 1, 2 ** (zeros + 1) - 2]).flat()) {
        const bytes = pack('1'.repeat(skipped), ue(value));
        const [whole, cut] = [bytes, bytes.subarray(0, -1)].map((own) => new BitReader(own, 'test'));
        whole.position = cut.position = skipped;
        expect([whole.ue('code'), whole.position]).toEqual([value, skipped + ue(value).length]);
        expect(() => cut.ue('code')).toThrow('it ends within code');
      }
    }
  });

  it.each([
    [(bits) => bits.u(49, 'long_field'), 'SPS: it ends within long_field'],
    [(bits) => bits.ue('code'), 'SPS: code is not a valid Exp-Golomb code'],
    [(bits) => bits.u(48, 'count', 4), 'SPS: count is 5, outside 0 to 4'],
  ])('names the field that fails', (read, message) => {
    expect(() => read(new BitReader(hex('0000 0000 0005'), 'SPS'))).toThrow(message);
  });
});

it('computes the check value of CRC-32/MPEG-2', () => {
  expect(crc32(Buffer.from('123456789'))).toBe(0x0376e6e7);
});

describe('emulation prevention', () => {
  it('escapes each forbidden triple', () => {
    expect(escapeNal(hex('000000 000001 0000 03 000004'))).toEqual(hex('0000 03 0000 03 0001 0000 03 03 000004'));
  });

  it('comes off as it went on', () => {
    fc.assert(
      fc.property(zeroHeavy(300), (rbsp) => unescapeNal(escapeNal(rbsp)).equals(rbsp)),
      SEEDED,
    );
  });

  it('finds a lone escape at every place', () => {
    for (let at = 0; at <= 137; at++) {
      const around = (bytes) => Buffer.concat([Buffer.alloc(at, 0x55), bytes, Buffer.alloc(at % 3, 0x55)]);
      expect(unescapeNal(around(hex('000003')))).toEqual(around(hex('0000')));
    }
  });

  it('follows a splice, which moves the stop bit', () => {
    expect(spliceBits(hex('42 01 ff c0'), [{ from: 16, to: 24, write: (bits) => bits.u(25, 2) }])).toEqual(
      hex('42 01 0000 03 01 60'),
    );
  });
});

describe('the start-code scan', () => {
  const naive = (bytes, from, to) =>
    [...bytes.keys()].filter((at) => at >= from && at + 3 <= to && bytes.readUIntBE(at, 3) === 1);

  let findStartCodes;
  beforeEach(() => {
    findStartCodes = chooseStartCodeScan();
    expect(findStartCodes, 'WebAssembly SIMD is needed to test its loop').not.toBe(findStartCodesPlainly);
  });

  it('finds the same with WebAssembly, in its own memory or not, as without', () => {
    const { buffer, giveBack } = borrowReadBuffer();
    onTestFinished(giveBack);
    expect(buffer.buffer === memory().buffer).toBe(true);
    fc.assert(
      fc.property(zeroHeavy(400), fc.nat(70), fc.nat(70), (bytes, skip, spare) => {
        const from = Math.min(skip, bytes.length);
        const to = Math.max(from, bytes.length - spare);
        bytes.copy(buffer, 3);
        for (const found of [
          findStartCodes(bytes, from, to),
          findStartCodes(buffer.subarray(3), from, to),
          findStartCodesPlainly(bytes, from, to),
        ]) {
          expect(found).toEqual(naive(bytes, from, to));
        }
      }),
      SEEDED,
    );
  });

  it('finds a lone start code at every place in a block', () => {
    for (let at = 0; at < 140; at++)
      expect(findStartCodes(Buffer.alloc(143, 0x55).fill(hex('000001'), at, at + 3), 0, 143)).toEqual([at]);
  });

  it('has room for a stretch that is all start codes', () => {
    expect(findStartCodes(Buffer.alloc(SCAN_BYTES, hex('000001')), 0, SCAN_BYTES)).toHaveLength(
      Math.floor(SCAN_BYTES / 3),
    );
  });
});

it.each([true, false, true])('takes its fast paths as the switch says at the time: %s', (on) => {
  setFastPaths(on);
  const { buffer, giveBack } = borrowReadBuffer();
  giveBack();
  expect([
    chooseStartCodeScan() !== findStartCodesPlainly,
    buffer.buffer === memory().buffer,
    isEditable(buffer),
    isEditable(editable(Buffer.allocUnsafeSlow(8))),
  ]).toEqual([on, on, on, on]);
});

it('lends the shared memory to one reader at a time', () => {
  const both = [borrowReadBuffer(), borrowReadBuffer()];
  for (const { giveBack } of both) giveBack();
  expect(both.map(({ buffer }) => buffer.buffer === memory().buffer)).toEqual([true, false]);
});

it.each(['utf8', 'utf16le'])('splits %s into lines, a byte at a time', (encoding) => {
  const bytes = [...Buffer.from('\ufeffé\r\nb\rc\n\nd', encoding)].map((byte) => Buffer.of(byte));
  expect([...linesOf(bytes, 100)]).toEqual(['é', 'b', 'c', '', 'd']);
});

it('keeps no more than the limit of a line that has not ended', () => {
  expect([...linesOf([Buffer.from('abcdef'), Buffer.from('ghi'), Buffer.from('\nj')], 4)]).toEqual(['abcd', 'j']);
});
