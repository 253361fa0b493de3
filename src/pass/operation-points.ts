/** What the pass knows of operation points. Their values and their rules are the target's. */

import type { Place } from '../events.ts';
import type { Codecs } from '../media/codec-strings.ts';
import type { Table } from '../rules/table.ts';
import type { Size, VideoConstraints } from '../rules/video/constraints.ts';

export type OperationPointName =
  | 'h264-720p-HD'
  | 'h264-Full-HD'
  | 'h265-720p-HD'
  | 'h265-Full-HD'
  | 'h265-UHD'
  | 'h265-Full-HD-HDR'
  | 'h265-UHD-HDR'
  | 'h265-Full-HD-HDR-HLG'
  | 'h265-UHD-HDR-HLG'
  | 'h265-8K-UHD';

export interface OperationPoint extends VideoConstraints {
  name: OperationPointName;
  /** The clauses on its bitstream, and on its files and manifests. */
  bitstreamClause: string;
  dashClause: string;
  /** The pairs of @maxWidth and @maxHeight, smallest first. */
  maxSizes: readonly Size[];
  /** The HDR transfer that it is made for, which gives it operating modes and Essential descriptors. */
  hdr?: 'PQ' | 'HLG';
  /** The other operation points whose bitstreams its receivers must play. */
  alsoPlays: readonly OperationPointName[];
}

/** What an operation point has to fit. What is unknown fits any. */
export interface Traits {
  transfer?: number;
  bitDepth?: number;
  width?: number;
  height?: number;
  frameRate?: number;
  /** Of a Representation whose media is not at hand. */
  codecs?: Codecs;
}

/** How a stream, a track or an Adaptation Set stands against TS 26.116. */
export interface Assessment {
  at: Place;
  /** The operation point that its findings are against. */
  operationPoint: OperationPointName;
  /** Whether that was asked for, or is the closest. */
  chosen: 'given' | 'closest';
  /** The operation points that it meets. */
  meets: OperationPointName[];
  operatingMode: string | null;
  /** The operation points whose receivers must play it. */
  receivers: OperationPointName[];
}

/** The operation points of a target. */
export interface OperationPoints {
  /** Smallest first. */
  all: readonly OperationPoint[];
  /** The brand by which an MP4 file claims to meet one. */
  brand: string;
  /** The rows that one adds to the target's. `given` is the one that `--op` names. */
  rowsOf(point: OperationPoint, given: OperationPoint | undefined): Table;
  /** For each trait, most important first: 1 if the operation point does not fit it. */
  misfits(point: OperationPoint, traits: readonly Traits[]): number[];
  modeOf(point: OperationPoint, height: number, frameRate: number): { name: string } | undefined;
  /** The operation points whose receivers must play a bitstream that meets these. */
  receiversOf(met: readonly OperationPointName[]): OperationPointName[];
  /** Whether Main video can meet it by being relabelled as Main 10. */
  takesRelabelledMain(point: OperationPoint): boolean;
}
