/** Lossless repairs to the VPS and SPS: they change what the stream says of itself, and no decoded sample. */
import { type BitSplice, spliceBits } from '../bits/rbsp.ts';
import { ifReadable } from '../errors.ts';
import { AVC_VUI_TAIL_FLAGS } from './avc/vui.ts';
import { colourOf, sameColour, showColour } from './colour.ts';
import type { VideoFormat } from './format.ts';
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
    /** Whether video with this SPS is relabelled from Main to Main 10. */
    main10(sps: Sps): boolean;
    /** Whether the video is meant as SDR, whatever transfer an SEI message prefers. */
    sdr: boolean;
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

/** The video that a parameter set is used with. */
export type Usage = Pick<VideoFormat, 'sps' | 'framePacking'>;

/** What the repair of a VPS or SPS depends on, beside its own bytes. */
interface Conditions {
  framePacking: boolean;
  main10: boolean;
}

const UNSPECIFIED_VIDEO_FORMAT = 5;
const FIXED_RATE_CHANGE = 'declared the frame rate fixed';

/** Repairs parameter sets under one policy, and remembers the latest results, as streams repeat their sets. */
export class ParameterSetRepairer {
  readonly policy: RepairPolicy;
  /** Whether it has declared a frame rate fixed. */
  declaredFixedRate = false;
  private readonly codec: Codec;
  private recent: (Repaired & Conditions & { original: Buffer; sps?: Sps })[] = [];

  constructor(codec: Codec, policy: RepairPolicy) {
    this.codec = codec;
    this.policy = policy;
  }

  /** A unit that needs no repair, or cannot be read, comes back as it is. */
  repair(kind: NalKind, bytes: Buffer, usage: Usage | undefined): Repaired & { sps?: Sps } {
    if (kind !== 'VPS' && kind !== 'SPS') return { bytes, changes: [] };
    const framePacking = usage?.framePacking ?? false;
    const main10 = (usage && this.policy.conform?.main10(usage.sps)) ?? false;
    let known = this.recent.find(
      (entry) => entry.framePacking === framePacking && entry.main10 === main10 && entry.original.equals(bytes),
    );
    if (!known) {
      const repaired = ifReadable(() => this.make(kind, bytes, { framePacking, main10 })) ?? { bytes, changes: [] };
      known = { ...repaired, original: bytes, framePacking, main10 };
      this.recent = [known, ...this.recent.slice(0, 7)];
    }
    return known;
  }

  /** What an SPS says once it is repaired. */
  repairedSps(usage: Usage): Sps {
    const repaired = this.repair('SPS', usage.sps.bytes, usage);
    return repaired.changes.length > 0 && repaired.sps ? repaired.sps : usage.sps;
  }

  repairedFormat(format: VideoFormat): VideoFormat {
    const sps = this.repairedSps(format);
    return sps === format.sps ? format : { ...format, sps };
  }

  private make(kind: 'VPS' | 'SPS', original: Buffer, conditions: Conditions): Repaired & { sps?: Sps } {
    const changes: string[] = [];
    const set = kind === 'VPS' ? readVps(original) : readSps(this.codec, original);
    const splices = 'ptl' in set ? profileSplices(set, this.policy, conditions, changes) : [];
    if ('codec' in set) splices.push(...vuiSplices(set, this.policy, changes));
    const bytes = splices.length > 0 ? spliceBits(original, splices) : original;
    this.declaredFixedRate ||= changes.includes(FIXED_RATE_CHANGE);
    return { bytes, changes, sps: kind === 'SPS' ? readSps(this.codec, bytes) : undefined };
  }
}

function profileSplices(
  set: { ptl: ProfileTierLevel; ptlAt: number },
  { conform }: RepairPolicy,
  { framePacking, main10 }: Conditions,
  changes: string[],
): BitSplice[] {
  const ptl = { ...set.ptl };
  if (conform && !ptl.nonPackedConstraint && !framePacking) {
    ptl.nonPackedConstraint = true;
    changes.push('set general_non_packed_constraint_flag');
  }
  if (main10 && ptl.profileIdc === MAIN) {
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
    changes.push(FIXED_RATE_CHANGE);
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
