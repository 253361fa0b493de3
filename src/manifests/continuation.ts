/** Which renditions hold only a part of their track, because another uses the same init segment. */

import type { Listing, Rendition } from './model.ts';
import { filesOf, showSpan } from './model.ts';

export interface TrackPart {
  /** Whether its init segment serves other samples too. */
  partOfTrack: boolean;
  /** Whether those are of another rendition. */
  sharesInit: boolean;
  /** Whether its first fragment need not be the track's first, and so keeps its sequence number. */
  keepsNumbering: boolean;
}

/** A Period that is split for an advert goes on with the same init segment, in the middle of the track. */
export function trackParts(renditions: Iterable<Rendition>, listing: Listing): (rendition: Rendition) => TrackPart {
  const firstFiles = new Map<Rendition, { init: string; media: string }>();
  const byInit = new Map<string, { first: Rendition; media: Set<string> }>();
  for (const rendition of renditions) {
    const files = firstFilesOf(rendition, listing);
    if (!files) continue;
    const users = byInit.get(files.init) ?? { first: rendition, media: new Set() };
    users.media.add(files.media);
    byInit.set(files.init, users);
    firstFiles.set(rendition, files);
  }
  return (rendition) => {
    const files = firstFiles.get(rendition);
    const { first = rendition, media } = (files && byInit.get(files.init)) ?? {};
    const continues = first.place.period !== rendition.place.period && firstFiles.get(first)?.media !== files?.media;
    const sharesInit = (media?.size ?? 0) > 1;
    return { partOfTrack: rendition.dynamic || sharesInit, sharesInit, keepsNumbering: rendition.dynamic || continues };
  };
}

/** The files of its init segment and of its first media segment. */
function firstFilesOf(rendition: Rendition, listing: Listing): { init: string; media: string } | undefined {
  let init: string | undefined;
  for (const { role, url } of rendition.segments(listing)) {
    if (role === 'init') init = url.href;
    if (role === 'media') return init === undefined ? undefined : { init, media: url.href };
  }
  return undefined;
}

/**
 * The renditions less those that repeat an earlier one to the byte, as when the same media comes again in another
 * Period. The writer does the same to both.
 */
export function distinctRenditions(
  renditions: Iterable<Rendition>,
  partOf: (rendition: Rendition) => TrackPart,
  listing: Listing,
): Rendition[] {
  const keyOf = (rendition: Rendition): string => {
    const files = [...filesOf(rendition, listing)].map(({ url, role, ranges, starts }) => [
      url.href,
      role,
      ranges.map(showSpan),
      starts,
    ]);
    return JSON.stringify([partOf(rendition), files]);
  };
  // A key is long, so it is made only for renditions that begin with the same file.
  const byFirstFile = new Map<string | undefined, { first: Rendition; keys?: Set<string> }>();
  return [...renditions].filter((rendition) => {
    const file = firstFilesOf(rendition, listing)?.media;
    const alike = byFirstFile.get(file);
    if (!alike) return byFirstFile.set(file, { first: rendition });
    if (file === undefined) return true;
    alike.keys ??= new Set([keyOf(alike.first)]);
    return alike.keys.size < alike.keys.add(keyOf(rendition)).size;
  });
}
