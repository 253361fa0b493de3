/** A media playlist as a whole. */

import { showSeconds } from '../../../phrases.ts';
import { AMOUNT, listOf, TEXT } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { SEGMENT_FORMAT_NAMES } from '../../segments/formats.ts';
import { dateRangeFaults } from '../date-ranges.ts';
import type { SiblingFacts } from './facts.ts';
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

export const segmentBitRate = rule({
  id: 'hls/segment-bit-rate',
  on: 'mediaSegment',
  summary: 'EXT-X-BITRATE is within 10% of the bit rate of each segment that it applies to.',
  applies: ({ segment, bytes }) => segment.bitRate !== undefined && segment.ranges.length === 0 && bytes !== undefined,
  check({ segment: { bitRate = 0, duration, uri }, bytes = 0 }) {
    const measured = (8 * bytes) / duration / 1000;
    // The tag has whole kilobits, which can be too coarse for subtitles.
    return (
      Math.abs(bitRate - measured) > Math.max(0.1 * measured, 1) &&
      violation(`EXT-X-BITRATE is ${bitRate}, and ${uri} has ${Math.round(measured)} kbit/s`)
    );
  },
});

export const dateRanges = rule({
  id: 'hls/date-ranges',
  on: 'playlist',
  summary: 'Each date range has one start and one end that agree with its duration, and its playlist has dates.',
  applies: ({ playlist }) => playlist.has('DATERANGE'),
  check({ playlist }) {
    const [fault] = dateRangeFaults(playlist);
    return fault !== undefined && violation(fault);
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

export const playlistType = rule({
  id: 'hls/playlist-type',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'A playlist that has ended has an EXT-X-PLAYLIST-TYPE.',
  applies: ({ media }) => media.playlist.ended,
  check: ({ media, firstWith }) =>
    !media.playlist.has('PLAYLIST-TYPE') &&
    violation('the playlist has ended, and has no EXT-X-PLAYLIST-TYPE', {
      fix: setTag('PLAYLIST-TYPE', firstWith.get('PLAYLIST-TYPE')?.playlist.type ?? 'VOD'),
    }),
});

export const independentTag = rule({
  id: 'hls/independent-segments-tag',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'Where every video segment opens on an IDR picture, EXT-X-INDEPENDENT-SEGMENTS says so.',
  applies: ({ media }) => media.kind === 'video' && opensWithIdr(media),
  check({ media, allOpenWithIdr }) {
    const { change, edit } = setTag('INDEPENDENT-SEGMENTS');
    // RFC 8216 4.3.5: what the multivariant playlist says should not be in its media playlists too.
    return (
      !media.isIndependent &&
      violation('every segment opens on an IDR picture, and no EXT-X-INDEPENDENT-SEGMENTS says so', {
        fix: { change, edit: { ...edit, inMultivariant: allOpenWithIdr } },
      })
    );
  },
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
