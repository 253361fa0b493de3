/** The files that a manifest names. */
import { notCompared, rule, violation } from '../../../rules/rule.ts';

export const segment = rule({
  id: 'dash/segment',
  on: 'segment',
  summary: 'Every segment that the manifest names is there, and can be read.',
  check: ({ name, problem }) => problem !== undefined && violation(`${name}: ${problem}`, { key: problem }),
});

export const byteRanges = rule({
  id: 'dash/byte-ranges',
  on: 'segment',
  summary: 'Every byte range begins and ends with a box.',
  applies: (facts) => 'strayRange' in facts,
  check: ({ name, strayRange }) =>
    strayRange !== undefined && violation(`${strayRange} of ${name} does not begin and end with a box`),
});

export const mediaRead = rule({
  id: 'dash/media-read',
  on: 'setMedia',
  summary: 'The video of the manifest can be read, so that the two can be compared.',
  check: ({ unread }) => unread !== undefined && notCompared(unread),
});
