/** ISO/IEC 14496-12 12.1.3 and ISO/IEC 14496-15: visual sample entries for HEVC and AVC. */

import { ifReadable } from '../../../errors.ts';
import { type ConfigRecord, RECORD_BOXES, readRecord, recordNals } from '../../../media/config-record.ts';
import { type DolbyVisionRecord, readDolbyVisionRecord } from '../../../video/dolby-vision.ts';
import { codecsOf } from '../../../video/format.ts';
import type { HdrSei } from '../../../video/hdr-metadata.ts';
import { type Codec, type Nal, PARAMETER_SETS } from '../../../video/nal.ts';
import type { Sps } from '../../../video/parameter-sets.ts';
import { type Box, childOf, fieldOf } from './box.ts';
import { type ColourInformation, findColourBoxes, readColourBox } from './colour-box.ts';
import { dolbyVisionCodecs, findDolbyVisionBox, isDolbyVisionEntry } from './dolby-vision.ts';
import { readHdrBoxes } from './hdr-boxes.ts';

export interface Dimensions {
  width: number;
  height: number;
}

export interface SampleEntry extends Dimensions {
  box: Box;
  /** For an encrypted track, the original format. */
  type: string;
  codec: Codec;
  /** Whether its parameter sets are in the sample entry alone. */
  outOfBand: boolean;
  encrypted: boolean;
  /** Absent when its box is, or is empty or cut short. */
  record?: ConfigRecord;
  /** The NAL units of the record. */
  nals: Nal[];
  /** What each of its colr boxes with code points says. */
  colours: readonly ColourInformation[];
  pixelAspect?: readonly [number, number];
  dolbyVision?: DolbyVisionRecord;
  /** What mdcv and clli say. */
  hdrBoxes: HdrSei;
  /** Whether its track is of a QuickTime file, which has forms of its own. */
  quickTime: boolean;
}

const TYPES: Record<string, { codec: Codec; outOfBand: boolean }> = {
  hvc1: { codec: 'hevc', outOfBand: true },
  hev1: { codec: 'hevc', outOfBand: false },
  avc1: { codec: 'avc', outOfBand: true },
  avc3: { codec: 'avc', outOfBand: false },
  dvh1: { codec: 'hevc', outOfBand: true },
  dvhe: { codec: 'hevc', outOfBand: false },
  dva1: { codec: 'avc', outOfBand: true },
  dvav: { codec: 'avc', outOfBand: false },
};

export const ENTRY_SIZE_AT = 24;

export function codecOfEntry(type: string): Codec | undefined {
  return Object.hasOwn(TYPES, type) ? TYPES[type].codec : undefined;
}

export function isOutOfBand(type: string): boolean {
  return TYPES[type].outOfBand;
}

export function entryType(box: Box): string {
  return (box.type === 'encv' && childOf(box, 'sinf', 'frma')?.body.toString('latin1', 0, 4)) || box.type;
}

/** Undefined for other codecs. */
export function readSampleEntry(box: Box, quickTime: boolean): SampleEntry | undefined {
  const type = entryType(box);
  const codec = codecOfEntry(type);
  if (!codec) return undefined;
  const recordBox = childOf(box, RECORD_BOXES[codec]);
  const record = recordBox && ifReadable(() => readRecord(codec, recordBox.body));
  const dolbyVisionBox = findDolbyVisionBox(box);
  const pasp = childOf(box, 'pasp');
  const [hSpacing, vSpacing] = pasp ? [fieldOf(pasp, 0, 4), fieldOf(pasp, 4, 4)] : [];
  return {
    box,
    type,
    codec,
    outOfBand: isOutOfBand(type),
    encrypted: box.type === 'encv',
    width: fieldOf(box, ENTRY_SIZE_AT, 2),
    height: fieldOf(box, ENTRY_SIZE_AT + 2, 2),
    record,
    nals: record ? recordNals(record) : [],
    colours: findColourBoxes(box).map(readColourBox),
    pixelAspect: hSpacing && vSpacing ? [hSpacing, vSpacing] : undefined,
    dolbyVision: dolbyVisionBox && readDolbyVisionRecord(dolbyVisionBox.body),
    hdrBoxes: readHdrBoxes(box),
    quickTime,
  };
}

/** New values for a sample entry, and for the size in the tkhd of its track. */
export interface EntryEdit
  extends Partial<Pick<SampleEntry, 'type' | 'width' | 'height' | 'record' | 'colours' | 'hdrBoxes' | 'dolbyVision'>> {
  presentationSize?: Dimensions;
}

/** What the entry says once it is edited. Its `box` is still the one in the input. */
export function editedEntry(entry: SampleEntry, { presentationSize: _, ...edit }: EntryEdit): SampleEntry {
  const { type, record } = { ...entry, ...edit };
  return { ...entry, ...edit, outOfBand: isOutOfBand(type), nals: record ? recordNals(record) : [] };
}

/** The RFC 6381 codecs parameter of video with this SPS. That of a Dolby Vision entry comes from its record alone. */
export function entryCodecs({ type, codec, outOfBand, dolbyVision }: SampleEntry, sps: Sps): string {
  if (!isDolbyVisionEntry(type)) return codecsOf(sps, type);
  return dolbyVision ? dolbyVisionCodecs(dolbyVision, codec, outOfBand) : type;
}

/** The bytes of the length ahead of each NAL unit in its samples. */
export function lengthSizeOf({ record }: SampleEntry): number {
  return record?.lengthSize ?? 4;
}

/** The kinds of parameter set that its record lacks. */
export function lackingSets({ codec, nals }: SampleEntry): string[] {
  return PARAMETER_SETS[codec].filter((kind) => !nals.some((nal) => nal.kind === kind));
}

/** The type for the same video with its parameter sets in the entry. */
export function outOfBandType(type: string): string {
  return { hev1: 'hvc1', avc3: 'avc1', dvhe: 'dvh1', dvav: 'dva1' }[type] ?? type;
}

/** The type of an HEVC entry that needs a Dolby Vision player or does not, with its parameter sets in the entry or not. */
export function hevcEntryType(dolbyVision: boolean, outOfBand: boolean): string {
  return dolbyVision ? (outOfBand ? 'dvh1' : 'dvhe') : outOfBand ? 'hvc1' : 'hev1';
}
