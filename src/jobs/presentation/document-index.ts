/**
 * Which manifests and playlists use the files of a job. Each folder and each document is read once, when first needed.
 * Byte ranges may move while a batch runs, so a document is always read again before it is edited.
 */

import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { decodeText } from '../../bits/text.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { segmentCounter } from '../../manifests/media-source.ts';
import {
  type DocumentBytes,
  filesOf,
  type Rendition,
  type SegmentFile,
  type StatedAttributes,
} from '../../manifests/model.ts';
import { readPresentation } from '../../manifests/read.ts';
import { safelyDecoded } from '../../manifests/uri.ts';
import { FileTable } from '../../storage/file-table.ts';
import { namesIn } from '../../storage/files.ts';
import { Folder } from '../../storage/folder.ts';
import { isWithin, realTarget } from '../../storage/paths.ts';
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
  /** The real paths of the documents that the job rewrites itself, which the index need not read for it. */
  jobDocuments?: ReadonlySet<string>;
}

/** How one rendition uses one file. */
export interface Use {
  document: string;
  /** The highest offset at which one of its byte ranges begins or ends; 0 if it is used whole. */
  lastBoundary: number;
  /** Why its byte ranges cannot be updated, however the file changes. A message puts it after "as". */
  obstacle?: string;
  /** Whether the packager is still writing the rendition, with the signalling that it began with. */
  isLive: boolean;
  /** Whether the file is one of several media segments that a player plays in sequence. */
  isOneOfSeveral?: boolean;
  /** The other files that a player reads with it: an init segment's media segments, or a segment's init segment. */
  partners: Set<string>;
  stated?: StatedAttributes;
}

/** The document that a player opens for this use: in HLS, the multivariant playlist if one is known. */
export function entryOf({ document, stated }: Use): string {
  return stated ? fileURLToPath(stated.by) : document;
}

/**
 * A document that cannot be read. If its `text` is known, it may use any file whose name occurs there; otherwise any
 * file in its folder. A folder that cannot be listed counts as holding such a document.
 */
interface Unreadable {
  document: string;
  text?: string;
  why: string;
}

/** How many parent folders of the media are searched for manifests and playlists. */
const FOLDERS_ABOVE = 3;

export class DocumentIndex {
  /** The folders that are still to be listed, and the documents that are still to be read. */
  private readonly unlisted: string[] = [];
  private readonly unread: string[];
  /** The folders whose documents, and those above them, have been asked for. */
  private readonly included = new Set<string>();
  private readonly seen = new Set<string>();
  /** The search in progress. The jobs of a batch share one thread, and whichever is running advances it. */
  private search: Generator<void> | undefined;
  /** The documents that were skipped because the latest job rewrites them itself. */
  private readonly passedOver: string[] = [];
  private latest: Reading | undefined;
  private readonly fixed: readonly string[];
  private fixedPaths: Set<string> | undefined;
  private readonly uses = new Map<string, Use[]>();
  private readonly unreadable: Unreadable[] = [];
  readonly table = new FileTable();
  private readonly locators = new Map<string, Locate>();
  /** The folders that hold a file of a job or were given, as against those that only lie above such a folder. */
  private readonly direct: Set<string>;
  /** The real paths of the documents found in a folder, or in or below the folder of a playlist that names them. */
  private readonly nearby = new Set<string>();
  /** The real paths of the documents that are linked into another folder, where their URIs mean other files. */
  private readonly linked = new Set<string>();

  constructor({ found, fixed }: DocumentScope = { found: [], fixed: [] }) {
    this.unread = found.map((path) => resolve(path));
    this.direct = new Set(this.unread.map(dirname));
    this.fixed = fixed;
  }

  isFixedToo(document: string): boolean {
    this.fixedPaths ??= new Set(this.fixed.map((path) => realTarget(path)));
    return this.fixedPaths.has(realTarget(document));
  }

  /** Whether a document was found only by looking above the folders of the job. */
  isAbove(document: string, { root }: Reading): boolean {
    return root === undefined && !this.direct.has(dirname(document));
  }

  /** Why a document must not be edited, whatever its byte ranges are. A message puts it after "as". */
  obstacleOf(document: string): string | undefined {
    const { real } = this.table.at(document);
    if (this.linked.has(real)) return 'it is linked into another folder, where its URIs mean other files';
    return this.nearby.has(real) ? undefined : 'it is outside the folders that were given';
  }

  locatorOf(document: string, root: string | undefined): Locate {
    if (!this.locators.has(document)) this.locators.set(document, locator(document, root, this.table));
    return this.locators.get(document) as Locate;
  }

  /**
   * The uses of a file by the documents of the scope, and by those in `folders` and in the three above each. With a
   * `root`, all the folders up to that are read, and nothing outside it is. It yields now and then.
   */
  *usesOf(path: string, folders: readonly string[], reading: Reading): Generator<void, readonly Use[]> {
    for (const folder of folders) this.include(folder, reading);
    while (this.search || this.hasWorkFor(reading)) {
      this.search ??= this.readAll(reading);
      if (this.search.next().done) this.search = undefined;
      yield;
    }
    const uses = this.uses.get(path) ?? [];
    return this.unreadable.length === 0 ? uses : [...uses, ...this.possibleUses(path, reading)];
  }

  /** Documents that were skipped for the previous job have to be read for a different one. */
  private hasWorkFor(reading: Reading): boolean {
    if (reading !== this.latest) this.unread.push(...this.passedOver.splice(0));
    this.latest = reading;
    return this.unlisted.length + this.unread.length > 0;
  }

  private include(folder: string, { root }: Reading): void {
    if (this.included.has(folder)) return;
    this.included.add(folder);
    let at = resolve(folder);
    this.direct.add(at);
    for (let up = 0; root === undefined ? up <= FOLDERS_ABOVE : isWithin(root, at); up++, at = dirname(at)) {
      if (!this.seen.has(at)) this.unlisted.push(at);
      this.seen.add(at);
      if (at === dirname(at)) return;
    }
  }

  private possibleUses(path: string, { notifier }: Reading): Use[] {
    const name = basename(path);
    const mayUse = ({ document, text }: Unreadable): boolean =>
      text === undefined ? realTarget(dirname(document)) === dirname(path) : text.includes(name);
    return this.unreadable.filter(mayUse).map(({ document, why }) => {
      notifier.warning('unread-document', `cannot tell whether ${document} relies on what is replaced: ${why}`);
      const obstacle = `it cannot be read (${why})`;
      return { document, lastBoundary: Number.POSITIVE_INFINITY, obstacle, isLive: false, partners: new Set() };
    });
  }

  private *readAll(reading: Reading): Generator<void> {
    for (const folder of this.unlisted.splice(0)) yield this.list(folder);
    for (const document of this.unread.splice(0)) yield* this.read(document, reading);
  }

  private list(folder: string): void {
    try {
      for (const name of namesIn(folder).filter(isDocumentName)) this.unread.push(join(folder, name));
    } catch (error) {
      this.unreadable.push({ document: join(folder, '*'), why: (error as Error).message });
    }
  }

  private *read(entry: string, reading: Reading): Generator<void> {
    const { root } = reading;
    const { real, version } = this.table.at(entry);
    if (reading.jobDocuments?.has(real)) return void this.passedOver.push(entry);
    if (this.seen.has(entry) || !version || (root !== undefined && !isWithin(root, real))) return;
    this.seen.add(entry);
    this.nearby.add(real);
    const content = this.open(entry, reading);
    if (!content) return;
    try {
      const documents = readPresentation(content, (reference) => {
        const file = this.locatorOf(entry, root)(reference);
        if (file && !file.guessed && isWithin(realTarget(dirname(entry)), file.path)) this.nearby.add(file.path);
        return file && this.open(file.named, reading);
      });
      for (const { url, renditions } of documents) yield* this.add(fileURLToPath(url), renditions, reading);
    } catch (error) {
      if (!(error instanceof HevcSignalError)) throw error;
      const text = decodeText(content.bytes);
      const unescaped = safelyDecoded(text.replaceAll('&amp;', '&'));
      this.unreadable.push({ document: entry, text: `${text}\n${unescaped}`, why: error.message });
    }
  }

  private open(document: string, { limits }: Reading): DocumentBytes | undefined {
    try {
      return readDocumentFile(document, limits);
    } catch (error) {
      this.unreadable.push({ document, why: (error as Error).message });
      return undefined;
    }
  }

  private *add(document: string, renditions: readonly Rendition[], { limits, root }: Reading): Generator<void> {
    const real = realTarget(document);
    if (dirname(real) !== realTarget(dirname(document))) this.linked.add(real);
    const folder = new Folder(document, root);
    const count = segmentCounter(limits);
    const locate = this.locatorOf(document, root);
    for (const rendition of renditions) {
      const uses = yield* usesBy(rendition, filesOf(rendition, folder, count), document, locate);
      for (const [path, use] of uses) if (!this.uses.get(path)?.push(use)) this.uses.set(path, [use]);
    }
  }
}

/** Returns the use of each file, keyed by its real path. */
function* usesBy(
  rendition: Rendition,
  files: Iterable<SegmentFile>,
  document: string,
  locate: Locate,
): Generator<void, Map<string, Use>> {
  const uses = new Map<string, Use>();
  const counts = { init: 0, media: 0, part: 0, index: 0, other: 0 };
  const { dynamic: isLive, stated } = rendition;
  // The segments of one init segment have the same partners.
  const partnersOf = new Map<string | undefined, Set<string>>([[undefined, new Set()]]);
  let init: string | undefined;
  for (const file of files) {
    const { path, guessed } = locate(file) ?? {};
    yield;
    counts[file.role]++;
    if (file.role === 'init') init = path;
    if (path === undefined) continue;
    const partner = init !== path && (file.role === 'media' || file.role === 'part') ? init : undefined;
    if (!partnersOf.has(partner)) partnersOf.set(partner, new Set([partner as string]));
    const partners = file.role === 'init' ? new Set<string>() : (partnersOf.get(partner) as Set<string>);
    const use = uses.get(path) ?? { document, lastBoundary: 0, isLive, isOneOfSeveral: false, partners, stated };
    uses.set(path, use);
    for (const { first, last = -1 } of file.ranges) use.lastBoundary = Math.max(use.lastBoundary, first, last + 1);
    if (isLive) use.obstacle = 'it has not ended, and its packager may write it again';
    else if (guessed) use.obstacle = 'its URI may mean a copy of the file elsewhere';
    else if (file.imported) use.obstacle = 'its URI depends on a variable of another playlist';
    if (partner === undefined) continue;
    if (!use.partners.has(partner)) use.partners = new Set([...use.partners, partner]);
    uses.get(partner)?.partners.add(path);
  }
  for (const use of uses.values()) {
    use.isOneOfSeveral = counts.media > 1;
    if (counts.index === 0) continue;
    use.lastBoundary = Number.POSITIVE_INFINITY;
    use.obstacle = 'it has a segment index in a file of its own';
  }
  return uses;
}
