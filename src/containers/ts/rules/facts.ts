/** What the rules on a transport stream look at. */

import type { AccessUnitEdit } from '../../../video/access-unit-edit.ts';
import type { ParameterSetKind } from '../../../video/codec.ts';
import type { Pes, TimedAccessUnit } from '../demux/video-stream.ts';
import type { GreenStatic } from '../descriptors/green.ts';
import type { HevcVideoDescriptor, TemporalIds } from '../descriptors/hevc-video.ts';
import type { Pmt, PmtStream } from '../psi/pmt.ts';
import type { Section } from '../psi/sections.ts';
import type { KnownStream } from '../signalling/describe.ts';
import type { AccessUnitTransit } from '../tstd/decoder.ts';

/** What happened at one place in the stream. With nothing set, the stream has been read to its end. */
export interface TransportFacts {
  offset: number;
  pid?: number;
  fault?: 'lost-sync' | 'cut-off' | 'continuity' | 'transport-error' | 'no-tables';
}

export interface SectionFacts {
  pid: number;
  badCrc?: boolean;
  problem?: string;
  /** Whether it is a PMT that differs from the one before it under the same version. */
  changedSilently?: boolean;
}

export interface DeclarationFacts {
  pmt: Pmt;
  entry: PmtStream;
}

/** A base and its subsets from the bottom up, with the TemporalIds that each declares or else has shown. */
export interface LayerFacts {
  layers: { pid: number; ids: TemporalIds; declared: boolean }[];
}

export interface StreamTypeFacts {
  pid: number;
  type: number;
  /** What the stream turns out to be. */
  holds: 'HEVC' | 'H.264' | 'TemporalId 0';
}

export interface TimingFacts {
  pid: number;
  accessUnit: TimedAccessUnit;
  /** Whether an IRAP picture has come since the start or the latest loss. Pictures before one need not decode. */
  decodable: boolean;
  /** The DTS of the picture before it in the same time base. */
  previousDts?: number;
  /** An earlier picture of its sequence that comes on one side of it by order count, and on the other by PTS. */
  outOfOrderWith?: number;
  /** Ticks of 90 kHz that the picture timing SEI gives from the buffering period's DTS, and the DTS itself gives. */
  removal?: { coded: number; stamped: number };
  /** Ticks from decoding to output by the picture timing SEI. */
  outputDelay?: number;
}

export interface TransitFacts {
  transit: AccessUnitTransit;
  layered: boolean;
}

export interface GreenSectionFacts {
  section: Section;
  description?: GreenStatic;
}

export interface GreenBufferFacts {
  pid: number;
  time: number;
  /** Bytes in TB once a packet has arrived. */
  fullness: number;
  /** A section that the packet completes: its bytes, and the seconds by which it is ahead of its time. */
  section?: { bytes: number; lead: number };
}

/** An HEVC stream's entry in a PMT, with its video. */
export interface PmtStreamFacts extends KnownStream {
  pmt: Pmt;
  /** Whether the entry has been checked already, and only its video has changed since. */
  rechecked?: boolean;
}

/** The descriptor loops of the stream and of its program, as they are to be. */
export interface PmtEdit {
  descriptors?: Buffer[];
  programDescriptors?: Buffer[];
  isPrivate?: true;
}

export interface TsFacts {
  /** Each video PID, and each time that it becomes scrambled. */
  scrambling: { pid: number; isScrambled: boolean };
  transport: TransportFacts;
  psiSection: SectionFacts;
  hevcComponent: DeclarationFacts;
  temporalLayers: LayerFacts;
  streamType: StreamTypeFacts;
  pmtStream: PmtStreamFacts;
  /** An entry that has an HEVC video descriptor which can be read. */
  videoDescriptor: KnownStream & { stated: HevcVideoDescriptor };
  tsAccessUnit: { pid: number; accessUnit: TimedAccessUnit };
  tsTiming: TimingFacts;
  firstAccessUnit: { pid: number; pts?: number };
  /** From one coded PTS to the next in presentation order. It is `still` if either may be that of a still picture. */
  ptsGap: { pid: number; seconds: number; still: boolean };
  tsSyntax: { pid: number; problem?: string };
  /** Once it is known whether an access unit commences in the packet. */
  pesPacket: { pid: number; pes: Pes };
  /** A PES packet with data_alignment_indicator. `allowed` and `found` are sums of ALIGNMENTS. */
  alignedPes: { pid: number; allowed: number; found: number };
  /** A packet with elementary_stream_priority_indicator. The `headers` are those ahead of the first slice of an I picture. */
  priorityPacket: { pid: number; holds: 'I slice' | 'headers' | 'neither' };
  /** What follows a signalled discontinuity. `stale` is a kind of parameter set that is used from before it. */
  discontinuity: { pid: number; atAccessUnit: boolean; stale?: ParameterSetKind };
  presentationLead: { pid: number; hoursAhead: number; announced: boolean };
  temporalSubset: { pid: number; onlyInSubset?: ParameterSetKind };
  bufferTransit: TransitFacts;
  dpb: TransitFacts & { pictures: number };
  greenComponent: DeclarationFacts;
  greenSection: GreenSectionFacts;
  greenTime: { pid: number; pts: number; matched: boolean };
  greenBuffer: GreenBufferFacts;
  /** The seconds by which a section is in Eb ahead of the DTS of its picture. */
  greenLead: { pid: number; pts: number; lead: number };
}

export interface TsEdits {
  pmtStream: PmtEdit;
  videoDescriptor: PmtEdit;
  tsAccessUnit: AccessUnitEdit;
}

declare module '../../../rules/rule.ts' {
  interface Facts extends TsFacts {}
  interface Edits extends TsEdits {}
}
