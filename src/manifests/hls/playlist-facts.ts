/** The facts about each media playlist: its text, joined with what its media was measured to hold. */

import { timeJump } from '../rules.ts';
import type { Contents } from '../segments/contents.ts';
import { segmentAt } from '../segments/summary.ts';
import { fileKey } from '../uri.ts';
import { type BitRates, bitRatesOf } from './bit-rates.ts';
import { hasKind, joinContents, type MeasuredSegment } from './contents.ts';
import type { MeasuredPlaylist, Measurements } from './measure.ts';
import type { PlaylistSegment } from './playlist.ts';
import type { HlsPresentation, NamedPlaylist } from './presentation.ts';
import type { MediaPlaylistFacts, SegmentFacts } from './rules/facts.ts';
import type { Tag } from './tags.ts';

const KIND_OF_TYPE: Partial<Record<string, MediaPlaylistFacts['kind']>> = {
  VIDEO: 'video',
  AUDIO: 'audio',
  SUBTITLES: 'subtitles',
};
/** The duration in seconds that is assumed for a frame when the true one is unknown. */
const NOMINAL_FRAME = 1 / 30;

export function mediaPlaylistFacts(
  { entry, mediaPlaylists, links }: HlsPresentation,
  measurements: Measurements,
): Map<NamedPlaylist, MediaPlaylistFacts> {
  const tags = new Map([...links].map(([{ tag }, { to }]) => [to, tag]));
  /** An I-frame playlist points into the files of other playlists. */
  let owners: Map<string, MeasuredPlaylist> | undefined;
  const ownerOf = (key: string): MeasuredPlaylist | undefined => {
    owners ??= new Map(
      [...measurements.values()].flatMap((owner) => [...owner.lengths.keys()].map((key) => [key, owner] as const)),
    );
    return owners.get(key);
  };
  return new Map(
    mediaPlaylists.map((named) => {
      const { playlist, name } = named;
      const measured = measurements.get(name);
      const isIFrames = measured?.isIFrames ?? true;
      const listed = playlist.segments.filter(({ role }) => role === 'media');
      const segments = listed.map((segment) => measuredSegment(segment, isIFrames ? ownerOf : () => measured));
      const contents = isIFrames
        ? videoOf(new Set(listed.map(({ url }) => ownerOf(fileKey(url)))))
        : measured?.contents;
      const facts: MediaPlaylistFacts = {
        ...named,
        kind: isIFrames ? 'iFrames' : kindOf(contents, tags.get(named)),
        segments,
        seconds: listed.reduce((sum, { duration }) => sum + duration, 0),
        contents,
        rates: playlist.ended ? ratesOf(segments, playlist.targetDuration) : undefined,
        isIndependent: [playlist, entry.playlist].some((one) => one.has('INDEPENDENT-SEGMENTS')),
      };
      return [named, facts];
    }),
  );
}

function measuredSegment(
  segment: PlaylistSegment,
  ownerOf: (key: string) => MeasuredPlaylist | undefined,
): MeasuredSegment {
  const key = fileKey(segment.url);
  const owner = segment.gap ? undefined : ownerOf(key);
  const [range] = segment.ranges;
  const length = owner?.lengths.get(key);
  const read = length === undefined ? undefined : owner?.files.get(key);
  const file = (range?.first ?? 0) < (read?.readUpTo ?? Number.POSITIVE_INFINITY) ? read : undefined;
  const content = file && segmentAt(file, range?.first ?? 0);
  return {
    segment,
    bytes: range ? (range.last ?? 0) + 1 - range.first : length,
    file,
    content: content?.offset === (range?.first ?? 0) ? content : undefined,
  };
}

function videoOf(owners: ReadonlySet<MeasuredPlaylist | undefined>): Contents | undefined {
  const all = [...owners].flatMap((owner) => owner?.contents ?? []);
  if (all.length === 0 || all.length < owners.size) return undefined;
  const contents = joinContents(all);
  return { ...contents, others: contents.others.filter(({ kind }) => kind === 'video') };
}

function kindOf(contents: Contents | undefined, tag: Tag | undefined): MediaPlaylistFacts['kind'] {
  if (!contents) return KIND_OF_TYPE[tag?.attributes.RESOLUTION ? 'VIDEO' : (tag?.attributes.TYPE ?? '')];
  if (hasKind(contents, 'video')) return 'video';
  return hasKind(contents, 'audio') ? 'audio' : hasKind(contents, 'text') ? 'subtitles' : undefined;
}

function ratesOf(segments: readonly MeasuredSegment[], target = 0): BitRates | undefined {
  const sized = segments.flatMap(({ segment: { gap, duration }, bytes = Number.NaN }) =>
    gap ? [] : { duration, bytes },
  );
  return sized.every(({ bytes }) => Number.isFinite(bytes)) ? bitRatesOf(sized, target) : undefined;
}

/** Each segment with the one before it, and with how far its EXTINF values have drifted from its times. */
export function* segmentFacts(
  media: MediaPlaylistFacts,
  reference: MediaPlaylistFacts | undefined,
): Generator<SegmentFacts> {
  const slowest = Math.min(...((media.kind === 'video' ? media : reference)?.contents?.frameRates ?? []));
  const videoFrame = Number.isFinite(slowest) ? 1 / slowest : NOMINAL_FRAME;
  const runsOn = (from: MeasuredSegment | undefined, to: MeasuredSegment | undefined): boolean =>
    from !== undefined && to !== undefined && !to.segment.discontinuity && !from.segment.gap && !to.segment.gap;
  // The sum of EXTINF less the true duration, since the run began, and the least and the most that it has been.
  let [error, least, most] = [0, 0, 0];
  for (const [i, measured] of media.segments.entries()) {
    const [before, next] = [media.segments[i - 1], media.segments[i + 1]];
    const previous = runsOn(before, measured) ? before : undefined;
    const times = measured.content?.times;
    const end =
      runsOn(measured, next) && timeJump(measured, next) === 0
        ? (next.content?.times?.first ?? times?.end)
        : times?.end;
    if (!previous || !times || end === undefined) [error, least, most] = [0, 0, 0];
    let drift: SegmentFacts['drift'];
    if (times && end !== undefined) {
      error += measured.segment.duration - (end - times.first);
      [least, most] = [Math.min(least, error), Math.max(most, error)];
      // Audio is cut at audio frames. Only MP4 gives their duration, since a PES packet may hold several.
      const trackFrame = media.kind === 'video' || times.end !== undefined ? times.longest : NOMINAL_FRAME;
      drift = { seconds: Math.max(error - least, most - error), frame: Math.max(videoFrame, trackFrame) };
    }
    const { segment, bytes, file, content } = measured;
    yield { segment, bytes, file, content, media, previous, drift };
  }
}
