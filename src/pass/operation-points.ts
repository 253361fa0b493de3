/** The types of the TS 26.116 operation points. Their values and their rules are in targets/3gpp. */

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
  /** The clauses of TS 26.116 on the bitstream, and on files and manifests. */
  bitstreamClause: string;
  dashClause: string;
  /** The pairs of @maxWidth and @maxHeight, smallest first. */
  maxSizes: readonly Size[];
  /** The transfer of an HDR operation point. Only such a point has operating modes and Essential descriptors. */
  hdr?: 'PQ' | 'HLG';
  /** The other operation points whose bitstreams its receivers must play. */
  alsoPlays: readonly OperationPointName[];
}

/** The properties of a video by which its closest operation point is chosen. An unknown property fits any point. */
export interface Traits {
  transfer?: number;
  bitDepth?: number;
  width?: number;
  height?: number;
  frameRate?: number;
  /** The @codecs of a Representation whose media cannot be read. */
  codecs?: Codecs;
}

/** How a stream, a track or an Adaptation Set stands against TS 26.116. */
export interface Assessment {
  at: Place;
  /** The operation point that the findings refer to. */
  operationPoint: OperationPointName;
  /** Whether the user named that operation point, or it was chosen as the closest. */
  chosen: 'given' | 'closest';
  /** The operation points that it meets. */
  meets: OperationPointName[];
  operatingMode: string | null;
  /** The operation points whose receivers must play it. */
  receivers: OperationPointName[];
}

export interface OperationPoints {
  /** Smallest first. */
  all: readonly OperationPoint[];
  /** The `ftyp` brand by which an MP4 file claims to meet an operation point. */
  brand: string;
  /** The rows that an operation point adds to the target's table. `given` is the point that `--op` names. */
  rowsOf(point: OperationPoint, given: OperationPoint | undefined): Table;
  /** For each trait, most important first: 1 if the operation point does not fit it. */
  misfits(point: OperationPoint, traits: readonly Traits[]): number[];
  modeOf(point: OperationPoint, height: number, frameRate: number): { name: string } | undefined;
  /** The operation points whose receivers must play a bitstream that meets these. */
  receiversOf(met: readonly OperationPointName[]): OperationPointName[];
  /** Whether Main profile video can meet the operation point by being relabelled as Main 10. */
  takesRelabelledMain(point: OperationPoint): boolean;
}
