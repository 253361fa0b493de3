/** RFC 8216 4.3.2.7: the date ranges of a playlist, and what is wrong with them. */

import { secondsOfDate } from '../dates.ts';
import type { Playlist } from './playlist.ts';
import type { Tag } from './tags.ts';

type DateRange = Tag['attributes'];

/** In seconds. Each of two dates and a duration may be rounded to milliseconds. */
const ROUNDING = 0.002;

/** By ID. The tags with one ID add up to one range, and the first value of an attribute counts. */
export function dateRangesOf(playlist: Playlist): Map<string, DateRange> {
  const ranges = new Map<string, DateRange>();
  for (const { attributes } of playlist.tagsNamed('DATERANGE').reverse()) {
    if (attributes.ID !== undefined)
      ranges.set(attributes.ID, Object.assign(ranges.get(attributes.ID) ?? {}, attributes));
  }
  return new Map([...ranges].reverse());
}

export function* dateRangeFaults(playlist: Playlist): Generator<string> {
  const ranges = dateRangesOf(playlist);
  // A delta update may have skipped the dates of the segments, and the first tag of a range.
  const isWhole = !playlist.has('SKIP');
  if (isWhole && !playlist.has('PROGRAM-DATE-TIME'))
    yield 'the playlist has date ranges, and no EXT-X-PROGRAM-DATE-TIME';
  for (const { attributes } of playlist.tagsNamed('DATERANGE')) {
    const range = ranges.get(attributes.ID ?? '') ?? attributes;
    const changed = Object.keys(attributes).find((name) => attributes[name] !== range[name]);
    if (changed) yield `the date range ${range.ID} has two values of ${changed}`;
  }
  for (const range of ranges.values()) {
    const fault = faultOf(range, isWhole);
    if (fault) yield `the date range ${range.ID} ${fault}`;
  }
  yield* overlaps([...ranges.values()]);
}

function faultOf(range: DateRange, isWhole: boolean): string | false {
  const { 'START-DATE': start, 'END-DATE': end, DURATION, CLASS } = range;
  const length = secondsOfDate(end) - secondsOfDate(start);
  if (isWhole && start === undefined) return 'has no START-DATE';
  if (length < 0) return 'ends before it starts';
  if (Math.abs(length - Number(DURATION)) > ROUNDING) return 'has an END-DATE that is not START-DATE plus DURATION';
  if (!range['END-ON-NEXT']) return false;
  if (isWhole && CLASS === undefined) return 'has END-ON-NEXT, and no CLASS';
  return (end ?? DURATION) !== undefined && 'has END-ON-NEXT together with END-DATE or DURATION';
}

/** Ranges may overlap, except in a class of which some range ends where the next starts. */
function* overlaps(ranges: readonly DateRange[]): Generator<string> {
  const classes = new Set(ranges.flatMap((range) => (range['END-ON-NEXT'] && range.CLASS) || []));
  const startOf = (range: DateRange): number => secondsOfDate(range['START-DATE']);
  const latest = new Map<string | undefined, DateRange>();
  for (const range of ranges.filter(({ CLASS = '' }) => classes.has(CLASS)).sort((a, b) => startOf(a) - startOf(b))) {
    const before = latest.get(range.CLASS);
    const end = before && (secondsOfDate(before['END-DATE']) || startOf(before) + Number(before.DURATION));
    if (end && end > startOf(range) + ROUNDING)
      yield `the date ranges ${before.ID} and ${range.ID} overlap, and are of one CLASS`;
    latest.set(range.CLASS, range);
  }
}
