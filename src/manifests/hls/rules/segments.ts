/** The files that a media playlist names, and how each segment joins the one before it. */

import { fieldOf } from '../../../containers/mp4/read/box.ts';
import { durationField } from '../../../containers/mp4/read/headers.ts';
import { isWhollyFragmented } from '../../../containers/mp4/read/movie.ts';
import { showSeconds } from '../../../phrases.ts';
import { AMOUNT, FLAG } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { showRate } from '../../../video/frame-rate.ts';
import { mediaIsRead, rangesFit, segmentIsThere, timesRunOn, withinFolder } from '../../rules.ts';
import type { SegmentContent } from '../../segments/contents.ts';
import { keyframesIn } from '../contents.ts';

export const segment = rule({ id: 'hls/segment', on: 'listedFile', ...segmentIsThere });
export const outside = rule({ id: 'hls/within-folder', on: 'listedFile', ...withinFolder });
export const byteRanges = rule({ id: 'hls/byte-ranges', on: 'rangedFile', ...rangesFit });
export const mediaRead = rule({ id: 'hls/media-read', on: 'playlistMedia', ...mediaIsRead });
export const timestamps = rule({ id: 'hls/timestamps', on: 'mediaSegment', ...timesRunOn('EXT-X-DISCONTINUITY') });

export const iFrameRanges = rule({
  id: 'hls/i-frame-ranges',
  on: 'iFrameSegment',
  summary:
    'Each segment of an I-frame playlist holds a whole I picture, in fMP4 with its moof box, and no init section.',
  check({ segment: { ranges, uri, init }, file }) {
    const [{ first, last = Infinity } = { first: 0 }] = ranges;
    const say = (fault: string): string => `the segment at byte ${first} of ${uri} ${fault}`;
    if (file && keyframesIn(file, first, last + 1).length === 0)
      return violation(say('holds no whole I picture with its headers'));
    // Without EXT-X-MAP, the init section of a transport stream is its first PAT and PMT. ffmpeg's ranges include them.
    const [map = { first: 0, last: (file?.segments[0]?.tablesEnd ?? 0) - 1 }] = init?.ranges ?? [];
    const includesInit =
      ranges.length > 0 && (init?.uri ?? uri) === uri && first <= (map.last ?? 0) && last >= map.first;
    return includesInit && violation(say('includes its init section'), { tolerated: true });
  },
});

export const map = rule({
  id: 'hls/map',
  on: 'mediaSegment',
  summary: 'EXT-X-MAP applies to each fMP4 segment.',
  applies: ({ content }) => content?.container === 'mp4',
  check: ({ segment }) => !segment.init && violation(`${segment.uri} is fMP4, and no EXT-X-MAP comes ahead of it`),
});

export const initSection = rule({
  id: 'hls/init-section',
  on: 'initSection',
  summary: 'An fMP4 init segment lists no samples, has mvex behind its tracks, and has no duration in mvhd or tkhd.',
  check({ movie }) {
    if (!isWhollyFragmented(movie)) return violation('the init segment lists samples, or has no mvex');
    const types = movie.box.children.map(({ type }) => type);
    const durations = [movie.mvhd, ...movie.tracks.map(({ tkhd }) => tkhd)].map(durationField);
    return anyOf(
      [
        durations.some(({ box, at, length }) => fieldOf(box, at, length) !== 0) && 'a duration in mvhd or tkhd',
        types.indexOf('mvex') < types.lastIndexOf('trak') && 'mvex ahead of a track',
      ],
      (faults) => `the init segment has ${faults}`,
      { tolerated: true },
    );
  },
});

export const fragments = rule({
  id: 'hls/fragments',
  on: 'mediaSegment',
  summary: 'Each track fragment has tfdt, and addresses its samples from its moof box.',
  applies: ({ content }) => content?.container === 'mp4',
  check: ({ segment, content }) =>
    content?.fragmentFault !== undefined && violation(`a track fragment of ${segment.uri} ${content.fragmentFault}`),
});

export const programTables = rule({
  id: 'hls/program-tables',
  on: 'mediaSegment',
  summary: 'Each transport stream segment has one program, and its PAT and PMT unless EXT-X-MAP gives them.',
  applies: ({ content }) => content?.container === 'ts',
  check({ segment, content }) {
    const { programs = 1, hasPat, tablesEnd } = content as SegmentContent;
    if (programs > 1) return violation(`${segment.uri} has ${programs} programs`, { key: 'programs' });
    const lacking = [!hasPat && 'PAT', tablesEnd === undefined && 'PMT'];
    return !segment.init && anyOf(lacking, (tables) => `${segment.uri} lacks its ${tables}`);
  },
});

export const continuityCounters = rule({
  id: 'hls/continuity-counters',
  on: 'segmentCounters',
  fixable: true,
  summary: 'Continuity counters run on from one segment to the next, except at EXT-X-DISCONTINUITY.',
  check: ({ pid }) =>
    pid !== undefined &&
    violation(`the continuity counter of PID ${pid} does not run on from the segment before`, {
      fix: { change: 'joined up the continuity counters', edit: { renumber: true } },
    }),
});

export const discontinuity = rule({
  id: 'hls/discontinuity',
  on: 'mediaSegment',
  // With `encoding`, a change of video format needs the tag too.
  parameters: { encoding: FLAG },
  summary: 'EXT-X-DISCONTINUITY marks a change of container or tracks, and should mark one of the video format.',
  applies: ({ content, previous }) => content !== undefined && previous?.content !== undefined,
  check({ segment, content, previous }, { encoding }) {
    const [before, now] = [previous?.content, content] as SegmentContent[];
    const say = (what: string): string => `${what} at ${segment.uri}, which has no EXT-X-DISCONTINUITY`;
    if (before.container !== now.container) return violation(say('the container changes'));
    if (before.tracks && now.tracks && before.tracks.names !== now.tracks.names)
      return violation(say('the tracks change'));
    const changes = before.video && now.video && before.video !== now.video;
    return changes && violation(say('the format of the video changes'), { tolerated: !encoding });
  },
});

export const frameRateChange = rule({
  id: 'hls/frame-rate-change',
  on: 'mediaSegment',
  summary: 'EXT-X-DISCONTINUITY marks a change of frame rate.',
  applies: ({ content, previous }) => content?.video !== undefined && previous?.content?.video !== undefined,
  check({ segment, content, previous }) {
    const [before, now] = [previous?.content?.times, content?.times].map((times) =>
      times && times.last > times.first && times.longest < times.shortest * 1.1 ? 1 / times.longest : Number.NaN,
    );
    return (
      Math.abs(now / before - 1) > 0.1 &&
      violation(
        `the frame rate goes from ${showRate(before)} to ${showRate(now)} at ${segment.uri}, which has no EXT-X-DISCONTINUITY`,
      )
    );
  },
});

const STARTS = {
  'other RAP': 'opens on a random access point that is no IDR picture',
  'open GOP': 'opens on a CRA picture with RASL pictures, which need the segment before it',
  'no RAP': 'does not open on a random access point',
};

const CLOSED_GOPS = 'encode again with closed GOPs (-x265-params open-gop=0), and cut segments at keyframes';

export const randomAccess = rule({
  id: 'hls/random-access',
  on: 'mediaSegment',
  parameters: { idr: FLAG },
  summary: 'Each video segment opens on a picture that needs no other; where the target says so, an IDR picture.',
  applies: ({ content, media }, { idr }) => content?.start !== undefined && (idr || !media.isIndependent),
  check({ segment, content }, { idr }) {
    const start = content?.start ?? 'IDR';
    if (start === 'IDR' || (start === 'other RAP' && !idr)) return;
    return violation(`${segment.uri} ${STARTS[start]}`, { hint: CLOSED_GOPS });
  },
});

export const independentSegments = rule({
  id: 'hls/independent-segments',
  on: 'mediaSegment',
  summary: 'Under EXT-X-INDEPENDENT-SEGMENTS, each video segment can be decoded by itself.',
  applies: ({ content, media }) => content?.start !== undefined && media.isIndependent,
  check: ({ segment, content: { start } = {} }) =>
    (start === 'open GOP' || start === 'no RAP') &&
    violation(`${segment.uri} ${STARTS[start]}, under EXT-X-INDEPENDENT-SEGMENTS`, { hint: CLOSED_GOPS }),
});

export const durations = rule({
  id: 'hls/durations',
  on: 'mediaSegment',
  parameters: { margin: AMOUNT },
  summary:
    "The EXTINF values of any run of segments add up to its true duration, within a frame or the target's margin.",
  applies: ({ drift }) => drift !== undefined,
  check({ drift: { seconds = 0, frame = 0 } = {} }, { margin }) {
    const amount = { value: seconds, text: showSeconds(seconds) };
    return (
      seconds > Math.max(frame, margin) + 0.001 &&
      violation(`the EXTINF values up to here are ${amount.text} off the duration of the media`, { amount })
    );
  },
});

export const audioTracks = rule({
  id: 'hls/audio-tracks',
  on: 'mediaSegment',
  summary: 'A segment has at most one audio track.',
  applies: ({ content }) => content?.tracks !== undefined,
  check: ({ segment, content }) =>
    (content?.tracks?.audio ?? 0) > 1 && violation(`${segment.uri} has ${content?.tracks?.audio} audio tracks`),
});

export const timestampMap = rule({
  id: 'hls/timestamp-map',
  on: 'mediaSegment',
  summary: 'Each WebVTT segment has an X-TIMESTAMP-MAP.',
  applies: ({ content, segment }) => content?.container === 'text' && !segment.init,
  check: ({ segment, content }) => !content?.hasTimestampMap && violation(`${segment.uri} has no X-TIMESTAMP-MAP`),
});
