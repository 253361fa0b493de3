/** The file type box and the movie box, apart from the sample entries. */

import type { Shortfall } from '../../../pass/survey.ts';
import { list } from '../../../phrases.ts';
import { derived } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { type BoxField, childOf, fieldOf } from '../read/box.ts';
import { durationField, FIXED_POINT_ONE, matrixOf } from '../read/headers.ts';
import { filledTables, fragmentingCommand } from '../read/movie.ts';

const FRAGMENT_IT = `fragment it with: ${fragmentingCommand()}`;

const isSet = ({ box, at, length }: BoxField): boolean => fieldOf(box, at, length) !== 0;

const WHEN_BRANDED: Record<Shortfall, string> = {
  encrypted: 'before the video is encrypted',
  'no samples': 'once the other errors are gone',
  'ignored rule': 'only if no rule of the operation point is ignored',
  errors: 'once the other errors are gone',
};

export const brand = rule({
  id: 'mp4/brand',
  on: 'fileType',
  parameters: { brand: derived<string>() },
  fixable: true,
  summary: "The target's brand is a compatible brand: for 3GPP, 3gtv.",
  check: ({ brands, shortfall }, { brand }) =>
    !brands.includes(brand) &&
    violation(`the compatible brands do not include ${brand}`, {
      fix: !shortfall && { change: `added the brand ${brand}`, edit: { addBrands: [brand] } },
      hint: shortfall && `fix adds it ${WHEN_BRANDED[shortfall]}`,
    }),
});

export const fragmented = rule({
  id: 'mp4/fragmented',
  on: 'movie',
  summary: 'The file is fragmented, as the segment format requires.',
  check: ({ movie }) =>
    !movie.fragmented && violation('the file is not fragmented: moov has no mvex', { hint: FRAGMENT_IT }),
});

export const emptySampleTables = rule({
  id: 'mp4/empty-sample-tables',
  on: 'movie',
  fixable: true,
  summary: 'stsc, stsz, stz2 and stco list nothing.',
  check({ movie }) {
    const filled = [...new Set(movie.tracks.flatMap(filledTables))];
    if (filled.length > 0) return violation(`moov lists samples in ${list(filled)}`, { hint: FRAGMENT_IT });
    const sizes = movie.tracks.flatMap(({ stbl }) => childOf(stbl, 'stsz') ?? []);
    const clear = sizes.map((box) => ({ box, at: 4, length: 4 })).filter(isSet);
    return (
      clear.length > 0 &&
      violation('sample_size in stsz is not 0', { fix: { change: 'set sample_size in stsz to 0', edit: { clear } } })
    );
  },
});

export const zeroDurations = rule({
  id: 'mp4/zero-durations',
  on: 'movie',
  fixable: true,
  summary: 'The durations in mvhd, tkhd and mdhd are 0.',
  check({ movie: { mvhd, tracks } }) {
    const clear = [mvhd, ...tracks.map(({ tkhd }) => tkhd), ...tracks.map(({ mdhd }) => mdhd)]
      .map(durationField)
      .filter(isSet);
    const boxes = list([...new Set(clear.map(({ box }) => box.type))]);
    return (
      clear.length > 0 &&
      violation(`the duration is not 0 in ${boxes}`, {
        fix: { change: `set the duration in ${boxes} to 0`, edit: { clear } },
      })
    );
  },
});

export const videoMediaHeader = rule({
  id: 'mp4/video-media-header',
  on: 'movie',
  fixable: true,
  summary: 'The version, graphicsmode and opcolor of vmhd are 0.',
  check({ track: { vmhd: box } }) {
    if (!box) return violation('the video track has no vmhd');
    const clear = [
      { name: 'version', box, at: 0, length: 1 },
      { name: 'graphicsmode', box, at: 4, length: 2 },
      { name: 'opcolor', box, at: 6, length: 6 },
    ].filter(isSet);
    return anyOf(
      clear.map(({ name }) => name),
      (fields) => `vmhd has a ${fields} other than 0`,
      { fix: { change: 'cleared vmhd', edit: { clear } } },
    );
  },
});

export const cmafMatrix = rule({
  id: 'mp4/cmaf-matrix',
  on: 'movie',
  summary: 'For CMAF, the matrices do no more than turn the picture by right angles.',
  check({ movie, track }) {
    const plain = ([a, b, u, c, d, v, x, y, w]: readonly number[], mayTurn: boolean): boolean => {
      const turned = a === d && b === -c && Math.abs(a + b) === FIXED_POINT_ONE && a * b === 0;
      return u === 0 && v === 0 && w === 2 ** 30 && turned && (a === FIXED_POINT_ONE ? x === 0 && y === 0 : mayTurn);
    };
    return anyOf(
      [!plain(matrixOf(movie.mvhd), false) && 'mvhd', !plain(matrixOf(track.tkhd), true) && 'tkhd'],
      (boxes) => `the matrix in ${boxes} scales, shears or moves the picture`,
    );
  },
});

export const cmafSyncTable = rule({
  id: 'mp4/cmaf-sync-table',
  on: 'movie',
  summary: 'For CMAF, stss lists nothing.',
  check({ track }) {
    const stss = childOf(track.stbl, 'stss');
    return stss && fieldOf(stss, 4, 4) > 0 && violation('stss lists samples', { hint: FRAGMENT_IT });
  },
});
