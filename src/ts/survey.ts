/** A first look at stored packets, which tells the few that need reading from the many that only follow on. */
import { findStartCodes } from '../bits/start-codes.ts';
import { instantiate, results, stage, WORK_AT } from '../bits/wasm.ts';
import type { Framing } from './framing.ts';
import { followsPlainly, NULL_PID, pidAt, SYNC } from './packet.ts';
import { WASM } from './survey.generated.ts';

export interface Survey {
  /** The index after the last unit that is in sync. */
  end: number;
  /**
   * The index of the sync byte after each run. A run is one packet, or null packets, or plain ones of one PID whose
   * headers cut no start code.
   */
  runEnds: number[];
  /** The index of each start code. */
  marks: number[];
}

const wasm = instantiate<{ findRuns(at: number, stop: number, size: number, base: number, out: number): number }>(WASM);

/** `from` up to `to` is one or more whole units, of at most SCAN_BYTES, and the first is in sync. */
export function survey(bytes: Buffer, from: number, to: number, { size, lead }: Framing): Survey {
  const base = wasm && stage(bytes, from, to);
  const runEnds =
    wasm && base !== undefined
      ? results(wasm.findRuns(base + from + lead, base + to, size, base, WORK_AT))
      : findRunsPlainly(bytes, from + lead, to, size);
  const end = runEnds[runEnds.length - 1] - lead;
  return { end, runEnds, marks: findStartCodes(bytes, from, end, base) };
}

export function findRunsPlainly(bytes: Buffer, first: number, stop: number, size: number): number[] {
  const runEnds: number[] = [];
  let at = first + size;
  for (; at < stop && bytes[at] === SYNC; at += size) {
    const before = at - size;
    const moreNulls =
      pidAt(bytes, at) === NULL_PID && (bytes.readInt32BE(at) ^ bytes.readInt32BE(before)) >> 4 === 0;
    const mayCutStartCode = bytes[before + 187] === 0 && bytes[at + 4] <= 1;
    if (!moreNulls && (mayCutStartCode || !followsPlainly(bytes, before, at))) runEnds.push(at);
  }
  runEnds.push(at);
  return runEnds;
}
