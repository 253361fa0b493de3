/** The start-code scan, which reads every byte of the input. */
import { fastPathsOn } from '../fast-paths.ts';
import { WASM } from './start-codes.generated.ts';
import { copyToWasm, loopsOf, readInt32s, WORK_AT } from './wasm.ts';

const START_CODE = Buffer.of(0, 0, 1);

export const startCodeLoops = loopsOf<{ find(from: number, to: number, base: number, out: number): number }>(WASM);

/** Gives the index of each 00 00 01 that lies wholly within `from` up to `to`, a range of at most SCAN_BYTES. */
export type StartCodeScan = (bytes: Buffer, from: number, to: number) => number[];

/** The WebAssembly scan, which is a fast path, or else the plain one. */
export function chooseStartCodeScan(): StartCodeScan {
  const find = fastPathsOn() && startCodeLoops()?.find;
  if (!find) return findStartCodesPlainly;
  return (bytes, from, to) => {
    const base = copyToWasm(bytes, from, to);
    return readInt32s(WORK_AT, WORK_AT + 4 * find(base + from, base + to, base, WORK_AT));
  };
}

export function findStartCodesPlainly(bytes: Buffer, from: number, to: number): number[] {
  const run = bytes.subarray(0, to);
  const found: number[] = [];
  for (let at = run.indexOf(START_CODE, from); at >= 0; at = run.indexOf(START_CODE, at + 3)) found.push(at);
  return found;
}
