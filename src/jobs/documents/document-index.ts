/** The manifests and playlists around the files of a job. Each folder and each document is read once, when first needed. */

import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { withIo } from '../../system-errors.ts';
import { isWithin, realTarget, statsOf } from '../paths.ts';
import { isManifestName, isPlaylistName, type Rendition, renditionsOf, type Stated } from './renditions.ts';

/** What a batch knows beyond the folder of each file. It is plain data, and goes to every thread. */
export interface DocumentScope {
  /** The documents in and below the folders that the user gave. */
  found: string[];
  /** The manifests that the batch fixes in place, and so brings up to date. */
  fixed: string[];
}

/** How one rendition uses one file. */
export interface Use {
  document: string;
  /** The highest offset at which one of its byte ranges begins or ends; 0 if it is used whole. */
  lastBoundary: number;
  /** The other files that a player reads with it: an init segment's media segments, or a segment's init segment. */
  partners: Set<string>;
  stated?: Stated;
}

export function isDocumentName(name: string): boolean {
  return !name.startsWith('.') && (isManifestName(name) || isPlaylistName(name));
}

export class DocumentIndex {
  private readonly found: string[];
  private readonly fixed: readonly string[];
  private fixedPaths: Set<string> | undefined;
  private readonly seen = new Set<string>();
  private readonly uses = new Map<string, Use[]>();

  constructor({ found, fixed }: DocumentScope = { found: [], fixed: [] }) {
    this.found = [...found];
    this.fixed = fixed;
  }

  isFixedToo(document: string): boolean {
    this.fixedPaths ??= new Set(this.fixed.map((path) => realTarget(path)));
    return this.fixedPaths.has(realTarget(document));
  }

  /**
   * The uses of a file by the documents of the scope, and by those in `folders`. With a `root`, the folders above those
   * are read too, up to the root, and nothing outside it is.
   */
  usesOf(path: string, folders: readonly string[], reading: Reading): readonly Use[] {
    const { root } = reading;
    for (const document of this.found.splice(0)) this.read(document, reading);
    for (const folder of folders) {
      if (root === undefined) this.list(resolve(folder), reading);
      else
        for (let at = resolve(folder); isWithin(root, at) && !this.seen.has(at); at = dirname(at))
          this.list(at, reading);
    }
    return this.uses.get(path) ?? [];
  }

  /** The playlists, among the documents of the scope and those in `folder`, that use one of these files. */
  playlistsUsing(paths: Iterable<string>, folder: string, reading: Reading): string[] {
    const uses = [...paths].flatMap((path) => this.usesOf(path, [folder], reading));
    return [...new Set(uses.map(({ document }) => document))].filter(isPlaylistName);
  }

  private list(folder: string, reading: Reading): void {
    this.once(folder, reading, () => {
      const names = statsOf(folder) ? withIo(`list ${folder}`, () => readdirSync(folder)) : [];
      for (const name of names.filter(isDocumentName)) this.read(join(folder, name), reading);
    });
  }

  private read(named: string, reading: Reading): void {
    const { limits, root } = reading;
    const document = resolve(named);
    this.once(document, reading, () => {
      if (!statsOf(document)?.isFile() || (root !== undefined && !isWithin(root, realTarget(document)))) return;
      for (const rendition of renditionsOf(document, limits, root)) this.add(rendition);
    });
  }

  private once(path: string, { notifier }: Reading, read: () => void): void {
    if (this.seen.has(path)) return;
    this.seen.add(path);
    try {
      read();
    } catch (error) {
      if (!(error instanceof HevcSignalError)) throw error;
      notifier.warning('unread-document', `cannot tell whether ${path} relies on what is replaced: ${error.message}`);
    }
  }

  private add({ document, files, stated }: Rendition): void {
    const own = new Map<string, Use>();
    const useOf = (path: string): Use => {
      const use = own.get(path) ?? { document, lastBoundary: 0, partners: new Set<string>(), stated };
      own.set(path, use);
      return use;
    };
    for (const { path, lastBoundary, init } of files) {
      const use = useOf(path);
      use.lastBoundary = Math.max(use.lastBoundary, lastBoundary);
      if (init === undefined || init === path) continue;
      use.partners.add(init);
      useOf(init).partners.add(path);
    }
    for (const [path, use] of own) if (!this.uses.get(path)?.push(use)) this.uses.set(path, [use]);
  }
}

export interface Reading {
  limits: Limits;
  root?: string;
  /** Told of a document that cannot be read. */
  notifier: Notifier;
}
