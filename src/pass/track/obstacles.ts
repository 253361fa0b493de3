/** Hints that say on what condition the writer of a track would make an edit that it skips. */

import type { EntryPlan } from './entry-plan.ts';

export const WHEN_CLEAR = 'before the video is encrypted';
export const WHEN_JOINED = 'with the init segment and its segments joined';
export const WHEN_A_FILE = 'when the input is given as a file';

export const whenRemuxed = (reason: string | undefined): string | undefined => reason && `after a remux, as ${reason}`;

export function obstacleToParameterSets({ withheld, pinned }: EntryPlan): string | undefined {
  if (withheld === 'encrypted') return WHEN_CLEAR;
  return withheld === 'pinned' ? whenRemuxed(pinned) : withheld && WHEN_JOINED;
}
