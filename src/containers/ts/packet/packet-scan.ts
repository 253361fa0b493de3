/** A first pass over packets, which finds their start codes and the runs that the demuxer may skip without reading. */
import { findStartCodesPlainly, startCodeLoops } from '../../../bits/start-codes.ts';
import { copyToWasm, loopsOf, readInt32s, WORK_AT } from '../../../bits/wasm.ts';
import { fastPathsOn } from '../../../fast-paths.ts';
import type { Framing } from './framing.ts';
import { NULL_PID, PACKET_BYTES, PAYLOAD_BYTES, payloadOnlyAfter, pidAt, SYNC, UNIT_START } from './packet.ts';
import { WASM } from './packet-scan.generated.ts';

export interface PacketScan {
  /**
   * The index of the sync byte after each run, up to the first packet that is out of sync. A run is null packets, or
   * continuation packets of one PID with no start code split between two of them, or else a single packet.
   */
  runEnds: number[];
  /** The index of each start code that lies wholly behind one packet's 4-byte header. Null packets are left out. */
  startCodes: number[];
}

export interface PacketScanner {
  /** `from` up to `to` is one or more whole stored packets, of at most SCAN_BYTES, and the first is in sync. */
  scan(bytes: Buffer, from: number, to: number): PacketScan;
}

interface Loops {
  scan(at: number, stop: number, size: number, base: number, runs: number, codes: number): [number, number];
}

const scanLoops = loopsOf<Loops>(WASM, startCodeLoops);
const START_CODES_AT = WORK_AT + (1 << 16);

/** Without `findsStartCodes`, only the runs are listed. */
export function createPacketScanner(framing: Framing, findsStartCodes: boolean): PacketScanner {
  const loops = fastPathsOn() && scanLoops();
  return loops
    ? new WasmPacketScanner(loops, framing, findsStartCodes)
    : new PlainPacketScanner(framing, findsStartCodes);
}

/** Fast path: the SIMD loop of packet-scan.wat. */
export class WasmPacketScanner implements PacketScanner {
  private readonly loops: Loops;
  private readonly framing: Framing;
  private readonly startCodesAt: number;

  constructor(loops: Loops, framing: Framing, findsStartCodes: boolean) {
    this.loops = loops;
    this.framing = framing;
    this.startCodesAt = findsStartCodes ? START_CODES_AT : 0;
  }

  scan(bytes: Buffer, from: number, to: number): PacketScan {
    const { size, prefix } = this.framing;
    const base = copyToWasm(bytes, from, to);
    const ends = this.loops.scan(base + from + prefix, base + to, size, base, WORK_AT, this.startCodesAt);
    return { runEnds: readInt32s(WORK_AT, ends[0]), startCodes: readInt32s(START_CODES_AT, ends[1]) };
  }
}

export class PlainPacketScanner implements PacketScanner {
  private readonly framing: Framing;
  private readonly findsStartCodes: boolean;

  constructor(framing: Framing, findsStartCodes: boolean) {
    this.framing = framing;
    this.findsStartCodes = findsStartCodes;
  }

  scan(bytes: Buffer, from: number, to: number): PacketScan {
    const { size, prefix } = this.framing;
    const first = from + prefix;
    const runEnds: number[] = [];
    let at = first + size;
    for (; at < to && bytes[at] === SYNC; at += size) if (!continuesRun(bytes, at - size, at)) runEnds.push(at);
    runEnds.push(at);
    const inPayload = (startCode: number): boolean => {
      const index = (startCode - first) % size;
      const within = index >= PACKET_BYTES - PAYLOAD_BYTES && index + 3 <= PACKET_BYTES;
      return within && pidAt(bytes, startCode - index) !== NULL_PID;
    };
    const startCodes = this.findsStartCodes ? findStartCodesPlainly(bytes, first, at - prefix).filter(inPayload) : [];
    return { runEnds, startCodes };
  }
}

function continuesRun(bytes: Buffer, before: number, at: number): boolean {
  // The two headers must be the same but for continuity_counter.
  if ((bytes.readInt32BE(at) ^ bytes.readInt32BE(before)) >> 4 !== 0) return false;
  if (pidAt(bytes, at) === NULL_PID) return true;
  const maySplitStartCode = bytes[before + PACKET_BYTES - 1] === 0 && bytes[at + 4] <= 1;
  return bytes[at + 1] < UNIT_START && bytes[at + 3] === payloadOnlyAfter(bytes[before + 3]) && !maySplitStartCode;
}
