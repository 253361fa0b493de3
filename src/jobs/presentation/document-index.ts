/**
 * Which manifests and playlists use the files of a job. Each folder and each document is read once, when first needed.
 * Byte ranges may move while a batch runs, so a document is always read again before it is edited.
 */

import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { segmentCounter } from '../../presentation/media-source.ts';
import { filesOf, type Rendition, type SegmentFile, type StatedAttributes } from '../../presentation/model.ts';
import { readPresentation } from '../../presentation/read.ts';
import { Folder } from '../../storage/folder.ts';
import { isWithin, realTarget, statsOf } from '../../storage/paths.ts';
import { withIo } from '../../system-errors.ts';
import { isDocumentName, type Locate, locator, readDocumentFile } from './document-files.ts';

/** What a batch knows beyond the folder of each file. It is plain data, and goes to every thread. */
export interface DocumentScope {
  /** The documents in and below the folders that the user gave. */
  found: string[];
  /** The manifests and playlists that are inputs of the batch, and so are brought up to date by jobs of their own. */
  fixed: string[];
}

export interface Reading {
  limits: Limits;
  /** Nothing outside this folder is read. */
  root?: string;
  /** Told of a document that cannot be read. */
  notifier: Notifier;
  /** By real path: the documents that the job rewrites itself, and so need not be read for it. */
  own?: ReadonlySet<string>;
}

/** How one rendition uses one file. */
export interface Use {
  document: string;
  /** The highest offset at which one of its byte ranges begins or ends; 0 if it is used whole. */
  lastBoundary: number;
  /** Why its byte ranges cannot follow the file, however that changes. It goes on from "as", in a message. */
  obstacle?: string;
  /** Whether its packager is still at work, and goes on with the signalling that it began with. */
  isLive: boolean;
  /** The other files that a player reads with it: an init segment's media segments, or a segment's init segment. */
  partners: Set<string>;
  stated?: StatedAttributes;
}

/** The document that a player opens for this use: in HLS, the multivariant playlist if one is known. */
export function entryOf({ document, stated }: Use): string {
  return stated ? fileURLToPath(stated.by) : document;
}

export class DocumentIndex {
  private readonly found: string[];
  private readonly fixed: readonly string[];
  /** The documents that the latest job has not needed, since they are its own. */
  private readonly passedOver: string[] = [];
  private latest: Reading | undefined;
  private fixedPaths: Set<string> | undefined;
  private readonly seen = new Set<string>();
  private readonly uses = new Map<string, Use[]>();
  private readonly locators = new Map<string, Locate>();
  /** By real path: the documents that were found in a folder, or lie in or below that of a playlist that names them. */
  private readonly nearby = new Set<string>();
  /** By real path: the documents that are linked into another folder, where their URIs mean other files. */
  private readonly linked = new Set<string>();

  constructor({ found, fixed }: DocumentScope = { found: [], fixed: [] }) {
    this.found = [...found];
    this.fixed = fixed;
  }

  isFixedToo(document: string): boolean {
    this.fixedPaths ??= new Set(this.fixed.map((path) => realTarget(path)));
    return this.fixedPaths.has(realTarget(document));
  }

  /** Why a document is not to be edited, wherever its ranges lie. It goes on from "as", in a message. */
  obstacleOf(document: string): string | undefined {
    const real = realTarget(document);
    if (this.linked.has(real)) return 'it is linked into another folder, where its URIs mean other files';
    return this.nearby.has(real) ? undefined : 'it is outside the folders that were given';
  }

  locatorOf(document: string, root: string | undefined): Locate {
    if (!this.locators.has(document)) this.locators.set(document, locator(document, root));
    return this.locators.get(document) as Locate;
  }

  /**
   * The uses of a file by the documents of the scope, and by those in `folders`. With a `root`, the folders above those
   * are read too, up to the root, and nothing outside it is.
   */
  usesOf(path: string, folders: readonly string[], reading: Reading): readonly Use[] {
    const { root } = reading;
    if (reading !== this.latest) for (const document of this.passedOver.splice(0)) this.found.push(document);
    this.latest = reading;
    for (const document of this.found.splice(0)) this.read(document, reading);
    for (const folder of folders) {
      if (root === undefined) this.list(resolve(folder), reading);
      else
        for (let at = resolve(folder); isWithin(root, at) && !this.seen.has(at); at = dirname(at))
          this.list(at, reading);
    }
    return this.uses.get(path) ?? [];
  }

  private list(folder: string, reading: Reading): void {
    this.once(folder, reading, () => {
      const names = statsOf(folder) ? withIo(`list ${folder}`, () => readdirSync(folder)) : [];
      for (const name of names.filter(isDocumentName)) this.read(join(folder, name), reading);
    });
  }

  private read(named: string, reading: Reading): void {
    const { limits, root } = reading;
    const entry = resolve(named);
    if (reading.own?.has(realTarget(entry))) {
      this.passedOver.push(entry);
      return;
    }
    this.once(entry, reading, () => {
      if (!statsOf(entry)?.isFile() || (root !== undefined && !isWithin(root, realTarget(entry)))) return;
      this.nearby.add(realTarget(entry));
      const documents = readPresentation(readDocumentFile(entry, limits), (reference) => {
        const file = this.locatorOf(entry, root)(reference);
        if (file && !file.guessed && isWithin(realTarget(dirname(entry)), file.path)) this.nearby.add(file.path);
        return file && readDocumentFile(file.named, limits);
      });
      for (const { url, renditions } of documents) this.add(fileURLToPath(url), renditions, reading);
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

  private add(document: string, renditions: readonly Rendition[], { limits, root }: Reading): void {
    const real = realTarget(document);
    if (dirname(real) !== realTarget(dirname(document))) this.linked.add(real);
    const folder = new Folder(document, root);
    const count = segmentCounter(limits);
    const locate = this.locatorOf(document, root);
    const uses = renditions.flatMap((one) => [...usesBy(one, [...filesOf(one, folder, count)], document, locate)]);
    for (const [path, use] of uses) if (!this.uses.get(path)?.push(use)) this.uses.set(path, [use]);
  }
}

/** By the real path of each file. */
function usesBy(rendition: Rendition, files: SegmentFile[], document: string, locate: Locate): Map<string, Use> {
  const uses = new Map<string, Use>();
  const hasIndexFile = files.some(({ role }) => role === 'index');
  let init: string | undefined;
  for (const file of files) {
    const { path, guessed } = locate(file) ?? {};
    if (file.role === 'init') init = path;
    if (path === undefined) continue;
    const use = uses.get(path) ?? {
      document,
      lastBoundary: 0,
      isLive: rendition.dynamic,
      partners: new Set<string>(),
      stated: rendition.stated,
    };
    uses.set(path, use);
    for (const { first, last = -1 } of file.ranges) use.lastBoundary = Math.max(use.lastBoundary, first, last + 1);
    if (hasIndexFile) {
      use.lastBoundary = Number.POSITIVE_INFINITY;
      use.obstacle = 'it has a segment index in a file of its own';
    } else if (rendition.dynamic) use.obstacle = 'it has not ended, and its packager may write it again';
    else if (guessed) use.obstacle = 'its URI may mean a copy of the file elsewhere';
    else if (file.imported) use.obstacle = 'its URI depends on a variable of another playlist';
    if (init === undefined || init === path || (file.role !== 'media' && file.role !== 'part')) continue;
    use.partners.add(init);
    uses.get(init)?.partners.add(path);
  }
  return uses;
}
