/**
 * Checks that all that an HLS playlist names is inside a worker's root. ffmpeg reads the playlist afterwards with a
 * parser of its own, so whatever two parsers could read differently is refused.
 */

import { dirname, isAbsolute, resolve } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { DEFAULT_LIMITS } from '../../limits.ts';
import { chunksOfFile } from '../../storage/descriptors.ts';
import { readWhole } from '../../storage/files.ts';
import { forEachPaced } from '../../storage/pacing.ts';
import { isWithin, realTarget, statsOf, systemFolder } from '../../storage/paths.ts';

/** ffmpeg cuts a line or a URL short at 4096 bytes, and would then open another file than the one checked. */
const MAX_BYTES = 4000;
/** A host, a scheme, a query, a fragment, an escape, a variable, a control character, or bytes that are not UTF-8. */
const NOT_A_PLAIN_PATH = /^\/\/|[:?#%\\\p{Cc}\uFFFD]|\{\$/u;
/** RFC 8216 4.2, without the backslash, which ffmpeg takes as an escape. */
const ATTRIBUTE = /([A-Z\d-]+)=(?:"([^"\\]*)"|([^"\\,\s]+))(?:, *|$)/gy;

export function isPlaylist(path: string): boolean {
  const [head] = chunksOfFile(path, Buffer.alloc(16));
  return head?.includes('#EXTM3U') === true;
}

export async function checkPlaylist(path: string, root: string, signal?: AbortSignal): Promise<void> {
  const top = resolve(path);
  for (const variant of await playlistsNamedBy(top, root, signal)) {
    const [nested] = await playlistsNamedBy(variant, root, signal);
    if (nested) refuse(variant, `is a variant, and names another playlist, ${nested}`);
  }
}

function refuse(playlist: string, problem: string): never {
  throw new HevcSignalError('REFUSED', `the playlist ${playlist} ${problem}`);
}

/** Checks every URI of one playlist, and returns the playlists among them. */
async function playlistsNamedBy(playlist: string, root: string, signal?: AbortSignal): Promise<Set<string>> {
  const lines = linesOf(playlist);
  const has = (tag: string): boolean => lines.some((line) => line.startsWith(tag));
  const multivariant = has('#EXT-X-STREAM-INF') && !has('#EXTINF');
  if (!multivariant && !has('#EXT-X-ENDLIST'))
    refuse(playlist, 'has no EXT-X-ENDLIST, so it could name other files by the time that ffmpeg reloads it');
  const playlists = new Set<string>();
  const check = (uri: string): void => {
    const file = fileNamedBy(uri, playlist, root);
    if (!isPlaylist(file)) return;
    if (!multivariant) refuse(playlist, `has a playlist, ${uri}, in place of a segment`);
    playlists.add(file);
  };
  await forEachPaced(new Set(lines.flatMap((line) => urisIn(line, playlist))), check, signal);
  return playlists;
}

/** The lines of a playlist, split and trimmed as ffmpeg does it. */
function linesOf(playlist: string): string[] {
  // ffmpeg takes the playlist's path as a URL, and so would look for the segments in another folder.
  if (/[?#]/.test(playlist)) refuse(playlist, 'has ? or # in its path; rename it');
  if ((statsOf(playlist)?.size ?? 0) > DEFAULT_LIMITS.maxManifestBytes)
    refuse(playlist, `is larger than ${DEFAULT_LIMITS.maxManifestBytes} bytes`);
  const text = readWhole(playlist).toString();
  return text.split(/[\r\n\0]/).map((line) => {
    let end = line.length;
    while (end > 0 && ' \t\v\f'.includes(line[end - 1])) end--;
    return line.slice(0, end);
  });
}

function urisIn(line: string, playlist: string): string[] {
  if (!line.startsWith('#')) return line === '' ? [] : [line];
  if (!line.startsWith('#EXT') || !line.includes('URI=')) return [];
  const list = line.slice(line.indexOf(':') + 1);
  const attributes = Buffer.byteLength(line) > MAX_BYTES ? [] : [...list.matchAll(ATTRIBUTE)];
  if (attributes.map(([text]) => text).join('') !== list)
    refuse(playlist, `has a tag whose URI cannot be read with certainty: ${line.slice(0, 100)}`);
  return attributes.filter(([, name]) => name === 'URI').map(([, , quoted, bare]) => quoted ?? bare);
}

/** The path, with its links not followed, since that is what ffmpeg resolves a variant's own URIs against. */
function fileNamedBy(uri: string, playlist: string, root: string): string {
  const joined = isAbsolute(uri) ? uri : `${dirname(playlist)}/${uri}`;
  if (NOT_A_PLAIN_PATH.test(uri) || Buffer.byteLength(joined) > MAX_BYTES / 2)
    refuse(playlist, `names ${uri.slice(0, 100)}, and a worker follows only plain paths`);
  const file = resolve(joined);
  if (!isWithin(root, realTarget(file))) refuse(playlist, `names ${uri}, which is outside the worker's root, ${root}`);
  if (!statsOf(file)?.isFile()) refuse(playlist, `names ${uri}, which is no file`);
  // After a link to a folder, `..` leads to one place as a URL and to another as a path.
  if (systemFolder(dirname(joined)) !== systemFolder(dirname(file)))
    refuse(playlist, `names ${uri}, which goes up from a linked folder`);
  return file;
}
