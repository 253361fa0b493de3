/** Reads a manifest or a playlist just far enough to know which files it uses, and what it relies on in them. */

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { segmentCounter } from '../../checks/dash/analysis.ts';
import { filesOf, safelyDecoded } from '../../dash/addressing.ts';
import { readManifest } from '../../dash/manifest.ts';
import { effective, readSignalling } from '../../dash/signalling.ts';
import { type Playlist, readPlaylist, substitute } from '../../hls/playlist.ts';
import { enforce, type Limits } from '../../limits.ts';
import { withIo } from '../../system-errors.ts';
import { HLG, PQ } from '../../video/colour.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { Folder } from '../folder.ts';
import { isWithin, realTarget, statsOf } from '../paths.ts';

/** What a document says of the video. */
export interface Stated {
  document: string;
  codecs?: string;
  /** For each field of the colour that it states, the values that make it true. */
  colour: Partial<Record<keyof ColourDescription, number[]>>;
}

export interface UsedFile {
  /** With its links followed. */
  path: string;
  /** The highest offset at which one of its byte ranges begins or ends; 0 if it is used whole. */
  lastBoundary: number;
  /** The path of its init segment. */
  init?: string;
}

/** A DASH Representation, or an HLS media playlist. */
export interface Rendition {
  document: string;
  files: UsedFile[];
  stated?: Stated;
}

const TRANSFERS_OF_RANGE: Partial<Record<string, number[]>> = { SDR: [1, 6, 13, 14, 15], PQ: [PQ], HLG: [HLG] };

export const isManifestName = (name: string): boolean => /\.mpd$/i.test(name);
export const isPlaylistName = (name: string): boolean => /\.m3u8?$/i.test(name);

/** Nothing outside `root` is read. */
export function renditionsOf(document: string, limits: Limits, root?: string): Rendition[] {
  const source = { limits, root };
  if (isManifestName(document)) return representationsOf(document, source);
  const playlist = readPlaylist(bytesOf(document, limits));
  const locate = locator(document, root);
  const variants = playlist.variants.flatMap(({ uri, codecs, videoRange }): Rendition[] => {
    const path = locate(substitute(uri, playlist.variables));
    if (path === undefined) return [];
    const files = filesOfPlaylist(path, readPlaylist(bytesOf(path, limits)), playlist, root);
    const colour = { transferCharacteristics: TRANSFERS_OF_RANGE[videoRange?.toUpperCase() ?? ''] };
    return [{ document: path, files, stated: { document, codecs, colour } }];
  });
  return [{ document, files: filesOfPlaylist(document, playlist, playlist, root) }, ...variants];
}

function bytesOf(document: string, limits: Limits): Buffer {
  enforce(limits, 'maxManifestBytes', statsOf(document)?.size ?? 0, `the size of ${document}`);
  return withIo(`read ${document}`, () => readFileSync(document));
}

function filesOfPlaylist(path: string, playlist: Playlist, parent: Playlist, root?: string): UsedFile[] {
  const locate = locator(path, root);
  const pathOf = (uri: string | undefined): string | undefined => {
    const named = uri && locate(substitute(uri, playlist.variables, parent.variables));
    return named && realTarget(named);
  };
  const inits = new Map([...new Set(playlist.segments.map(({ init }) => init))].map((uri) => [uri, pathOf(uri)]));
  return playlist.segments.flatMap(({ uri, lastBoundary, init }) => {
    const file = pathOf(uri);
    return file ? { path: file, lastBoundary, init: inits.get(init) } : [];
  });
}

function representationsOf(document: string, { limits, root }: { limits: Limits; root?: string }): Rendition[] {
  const folder = new Folder(document, root);
  const locate = locator(document, root);
  const count = segmentCounter(limits);
  return readManifest(bytesOf(document, limits), folder.manifestUrl).sets.flatMap((set) => {
    const signalling = readSignalling(set);
    return set.representations.map((representation, i): Rendition => {
      const listed = [...filesOf(representation, folder, count)];
      // An index in a file of its own may point anywhere in the media.
      const least = listed.some(({ role }) => role === 'index') ? Number.POSITIVE_INFINITY : 0;
      const files: UsedFile[] = [];
      let init: string | undefined;
      for (const { url, role, ranges } of listed) {
        const named = locate(url.href);
        if (named === undefined) continue;
        const path = realTarget(named);
        const lastBoundary = ranges.reduce((most, { first, last }) => Math.max(most, first, (last ?? -1) + 1), least);
        files.push({ path, lastBoundary, init: role === 'media' ? init : undefined });
        if (role === 'init') init = path;
      }
      const own = signalling.representations[i];
      const colour: Stated['colour'] = {};
      for (const { key, value } of [...signalling.properties, ...own.properties])
        colour[key] = [...(colour[key] ?? []), value];
      return { document, files, stated: { document, codecs: effective(signalling, own, 'codecs'), colour } };
    });
  });
}

/**
 * Finds the file that a URI of this document stands for. A document often gives the address that its media will have on
 * a server, so a URI that leads to no file is tried again, with ever fewer of its folders, below the document's folder.
 */
function locator(document: string, root: string | undefined): (uri: string) => string | undefined {
  const folder = new Folder(document);
  const isFile = (path: string | undefined): boolean =>
    path !== undefined && statsOf(path)?.isFile() === true && (root === undefined || isWithin(root, realTarget(path)));
  return (uri) => {
    const url = URL.canParse(uri, folder.manifestUrl.href) ? new URL(uri, folder.manifestUrl) : undefined;
    const named = url && folder.pathOf(url);
    if (isFile(named)) return named;
    // Packagers also write a file's name as it is, with no escapes.
    const parts = safelyDecoded(url?.pathname ?? '').split('/');
    const tails = [uri, ...parts.map((_, i) => parts.slice(i).join('/'))];
    return tails.map((tail) => join(dirname(document), tail)).find(isFile);
  };
}
