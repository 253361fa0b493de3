/** Chooses the inputs of a batch, so that each segment is taken once, and through its playlist where it has one. */

import { decodeText } from '../../bits/text.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import { filesOf } from '../../manifests/model.ts';
import { isManifestName, isPlaylistName } from '../../manifests/read.ts';
import { Folder } from '../../storage/folder.ts';
import { realTarget } from '../../storage/paths.ts';
import { readDocumentFile } from '../presentation/document-files.ts';
import { Drafts } from '../presentation/drafts.ts';
import { Layout } from '../presentation/layout.ts';
import { openPresentation } from '../presentation/opened.ts';
import type { Found } from './expand.ts';

interface Listed {
  found: Found;
  /** The real paths of the playlists that it names, and of its media. */
  playlists: string[];
  files: string[];
  /** Whether the presentation has ended, and every file that it names exists in its folder. */
  isSound: boolean;
}

/**
 * The inputs of `fix`. `inFolders` are the playlists in the folders that were named. A playlist over a manifest's media
 * is no input, as it is updated with that manifest. `covered` has the real paths of all playlists that get updated.
 */
export function throughPlaylists(
  inputs: readonly Found[],
  inFolders: readonly Found[],
  limits: Limits,
): { inputs: Found[]; covered: Set<string> } {
  const covered = new Set<string>();
  const named = inputs.filter(({ path }) => isPlaylistName(path));
  if (inFolders.length === 0 && (named.length === 0 || inputs.length === 1)) return { inputs: [...inputs], covered };
  const manifests = inFolders.length > 0 ? inputs.filter(({ path }) => isManifestName(path)) : [];
  const ofManifests = new Set(listingsOf(manifests, limits).flatMap(({ files }) => files));
  const sound = listingsOf(inFolders, limits).filter(({ isSound, files }) => isSound && files.length > 0);
  const chosen = sound.filter(({ files }) => !files.some((file) => ofManifests.has(file)));
  const given = listingsOf(named, limits);
  const listed = pathsIn([...given, ...chosen]);
  for (const { found, playlists } of [...given, ...sound])
    for (const path of [realTarget(found.path), ...playlists]) covered.add(path);
  const all = [...inputs, ...chosen.map(({ found }) => found)];
  return { inputs: all.filter(({ path }) => !listed.has(realTarget(path))), covered };
}

/**
 * The inputs of `check`: those given, and the playlists in the folders that were named, less the files that those
 * playlists name. A broken playlist is kept, for `check` to report. An M3U file that is not HLS is left out.
 */
export function withPlaylists(inputs: readonly Found[], inFolders: readonly Found[], limits: Limits): Found[] {
  const playlists = inFolders.filter(({ path }) => mayBeHls(path, limits));
  const listed = pathsIn(listingsOf(playlists, limits));
  return [...inputs, ...playlists].filter(({ path }) => listed.size === 0 || !listed.has(realTarget(path)));
}

const listingsOf = (documents: readonly Found[], limits: Limits): Listed[] =>
  documents.flatMap((found) => listingOf(found, limits) ?? []);

const pathsIn = (listings: readonly Listed[]): Set<string> =>
  new Set(listings.flatMap(({ playlists, files }) => [...playlists, ...files]));

function mayBeHls(path: string, limits: Limits): boolean {
  try {
    const text = decodeText(readDocumentFile(path, limits).bytes);
    return text.includes('#EXT-X-') || (/\.m3u8$/i.test(path) && !/^[^#\s]/m.test(text));
  } catch (error) {
    if (error instanceof HevcSignalError) return true;
    throw error;
  }
}

/** Returns undefined if the document cannot be read. If it is an input, its own job reports why. */
function listingOf(found: Found, limits: Limits): Listed | undefined {
  const format = isManifestName(found.path) ? 'dash' : 'hls';
  const folder = new Folder(found.path);
  const layout = new Layout(folder, folder.path, format);
  const { open } = new Drafts(folder, limits);
  try {
    const bytes = open(folder.entryUrl);
    if (!bytes) return undefined;
    const opened = openPresentation(format, { url: folder.entryUrl, bytes }, open, folder, limits);
    const urls = opened.renditions.flatMap((rendition) => [...filesOf(rendition, folder)].map(({ url }) => url));
    const playlists = opened.variants.map(({ url }) => url);
    const isIFrames = bytes.includes('#EXT-X-I-FRAMES-ONLY');
    const isThere = [...playlists, ...urls].every((url) => layout.holds(url) && folder.exists(url));
    return {
      found,
      playlists: playlists.map((url) => layout.sourceOf(url)),
      files: isIFrames ? [] : urls.flatMap((url) => (folder.exists(url) ? layout.sourceOf(url) : [])),
      isSound: isThere && !opened.brokenLink && !opened.growing,
    };
  } catch (error) {
    if (error instanceof HevcSignalError) return undefined;
    throw error;
  }
}
