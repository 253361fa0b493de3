/** A video track and its samples, whatever container holds them. */

import { CODECS, type Codec } from '../video/codec.ts';
import type { DolbyVisionRecord } from '../video/dolby-vision.ts';
import { codecsOf } from '../video/format.ts';
import type { HdrSei, HdrSeiKind } from '../video/hdr-metadata.ts';
import type { Nal } from '../video/nal.ts';
import type { Sps } from '../video/parameter-sets.ts';
import { type ConfigRecord, recordNals } from './config-record.ts';
import { dolbyVisionCodecs, isDolbyVisionEntry, isOutOfBand } from './entry-types.ts';
import type { ColourInformation } from './stated-colour.ts';

export interface Dimensions {
  width: number;
  height: number;
}

/** What a container calls the parts of an entry, for messages. */
export interface Terms {
  /** Such as 'the sample entry', and 'box'. */
  entry: string;
  element: string;
  record: Record<Codec, string>;
  colour: string;
  hdr: Record<HdrSeiKind, string>;
  dolbyVision: string;
  pixelAspect: string;
  presentationSize: string;
}

/** What a container says of some video ahead of its samples. In MP4 that is a sample entry, with the size in tkhd. */
export interface VideoEntry extends Dimensions {
  /** Its place among the entries of its track. */
  index: number;
  terms: Terms;
  /** The four-character code of its coding. For an encrypted track, the original one. */
  type: string;
  codec: Codec;
  /** Whether its parameter sets are in the entry alone. */
  outOfBand: boolean;
  encrypted: boolean;
  /** Absent when there is none, or it is empty or cut short. */
  record?: ConfigRecord;
  /** The NAL units of the record. */
  nals: Nal[];
  /** Those of lhvC, the record for the layers above 0. */
  layerNals?: Nal[];
  /** Each statement of colour by code points. There should be one at most. */
  colours: readonly ColourInformation[];
  /** Names another statement of colour, such as an ICC profile, that code points would override. */
  otherColour?: string;
  statesGamma?: boolean;
  /** Whether it is of a QuickTime file, whose statement of colour has no range. */
  quickTime?: boolean;
  hdr: HdrSei;
  dolbyVision?: DolbyVisionRecord;
  /** The name of the box that holds the Dolby Vision record, for messages. */
  dolbyVisionName?: string;
  /** Whether it has the configuration of a Dolby Vision enhancement layer, such as hvcE. */
  hasLayerRecord: boolean;
  pixelAspect?: readonly [number, number];
  /** The size at which the track is shown, and whether it is then turned on its side. */
  presentationSize: Dimensions;
  isTurned: boolean;
  /** The size to which the container crops the pictures, if it does. */
  aperture?: Dimensions;
}

export interface VideoTrack<Entry extends VideoEntry = VideoEntry> {
  id: number;
  /** Ticks a second. */
  timescale: number;
  /** Undefined for an entry of another codec than HEVC and H.264. */
  entries: readonly (Entry | undefined)[];
}

export interface Sample {
  /** Its offset in the input. */
  start: number;
  size: number;
  duration: number;
  /** Whether the container calls it a random access point. */
  isSync: boolean;
}

export type EntryEdit = Partial<
  Pick<
    VideoEntry,
    | 'type'
    | 'width'
    | 'height'
    | 'presentationSize'
    | 'record'
    | 'colours'
    | 'hdr'
    | 'dolbyVision'
    | 'hasLayerRecord'
    | 'pixelAspect'
    | 'aperture'
  >
>;

export function editedEntry<Entry extends VideoEntry>(entry: Entry, edit: EntryEdit): Entry {
  return {
    ...entry,
    ...edit,
    outOfBand: isOutOfBand(edit.type ?? entry.type),
    nals: edit.record ? recordNals(edit.record) : entry.nals,
  };
}

/** The bytes of the length ahead of each NAL unit in its samples. */
export function lengthSizeOf({ record }: VideoEntry): number {
  return record?.lengthSize ?? 4;
}

/** The kinds of parameter set that its record lacks. */
export function lackingSets({ codec, nals }: VideoEntry): string[] {
  return CODECS[codec].parameterSets.filter((kind) => !nals.some((nal) => nal.kind === kind));
}

export function firstEntry<Entry extends VideoEntry>({ entries }: VideoTrack<Entry>): Entry {
  return entries.find((entry) => entry !== undefined) as Entry;
}

/** Whether any sample entry is encrypted. A clear lead has an unencrypted entry beside that. */
export function isEncrypted({ entries }: VideoTrack): boolean {
  return entries.some((entry) => entry?.encrypted);
}

/** The RFC 6381 codecs parameter of video with this SPS. That of a Dolby Vision entry comes from its record alone. */
export function entryCodecs({ type, codec, outOfBand, dolbyVision }: VideoEntry, sps: Sps): string {
  if (!isDolbyVisionEntry(type)) return codecsOf(sps, type);
  return dolbyVision ? dolbyVisionCodecs(dolbyVision, codec, outOfBand) : type;
}
