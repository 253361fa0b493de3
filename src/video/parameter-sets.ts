/** The parameter sets in force, by id. */

import { attempt, HevcSignalError, ifReadable } from '../errors.ts';
import { type AvcPps, readAvcPps } from './avc/pps.ts';
import { type AvcSps, readAvcSps } from './avc/sps.ts';
import type { Codec, ParameterSetKind } from './codec.ts';
import { type HevcPps, readHevcPps } from './hevc/pps.ts';
import { type HevcSps, readHevcSps } from './hevc/sps.ts';
import { readVps, type Vps } from './hevc/vps.ts';
import type { Nal } from './nal.ts';

export type Sps = HevcSps | AvcSps;
export type Pps = HevcPps | AvcPps;

export interface ParameterSet {
  kind: ParameterSetKind;
  id: number;
  bytes: Buffer;
}

/** The sets that a slice refers to, as far as they have been seen. */
export interface ActiveSets {
  VPS?: Vps;
  SPS?: Sps;
  PPS?: Pps;
}

const READERS = {
  hevc: { SPS: readHevcSps, PPS: readHevcPps },
  avc: { SPS: readAvcSps, PPS: readAvcPps },
};

export function readSps(codec: Codec, bytes: Buffer): Sps {
  return READERS[codec].SPS(bytes);
}

/** The rules on a sample entry ask about the same few NAL units for each operation point, and again after every edit. */
const parsed = new WeakMap<Buffer, Vps | Sps | Pps | undefined>();

function readableSet(codec: Codec, kind: ParameterSetKind, bytes: Buffer): Vps | Sps | Pps | undefined {
  if (parsed.has(bytes)) return parsed.get(bytes);
  const set = ifReadable(() => (kind === 'VPS' ? readVps : READERS[codec][kind])(bytes));
  parsed.set(bytes, set);
  return set;
}

export function parameterSetId(codec: Codec, kind: ParameterSetKind, bytes: Buffer): number | undefined {
  return readableSet(codec, kind, bytes)?.id;
}

export function readableSpss(codec: Codec, nals: readonly Nal[]): Sps[] {
  return nals.flatMap(({ kind, bytes }) => (kind === 'SPS' && (readableSet(codec, kind, bytes) as Sps)) || []);
}

export class ParameterSets {
  /** The kinds whose latest NAL unit could not be parsed. The stream did send them, so they do not count as missing. */
  readonly unreadable = new Set<ParameterSetKind>();
  /** The SPS read last. */
  latestSps: Sps | undefined;
  private readonly codec: Codec;
  private readonly vps = new Map<number, Vps>();
  private readonly sps = new Map<number, Sps>();
  private readonly pps = new Map<number, Pps>();

  constructor(codec: Codec) {
    this.codec = codec;
  }

  /** Takes a parameter set in, and returns what is wrong with it, if anything. */
  add(kind: ParameterSetKind, { bytes }: Nal): string | undefined {
    const result = attempt(() => {
      if (kind === 'VPS') store(this.vps, bytes, readVps);
      else if (kind === 'PPS') store<Pps>(this.pps, bytes, READERS[this.codec].PPS);
      else this.latestSps = store<Sps>(this.sps, bytes, READERS[this.codec].SPS);
    });
    if (!(result instanceof HevcSignalError)) {
      this.unreadable.delete(kind);
      return undefined;
    }
    this.unreadable.add(kind);
    // Its id is unknown, so it may have replaced any stored SPS, and none of them can be trusted.
    if (kind === 'SPS') {
      this.sps.clear();
      this.latestSps = undefined;
    }
    return result.message;
  }

  activate(ppsId: number): ActiveSets {
    const PPS = this.pps.get(ppsId);
    const SPS = PPS && this.sps.get(PPS.spsId);
    return { VPS: SPS?.codec === 'hevc' ? this.vps.get(SPS.vpsId) : undefined, SPS, PPS };
  }

  /** Every set in force, in the order in which a decoder needs them. */
  all(): ParameterSet[] {
    const of = (kind: ParameterSetKind, sets: Map<number, { id: number; bytes: Buffer }>): ParameterSet[] =>
      [...sets.values()].map(({ id, bytes }) => ({ kind, id, bytes }));
    return [...of('VPS', this.vps), ...of('SPS', this.sps), ...of('PPS', this.pps)];
  }
}

/** A repeated parameter set gives the same object as before: callers detect a change with `===`. */
function store<T extends { id: number; bytes: Buffer }>(
  sets: Map<number, T>,
  bytes: Buffer,
  read: (nal: Buffer) => T,
): T {
  for (const set of sets.values()) if (set.bytes.equals(bytes)) return set;
  const set = read(bytes);
  sets.set(set.id, set);
  return set;
}
