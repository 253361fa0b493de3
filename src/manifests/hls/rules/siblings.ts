/** RFC 8216 6.2.4: what the media playlists of one presentation must have in common. */

import { showSeconds } from '../../../phrases.ts';
import { AMOUNT, optional } from '../../../rules/parameters.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { fileKey } from '../../uri.ts';
import { dateRangesOf } from '../date-ranges.ts';
import { groupOf } from '../ladder.ts';
import type { Playlist, PlaylistSegment } from '../playlist.ts';
import { signatureOf } from '../tags.ts';
import { matchingRuns, numberIn, offsetIn, startTogether } from '../timeline.ts';
import type { MediaPlaylistFacts, SiblingFacts } from './facts.ts';
import { isAudioOrVideo, setTag } from './shared.ts';

export const sameTarget = rule({
  id: 'hls/same-target-duration',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'All playlists of video and audio have one target duration, and while they are live, so have the others.',
  applies: ({ media, isAlone }) =>
    !isAlone && media.kind !== undefined && (isAudioOrVideo(media) || !media.playlist.ended),
  check({ media: { playlist }, longestTarget }) {
    const { targetDuration: target = longestTarget, ended } = playlist;
    // The target of a live playlist sets how often a player reloads it, and EXT-X-SERVER-CONTROL has multiples of it.
    return (
      target !== longestTarget &&
      violation(`the target duration is ${target} s, and that of another playlist ${longestTarget} s`, {
        fix: ended && !playlist.has('SERVER-CONTROL') && setTag('TARGETDURATION', longestTarget),
      })
    );
  },
});

/** In seconds. Audio is cut at its own frames, so it never lines up with the video exactly. */
const MARGIN = { margin: AMOUNT };

const isCompared = ({ media, reference }: SiblingFacts): boolean =>
  reference !== undefined && media !== reference && media.playlist.ended && reference.playlist.ended;

const targetOf = ({ media, reference = media }: SiblingFacts): number =>
  Math.max(media.playlist.targetDuration ?? 0, reference.playlist.targetDuration ?? 0, 1);

export const sameDuration = rule({
  id: 'hls/same-duration',
  on: 'mediaPlaylist',
  parameters: { margin: optional(AMOUNT) },
  summary: "All playlists that have ended last as long as each other, within the target's margin or a target duration.",
  applies: isCompared,
  check(facts, { margin }) {
    const { media, reference = media } = facts;
    // Packagers end audio and subtitles where their source ends, and cut each live window by its count of segments.
    const isAlike = media.kind === 'video' && startTogether(media.playlist, reference.playlist);
    // Without a margin, a target duration may be lacking at each end. Playlists of VOD start together.
    const allowed = margin ?? targetOf(facts) * (media.playlist.type === 'VOD' ? 1 : 2);
    return (
      Math.abs(media.seconds - reference.seconds) > allowed &&
      violation(
        `the playlist lasts ${showSeconds(media.seconds)}, and ${reference.name} ${showSeconds(reference.seconds)}`,
        { tolerated: margin === undefined && !isAlike },
      )
    );
  },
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

export const sameSequence = rule({
  id: 'hls/same-discontinuity-sequence',
  on: 'mediaPlaylist',
  summary: 'Playlists that start together start with the same discontinuity sequence number.',
  applies: ({ media, reference = media }) =>
    media !== reference && media.segments.length > 0 && startTogether(media.playlist, reference.playlist),
  check({ media, reference = media }) {
    const [ours, theirs] = [media, reference].map(
      ({ playlist, segments }) =>
        numberIn(playlist, 'DISCONTINUITY-SEQUENCE') + (segments[0]?.segment.discontinuity ? 1 : 0),
    );
    return (
      Math.abs(ours - theirs) > 0 &&
      violation(
        `the first segment has the discontinuity sequence number ${ours}, and that of ${reference.name} ${theirs}`,
      )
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

export const sameTimes = rule({
  id: 'hls/same-times',
  on: 'mediaPlaylist',
  summary: 'The timestamps of all playlists start together, and again at each discontinuity. Live windows overlap.',
  applies: ({ media, reference }) =>
    reference?.contents !== undefined && media !== reference && media.contents !== undefined && isAudioOrVideo(media),
  check(facts) {
    const { media, reference = media } = facts;
    const isWhole = startTogether(media.playlist, reference.playlist);
    const isVod = media.playlist.type === 'VOD' && reference.playlist.type === 'VOD';
    for (const [i, [ours, theirs]] of matchingRuns(media, reference).entries()) {
      const offset = offsetIn('start', ours, theirs);
      const startsAlike = isWhole || (ours.isMarked && theirs.isMarked);
      const apart = Math.abs(offset) - (startsAlike ? 0 : (offset > 0 ? theirs : ours).seconds);
      const margin = Math.max(ours.margin, theirs.margin);
      // Up to a target duration of content may be in only one playlist, but not at the start of VOD.
      const far = targetOf(facts) + margin;
      if (!(apart > (isVod && i === 0 ? margin : far))) continue;
      // Packagers keep a late start of the audio, and start transport streams at a later time than fMP4.
      const endsApartToo = Math.sign(offset) * (offset + ours.seconds - theirs.seconds) > far;
      const tolerated = ours.container !== theirs.container || (media.kind !== reference.kind && !endsApartToo);
      const where = ours.isMarked ? 'after a discontinuity, ' : '';
      return violation(
        `${where}the timestamps start ${showSeconds(Math.abs(offset))} ${offset > 0 ? 'after' : 'before'} those of ${reference.name}`,
        { tolerated },
      );
    }
    return false;
  },
});

/** Whether another playlist is the first to have this tag. */
const anotherHas =
  (tag: string) =>
  ({ media, firstWith }: SiblingFacts): boolean =>
    (firstWith.get(tag) ?? media) !== media;

export const sameType = rule({
  id: 'hls/same-playlist-type',
  on: 'mediaPlaylist',
  fixable: true,
  summary: 'If one playlist has an EXT-X-PLAYLIST-TYPE, all have that one.',
  applies: anotherHas('PLAYLIST-TYPE'),
  check({ media: { playlist }, firstWith }) {
    const { name, playlist: other } = firstWith.get('PLAYLIST-TYPE') as MediaPlaylistFacts;
    if (!other.type || playlist.type === other.type) return;
    if (playlist.has('PLAYLIST-TYPE'))
      return playlist.type && violation(`the playlist is of type ${playlist.type}, and ${name} of ${other.type}`);
    // ffmpeg leaves the tag out of its playlists of subtitles.
    return violation(`the playlist has no EXT-X-PLAYLIST-TYPE, and ${name} is of type ${other.type}`, {
      tolerated: true,
      fix: playlist.ended && setTag('PLAYLIST-TYPE', other.type),
    });
  },
});

export const sameDates = rule({
  id: 'hls/same-dates',
  on: 'mediaPlaylist',
  summary: 'If one playlist has EXT-X-PROGRAM-DATE-TIME, all have, and they give the same date to a timestamp.',
  applies: anotherHas('PROGRAM-DATE-TIME'),
  check({ media, firstWith }) {
    const other = firstWith.get('PROGRAM-DATE-TIME') as MediaPlaylistFacts;
    if (!media.playlist.has('PROGRAM-DATE-TIME'))
      return violation(`the playlist has no EXT-X-PROGRAM-DATE-TIME, and ${other.name} has`);
    for (const [ours, theirs] of matchingRuns(media, other)) {
      const apart = Math.abs(offsetIn('origin', ours, theirs));
      if (apart > Math.max(ours.margin, theirs.margin))
        return violation(`this playlist and ${other.name} give a timestamp dates that are ${showSeconds(apart)} apart`);
    }
    return false;
  },
});

export const sameDateRanges = rule({
  id: 'hls/same-date-ranges',
  on: 'ladder',
  summary: 'If one variant has date ranges, all have, and the playlists that have any have the same ones.',
  // Live playlists are written one after the other, so one may be a range ahead.
  applies: ({ playlist: { variants }, mediaPlaylists }) =>
    mediaPlaylists.some(({ playlist }) => playlist.has('DATERANGE')) &&
    mediaPlaylists.every(({ playlist }) => playlist.ended) &&
    !variants.some(({ isRemote }) => isRemote),
  check({ playlist, mediaPlaylists, variants }) {
    const dated = mediaPlaylists.filter((media) => media.playlist.has('DATERANGE'));
    const sets = dated.map((media) => `${[...dateRangesOf(media.playlist).values()].map(signatureOf).sort()}`);
    const other = dated.find((_, i) => sets[i] !== sets[0]);
    if (other) return violation(`${dated[0].name} and ${other.name} differ in their date ranges`);
    // It is enough for every rendition of one of its groups to have them.
    const keys = new Set(dated.map((media) => fileKey(media.playlist.url)));
    const groups = new Map<string, boolean>();
    for (const { tag, url } of playlist.variants)
      groups.set(groupOf(tag), keys.has(fileKey(url)) && groups.get(groupOf(tag)) !== false);
    const lacking = variants.find(
      ({ media, attributes }) =>
        media?.playlist.has('DATERANGE') === false &&
        !['VIDEO', 'AUDIO', 'SUBTITLES'].some((type) => groups.get(`${type}/${attributes[type]}`)),
    );
    return lacking && violation(`${lacking.variant.uri} lacks the date ranges of ${dated[0].name}`);
  },
});

const signatureIn = (playlist: Playlist, tag: string): string => signatureOf(playlist.tag(tag)?.attributes);

export const sameServerControl = rule({
  id: 'hls/same-server-control',
  on: 'mediaPlaylist',
  summary: 'If one playlist has an EXT-X-SERVER-CONTROL, all have that one.',
  applies: anotherHas('SERVER-CONTROL'),
  check({ media, firstWith }) {
    const other = firstWith.get('SERVER-CONTROL') as MediaPlaylistFacts;
    return (
      signatureIn(media.playlist, 'SERVER-CONTROL') !== signatureIn(other.playlist, 'SERVER-CONTROL') &&
      violation(`the playlist does not have the EXT-X-SERVER-CONTROL of ${other.name}`)
    );
  },
});

export const sameStart = rule({
  id: 'hls/same-start',
  on: 'ladder',
  summary: 'An EXT-X-START in a media playlist is the same as that of the multivariant playlist.',
  applies: ({ playlist }) => playlist.has('START'),
  check({ playlist, mediaPlaylists }) {
    const startOf = (one: Playlist): string => {
      const { 'TIME-OFFSET': offset, PRECISE = 'NO' } = (one.tag('START') ?? playlist.tag('START'))?.attributes ?? {};
      return `${Number(offset)} ${PRECISE}`;
    };
    const other = mediaPlaylists.find((media) => startOf(media.playlist) !== startOf(playlist));
    return other && violation(`${other.name} has another EXT-X-START than the multivariant playlist`);
  },
});
