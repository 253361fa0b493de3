/** Manifests and playlists as files: reading them, finding the files that their URIs stand for, and naming them. */

import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { enforce, type Limits } from '../../limits.ts';
import type { DocumentBytes, Reference } from '../../manifests/model.ts';
import { namesDocument } from '../../manifests/read.ts';
import { safelyDecoded } from '../../manifests/uri.ts';
import type { FileTable } from '../../storage/file-table.ts';
import { readWhole } from '../../storage/files.ts';
import { Folder } from '../../storage/folder.ts';
import { isWithin, realTarget, statsOf } from '../../storage/paths.ts';

const MOST_NAMED = 5;

export function isDocumentName(name: string): boolean {
  return !name.startsWith('.') && namesDocument(name);
}

export function readDocumentFile(path: string, limits: Limits): DocumentBytes {
  enforce(limits, 'maxManifestBytes', statsOf(path)?.size ?? 0, `the size of ${path}`);
  return { url: pathToFileURL(path), bytes: readWhole(path) };
}

export interface Located {
  /** The path as the URI names it, and the real path. */
  named: string;
  path: string;
  /** Whether it was found only by the end of the URI's path, so that the URI may as well mean a copy on a server. */
  guessed: boolean;
}

export type Locate = (reference: Reference) => Located | undefined;

/**
 * Finds the file that a URI of this document stands for. A document often gives the address that its
 * media will have on a server, so a URI that leads to no file is tried again, with ever fewer of its folders, below the
 * document's folder. Nothing outside `root` is found.
 */
export function locator(document: string, root: string | undefined, table: FileTable): Locate {
  const folder = new Folder(document);
  const fileAt = (named: string | undefined, guessed: boolean): Located | undefined => {
    const file = named === undefined ? undefined : table.at(named);
    const isFound = file?.version && (root === undefined || isWithin(root, file.real));
    return isFound ? { named: file.path, path: file.real, guessed } : undefined;
  };
  return ({ url, uri = url.href }: Reference): Located | undefined => {
    // Packagers also write a file's name as it is, with no escapes.
    let found = fileAt(folder.pathOf(url), false) ?? fileAt(join(folder.path, uri), uri.startsWith('/'));
    const parts = found ? [] : safelyDecoded(url.pathname).split('/');
    for (let i = 0; i < parts.length && !found; i++) found = fileAt(join(folder.path, ...parts.slice(i)), true);
    return found;
  };
}

/** Lists the documents for a message, each once, by their paths relative to `folder`. */
export function namesOf(documents: readonly string[], folder: string): string {
  const names = [...new Set(documents.map((document) => relative(realTarget(folder), realTarget(document))))].sort();
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return names.slice(0, MOST_NAMED).join(', ') + more;
}

export function notCopied(playlists: readonly string[], folder: string): string {
  return `HLS playlists are not copied to the output folder (${namesOf(playlists, folder)}), and may not be true of the fixed media`;
}
