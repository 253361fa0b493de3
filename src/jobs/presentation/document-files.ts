/** Manifests and playlists as files: reading them, finding the files that their URIs stand for, and naming them. */

import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { enforce, type Limits } from '../../limits.ts';
import type { DocumentBytes, Reference } from '../../presentation/model.ts';
import { namesDocument } from '../../presentation/read.ts';
import { safelyDecoded } from '../../presentation/uri.ts';
import { Folder } from '../../storage/folder.ts';
import { isWithin, realTarget, statsOf } from '../../storage/paths.ts';
import { withIo } from '../../system-errors.ts';

const MOST_NAMED = 5;

export function isDocumentName(name: string): boolean {
  return !name.startsWith('.') && namesDocument(name);
}

export function readDocumentFile(path: string, limits: Limits): DocumentBytes {
  enforce(limits, 'maxManifestBytes', statsOf(path)?.size ?? 0, `the size of ${path}`);
  return { url: pathToFileURL(path), bytes: withIo(`read ${path}`, () => readFileSync(path)) };
}

export interface Located {
  /** As the URI names it, and with its links followed. */
  named: string;
  path: string;
  /** Whether it was found only by the end of the URI's path, so that the URI may as well mean a copy on a server. */
  guessed: boolean;
}

export type Locate = (reference: Reference) => Located | undefined;

/**
 * Finds the file that a URI of this document stands for, and remembers it. A document often gives the address that its
 * media will have on a server, so a URI that leads to no file is tried again, with ever fewer of its folders, below the
 * document's folder. Nothing outside `root` is found.
 */
export function locator(document: string, root: string | undefined): Locate {
  const folder = new Folder(document);
  const known = new Map<string, Located | undefined>();
  const fileAt = (named: string | undefined, guessed: boolean): Located | undefined => {
    if (named === undefined || !statsOf(named)?.isFile()) return undefined;
    const path = realTarget(named);
    return root === undefined || isWithin(root, path) ? { named, path, guessed } : undefined;
  };
  const search = ({ url, uri = url.href }: Reference): Located | undefined => {
    // Packagers also write a file's name as it is, with no escapes.
    let found = fileAt(folder.pathOf(url), false) ?? fileAt(join(folder.path, uri), uri.startsWith('/'));
    const parts = found ? [] : safelyDecoded(url.pathname).split('/');
    for (let i = 0; i < parts.length && !found; i++) found = fileAt(join(dirname(document), ...parts.slice(i)), true);
    return found;
  };
  return (reference) => {
    const key = reference.uri ?? reference.url.href;
    if (!known.has(key)) known.set(key, search(reference));
    return known.get(key);
  };
}

/** Each document once, by its path from `folder`. */
export function namesOf(documents: readonly string[], folder: string): string {
  const names = [...new Set(documents.map((document) => relative(realTarget(folder), realTarget(document))))].sort();
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return names.slice(0, MOST_NAMED).join(', ') + more;
}

export function notCopied(playlists: readonly string[], folder: string): string {
  return `HLS playlists are not copied to the output folder (${namesOf(playlists, folder)}), and may not be true of the fixed media`;
}
