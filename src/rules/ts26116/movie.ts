/** 5.1.2 and each 5.x.3: the init segment. */
import { childOf, fieldOf } from '../../mp4/box.ts';
import { showColourBox, trueColour } from '../../mp4/colour-box.ts';
import { RECORD_BOXES } from '../../mp4/config-record.ts';
import { fieldsOf } from '../../mp4/fields.ts';
import { filledTables, fragmentingCommand, type Movie, type Track, TV_BRAND } from '../../mp4/movie.ts';
import { presentationSize, truePresentationSize } from '../../mp4/repair/movie-repair.ts';
import { entryType, lackingSets, type SampleEntry } from '../../mp4/sample-entry.ts';
import type { VideoFormat } from '../../video/format.ts';
import { profileDifferences } from '../../video/hevc/profile-tier-level.ts';
import { HEVC_NAL } from '../../video/nal.ts';
import type { Sps } from '../../video/parameter-sets.ts';
import { anyOf, list, ts26116, violation } from '../rule.ts';
import { CLAUSES } from './clauses.ts';
import { statingColourHint } from './hints.ts';
import { is8k } from './operation-points.ts';

const FRAGMENT_IT = `fragment it with: ${fragmentingCommand()}`;

export const brandRules = ts26116<{ brands: string[]; deserved: boolean; encrypted: boolean }>({
  id: 'mp4/brand',
  clause: '5.1.2',
  severity: 'error',
  fixable: true,
  summary: `${TV_BRAND} is a compatible brand.`,
  check: ({ brands, deserved, encrypted }) =>
    !brands.includes(TV_BRAND) &&
    violation(`the compatible brands do not include ${TV_BRAND}`, {
      fixable: deserved,
      hint: `fix adds it ${encrypted ? 'before the video is encrypted' : 'once the other errors are gone'}`,
    }),
});

export interface MovieFacts {
  movie: Movie;
  track: Track;
}

/** 1 in the fixed point of the matrix's first two columns. */
const ONE = 0x10000;

export const movieRules = ts26116<MovieFacts>(
  {
    id: 'mp4/fragmented',
    clause: '5.1.2',
    severity: 'error',
    summary: 'The file is fragmented, as the segment format requires.',
    check: ({ movie }) =>
      !movie.fragmented && violation('the file is not fragmented: moov has no mvex', { hint: FRAGMENT_IT }),
  },
  {
    id: 'mp4/empty-sample-tables',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'stsc, stsz, stz2 and stco list nothing.',
    check({ movie }) {
      const filled = [...new Set(movie.tracks.flatMap(filledTables))];
      if (filled.length > 0)
        return violation(`moov lists samples in ${list(filled)}`, { fixable: false, hint: FRAGMENT_IT });
      const sizes = movie.tracks.flatMap(({ stbl }) => childOf(stbl, 'stsz') ?? []);
      return sizes.some((stsz) => fieldOf(stsz, 4, 4) !== 0) && violation('sample_size in stsz is not 0');
    },
  },
  {
    id: 'mp4/zero-durations',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'The durations in mvhd, tkhd and mdhd are 0.',
    check: ({ movie }) =>
      anyOf(
        [
          fieldsOf('mvhd', movie.mvhd).duration !== 0 && 'mvhd',
          movie.tracks.some(({ tkhd }) => fieldsOf('tkhd', tkhd).duration !== 0) && 'tkhd',
          movie.tracks.some(({ mdhd }) => fieldsOf('mdhd', mdhd).duration !== 0) && 'mdhd',
        ],
        (boxes) => `the duration is not 0 in ${boxes}`,
      ),
  },
  {
    id: 'mp4/video-media-header',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'The version, graphicsmode and opcolor of vmhd are 0.',
    check({ track }) {
      if (!track.vmhd) return violation('the video track has no vmhd');
      return anyOf(
        [
          fieldOf(track.vmhd, 0, 1) !== 0 && 'version',
          fieldOf(track.vmhd, 4, 2) !== 0 && 'graphicsmode',
          fieldOf(track.vmhd, 6, 6) !== 0 && 'opcolor',
        ],
        (fields) => `vmhd has a ${fields} other than 0`,
      );
    },
  },
  {
    id: 'mp4/sample-entry',
    clause: CLAUSES.sampleEntry,
    severity: 'error',
    summary: 'The sample entry is hvc1 or hev1, or avc1 or avc3.',
    check({ track }, op) {
      const allowed = op.codec === 'hevc' ? ['hvc1', 'hev1'] : ['avc1', 'avc3'];
      const other = track.descriptions.map(entryType).find((type) => !allowed.includes(type));
      // Only Dolby Vision with a base layer that stands alone can take the other name.
      const renames = track.entries.some((entry) => entry?.codec === op.codec && entry.dolbyVision?.compatibilityId);
      return (
        (other !== undefined || track.descriptions.length === 0) &&
        violation(`the sample entry is ${other ?? 'missing'}, and must be ${list(allowed, 'or')}`, {
          hint: renames ? `remux it with: ${fragmentingCommand(allowed[0])}` : undefined,
        })
      );
    },
  },
  {
    id: 'mp4/cmaf-matrix',
    clause: CLAUSES.file,
    severity: 'error',
    summary: 'For CMAF, the matrices do no more than turn the picture by right angles.',
    within: is8k,
    check({ movie, track }) {
      const plain = (matrix: ArrayLike<number>, mayTurn: boolean): boolean => {
        const [a, b, u, c, d, v, x, y, w] = Array.from(matrix, (value) => value | 0);
        const turned = a === d && b === -c && Math.abs(a + b) === ONE && a * b === 0;
        return u === 0 && v === 0 && w === 2 ** 30 && turned && (a === ONE ? x === 0 && y === 0 : mayTurn);
      };
      return anyOf(
        [
          !plain(fieldsOf('mvhd', movie.mvhd).matrix, false) && 'mvhd',
          !plain(fieldsOf('tkhd', track.tkhd).matrix, true) && 'tkhd',
        ],
        (boxes) => `the matrix in ${boxes} scales, shears or moves the picture`,
      );
    },
  },
  {
    id: 'mp4/cmaf-sync-table',
    clause: CLAUSES.file,
    severity: 'error',
    summary: 'For CMAF, stss lists nothing.',
    within: is8k,
    check({ track }) {
      const stss = childOf(track.stbl, 'stss');
      return stss && fieldOf(stss, 4, 4) > 0 && violation('stss lists samples', { hint: FRAGMENT_IT });
    },
  },
);

export interface EntryFacts {
  track: Track;
  entry: SampleEntry;
  /** The largest cropped size of any SPS that it is used with. */
  largest?: { width: number; height: number };
  sps?: Sps;
}

export const entryRules = ts26116<EntryFacts>(
  {
    id: 'mp4/record-parameter-sets',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'The sample entry has a decoder configuration record with the parameter sets.',
    check: ({ entry }) =>
      anyOf(
        lackingSets(entry),
        (kinds) => `${RECORD_BOXES[entry.codec]} ${entry.record ? `has no ${kinds}` : 'is missing or empty'}`,
      ),
  },
  {
    id: 'mp4/record-completeness',
    clause: CLAUSES.sampleEntry,
    severity: 'error',
    fixable: true,
    summary: 'Under hvc1, the arrays of parameter sets are marked complete.',
    applies: ({ entry }) => entry.codec === 'hevc' && entry.outOfBand && entry.record !== undefined,
    check: ({ entry }) =>
      entry.record?.arrays.some(({ type, complete }) => type >= HEVC_NAL.VPS && type <= HEVC_NAL.PPS && !complete) &&
      violation(`array_completeness is 0 for parameter sets under ${entry.type}`),
  },
  {
    id: 'mp4/sample-entry-size',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'The sample entry has the largest cropped width and height of any SPS.',
    applies: ({ largest }) => largest !== undefined,
    check: ({ entry, largest }) =>
      (entry.width !== largest?.width || entry.height !== largest.height) &&
      violation(
        `the sample entry says ${entry.width}x${entry.height}, and the largest picture is ${largest?.width}x${largest?.height}`,
      ),
  },
  {
    id: 'mp4/presentation-size',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'tkhd has the size of the picture in square pixels.',
    applies: ({ track }) => track.entries.length === 1,
    check({ track, entry, largest, sps }) {
      const stated = presentationSize(track);
      const wanted =
        truePresentationSize(stated, entry, sps) && truePresentationSize(stated, { ...entry, ...largest }, sps);
      return (
        wanted &&
        violation(
          `tkhd says ${stated.width}x${stated.height}, and the picture is ${Math.round(wanted.width)}x${wanted.height}`,
        )
      );
    },
  },
  {
    id: 'mp4/colour-box-present',
    clause: '5.1.2',
    severity: 'warning',
    fixable: true,
    summary: 'The sample entry has a colr box with code points.',
    check: ({ entry }, op) =>
      !entry.colour && violation('the sample entry has no colr box', { hint: statingColourHint(op) }),
  },
);

export interface EntryFormatFacts {
  entry: SampleEntry;
  format: VideoFormat;
}

export const entryFormatRules = ts26116<EntryFormatFacts>(
  {
    id: 'mp4/record-matches',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: "The decoder configuration record has the SPS's profile and format, and at least its level.",
    applies: ({ entry }) => entry.record !== undefined,
    check({ entry: { record, codec }, format: { sps } }) {
      const field = (name: string, stated: number, actual: number): string | false =>
        stated !== actual && `${name} ${stated} where the SPS has ${actual}`;
      const differences =
        record?.codec === 'hevc' && sps.codec === 'hevc'
          ? [
              ...profileDifferences(record.ptl, sps.ptl),
              field('chromaFormat', record.chromaFormatIdc, sps.chromaFormatIdc),
              field('a luma bit depth of', record.bitDepthLuma, sps.bitDepthLuma),
              field('a chroma bit depth of', record.bitDepthChroma, sps.bitDepthChroma),
            ]
          : record?.codec === 'avc' && sps.codec === 'avc'
            ? [
                field('the profile', record.profileIdc, sps.profileIdc),
                field('profile_compatibility', record.constraintFlags, sps.constraintFlags),
                record.levelIdc < sps.levelIdc && field('the level', record.levelIdc, sps.levelIdc),
              ]
            : [];
      return anyOf(differences, (fields) => `${RECORD_BOXES[codec]} has ${fields}`);
    },
  },
  {
    id: 'mp4/colour-box',
    clause: '5.1.2',
    severity: 'error',
    fixable: true,
    summary: 'colr has the colour of the bitstream.',
    applies: ({ entry }) => entry.colour !== undefined,
    check({ entry: { colour }, format }) {
      const [stated, wanted] = [colour, trueColour(format, colour)].map((value) => value && showColourBox(value));
      return stated !== wanted && violation(`colr says ${stated}, and the bitstream is ${wanted}`);
    },
  },
);
