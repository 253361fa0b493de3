/**
 * The files of an HLS presentation as `check` and `fix` read them: each whole and once for its playlist, with the byte
 * ranges that any playlist has into it.
 */

import type { ByteRange, Rendition, SegmentFile, SegmentStart } from '../model.ts';
import { fileKey } from '../uri.ts';
import type { Playlist, PlaylistSegment } from './playlist.ts';
import type { HlsPresentation, NamedPlaylist } from './presentation.ts';

/** Why the media of a playlist is left alone. */
export type Unread = 'remote' | 'encrypted';

export const WHY_UNREAD: Record<Unread, string> = {
  remote: 'has remote segments, which are not fetched',
  encrypted: 'has encrypted segments',
};

export interface PlaylistMedia {
  /** The local init and media segments. An I-frame playlist lists only files that no ordinary playlist uses. */
  segments: Rendition;
  /** Its partial segments that are files of their own, with their init segments. */
  parts?: Rendition;
  unread?: Unread;
  isIFrames: boolean;
}

const SAMPLE_METHODS = ['SAMPLE-AES', 'SAMPLE-AES-CTR'];

const known = new WeakMap<HlsPresentation, Map<NamedPlaylist, PlaylistMedia>>();

export function mediaOf(presentation: HlsPresentation): ReadonlyMap<NamedPlaylist, PlaylistMedia> {
  const media = known.get(presentation) ?? findMedia(presentation);
  known.set(presentation, media);
  return media;
}

function findMedia({ mediaPlaylists, links }: HlsPresentation): Map<NamedPlaylist, PlaylistMedia> {
  const namedAsIFrames = new Set(
    [...links].flatMap(([{ tag }, { to }]) => (tag.name === 'I-FRAME-STREAM-INF' ? to : [])),
  );
  const ranges = new Map<string, ByteRange[]>();
  const inOrdinaryUse = new Set<string>();
  const listed = mediaPlaylists.map((named) => {
    const { playlist, name } = named;
    const isIFrames = playlist.has('I-FRAMES-ONLY') || (namedAsIFrames.has(named) && playlist.segments.some(isRange));
    const all = playlist.segments.filter(({ role }) => role !== 'other');
    for (const segment of all.filter(({ gap }) => !gap)) {
      const key = keyOf(segment);
      if (!isIFrames) inOrdinaryUse.add(key);
      if (isRange(segment) && !ranges.has(key)) ranges.set(key, []);
      for (const range of segment.ranges)
        ranges.get(key)?.push({ ...range, playlist: name, isIFrame: isIFrames && segment.role === 'media' });
    }
    return { named, isIFrames, all };
  });
  return new Map(
    listed.map(({ named, isIFrames, all }) => {
      const { playlist, name } = named;
      const renditionOf = (segments: readonly PlaylistSegment[], dynamic: boolean): Rendition => {
        const files = filesIn(segments, ranges, isIFrames);
        return { format: 'hls', name, place: { playlist: name }, dynamic, segments: () => files };
      };
      const local = all.filter((segment) => !segment.isRemote);
      const segments = local.filter(
        (segment) => segment.role === 'media' && !(isIFrames && inOrdinaryUse.has(keyOf(segment))),
      );
      const inSegments = new Set(playlist.has('PART') ? segments.map(keyOf) : []);
      const parts = local.filter((segment) => segment.role === 'part' && !inSegments.has(keyOf(segment)));
      const media = {
        segments: renditionOf(segments, !playlist.ended),
        // A server removes partial segments soon after their segment is whole.
        parts: parts.length > 0 ? renditionOf(parts, true) : undefined,
        unread: local.length < all.length ? 'remote' : all.some(isOpaque) ? 'encrypted' : undefined,
        isIFrames,
      } as const;
      return [named, media];
    }),
  );
}

function keyOf({ url }: PlaylistSegment): string {
  return fileKey(url);
}

function isRange({ ranges }: PlaylistSegment): boolean {
  return ranges.length > 0;
}

/** Whether encryption hides the headers of a segment. Only sample encryption in fMP4 leaves them in the clear. */
function isOpaque({ keys, init, role }: PlaylistSegment): boolean {
  return keys.some(({ attributes: { METHOD = '' } }) => !SAMPLE_METHODS.includes(METHOD) || (!init && role !== 'init'));
}

/** The files to read, each media file once. An init segment is repeated whenever a new file needs it again. */
function filesIn(
  segments: readonly PlaylistSegment[],
  ranges: ReadonlyMap<string, ByteRange[]>,
  isIFrames: boolean,
): SegmentFile[] {
  const files: SegmentFile[] = [];
  const byKey = new Map<string, SegmentFile>();
  const add = (segment: PlaylistSegment, role: 'init' | 'media'): SegmentFile => {
    const { url, uri, line } = segment;
    const key = keyOf(segment);
    const starts = byKey.get(key)?.starts ?? [];
    const file = { url, uri, line, role, ranges: ranges.get(key) ?? segment.ranges, starts };
    files.push(file);
    byKey.set(key, file);
    return file;
  };
  let init: string | undefined;
  /** The end of the previous segment. Undefined after a gap, or if that segment went back to bytes already listed. */
  let previous: { file: SegmentFile; end: number } | undefined;
  for (const segment of segments) {
    if (segment.gap) {
      previous = undefined;
      continue;
    }
    const key = keyOf(segment);
    const known = byKey.get(key);
    const initKey = segment.init && !segment.init.isRemote ? keyOf(segment.init) : undefined;
    if (!known && segment.init && initKey && initKey !== init && initKey !== key) add(segment.init, 'init');
    if (!known) init = initKey;
    const file = known ?? add(segment, 'media');
    const starts = file.starts as SegmentStart[];
    const [{ first: offset, last = Infinity } = { first: 0 }] = isIFrames ? [] : segment.ranges;
    const isNew = offset > (starts.at(-1)?.offset ?? -1);
    const isAhead = isNew && file === files.at(-1);
    const isAdjacent = known ? previous?.file === file && previous.end === offset : previous && offset === 0;
    const followsOn = isAhead && Boolean(isAdjacent) && !segment.discontinuity && !isIFrames;
    const start = { offset, end: last + 1, followsOn };
    // Most files have one segment, and `push` makes room for 17. All entries for a known file share its list.
    if (!known) file.starts = [start];
    else if (isNew) starts.push(start);
    previous = isAhead ? { file, end: last + 1 } : undefined;
  }
  return files;
}

/**
 * The renditions that `fix` rewrites. An I-frame playlist that is given alone is left out, because it may point into
 * the segments of another playlist, and they are fixed through that one.
 */
export function renditionsToFix({ entry }: HlsPresentation, media: Iterable<PlaylistMedia>): Set<Rendition> {
  const fixed = [...media].filter(({ unread, isIFrames }) => !unread && (!isIFrames || entry.playlist.isMultivariant));
  return new Set(fixed.flatMap(({ segments, parts }) => (parts ? [segments, parts] : segments)));
}

/** A playlist's rendition, as far as the end of the segment in which `seconds` have passed. */
export function firstSecondsOf(rendition: Rendition, playlist: Playlist, seconds: number): Rendition {
  const ends = new Map<string, number>();
  let time = 0;
  for (const { role, url, duration, ranges } of playlist.segments) {
    if (time >= seconds) break;
    if (role !== 'media') continue;
    time += duration;
    ends.set(fileKey(url), Math.max(ends.get(fileKey(url)) ?? 0, (ranges[0]?.last ?? Number.POSITIVE_INFINITY) + 1));
  }
  const cut = (file: SegmentFile): SegmentFile => {
    const readUpTo = ends.get(fileKey(file.url)) ?? Number.POSITIVE_INFINITY;
    const starts = file.starts?.filter(({ offset }) => offset < readUpTo);
    if (starts?.length === file.starts?.length) return file;
    return { ...file, readUpTo, starts, ranges: file.ranges.filter(({ last = 0 }) => last < readUpTo) };
  };
  return {
    ...rendition,
    segments(listing) {
      const files = [...rendition.segments(listing)];
      return files.slice(0, files.findLastIndex(({ url }) => ends.has(fileKey(url))) + 1).map(cut);
    },
  };
}
