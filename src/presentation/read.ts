/** Reads the documents of a presentation, each with the reader of its format. */
import { manifestDocument } from './dash/document.ts';
import { readManifest } from './dash/manifest.ts';
import { Playlist } from './hls/playlist.ts';
import type { Presentation, PresentationDocument, Reference } from './model.ts';

export const isManifestName = (name: string): boolean => /\.mpd$/i.test(name);
export const isPlaylistName = (name: string): boolean => /\.m3u8?$/i.test(name);

/** The content of a document, and its address. */
export interface DocumentBytes {
  url: URL;
  bytes: Buffer;
}

export function readDocument({ url, bytes }: DocumentBytes): PresentationDocument {
  return isManifestName(url.pathname) ? manifestDocument(readManifest(bytes, url)) : new Playlist(bytes, url);
}

/** `open` gives a document that the first one names, or undefined if it is not there. */
export function readPresentation(
  entry: DocumentBytes,
  open: (reference: Reference) => DocumentBytes | undefined,
): Presentation {
  const first = readDocument(entry);
  const named = (first instanceof Playlist ? first.variants : []).flatMap((variant) => {
    const found = open(variant);
    return found ? new Playlist(found.bytes, found.url, variant) : [];
  });
  return { documents: [first, ...named] };
}
