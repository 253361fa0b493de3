/** Finds the renditions that hold only part of a track, because another rendition shares their init segment. */

import { filesOf, type Listing, type Rendition, showSpan } from './model.ts';

export interface TrackPart {
  /** Whether the init segment also serves samples outside this rendition. */
  partOfTrack: boolean;
  /** Whether another rendition, with other media segments, uses the same init segment. */
  sharesInit: boolean;
  /** Set when the first fragment may be in mid-track, so that its mfhd sequence number must be kept. */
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

/** The URLs of a rendition's init segment and first media segment. */
function firstFilesOf(rendition: Rendition, listing: Listing): { init: string; media: string } | undefined {
  let init: string | undefined;
  for (const { role, url } of rendition.segments(listing)) {
    if (role === 'init') init = url.href;
    if (role === 'media') return init === undefined ? undefined : { init, media: url.href };
  }
  return undefined;
}

/** Drops each rendition that lists the same files and ranges as an earlier one, as when a Period repeats media. */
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
