/** What the rules on a video bitstream look at, whatever carries it. */

import type { AccessUnit } from '../../video/access-unit.ts';
import type { AccessUnitEdit } from '../../video/access-unit-edit.ts';
import type { Codec } from '../../video/codec.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { RateRun } from '../../video/frame-rate.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { LayerSlice } from '../../video/hevc/layer-sets.ts';
import type { ProfileTierLevel } from '../../video/hevc/profile-tier-level.ts';
import type { Vps } from '../../video/hevc/vps.ts';
import type { Level } from '../../video/levels.ts';
import type { Nal } from '../../video/nal.ts';
import type { SpsEdit } from '../../video/parameter-set-edit.ts';
import type { Sps } from '../../video/parameter-sets.ts';

export interface FormatFacts extends VideoFormat {
  /** Whether the pictures have been seen to be unevenly spaced. */
  unevenlySpaced?: boolean;
  /** Whether any picture has been seen to have frame packing SEI. */
  hasFramePacking?: boolean;
  /** Set if Main must not be relabelled: another SPS of the track cannot be, or this one has unfixable errors. */
  keepsProfile?: boolean;
  /** The pixel aspect ratio, if the container states one. */
  pixelAspect?: readonly [number, number];
  /** Under `--level`, the lowest level_idc that the stream keeps to. */
  lowestLevelIdc?: number;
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
  /** The bits by which the pictures overflow the largest CPB of the stated level, at that level's highest bit rate. */
  excessBits: number;
}

/** An SPS, and the lowest level that its whole stream is shown to keep to. */
export interface NeededLevelFacts {
  sps: Sps;
  lowest: Level | undefined;
}

/** A random access point whose VUI states transfer 14. */
export interface Transfer14Facts {
  preferredTransfer?: number;
  /** Whether the alternative transfer characteristics SEI has been seen in the stream. */
  usesHlgSei: boolean;
  /** Set when the RAP is checked a second time, because that SEI first appeared after it. */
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
  /** Once for an input that is held to an operation point. `lack` says why it has no video to check. */
  videoRead: { lack?: string };
  /** Each time that the SPS changes. */
  format: FormatFacts;
  /**
   * Each format that pictures have had, once all its SEI is known, in every container and under every target. `metadata`
   * is that of the SEI, or else of the container, and `earlier` the latest SEI ahead of it. `frameRates` are the stream's.
   */
  shownFormat: {
    format: VideoFormat;
    vps?: Vps;
    metadata: HdrSei;
    earlier: HdrSei;
    frameRates: readonly number[];
  } & NeededLevelFacts;
  /** The static HDR metadata of each shown format, and the values that the options of `fix` assert. */
  hdrMetadata: HdrSei;
  /** Once for a stream that has layers above 0, in every container. */
  layerSlice: LayerSlice;
  vps: { vps: Vps; format: VideoFormat };
  level: LevelFacts;
  neededLevel: NeededLevelFacts;
  /** Under `--remove`: each NAL unit that is neither a slice nor a parameter set, with the latest SPS. */
  nalUnit: { codec: Codec; nal: Nal; sps?: Sps };
  accessUnit: AccessUnitFacts;
  /** An access unit, for the rules on the NAL units ahead of its slices. In MPEG-TS every target runs these. */
  prefixSei: { accessUnit: AccessUnit };
  rap: RapFacts;
  transfer14Rap: Transfer14Facts;
  /** Each run of evenly spaced pictures. */
  rateRun: RateFacts;
  /** Seconds from one RAP to the next, or to either end of the stream; at the end, the mean spacings too. */
  rapPeriod: { seconds: number; mean?: { ofRaps: number; ofIdrs: number } };
}

export interface VideoEdits {
  format: SpsEdit;
  vps: Partial<ProfileTierLevel>;
  accessUnit: AccessUnitEdit;
  prefixSei: AccessUnitEdit;
  rap: AccessUnitEdit;
  /** What takes its place. */
  nalUnit: Buffer[];
}
