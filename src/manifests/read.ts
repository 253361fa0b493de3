/** Reads the documents of a presentation, each with the reader of its format. */

import { manifestDocument } from './dash/document.ts';
import { readManifest } from './dash/manifest.ts';
import { Playlist } from './hls/playlist.ts';
import type { DocumentBytes, PresentationDocument, Reference } from './model.ts';

export const isManifestName = (name: string): boolean => /\.mpd$/i.test(name);
export const isPlaylistName = (name: string): boolean => /\.m3u8?$/i.test(name);

export const namesDocument = (name: string): boolean => isManifestName(name) || isPlaylistName(name);

export function readDocument({ url, bytes }: DocumentBytes): PresentationDocument {
  return isManifestName(url.pathname) ? manifestDocument(readManifest(bytes, url)) : new Playlist(bytes, url);
}

/** `open` gives a document that the first one names, or undefined if it is not there. */
export function readPresentation(
  entry: DocumentBytes,
  open: (reference: Reference) => DocumentBytes | undefined,
): PresentationDocument[] {
  const first = readDocument(entry);
  const named = (first instanceof Playlist ? first.variants : []).flatMap((variant) => {
    const found = open(variant);
    return found ? new Playlist(found.bytes, found.url, variant) : [];
  });
  return [first, ...named];
}
