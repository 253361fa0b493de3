/** The memory that the WebAssembly loops share. Each loop also exists in JavaScript, for hosts without SIMD. */

import { fastPathsOn } from '../fast-paths.ts';
import { editable } from './bytes.ts';

/** The most bytes that one scan takes. */
export const SCAN_BYTES = 1 << 20;
/** Room for two chunks of input: one that is worked on, and one that is read ahead. */
const READ_BYTES = 4 << 20;
/** Padding after each area: the loops work in whole vectors, and so run a little past the end of their range. */
const SLACK = 256;

/**
 * The memory has four areas, in this order: the read buffer; a copy of input that lies outside this memory (STAGE_AT);
 * scratch space that any call of a loop may overwrite (WORK_AT); and the loops' output (OUTPUT_AT).
 */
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

interface Shared {
  /** Absent where there is none, so that only the twins in JavaScript can run. */
  wasmMemory?: object;
  bytes: Buffer;
  words: Int32Array;
}

let shared: Shared | undefined;

/** It is made on first use, since V8 counts it against the heap, and collects that sooner. */
function sharedMemory(): Shared {
  if (shared) return shared;
  const wasmMemory = reserve();
  const buffer = wasmMemory?.buffer ?? new ArrayBuffer(PAGES * 65536);
  shared = { wasmMemory, bytes: Buffer.from(buffer), words: new Int32Array(buffer) };
  return shared;
}

export const memory = (): Buffer => sharedMemory().bytes;

/** Gives the functions of a module, or undefined where it cannot run. The module is compiled when they are first asked for. */
export function loopsOf<Functions>(base64: string, imports?: () => object | undefined): () => Functions | undefined {
  let known: { loops: Functions | undefined } | undefined;
  return () => {
    known ??= { loops: instantiate<Functions>(base64, imports?.()) };
    return known.loops;
  };
}

function instantiate<Functions>(base64: string, imports: object = {}): Functions | undefined {
  const code = Buffer.from(base64, 'base64');
  const { wasmMemory } = sharedMemory();
  if (!wasmMemory || !api?.validate(code)) return undefined;
  return new api.Instance(new api.Module(code), { shared: { memory: wasmMemory, ...imports } }).exports as Functions;
}

/**
 * Copies `from` up to `to`, at most SCAN_BYTES, into the shared memory, unless `bytes` lies there already. Returns the
 * base address: `bytes[i]` of that range is at base + i.
 */
export function copyToWasm(bytes: Buffer, from: number, to: number): number {
  const own = memory();
  if (bytes.buffer === own.buffer) return bytes.byteOffset;
  bytes.copy(own, STAGE_AT, from, to);
  return STAGE_AT - from;
}

/** The 32-bit integers that a loop has left between two addresses. */
export function readInt32s(from: number, to: number): number[] {
  const { words } = sharedMemory();
  const found: number[] = [];
  for (let at = from; at < to; at += 4) found.push(words[at >> 2]);
  return found;
}

let lent = false;

/**
 * A buffer to read input into. As a fast path, one borrower at a time gets a part of the shared memory, which is
 * page-aligned, and is scanned and edited without a copy.
 */
export function borrowReadBuffer(): { buffer: Buffer; giveBack(): void } {
  if (lent || !fastPathsOn()) return { buffer: Buffer.allocUnsafeSlow(READ_BYTES), giveBack() {} };
  lent = true;
  return {
    buffer: editable(memory().subarray(0, READ_BYTES)),
    giveBack() {
      lent = false;
    },
  };
}
