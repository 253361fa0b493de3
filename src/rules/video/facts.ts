/** What the rules on a video bitstream look at, whatever carries it. */

import type { AccessUnit } from '../../video/access-unit.ts';
import type { AccessUnitEdit } from '../../video/access-unit-edit.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { RateRun } from '../../video/frame-rate.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { ProfileTierLevel } from '../../video/hevc/profile-tier-level.ts';
import type { Vps } from '../../video/hevc/vps.ts';
import type { SpsEdit } from '../../video/parameter-set-edit.ts';
import type { Sps } from '../../video/parameter-sets.ts';

export interface FormatFacts extends VideoFormat {
  /** Whether the pictures have been seen to be unevenly spaced. */
  unevenlySpaced?: boolean;
  /** Whether any of them has been seen to have frame packing SEI. */
  hasFramePacking?: boolean;
  /** Set if the profile must stay: another SPS of the track cannot be relabelled, or this one has errors that would last. */
  keepsProfile?: boolean;
  /** The shape of a sample, if the container states one. */
  pixelAspect?: readonly [number, number];
}

export interface AccessUnitFacts {
  accessUnit: AccessUnit;
  /** The SEI of the first access unit of its coded video sequence, if that was seen. */
  sequenceSei?: HdrSei;
}

export interface RapFacts {
  accessUnit: AccessUnit;
  /** Whether the parameter sets are carried elsewhere: in a sample entry, or in the base of a temporal subset. */
  outOfBand: boolean;
}

/** The pictures under one SPS. */
export interface LevelFacts {
  sps: Sps;
  /** The most pictures a second by their decode times, or without any, by the VUI. */
  pictureRate: number;
  /** By how much they overfill the largest buffer of the stated level, when it is filled at that level's highest rate. */
  excessBits: number;
  /** The lowest level that they fit; absent without timed pictures. */
  lowestIdc?: number;
}

/** A random access point whose VUI states transfer 14. */
export interface Transfer14Facts {
  preferredTransfer?: number;
  /** Whether the alternative transfer characteristics SEI has been seen in the stream. */
  usesHlgSei: boolean;
  /** Whether it has been checked already, before that SEI was first seen. */
  inHindsight?: boolean;
}

export interface RateFacts {
  run: RateRun<unknown>;
  vuiRate?: number;
}

export interface VideoFacts {
  /** `hevc`, `avc`, or the type of another codec's sample entry. */
  codec: { codec: string };
  syntax: { problem?: string };
  /** Once for the input, where it is asked to have video that an operation point is about. `lack` says why it has none. */
  videoRead: { lack?: string };
  /** Each time that the SPS changes. */
  format: FormatFacts;
  /**
   * Each format that pictures have had, once all its SEI is known, in every container and under every target. `metadata`
   * is that of the SEI, or else of the container, and `earlier` the latest SEI ahead of it. `frameRates` are the stream's.
   */
  shownFormat: { format: VideoFormat; vps?: Vps; metadata: HdrSei; earlier: HdrSei; frameRates: readonly number[] };
  /** That metadata, and what the options of `fix` assert. */
  hdrMetadata: HdrSei;
  vps: { vps: Vps; format: VideoFormat };
  level: LevelFacts;
  accessUnit: AccessUnitFacts;
  /** An access unit, for what comes ahead of its slices. In a transport stream this is part of the carriage, and so of every target. */
  prefixSei: { accessUnit: AccessUnit };
  rap: RapFacts;
  transfer14Rap: Transfer14Facts;
  /** Each run of evenly spaced pictures. */
  rateRun: RateFacts;
  /** Seconds from one RAP to the next, or to either end of the stream; at the end, their mean too. */
  rapPeriod: { seconds: number; mean?: number };
}

export interface VideoEdits {
  format: SpsEdit;
  vps: Partial<ProfileTierLevel>;
  accessUnit: AccessUnitEdit;
  prefixSei: AccessUnitEdit;
  rap: AccessUnitEdit;
}
