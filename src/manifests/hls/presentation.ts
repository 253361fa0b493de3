/** A playlist with the media playlists that it names. */

import { enforce, type Limits } from '../../limits.ts';
import { isMissing, type MediaSource } from '../media-source.ts';
import type { DocumentBytes } from '../model.ts';
import { fileKey, fileName } from '../uri.ts';
import { Playlist, type Variant } from './playlist.ts';

/** Gives the content of a document, or undefined if it is not there. */
export type OpenDocument = (url: URL) => Buffer | undefined;

export interface NamedPlaylist {
  playlist: Playlist;
  /** Its name in a report. */
  name: string;
}

export interface HlsPresentation {
  entry: NamedPlaylist;
  /** Each media playlist once. If the entry is a media playlist, it is the only one. */
  mediaPlaylists: NamedPlaylist[];
  /** What each variant of the entry leads to. A remote one has neither a playlist nor a problem. */
  links: Map<Variant, { to?: NamedPlaylist; problem?: string }>;
}

export function readHlsPresentation(
  { url, bytes }: DocumentBytes,
  open: OpenDocument,
  source: MediaSource,
  limits: Limits,
): HlsPresentation {
  const entry = { playlist: new Playlist(bytes, url), name: fileName(url) || '-' };
  const { variants, isMultivariant, segments } = entry.playlist;
  enforce(limits, 'maxRenditions', variants.length, 'the number of renditions');
  let segmentCount = 0;
  const count = ({ segments }: Playlist): void => {
    for (const { role } of segments) if (role === 'media') segmentCount++;
    enforce(limits, 'maxSegments', segmentCount, 'the number of segments');
  };
  const follow = (variant: Variant): { to?: NamedPlaylist; problem?: string } => {
    const content = open(variant.url);
    if (!content) return { problem: isMissing(variant.url, source) };
    const playlist = new Playlist(content, source.addressOf?.(variant.url) ?? variant.url, variant);
    if (playlist.isMultivariant) return { problem: 'is a multivariant playlist, and must be a media playlist' };
    if (playlist.tags.length === 0) return { problem: 'is no playlist' };
    count(playlist);
    return { to: { playlist, name: source.nameOf(variant.url) } };
  };
  count(entry.playlist);
  const byFile = new Map<string, ReturnType<typeof follow>>([[fileKey(url), { problem: 'is this playlist itself' }]]);
  const distinct = new Map<string, Variant>();
  for (const variant of variants) {
    const key = fileKey(variant.url);
    if (!variant.isRemote && !byFile.has(key) && !distinct.has(key)) distinct.set(key, variant);
  }
  for (const variant of source.fetchAhead?.(distinct.values(), 'document') ?? distinct.values())
    byFile.set(fileKey(variant.url), follow(variant));
  const links = new Map(
    variants.map((variant) => [variant, (!variant.isRemote && byFile.get(fileKey(variant.url))) || {}]),
  );
  const named = [...byFile.values()].flatMap(({ to }) => to ?? []);
  return { entry, links, mediaPlaylists: isMultivariant && segments.length === 0 ? named : [entry, ...named] };
}

/** Every playlist of the presentation, beginning with the entry. */
export function playlistsOf({ entry, mediaPlaylists }: HlsPresentation): NamedPlaylist[] {
  return [...new Set([entry, ...mediaPlaylists])];
}

/** An error message for the first variant whose URI leads to no media playlist, if there is one. */
export function brokenLink({ entry, links }: HlsPresentation): string | undefined {
  for (const [{ tag, uri }, { problem }] of links)
    if (problem) return `${entry.name} line ${tag.value.line}: ${uri} ${problem}`;
  return undefined;
}
