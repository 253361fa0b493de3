/** Turns the files, folders and globs that a user names into inputs. */

import { basename, dirname, join, relative, resolve } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { isPlaylistName } from '../../manifests/read.ts';
import { isHttp } from '../../storage/address.ts';
import { isWithin, statsOf } from '../../storage/paths.ts';
import { search } from '../../storage/search.ts';
import { FORMATS } from '../../targets/catalogue.ts';
import { isDocumentName } from '../presentation/document-files.ts';

export interface Found {
  path: string;
  /** Its name within an output folder. */
  name: string;
}

const MEDIA = `**/*.{${FORMATS.flatMap(({ extensions }) => extensions).join()}}`;

/** Receives what a search of folders finds besides its inputs. */
export interface SearchListener {
  /** A manifest or a playlist, whether it is an input or not. */
  document?(path: string): void;
  /** A playlist in a folder that was named. If this is set, a folder with only playlists does not count as empty. */
  playlist?(found: Found): void;
  unreadable(error: unknown, folder: string): void;
}

export async function expandInputs(names: readonly string[], listener: SearchListener): Promise<Found[]> {
  const found: Found[] = [];
  for (const name of names) {
    const stats = statsOf(name);
    if (stats ? !stats.isDirectory() : isHttp(name) || !/[*?[{]/.test(name))
      found.push({ path: name, name: basename(name) });
    else for (const match of stats ? await inFolder(name, listener) : await matching(name, listener)) found.push(match);
  }
  return found;
}

function find(pattern: string, cwd: string, { document, unreadable }: SearchListener): Promise<string[]> {
  const listed = (folder: string, names: string[]): void => {
    for (const name of names.filter(isDocumentName)) document?.(join(folder, name));
  };
  return search(pattern, { cwd, caseSensitiveMatch: pattern !== MEDIA }, { listed, unreadable });
}

/** MP4 files in or below the folder of a manifest are taken to be its segments. */
async function inFolder(folder: string, listener: SearchListener): Promise<Found[]> {
  const all = await find(MEDIA, folder, listener);
  const playlists = listener.playlist ? all.filter(isPlaylistName) : [];
  const names = all.filter((name) => !isPlaylistName(name));
  for (const name of playlists) listener.playlist?.({ path: join(folder, name), name });
  const presentations = [
    ...new Set(names.filter((name) => /\.mpd$/i.test(name)).map((name) => resolve(dirname(name)))),
  ];
  const inputs = names.filter(
    (name) => !/\.(mp4|m4v|cmfv)$/i.test(name) || !presentations.some((path) => isWithin(path, resolve(name))),
  );
  if (inputs.length + playlists.length === 0) throw noMediaIn(folder);
  return inputs.map((name) => ({ path: join(folder, name), name }));
}

/** Matches keep the part of their path that the glob's wildcards stand for. */
async function matching(glob: string, listener: SearchListener): Promise<Found[]> {
  const pattern = process.platform === 'win32' ? glob.replaceAll('\\', '/') : glob;
  const fixed = pattern.slice(0, pattern.lastIndexOf('/', pattern.search(/[*?[{]/)) + 1);
  const paths = await find(pattern.slice(fixed.length), fixed || '.', listener);
  if (paths.length === 0) throw new HevcSignalError('USAGE', `${glob}: no file matches; check the pattern`);
  return paths.map((path) => ({ path: join(fixed, path), name: relative('.', path) }));
}

export function noMediaIn(folder: string): HevcSignalError {
  return new HevcSignalError('USAGE', `${folder}: the folder holds no media files; name them, or use a glob`);
}
