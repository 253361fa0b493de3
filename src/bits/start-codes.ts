/** The start-code scan, which reads every byte of the input. */
import { WASM } from './start-codes.generated.ts';
import { instantiate, results, stage, WORK_AT } from './wasm.ts';

const START_CODE = Buffer.of(0, 0, 1);

const simd = instantiate<{ find(from: number, to: number, base: number, out: number): number }>(WASM);

/**
 * The index of each 00 00 01 that lies wholly within `from` up to `to`, a stretch of at most SCAN_BYTES. `staged` is
 * what `stage` returned, if the caller has just staged these bytes.
 */
export function findStartCodes(bytes: Buffer, from: number, to: number, staged?: number): number[] {
  if (!simd) return findStartCodesPlainly(bytes, from, to);
  const base = staged ?? stage(bytes, from, to);
  return results(simd.find(base + from, base + to, base, WORK_AT));
}

export function findStartCodesPlainly(bytes: Buffer, from: number, to: number): number[] {
  const stretch = bytes.subarray(0, to);
  const found: number[] = [];
  for (let at = stretch.indexOf(START_CODE, from); at >= 0; at = stretch.indexOf(START_CODE, at + 3)) found.push(at);
  return found;
}
