/** The start-code scan, which sets the speed of everything: WebAssembly SIMD where there is any, else `indexOf`. */
import { START_CODES_WASM } from './start-codes.generated.ts';

/** The most bytes that one scan takes. */
export const SCAN_BYTES = 1 << 20;
const READ_BYTES = 1 << 20;

// The memory holds a read buffer, a copy of foreign bytes, and the results.
const SCRATCH_AT = READ_BYTES;
const RESULTS_AT = SCRATCH_AT + SCAN_BYTES + 128;
const MAX_RESULTS = Math.ceil(SCAN_BYTES / 3) + 1;
const PAGES = Math.ceil((RESULTS_AT + MAX_RESULTS * 4) / 65536);

const START_CODE = Buffer.of(0, 0, 1);

interface Simd {
  memory: Buffer;
  results: Int32Array;
  find(from: number, to: number, base: number, out: number): number;
}

interface WebAssemblyApi {
  validate(code: Buffer): boolean;
  Memory: new (size: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (code: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: Pick<Simd, 'find'> };
}

function loadSimd(): Simd | undefined {
  const wasm = (globalThis as { WebAssembly?: WebAssemblyApi }).WebAssembly;
  const code = Buffer.from(START_CODES_WASM, 'base64');
  if (!wasm?.validate(code)) return undefined;
  try {
    const memory = new wasm.Memory({ initial: PAGES, maximum: PAGES });
    const { find } = new wasm.Instance(new wasm.Module(code), { scan: { memory } }).exports;
    return { memory: Buffer.from(memory.buffer), results: new Int32Array(memory.buffer, RESULTS_AT), find };
  } catch (error) {
    // A WebAssembly memory reserves gigabytes of address space, which `ulimit -v` can deny.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

const simd = loadSimd();

/** The index of each 00 00 01 that lies wholly within `from` up to `to`, a stretch of at most SCAN_BYTES. */
export function findStartCodes(bytes: Buffer, from: number, to: number): number[] {
  if (!simd) return findStartCodesPlainly(bytes, from, to);
  let base = bytes.byteOffset;
  if (bytes.buffer !== simd.memory.buffer) {
    bytes.copy(simd.memory, SCRATCH_AT, from, to);
    base = SCRATCH_AT - from;
  }
  const found: number[] = [];
  const count = simd.find(base + from, base + to, base, RESULTS_AT);
  for (let i = 0; i < count; i++) found.push(simd.results[i]);
  return found;
}

export function findStartCodesPlainly(bytes: Buffer, from: number, to: number): number[] {
  const stretch = bytes.subarray(0, to);
  const found: number[] = [];
  for (let at = stretch.indexOf(START_CODE, from); at >= 0; at = stretch.indexOf(START_CODE, at + 3)) found.push(at);
  return found;
}

let lent = false;

/** A buffer to read into. The first borrower gets one that is page-aligned and is scanned without a copy. */
export function borrowReadBuffer(): { buffer: Buffer; giveBack(): void } {
  if (!simd || lent) return { buffer: Buffer.allocUnsafeSlow(READ_BYTES), giveBack() {} };
  lent = true;
  return {
    buffer: simd.memory.subarray(0, READ_BYTES),
    giveBack() {
      lent = false;
    },
  };
}
