/** Lossless repairs to the VPS and SPS: they change what the stream says of itself, and no decoded sample. */
import { type BitSplice, spliceBits } from '../bits/rbsp.ts';
import { ifReadable } from '../errors.ts';
import { AVC_VUI_TAIL_FLAGS } from './avc/vui.ts';
import { colourOf, sameColour, showColour } from './colour.ts';
import {
  compatibilityFlag,
  MAIN,
  MAIN_10,
  type ProfileTierLevel,
  writeProfileTierLevel,
} from './hevc/profile-tier-level.ts';
import { readVps } from './hevc/vps.ts';
import { HEVC_VUI_TAIL_FLAGS } from './hevc/vui.ts';
import type { Codec, NalKind } from './nal.ts';
import { readSps, type Sps } from './parameter-sets.ts';
import { type ColourDescription, type VuiHead, writeVuiHead } from './vui.ts';

/** Which repairs to make. */
export interface RepairPolicy {
  /** The colour that the user asserts. */
  colour?: ColourDescription;
  /** Make the repairs that TS 26.116 calls for. */
  conform?: {
    /** Relabel Main as Main 10. */
    main10: boolean;
    /** Whether pictures of this size can be taken to have square samples when the stream does not say. */
    squareSamples(width: number, height: number): boolean;
    /** Whether the pictures are evenly spaced, as far as they have been read. */
    constantRate: boolean;
  };
}

export interface Repaired {
  bytes: Buffer;
  /** What was done, in words. */
  changes: string[];
}

const UNSPECIFIED_VIDEO_FORMAT = 5;

/** Repairs parameter sets under one policy, and remembers the latest results, as streams repeat their sets. */
export class ParameterSetRepairer {
  readonly policy: RepairPolicy;
  private readonly codec: Codec;
  private recent: (Repaired & { original: Buffer; framePacking: boolean; sps?: Sps })[] = [];

  constructor(codec: Codec, policy: RepairPolicy) {
    this.codec = codec;
    this.policy = policy;
  }

  /** A unit that needs no repair, or cannot be read, comes back as it is. */
  repair(kind: NalKind, bytes: Buffer, framePacking: boolean): Repaired & { sps?: Sps } {
    if (kind !== 'VPS' && kind !== 'SPS') return { bytes, changes: [] };
    let known = this.recent.find((entry) => entry.framePacking === framePacking && entry.original.equals(bytes));
    if (!known) {
      const repaired = ifReadable(() => this.make(kind, bytes, framePacking)) ?? { bytes, changes: [] };
      known = { ...repaired, original: bytes, framePacking };
      this.recent = [known, ...this.recent.slice(0, 7)];
    }
    return known;
  }

  /** What an SPS says once it is repaired. */
  repairedSps(sps: Sps, framePacking: boolean): Sps {
    const repaired = this.repair('SPS', sps.bytes, framePacking);
    return repaired.changes.length > 0 && repaired.sps ? repaired.sps : sps;
  }

  private make(kind: 'VPS' | 'SPS', original: Buffer, framePacking: boolean): Repaired & { sps?: Sps } {
    const changes: string[] = [];
    const set = kind === 'VPS' ? readVps(original) : readSps(this.codec, original);
    const splices = 'ptl' in set ? profileSplices(set, this.policy, framePacking, changes) : [];
    if ('codec' in set) splices.push(...vuiSplices(set, this.policy, changes));
    const bytes = splices.length > 0 ? spliceBits(original, splices) : original;
    return { bytes, changes, sps: kind === 'SPS' ? readSps(this.codec, bytes) : undefined };
  }
}

function profileSplices(
  set: { ptl: ProfileTierLevel; ptlAt: number },
  { conform }: RepairPolicy,
  framePacking: boolean,
  changes: string[],
): BitSplice[] {
  const ptl = { ...set.ptl };
  if (conform && !ptl.nonPackedConstraint && !framePacking) {
    ptl.nonPackedConstraint = true;
    changes.push('set general_non_packed_constraint_flag');
  }
  if (conform?.main10 && ptl.profileIdc === MAIN) {
    ptl.profileIdc = MAIN_10;
    ptl.compatibilityFlags = compatibilityFlag(MAIN_10);
    changes.push('relabelled Main as Main 10');
  }
  if (changes.length === 0) return [];
  return [{ from: set.ptlAt, to: set.ptlAt + 96, write: (bits) => bits.bytes(writeProfileTierLevel(ptl)) }];
}

function vuiSplices(sps: Sps, policy: RepairPolicy, changes: string[]): BitSplice[] {
  const { vui, vuiFlagAt } = sps;
  const splices: BitSplice[] = [];
  const before = changes.length;
  const head = repairedHead(sps, policy, changes);
  if (changes.length > before) {
    const tailFlags = sps.codec === 'hevc' ? HEVC_VUI_TAIL_FLAGS : AVC_VUI_TAIL_FLAGS;
    splices.push({
      from: vuiFlagAt,
      to: vui?.headEnd ?? vuiFlagAt + 1,
      write(bits) {
        writeVuiHead(bits.flag(true), head);
        if (!vui) bits.u(tailFlags, 0);
      },
    });
  }
  if (policy.conform?.constantRate && vui?.fixedFrameRate === false && vui.fixedFrameRateSplices) {
    splices.push(...vui.fixedFrameRateSplices);
    changes.push('declared the frame rate fixed');
  }
  return splices;
}

function repairedHead(sps: Sps, { colour, conform }: RepairPolicy, changes: string[]): VuiHead {
  const head: VuiHead = { ...sps.vui };
  const sar = head.aspectRatio?.sar;
  if (
    conform &&
    head.aspectRatio?.idc !== 1 &&
    (sar ? sar[0] === sar[1] : conform.squareSamples(sps.width, sps.height))
  ) {
    head.aspectRatio = { idc: 1 };
    changes.push('stated square samples');
  }
  if (conform && sps.codec === 'hevc' && head.overscanAppropriate !== undefined) {
    head.overscanAppropriate = undefined;
    changes.push('removed the overscan information');
  }
  if (colour && !sameColour(colourOf(sps), colour)) {
    head.signalType = { videoFormat: UNSPECIFIED_VIDEO_FORMAT, fullRange: false, ...head.signalType, colour };
    changes.push(`set the colour to ${showColour(colour)}`);
  }
  return head;
}
