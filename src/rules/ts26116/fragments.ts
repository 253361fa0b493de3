/** 5.1.2 and each 5.x.3: fragments, their indexes and their samples. */
import type { Movie } from '../../mp4/movie.ts';
import { fragmentingCommand } from '../../mp4/movie.ts';
import { setsOf } from '../../mp4/repair/entry-plan.ts';
import { trueFirstFlags } from '../../mp4/repair/fragment-repair.ts';
import type { SampleEntry } from '../../mp4/sample-entry.ts';
import { fitsTimescale, indexedTrack, type SegmentIndex } from '../../mp4/segment-index.ts';
import { showRate } from '../../video/frame-rate.ts';
import { isRandomAccess, type Picture } from '../../video/picture.ts';
import { absentSets } from '../../video/picture-repair.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, type HdrSei, sameMessage } from '../../video/sei.ts';
import { anyOf, list, ts26116, violation } from '../rule.ts';
import { CLAUSES } from './clauses.ts';
import { allowsPq, is8k } from './operation-points.ts';
import type { RateFacts } from './pictures.ts';

export const numberRules = ts26116<{ sequenceNumber: number; wanted: number }>({
  id: 'mp4/sequence-numbers',
  clause: '5.1.2',
  severity: 'error',
  fixable: true,
  summary: 'Fragments are numbered from 1 in steps of 1.',
  check: ({ sequenceNumber, wanted }) =>
    sequenceNumber !== wanted && violation(`a fragment has sequence_number ${sequenceNumber}, and must have ${wanted}`),
});

export const indexRules = ts26116<{ index: SegmentIndex; movie: Movie }>(
  {
    id: 'mp4/index-reference-id',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'reference_ID in sidx is a track_ID.',
    check: ({ index, movie }) =>
      indexedTrack(index, movie)?.id !== index.referenceId &&
      violation(`sidx has reference_ID ${index.referenceId}, which is no track's`),
  },
  {
    id: 'mp4/index-timescale',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'The timescale in sidx is that of its track.',
    check({ index, movie }) {
      const timescale = indexedTrack(index, movie)?.timescale ?? index.timescale;
      return (
        index.timescale !== timescale &&
        violation(`sidx has the timescale ${index.timescale}, and mdhd ${timescale}`, {
          fixable: fitsTimescale(index, timescale),
        })
      );
    },
  },
);

/** A subsegment that an index names: whether it begins with a box, and how many of its fragments begin with a sync sample. */
export const subsegmentRules = ts26116<{ start: number; aligned: boolean; syncFragments: number }>(
  {
    id: 'mp4/index-offsets',
    clause: '5.1.2',
    severity: 'error',
    summary: 'Each subsegment in sidx begins where a box does.',
    check: ({ start, aligned }) =>
      !aligned &&
      violation(`sidx has a subsegment at byte ${start}, which is inside a box`, {
        hint: `remux it, which drops the index, with: ${fragmentingCommand()}`,
      }),
  },
  {
    id: 'mp4/cmaf-subsegments',
    clause: CLAUSES.file,
    severity: 'error',
    summary: 'For CMAF, each subsegment in sidx is one CMAF fragment.',
    within: is8k,
    check: ({ start, syncFragments }) =>
      syncFragments > 1 &&
      violation(`the subsegment at byte ${start} holds ${syncFragments} CMAF fragments`, {
        hint: 'index each fragment by itself',
      }),
  },
);

export interface SampleFacts {
  entry: SampleEntry;
  picture: Picture;
  /** Of the track's first sample in a fragment. */
  firstFlags?: number;
  /** Whether its parameter sets are copies of the record's, which can go. */
  canDropSets: boolean;
  /** The HDR SEI in the record. */
  declared: HdrSei;
}

export const firstSampleRules = ts26116<SampleFacts>({
  id: 'mp4/first-sample-flags',
  clause: '5.1.2',
  severity: 'error',
  fixable: true,
  summary:
    "Under hev1 and avc3, the flags of a fragment's first sample say whether it is a sync sample and an I picture.",
  applies: ({ entry, firstFlags }) => !entry.outOfBand && firstFlags !== undefined,
  check({ entry, picture, firstFlags = 0 }) {
    const wanted = trueFirstFlags(firstFlags, picture, entry.encrypted);
    const hex = (flags: number): string => `0x${flags.toString(16).padStart(8, '0')}`;
    return (
      wanted !== firstFlags &&
      violation(`the first sample of a fragment has the flags ${hex(firstFlags)}, and must have ${hex(wanted)}`)
    );
  },
});

export const sampleRules = ts26116<SampleFacts>(
  {
    id: 'mp4/out-of-band-parameter-sets',
    clause: CLAUSES.sampleEntry,
    severity: 'error',
    fixable: true,
    summary: 'Under hvc1 and avc1, no parameter set is in the samples.',
    applies: ({ entry }) => entry.outOfBand,
    check: ({ entry, picture, canDropSets }) =>
      setsOf(picture).length > 0 &&
      violation(
        `a sample holds parameter sets under ${entry.type}${canDropSets ? '' : ", and they have differed from the sample entry's"}`,
        {
          fixable: canDropSets,
          hint: entry.codec === 'hevc' ? 'use fix --sample-entry hev1' : `remux it with: ${fragmentingCommand('avc3')}`,
        },
      ),
  },
  {
    id: 'mp4/in-band-parameter-sets',
    clause: CLAUSES.sampleEntry,
    severity: 'error',
    fixable: true,
    summary: 'Under hev1 and avc3, a sync sample or other random access point holds the parameter sets that it needs.',
    applies: ({ entry, picture }) => !entry.outOfBand && isRandomAccess(picture),
    check({ entry, picture }) {
      const absent = absentSets(picture);
      return (
        absent.length > 0 &&
        violation(`a sync sample under ${entry.type} does not hold its ${list(absent)}`, {
          fixable: absent.every((kind) => picture.sets[kind]),
        })
      );
    },
  },
);

export const recordSeiRules = ts26116<SampleFacts>({
  id: 'mp4/hdr-sei-in-record',
  clause: CLAUSES.file,
  severity: 'error',
  fixable: true,
  summary: 'Under hvc1, mastering display and light level SEI are in hvcC, and never change.',
  within: allowsPq,
  applies: ({ entry, picture }) => entry.outOfBand && HDR_SEI_KINDS.some((kind) => picture.sei[kind]),
  check: ({ picture: { sei }, declared }) =>
    anyOf(
      HDR_SEI_KINDS.map((kind) => sei[kind] && !sameMessage(sei[kind], declared[kind]) && HDR_SEI_NAMES[kind]),
      (names) => `a sample has ${names} SEI that hvcC does not hold`,
      { hint: 'metadata that changes needs fix --sample-entry hev1' },
    ),
});

export const sampleTimingRules = ts26116<RateFacts>({
  id: 'mp4/sample-timing',
  clause: '5.1.2',
  severity: 'error',
  summary: 'Sample times keep to an allowed frame rate.',
  check: ({ stretch }, op) =>
    !op.frameRates.some(stretch.fits) &&
    violation(`samples are timed at ${showRate(stretch.rate)} a second, which ${op.name} does not allow`),
});
