/** The files that a manifest names, and the times of its segments. */

import { showSeconds } from '../../../phrases.ts';
import { AMOUNT } from '../../../rules/parameters.ts';
import type { Violation } from '../../../rules/rule.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { mediaIsRead, rangesFit, segmentIsThere, timesRunOn, withinFolder } from '../../rules.ts';
import type { Times } from '../../segments/contents.ts';
import type { Timing } from '../addressing.ts';
import { hasAddress } from '../addressing.ts';
import { shownBy } from '../measure.ts';

export const segment = rule({ id: 'dash/segment', on: 'segment', ...segmentIsThere });
export const outside = rule({ id: 'dash/within-folder', on: 'segment', ...withinFolder });
export const byteRanges = rule({ id: 'dash/byte-ranges', on: 'segment', ...rangesFit });
export const mediaRead = rule({ id: 'dash/media-read', on: 'setMedia', ...mediaIsRead });
export const timestamps = rule({ id: 'dash/timestamps', on: 'timedSegment', ...timesRunOn('a gap in the timeline') });

export const address = rule({
  id: 'dash/address',
  on: 'rendition',
  summary: 'Each Representation has a BaseURL, a SegmentTemplate or a SegmentList that names its segments.',
  check: ({ measured: { representation } }) =>
    !hasAddress(representation) &&
    violation(`nothing names the segments of the Representation on line ${representation.levels[2].lineNumber}`),
});

export const timeline = rule({
  id: 'dash/timeline',
  on: 'timedSegment',
  parameters: { margin: AMOUNT },
  summary:
    "Each segment of audio or video begins when the SegmentTimeline says, within a frame or the target's margin, or within half of @duration.",
  applies: ({ segment, isPlayed }) => isPlayed && segment.timing !== undefined,
  check({ segment: { uri, timing }, content: { times } = {}, endsRun }, { margin }) {
    const { start, duration, kind } = timing as Timing;
    const { earliest, end, frame } = shownBy(times as Times);
    const allowed = Math.max(kind === 'exact' ? margin : Math.max(margin, duration / 2), frame) + 0.001;
    const differs = (what: string, stated: number, found: number, tolerated: boolean): Violation | false => {
      const value = Math.abs(stated - found);
      if (!(value > allowed)) return false;
      const message = `the manifest has ${uri} ${what} at ${showSeconds(stated)}, and its media at ${showSeconds(found)}`;
      return violation(message, { amount: { value, text: showSeconds(value) }, tolerated });
    };
    // An edit list hides what lies ahead of time 0. A player still plays a whole list whose @duration is off, and a
    // last segment that is shorter or longer than stated.
    return (
      differs('begin', Math.max(0, start), Math.max(0, earliest), kind === 'nominal in a list') ||
      (kind === 'exact' && endsRun && differs('end', start + duration, end, true))
    );
  },
});

export const periodDuration = rule({
  id: 'dash/period-duration',
  on: 'rendition',
  parameters: { margin: AMOUNT },
  summary: "Each Representation of audio or video fills its Period, within a frame and the target's margin.",
  applies: ({ measured: { shown, representation } }) => shown !== undefined && representation.duration !== undefined,
  check({ measured, longest }, { margin }) {
    const {
      shown = [],
      representation: { duration = 0 },
    } = measured;
    const [{ earliest }, { end, frame }] = [shown[0], shown[shown.length - 1]];
    const seconds = end - earliest;
    const allowed = margin + frame;
    if (earliest <= allowed && end >= duration - allowed) return;
    // Players put up with media that only begins late, and with one kind of media that is shorter than another.
    const isCut =
      end < duration - allowed &&
      (Math.min(duration, longest.inSet) > seconds + allowed || duration > longest.inPeriod + allowed);
    return violation(
      `the Period lasts ${showSeconds(duration)}, and the media runs from ${showSeconds(earliest)} to ${showSeconds(end)} of it`,
      { tolerated: !isCut },
    );
  },
});
