/** The memory that the WebAssembly loops share. Each loop has a plain twin for where there is no WebAssembly SIMD. */

import { editable } from './bytes.ts';

/** The most bytes that one scan takes. */
export const SCAN_BYTES = 1 << 20;
const READ_BYTES = 1 << 20;
/** The loops go in whole vectors, and so a little past their ends. */
const SLACK = 256;

/** After the read buffer come a copy of foreign bytes, a place to work that any call may spoil, and one for output. */
const STAGE_AT = READ_BYTES + SLACK;
export const WORK_AT = STAGE_AT + SCAN_BYTES + SLACK;
export const OUTPUT_AT = WORK_AT + 2 * SCAN_BYTES;
const PAGES = Math.ceil((OUTPUT_AT + SCAN_BYTES + SLACK) / 65536);

interface WebAssemblyApi {
  validate(code: Buffer): boolean;
  Memory: new (size: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (code: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: object };
}

const api = (globalThis as { WebAssembly?: WebAssemblyApi }).WebAssembly;

function reserve(): { buffer: ArrayBuffer } | undefined {
  try {
    return api && new api.Memory({ initial: PAGES, maximum: PAGES });
  } catch (error) {
    // A WebAssembly memory reserves gigabytes of address space, which `ulimit -v` can deny.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

const shared = reserve();
const { buffer } = shared ?? { buffer: new ArrayBuffer(PAGES * 65536) };
export const memory: Buffer = editable(Buffer.from(buffer));
const words = new Int32Array(buffer);

/** The functions of a module, or undefined where it cannot run. */
export function instantiate<Functions>(base64: string, imports: object = {}): Functions | undefined {
  const code = Buffer.from(base64, 'base64');
  if (!shared || !api?.validate(code)) return undefined;
  return new api.Instance(new api.Module(code), { shared: { memory: shared, ...imports } }).exports as Functions;
}

/** Brings up to SCAN_BYTES into the memory, unless they lie there. Returns the address that `bytes[0]` has or would have. */
export function stage(bytes: Buffer, from: number, to: number): number {
  if (bytes.buffer === buffer) return bytes.byteOffset;
  bytes.copy(memory, STAGE_AT, from, to);
  return STAGE_AT - from;
}

/** The 32-bit integers that a loop has left between two addresses. */
export function results(from: number, to: number): number[] {
  const found: number[] = [];
  for (let at = from; at < to; at += 4) found.push(words[at >> 2]);
  return found;
}

let lent = false;

/** A buffer to read into. The first borrower gets one that is page-aligned and is scanned without a copy. */
export function borrowReadBuffer(): { buffer: Buffer; giveBack(): void } {
  if (lent) return { buffer: Buffer.allocUnsafeSlow(READ_BYTES), giveBack() {} };
  lent = true;
  return {
    buffer: memory.subarray(0, READ_BYTES),
    giveBack() {
      lent = false;
    },
  };
}
