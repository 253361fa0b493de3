/** A first look at stored packets, which tells the few that need reading from the many that only follow on. */
import { findStartCodesPlainly, startCodeLoops } from '../bits/start-codes.ts';
import { instantiate, results, stage, WORK_AT } from '../bits/wasm.ts';
import type { Framing } from './framing.ts';
import { NULL_PID, PACKET_BYTES, PAYLOAD_BYTES, pidAt, plainAfter, SYNC, UNIT_START } from './packet.ts';
import { WASM } from './survey.generated.ts';

export interface Survey {
  /**
   * The index of the sync byte after each run, up to the first unit that is out of sync. A run is one packet, or null
   * packets, or plain ones of one PID whose headers cut no start code.
   */
  runEnds: number[];
  /** The index of each start code that lies wholly in a packet, null packets aside. */
  marks: number[];
}

/** `from` up to `to` is one or more whole units, of at most SCAN_BYTES, and the first is in sync. */
export type Surveyor = (bytes: Buffer, from: number, to: number) => Survey;

interface Loops {
  survey(at: number, stop: number, size: number, base: number, runs: number, marks: number): [number, number];
}

const loops = startCodeLoops && instantiate<Loops>(WASM, startCodeLoops);
const MARKS_AT = WORK_AT + (1 << 16);

/** Start codes are left out unless it `scans`. */
export function surveyor(framing: Framing, scans: boolean): Surveyor {
  if (!loops) return (bytes, from, to) => surveyPlainly(bytes, from, to, framing, scans);
  const { size, lead } = framing;
  return (bytes, from, to) => {
    const base = stage(bytes, from, to);
    const ends = loops.survey(base + from + lead, base + to, size, base, WORK_AT, scans ? MARKS_AT : 0);
    return { runEnds: results(WORK_AT, ends[0]), marks: results(MARKS_AT, ends[1]) };
  };
}

export function surveyPlainly(
  bytes: Buffer,
  from: number,
  to: number,
  { size, lead }: Framing,
  scans: boolean,
): Survey {
  const first = from + lead;
  const runEnds: number[] = [];
  let at = first + size;
  for (; at < to && bytes[at] === SYNC; at += size) if (!continuesRun(bytes, at - size, at)) runEnds.push(at);
  runEnds.push(at);
  const inPayload = (mark: number): boolean => {
    const index = (mark - first) % size;
    const within = index >= PACKET_BYTES - PAYLOAD_BYTES && index + 3 <= PACKET_BYTES;
    return within && pidAt(bytes, mark - index) !== NULL_PID;
  };
  return { runEnds, marks: scans ? findStartCodesPlainly(bytes, first, at - lead).filter(inPayload) : [] };
}

function continuesRun(bytes: Buffer, before: number, at: number): boolean {
  if ((bytes.readInt32BE(at) ^ bytes.readInt32BE(before)) >> 4 !== 0) return false;
  if (pidAt(bytes, at) === NULL_PID) return true;
  const mayCutStartCode = bytes[before + PACKET_BYTES - 1] === 0 && bytes[at + 4] <= 1;
  return bytes[at + 1] < UNIT_START && bytes[at + 3] === plainAfter(bytes[before + 3]) && !mayCutStartCode;
}
