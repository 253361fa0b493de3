/** The times of a media playlist, in a form that can be compared with those of another (RFC 8216 6.2.4). */

import { TIMESTAMP_HZ } from '../../containers/ts/pes/timestamps.ts';
import { secondsOfDate } from '../dates.ts';
import type { SegmentFormat } from '../segments/formats.ts';
import type { Playlist } from './playlist.ts';
import type { MediaPlaylistFacts } from './rules/facts.ts';

/** The segments with one discontinuity sequence number. All times are in seconds, and NaN where they are unknown. */
export interface Run {
  /** The timestamp at which it starts, and the sum of its EXTINF values. */
  start: number;
  seconds: number;
  /** The date of timestamp 0, by the first EXT-X-PROGRAM-DATE-TIME. */
  origin: number;
  /** How far another encoding of the same content may start from it. */
  margin: number;
  /** Whether it opens with EXT-X-DISCONTINUITY. */
  isMarked: boolean;
  container?: SegmentFormat;
}

/** Audio begins with its priming, and video is decoded up to a few frames ahead of the time that it is shown. */
const LEAST_MARGIN = 0.5;
const REORDERED_FRAMES = 4;
/** The timestamps of a transport stream have 33 bits. */
const WRAP = 2 ** 33 / TIMESTAMP_HZ;

export const numberIn = (playlist: Playlist, tag: string): number => Number(playlist.tag(tag)?.value.text ?? 0);

/** By discontinuity sequence number. */
function runsOf({ playlist, segments, kind }: MediaPlaylistFacts): Map<number, Run> {
  const runs = new Map<number, Run>();
  let number = numberIn(playlist, 'DISCONTINUITY-SEQUENCE');
  let run: Run | undefined;
  for (const { segment, content } of segments) {
    if (!run || segment.discontinuity) {
      run = {
        start: Number.NaN,
        seconds: 0,
        origin: Number.NaN,
        margin: LEAST_MARGIN,
        isMarked: segment.discontinuity,
      };
      runs.set(segment.discontinuity ? ++number : number, run);
    }
    const times = content?.times;
    // MP4 has presentation times, after its edit list. In MPEG-TS the decode time stands in for them.
    const time = times?.earliest ?? times?.first ?? Number.NaN;
    if (times && !run.container) {
      run.container = content.container;
      run.start = time - run.seconds;
      if (kind === 'video') run.margin = Math.max(LEAST_MARGIN, REORDERED_FRAMES * times.longest);
    }
    if (times && segment.date && Number.isNaN(run.origin)) run.origin = secondsOfDate(segment.date) - time;
    run.seconds += segment.duration;
  }
  return runs;
}

/** The runs that both playlists have, and whose times are known. A delta update may have skipped discontinuities. */
export function matchingRuns(media: MediaPlaylistFacts, reference: MediaPlaylistFacts): [Run, Run][] {
  if (media.playlist.has('SKIP') || reference.playlist.has('SKIP')) return [];
  const theirs = runsOf(reference);
  return [...runsOf(media)].flatMap<[Run, Run]>(([number, run]) => {
    const other = theirs.get(number);
    return run.container && other?.container ? [[run, other]] : [];
  });
}

/** How much later the first run is than the second, in one of their times. */
export function offsetIn(time: 'start' | 'origin', ours: Run, theirs: Run): number {
  const offset = ours[time] - theirs[time];
  return ours.container === 'ts' || theirs.container === 'ts' ? offset - WRAP * Math.round(offset / WRAP) : offset;
}

/** Whether neither playlist has lost segments from its start. Packagers number the first segment 0 or 1. */
export function startTogether(ours: Playlist, theirs: Playlist): boolean {
  if (ours.has('PLAYLIST-TYPE') && theirs.has('PLAYLIST-TYPE')) return true;
  const first = numberIn(ours, 'MEDIA-SEQUENCE');
  return first <= 1 && first === numberIn(theirs, 'MEDIA-SEQUENCE');
}
