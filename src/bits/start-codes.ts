/** The start-code scan, which reads every byte of the input. */
import { WASM } from './start-codes.generated.ts';
import { instantiate, results, stage, WORK_AT } from './wasm.ts';

const START_CODE = Buffer.of(0, 0, 1);

export const startCodeLoops = instantiate<{ find(from: number, to: number, base: number, out: number): number }>(WASM);

/** The index of each 00 00 01 that lies wholly within `from` up to `to`, a stretch of at most SCAN_BYTES. */
export function findStartCodes(bytes: Buffer, from: number, to: number): number[] {
  if (!startCodeLoops) return findStartCodesPlainly(bytes, from, to);
  const base = stage(bytes, from, to);
  return results(WORK_AT, WORK_AT + 4 * startCodeLoops.find(base + from, base + to, base, WORK_AT));
}

export function findStartCodesPlainly(bytes: Buffer, from: number, to: number): number[] {
  const stretch = bytes.subarray(0, to);
  const found: number[] = [];
  for (let at = stretch.indexOf(START_CODE, from); at >= 0; at = stretch.indexOf(START_CODE, at + 3)) found.push(at);
  return found;
}
