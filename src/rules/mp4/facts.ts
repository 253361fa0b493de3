/** What the rules on an ISO BMFF file look at. */

import type { BoxField } from '../../mp4/box.ts';
import type { Movie, Track } from '../../mp4/movie.ts';
import type { Dimensions, EntryEdit, SampleEntry } from '../../mp4/sample-entry.ts';
import type { SegmentIndex } from '../../mp4/segment-index.ts';
import type { IndexEdit } from '../../mp4/write/indexes.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import type { AccessUnitEdit } from '../../video/access-unit-edit.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { Nal } from '../../video/nal.ts';
import type { RateFacts } from '../video/facts.ts';

/**
 * What the first fragment shows of a sample entry's video, with the edits to its parameter sets. `fix` writes the init
 * segment knowing no more than this.
 */
export interface FirstSamples {
  /** That of the first access unit, or else of the record. */
  format?: VideoFormat;
  inBandSets: readonly Nal[];
  /** The parameter sets, unedited, that the track's very first access unit puts in the place of any in the record. */
  openingSets: readonly Nal[];
  /** The earliest message of each kind, or that of the record. */
  sei: HdrSei;
  /** By their usual duration, or else by the VUI. */
  frameRate?: number;
  /** Whether there are pictures, in the clear, whose Dolby Vision RPUs would have been seen. */
  showsRpus: boolean;
  /** Whether the transfer is certain. Without samples, transfer 14 may yet turn out to be HLG by SEI. */
  showsTransfer: boolean;
  /** Whether parameter sets can move between the entry and its samples: both are written, and neither is encrypted. */
  mayMoveSets: boolean;
}

export interface EntryFacts {
  track: Track;
  entry: SampleEntry;
  first: FirstSamples;
  /** The width and height in tkhd. */
  presentationSize: Dimensions;
  /** The largest cropped size of any SPS that the entry is used with, as far as the track has been read. */
  largest?: Dimensions;
  /** The same over all the entries of the track. */
  largestOfTrack?: Dimensions;
  /** Whether the track has, or may yet have, samples that have not been read. */
  partOfTrack?: boolean;
  /** Whether its samples are known to differ in colour. */
  colourChanges?: boolean;
}

/** Why a file cannot be shown to meet an operation point. */
export type Obstacle = 'encrypted' | 'no samples' | 'ignored rule' | 'errors';

export interface Mp4Facts {
  fileType: { brands: readonly string[]; obstacle?: Obstacle };
  /** The compatible brands, with each sample entry as it was and as it is to be. */
  fileBrands: {
    brands: readonly string[];
    entries: { entry: SampleEntry; fixed: SampleEntry; format?: VideoFormat }[];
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
  /** Each format that a sample entry is used with, as it is and with the edits to its SPS. */
  entryFormat: { entry: SampleEntry; first: FirstSamples; format: VideoFormat; fixedFormat: VideoFormat };
  fragment: { sequenceNumber: number; wanted: number };
  segmentIndex: { index: SegmentIndex; movie: Movie };
  /** What an index names: whether it begins with a box, and how many of its fragments begin with a sync sample. */
  subsegment: { start: number; aligned: boolean; syncFragments: number };
  /** A track's first sample in a fragment. */
  firstSample: { entry: SampleEntry; accessUnit: AccessUnit; flags: number };
  /** `setsAreCopies` holds while no parameter set in the samples has differed from those of the record. */
  sample: { entry: SampleEntry; accessUnit: AccessUnit; setsAreCopies: boolean };
  /** The HDR SEI of an access unit, and that in the record. */
  sampleSei: { entry: SampleEntry; first: FirstSamples; sei: HdrSei; recordSei: HdrSei };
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
