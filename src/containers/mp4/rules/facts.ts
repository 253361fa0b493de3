/** What the rules on an ISO BMFF file look at. */

import type { RateFacts } from '../../../rules/video/facts.ts';
import type { AccessUnit } from '../../../video/access-unit.ts';
import type { AccessUnitEdit } from '../../../video/access-unit-edit.ts';
import type { VideoFormat } from '../../../video/format.ts';
import type { HdrSei } from '../../../video/hdr-metadata.ts';
import type { Nal } from '../../../video/nal.ts';
import type { BoxField } from '../read/box.ts';
import type { Movie, Track } from '../read/movie.ts';
import type { Dimensions, EntryEdit, SampleEntry } from '../read/sample-entry.ts';
import type { SegmentIndex } from '../read/segment-index.ts';
import type { IndexEdit } from '../write/indexes.ts';

/** What the samples of a sample entry show of its video, with the edits to its parameter sets. */
export interface Evidence {
  /** Each format of its pictures, the first first. Without pictures, that of the record. */
  formats: readonly VideoFormat[];
  /** Whether pictures may have other formats: no sample is at hand and they may hold an SPS, or there were too many to keep. */
  lacksFormats: boolean;
  /** Whether the track has, or may yet have, samples that have not been read. */
  isPart: boolean;
  hasPictures: boolean;
  /** Each different parameter set in its samples. */
  inBandSets: readonly Nal[];
  /** The parameter sets, unedited, that the track's very first access unit puts in the place of any in the record. */
  openingSets: readonly Nal[];
  /** By the durations of the samples, or else by the VUI. */
  frameRate?: number;
  /** What the options assert: whether the colour, and which static HDR metadata. */
  colourIsGiven: boolean;
  assertedSei?: HdrSei;
}

export interface EntryFacts {
  track: Track;
  entry: SampleEntry;
  evidence: Evidence;
  /** The width and height in tkhd. */
  presentationSize: Dimensions;
  /** The cropped size of each SPS that the entry may be used with, and of each that the track's other entries may. */
  sizes: readonly Dimensions[];
  otherSizes: readonly Dimensions[];
  /** Whether parameter sets stay in its samples, and if they could not leave them for the record, the reason. */
  keepsSets: boolean;
  whyInBand?: string;
}

/** Why a file cannot be shown to meet an operation point. */
export type Obstacle = 'encrypted' | 'no samples' | 'ignored rule' | 'errors';

export interface Mp4Facts {
  fileType: { brands: readonly string[]; obstacle?: Obstacle };
  /** The compatible brands, with each sample entry as it was and as it is to be. */
  fileBrands: {
    brands: readonly string[];
    entries: { entry: SampleEntry; fixed: SampleEntry; evidence: Evidence }[];
  };
  /** Once for each video track. */
  movie: { movie: Movie; track: Track };
  /** A sample entry with its parameter sets unedited, and those that replace them ahead of the first picture. */
  recordSets: { entry: SampleEntry; openingSets: readonly Nal[] };
  sampleEntry: EntryFacts;
  /** Once for each track: its sample entries that samples use, each with the format of its last picture. */
  usedEntries: { entries: { entry: SampleEntry; format: VideoFormat }[] };
  /** A RASL picture that follows the CRA picture which opens its fragment. */
  openGop: object;
  /** Each format that a sample entry is used with. */
  entryFormat: { entry: SampleEntry; evidence: Evidence; format: VideoFormat };
  fragment: { sequenceNumber: number; wanted: number };
  segmentIndex: { index: SegmentIndex; movie: Movie };
  /** What an index names: whether it begins with a box, and how many of its fragments begin with a sync sample. */
  subsegment: { start: number; aligned: boolean; syncFragments: number };
  /** A track's first sample in a fragment. */
  firstSample: { entry: SampleEntry; accessUnit: AccessUnit; flags: number };
  /**
   * `setsAreCopies` if the record has all the parameter sets of the access unit, and no sample is known to have others
   * under their ids. With `separateInit`, samples in other files may.
   */
  sample: { entry: SampleEntry; accessUnit: AccessUnit; setsAreCopies: boolean; separateInit?: boolean };
  /** The HDR SEI of an access unit, and that in the record. */
  sampleSei: { entry: SampleEntry; evidence: Evidence; sei: HdrSei; recordSei: HdrSei };
  sampleTiming: RateFacts;
}

export interface BrandsEdit {
  addBrands: string[];
}

export interface Mp4Edits {
  fileType: BrandsEdit;
  fileBrands: BrandsEdit;
  movie: { clear: BoxField[] };
  recordSets: EntryEdit;
  sampleEntry: EntryEdit;
  entryFormat: EntryEdit;
  sampleSei: EntryEdit;
  fragment: { sequenceNumber: number };
  segmentIndex: IndexEdit;
  firstSample: { flags: number };
  sample: AccessUnitEdit;
}
