/** A media playlist as a whole, and beside the others of its presentation. */

import { showSeconds } from '../../../phrases.ts';
import { AMOUNT, listOf, TEXT } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { SEGMENT_FORMAT_NAMES } from '../../segments/formats.ts';
import type { PlaylistSegment } from '../playlist.ts';
import type { MediaPlaylistFacts, SiblingFacts } from './facts.ts';
import { changesIn, isAudioOrVideo, opensWithIdr, setTag } from './shared.ts';

export const targetDuration = rule({
  id: 'hls/target-duration',
  on: 'mediaSegment',
  summary: 'No EXTINF, rounded to the nearest second, exceeds EXT-X-TARGETDURATION.',
  check({ segment, media }) {
    const target = media.playlist.targetDuration;
    if (target === undefined) return violation('the playlist has no EXT-X-TARGETDURATION');
    // A half may be rounded either way.
    return (
      segment.duration > target + 0.5 &&
      violation(`${segment.uri} lasts ${showSeconds(segment.duration)}, and the target duration is ${target} s`)
    );
  },
});

const NOMINAL = { seconds: AMOUNT };

export const nominalTarget = rule({
  id: 'hls/nominal-target-duration',
  on: 'mediaPlaylist',
  parameters: NOMINAL,
  summary: 'The target duration of video and audio is what the target recommends.',
  // A playlist of one segment may be shorter than that.
  applies: ({ media }) => isAudioOrVideo(media) && media.segments.length > 1,
  check: ({ media: { playlist } }, { seconds }) =>
    playlist.targetDuration !== seconds &&
    violation(`the target duration is ${playlist.targetDuration ?? 0} s; ${seconds} s is recommended`),
});

export const nominalDuration = rule({
  id: 'hls/nominal-duration',
  on: 'mediaPlaylist',
  parameters: NOMINAL,
  summary: 'Most segments of video and audio last as long as the target recommends.',
  applies: ({ media }) => isAudioOrVideo(media) && media.segments.length > 1,
  check({ media: { segments } }, { seconds }) {
    const durations = segments.map(({ segment }) => segment.duration).sort((a, b) => a - b);
    const median = durations[durations.length >> 1];
    return (
      Math.abs(median - seconds) > 0.5 && violation(`segments last ${showSeconds(median)}; ${seconds} s is recommended`)
    );
  },
});

export const sameTarget = rule({
  id: 'hls/same-target-duration',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'All playlists of video and audio have one target duration, and while they are live, so have the others.',
  applies: ({ media, isAlone }) =>
    !isAlone && media.kind !== undefined && (isAudioOrVideo(media) || !media.playlist.ended),
  check({ media: { playlist }, longestTarget }) {
    const { targetDuration: target = longestTarget, ended } = playlist;
    // The target of a live playlist sets how often a player reloads it.
    return (
      target !== longestTarget &&
      violation(`the target duration is ${target} s, and that of another playlist ${longestTarget} s`, {
        fix: ended && setTag('TARGETDURATION', longestTarget),
      })
    );
  },
});

/** In seconds. Audio is cut at its own frames, so it never lines up with the video exactly. */
const MARGIN = { margin: AMOUNT };

const isCompared = ({ media, reference }: SiblingFacts): boolean =>
  reference !== undefined && media !== reference && media.playlist.ended && reference.playlist.ended;

export const sameDuration = rule({
  id: 'hls/same-duration',
  on: 'mediaPlaylist',
  parameters: MARGIN,
  summary: 'All playlists that have ended last as long as each other.',
  applies: isCompared,
  check: ({ media, reference = media }, { margin }) =>
    Math.abs(media.seconds - reference.seconds) > margin &&
    violation(
      `the playlist lasts ${showSeconds(media.seconds)}, and ${reference.name} ${showSeconds(reference.seconds)}`,
    ),
});

/** The start times of the segments that pass `test`, except time 0. */
function startTimes({ segments }: MediaPlaylistFacts, test: (segment: PlaylistSegment) => boolean): number[] {
  const times: number[] = [];
  let time = 0;
  for (const { segment } of segments) {
    if (time > 0 && test(segment)) times.push(time);
    time += segment.duration;
  }
  return times;
}

/** The first time that one playlist has and the other lacks. A short last segment has no counterpart, and needs none. */
function firstUnmatched(
  { media, reference = media }: SiblingFacts,
  test: (segment: PlaylistSegment) => boolean,
  margin: number,
): number | undefined {
  const [ours, theirs] = [media, reference].map((facts) => startTimes(facts, test));
  const end = Math.min(media.seconds, reference.seconds) - margin;
  for (let i = 0; i < Math.max(ours.length, theirs.length); i++) {
    const time = Math.min(ours[i] ?? Infinity, theirs[i] ?? Infinity);
    if (time < end && !(Math.abs(ours[i] - theirs[i]) <= margin)) return time;
  }
  return undefined;
}

export const alignedDiscontinuities = rule({
  id: 'hls/aligned-discontinuities',
  on: 'mediaPlaylist',
  parameters: MARGIN,
  summary: 'All playlists have their discontinuities at the same times.',
  applies: isCompared,
  check(facts, { margin }) {
    const time = firstUnmatched(facts, ({ discontinuity }) => discontinuity, margin);
    return (
      time !== undefined &&
      violation(`only one of this playlist and ${facts.reference?.name} has a discontinuity at ${showSeconds(time)}`)
    );
  },
});

export const alignedSegments = rule({
  id: 'hls/aligned-segments',
  on: 'mediaPlaylist',
  parameters: MARGIN,
  summary: 'All playlists of video and audio have their segment boundaries at the same times.',
  applies: (facts) => isCompared(facts) && isAudioOrVideo(facts.media),
  check(facts, { margin }) {
    const time = firstUnmatched(facts, () => true, margin);
    return (
      time !== undefined &&
      violation(`only one of this playlist and ${facts.reference?.name} begins a segment at ${showSeconds(time)}`)
    );
  },
});

export const playlistType = rule({
  id: 'hls/playlist-type',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'A playlist that has ended has an EXT-X-PLAYLIST-TYPE.',
  applies: ({ media }) => media.playlist.ended,
  check: ({ media }) =>
    !media.playlist.has('PLAYLIST-TYPE') &&
    violation('the playlist has ended, and has no EXT-X-PLAYLIST-TYPE', { fix: setTag('PLAYLIST-TYPE', 'VOD') }),
});

export const independentTag = rule({
  id: 'hls/independent-segments-tag',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'Where every video segment opens on an IDR picture, EXT-X-INDEPENDENT-SEGMENTS says so.',
  applies: ({ media }) => media.kind === 'video' && opensWithIdr(media),
  check: ({ media }) =>
    !media.isIndependent &&
    violation('every segment opens on an IDR picture, and no EXT-X-INDEPENDENT-SEGMENTS says so', {
      fix: setTag('INDEPENDENT-SEGMENTS'),
    }),
});

const isLive = ({ media: { playlist } }: SiblingFacts): boolean => !playlist.ended && !playlist.has('PLAYLIST-TYPE');

export const programDateTime = rule({
  id: 'hls/program-date-time',
  on: 'mediaPlaylist',
  summary: 'A live playlist has EXT-X-PROGRAM-DATE-TIME.',
  applies: isLive,
  check: ({ media }) =>
    !media.playlist.has('PROGRAM-DATE-TIME') && violation('the live playlist has no EXT-X-PROGRAM-DATE-TIME'),
});

export const liveSegments = rule({
  id: 'hls/live-segments',
  on: 'mediaPlaylist',
  parameters: { count: AMOUNT },
  summary: 'A live playlist has as many segments as the target requires.',
  applies: (facts) => isLive(facts) && !facts.media.playlist.has('SKIP'),
  check: ({ media: { segments } }, { count }) =>
    segments.length < count &&
    violation(`the live playlist has ${segments.length} of the ${count} segments that it needs`),
});

export const liveWindow = rule({
  id: 'hls/live-window',
  on: 'mediaPlaylist',
  parameters: NOMINAL,
  summary: 'A live playlist lasts as long as the target recommends.',
  applies: (facts) => isLive(facts) && !facts.media.playlist.has('SKIP'),
  check: ({ media }, { seconds }) =>
    media.seconds < seconds &&
    violation(`the live playlist lasts ${showSeconds(media.seconds)}; ${seconds} s is recommended`),
});

export const discontinuitySequence = rule({
  id: 'hls/discontinuity-sequence',
  on: 'mediaPlaylist',
  summary: 'A live playlist with a discontinuity has EXT-X-DISCONTINUITY-SEQUENCE.',
  applies: (facts) => isLive(facts) && facts.media.playlist.has('DISCONTINUITY'),
  check: ({ media }) =>
    !media.playlist.has('DISCONTINUITY-SEQUENCE') &&
    violation('the live playlist has a discontinuity, and no EXT-X-DISCONTINUITY-SEQUENCE'),
});

export const oneFormat = rule({
  id: 'hls/one-format',
  on: 'mediaPlaylist',
  summary: 'A playlist keeps to one codec of each kind, one aspect ratio and one set of colour primaries.',
  applies: ({ media }) => isAudioOrVideo(media) && media.contents !== undefined,
  check: ({ media }) => anyOf(changesIn(media), (what) => `the playlist has more than one ${what}`),
});

export const containers = rule({
  id: 'hls/containers',
  on: 'mediaPlaylist',
  parameters: { onlyInMp4: listOf(TEXT) },
  summary: 'Each format that the target takes only in fMP4 is in fMP4, and subtitles in fMP4 are IMSC.',
  applies: ({ media }) => media.contents !== undefined && media.contents.others.length > 0,
  check: ({ media }, { onlyInMp4 }) =>
    anyOf(
      (media.contents?.others ?? []).map(({ kind, container, type, codecs = type }) => {
        const isMisplaced =
          container === 'mp4' ? kind === 'text' && !codecs.startsWith('stpp.') : onlyInMp4.includes(codecs);
        return isMisplaced && `${codecs} in ${SEGMENT_FORMAT_NAMES[container]}`;
      }),
      (formats) => `the playlist has ${formats}, which the target does not take`,
    ),
});

export const audioContainer = rule({
  id: 'hls/audio-container',
  on: 'mediaPlaylist',
  summary: 'A playlist of audio is packed audio or fMP4.',
  applies: ({ media }) => media.kind === 'audio' && media.contents !== undefined,
  check: ({ media }) =>
    media.contents?.others.some(({ container }) => container === 'ts') &&
    violation('the audio is in a transport stream'),
});

export const heAacRate = rule({
  id: 'hls/he-aac-rate',
  on: 'mediaPlaylist',
  parameters: { most: AMOUNT },
  summary: 'HE-AAC is used only at low bit rates.',
  applies: ({ media: { kind, rates, contents } }) =>
    kind === 'audio' &&
    rates !== undefined &&
    contents?.others.some(({ codecs = '' }) => /^mp4a\.40\.(5|29)$/.test(codecs)) === true,
  // The average includes the container.
  check: ({ media: { rates: { average = 0 } = {} } }, { most }) =>
    average > most * 1.1 &&
    violation(`the HE-AAC has ${Math.round(average / 1000)} kbit/s; it is meant for up to ${most / 1000}`),
});
