/** The rules on renditions that hold for a manifest and for a playlist alike. Each takes them under ids of its own. */

import { showSeconds } from '../phrases.ts';
import type { Violation } from '../rules/rule.ts';
import { notCompared, violation } from '../rules/rule.ts';
import { strayRange } from './model.ts';
import type { SegmentContent } from './segments/contents.ts';
import type { SegmentFormat } from './segments/formats.ts';
import type { FileOutcome } from './segments/rendition.ts';

/** Each file that a document names. */
export interface FileFacts {
  name: string;
  /** Why it cannot be read. */
  problem?: string;
  /** Whether it has byte ranges and has been read, and what is wrong with the first range that does not fit. */
  hasRanges: boolean;
  strayRange?: string;
}

export function fileFacts({ file, name, problem, length, stray }: FileOutcome, container?: SegmentFormat): FileFacts {
  const hasRanges = length !== undefined && file.ranges.length > 0;
  const strayed = stray && strayRange(stray, name, length ?? 0, container === 'ts' ? 'packet' : 'box');
  return { name, problem, hasRanges, strayRange: strayed };
}

export const segmentIsThere = {
  summary: 'Every segment that is named, of whatever kind, is there and can be read.',
  // Problems that differ only in an offset or a size are repeats.
  check: ({ name, problem }: FileFacts): Violation | false =>
    problem !== undefined && violation(`${name}: ${problem}`, { key: problem.replace(/\d+/g, '') }),
};

export const withinFolder = {
  summary: 'Every file lies in or below the folder of the document that was given.',
  check: ({ name }: FileFacts): Violation | false =>
    /^\.\.[\\/]/.test(name) && violation(`${name} is outside the folder, so fix refuses the presentation`),
};

export const rangesFit = {
  summary: 'Every byte range lies within its file, and begins and ends with a box or a packet.',
  applies: ({ hasRanges }: FileFacts): boolean => hasRanges,
  check: ({ strayRange }: FileFacts): Violation | false => strayRange !== undefined && violation(strayRange),
};

export const mediaIsRead = {
  summary: 'The media can be read, so that it can be compared with what is said of it.',
  check: ({ unread }: { unread?: string }): Violation | false => unread !== undefined && notCompared(unread),
};

/** A media segment, with the one before it unless the document marks a discontinuity or a gap between them. */
export interface JoinFacts {
  segment: { uri: string };
  content?: SegmentContent;
  previous?: { segment: { duration: number }; content?: SegmentContent };
}

/**
 * The timestamp gap ahead of a segment in seconds: negative for an overlap, 0 if there is none. MPEG-TS gives no
 * duration for the last sample, so a gap that fits the frame spacing or the stated duration counts as 0.
 */
export function timeJump(previous: JoinFacts['previous'], { content }: Pick<JoinFacts, 'content'>): number {
  const [before, now] = [previous?.content?.times, content?.times];
  if (!previous || !before || !now) return 0;
  const step = Math.max(before.longest, now.longest);
  const jump = now.first - (before.end ?? before.last + step);
  if (now.first <= before.last) return jump || -step;
  // A segment with no track of video or audio holds subtitles, which may have no sample while nothing is shown.
  if (before.end !== undefined) return jump > step / 2 && content?.tracks?.names !== '' ? jump : 0;
  return jump > step && now.first - before.first > previous.segment.duration * 1.01 + step ? jump : 0;
}

/** `mark` is the document's word for a break in the times. */
export const timesRunOn = (mark: string) => ({
  summary: `Timestamps run on from one segment to the next, except at ${mark}, so that none is repeated or left out.`,
  applies: ({ content, previous }: JoinFacts): boolean =>
    content?.times !== undefined && previous?.content?.times !== undefined,
  check(facts: JoinFacts): Violation | undefined {
    const jump = timeJump(facts.previous, facts);
    if (!jump) return;
    const amount = { value: Math.abs(jump), text: showSeconds(Math.abs(jump)) };
    const message = `the times jump ${jump > 0 ? 'ahead' : 'back'} by ${amount.text} at ${facts.segment.uri}`;
    return violation(`${message}, without ${mark}`, { amount });
  },
});

/** A stated bit rate is true while the measured one is within this share of it. */
export const BIT_RATE_TOLERANCE = 0.1;
