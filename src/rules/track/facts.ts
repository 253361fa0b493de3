/** What the rules on a video track look at, whatever container holds it. */

import type { Dimensions, EntryEdit, VideoEntry, VideoTrack } from '../../media/track.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import type { AccessUnitEdit } from '../../video/access-unit-edit.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { Nal } from '../../video/nal.ts';

/** What the samples of an entry show of its video, with the edits to its parameter sets. */
export interface Evidence {
  /** Each format of the pictures, in order of appearance. Without pictures, the format of the record. */
  formats: readonly VideoFormat[];
  /** Set when `formats` may be incomplete: an in-band SPS may be unread, or there were too many to keep. */
  lacksFormats: boolean;
  /** Whether the track has, or may yet have, samples that have not been read. */
  isPart: boolean;
  hasPictures: boolean;
  /** Each different parameter set in its samples. */
  inBandSets: readonly Nal[];
  /** The unedited parameter sets of the track's first access unit, which override those in the record. */
  firstSets: readonly Nal[];
  /** The frame rate, from the sample durations or else from the VUI. */
  frameRate?: number;
  /** Whether --colour is given, and the values of --master-display and --max-cll. */
  colourIsGiven: boolean;
  assertedSei?: HdrSei;
}

export interface EntryFacts<Entry extends VideoEntry = VideoEntry> {
  track: VideoTrack<Entry>;
  entry: Entry;
  evidence: Evidence;
  /** The cropped size of each SPS that the entry may be used with, and of each that the track's other entries may. */
  sizes: readonly Dimensions[];
  otherSizes: readonly Dimensions[];
  /** Whether parameter sets stay in band, and the reason if they cannot be moved to the record. */
  keepsSets: boolean;
  whyInBand?: string;
}

export interface TrackFacts<Entry extends VideoEntry = VideoEntry> {
  entry: EntryFacts<Entry>;
  /** Each format that an entry is used with. */
  entryFormat: { entry: Entry; evidence: Evidence; format: VideoFormat };
  /** An entry with its parameter sets unedited, and those that replace them ahead of the first picture. */
  recordSets: { entry: Entry; firstSets: readonly Nal[] };
  /**
   * `setsAreCopies` if the record has all the parameter sets of the access unit, and no sample is known to have others
   * under their ids. With `separateInit`, samples in other files may.
   */
  sample: { entry: Entry; accessUnit: AccessUnit; setsAreCopies: boolean; separateInit?: boolean };
  /** The HDR SEI of an access unit, and that in the record. */
  sampleSei: { entry: Entry; evidence: Evidence; sei: HdrSei; recordSei: HdrSei };
}

export interface TrackEdits {
  entry: EntryEdit;
  entryFormat: EntryEdit;
  recordSets: EntryEdit;
  sample: AccessUnitEdit;
  sampleSei: EntryEdit;
}

/** Each container has these subjects under names of its own, such as `mp4Entry`, so that only its rules see its tracks. */
export type InContainer<Name extends string, Subjects> = {
  [On in keyof Subjects & string as `${Name}${Capitalize<On>}`]: Subjects[On];
};

/** A container's names for the subjects. They are typed as the generic subjects, which have the same facts. */
export type TrackSubjects = { [On in keyof TrackFacts]: On };

export function subjectsIn(container: string): TrackSubjects {
  const names = ['Entry', 'EntryFormat', 'RecordSets', 'Sample', 'SampleSei'].map((name) => container + name);
  const [entry, entryFormat, recordSets, sample, sampleSei] = names;
  return { entry, entryFormat, recordSets, sample, sampleSei } as TrackSubjects;
}
