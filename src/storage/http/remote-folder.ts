/** The files of a presentation on servers. Nothing here can reach a local file. */

import { enforce } from '../../limits.ts';
import type { OpenDocument } from '../../manifests/hls/presentation.ts';
import type { MediaSource, Need, OpenFile } from '../../manifests/media-source.ts';
import type { Reference } from '../../manifests/model.ts';
import { fileName, isOnServer, safelyDecoded } from '../../manifests/uri.ts';
import { shownUrl } from '../address.ts';
import { type Remote, RemoteFile } from './remote-file.ts';
import type { Piece } from './transfer.ts';

/** How many files are fetched at a time. */
const FILES_AT_A_TIME = 8;

export class RemoteFolder implements MediaSource {
  /** The address that the manifest or playlist came from, after any redirects, and the server's clock at that moment. */
  readonly entryUrl: URL;
  readonly fetchedAt: number;
  /** Called when a file has been read. */
  onFile: (() => void) | undefined;
  private readonly remote: Remote;
  private readonly folder: string;
  /** For each URL that has been asked about: what the server has said. */
  private readonly known = new Map<string, Pick<Piece, 'status' | 'length'>>();
  /** For each name of URLs with a query: the number of each query. Queries are not shown, and may be all that differs. */
  private readonly queries = new Map<string, Map<string, number>>();
  /** The file that `fetchAhead` has reached, or that was last asked about. */
  private current: RemoteFile | undefined;

  constructor(entryUrl: URL, fetchedAt: number, remote: Remote) {
    this.entryUrl = entryUrl;
    this.fetchedAt = fetchedAt;
    this.remote = remote;
    this.folder = shownUrl(new URL('.', entryUrl));
    this.queries.set(fileName(entryUrl), new Map([[entryUrl.search, 1]]));
  }

  *fetchAhead<T extends Reference>(files: Iterable<T>, need: Need, isSure?: (file: T) => boolean): Generator<T> {
    const waiting: { file: T; fetched?: RemoteFile }[] = [];
    const start = ({ url }: T): RemoteFile | undefined =>
      isOnServer(url) && !(need === 'size' && this.known.has(url.href))
        ? new RemoteFile(url, need, this.remote)
        : undefined;
    const advance = (): T => {
      const { file, fetched = start(file) } = waiting.shift() as (typeof waiting)[number];
      this.current?.close();
      this.current = fetched;
      return file;
    };
    try {
      for (const file of files) {
        waiting.push({ file, fetched: isSure?.(file) === false ? undefined : start(file) });
        if (waiting.length === FILES_AT_A_TIME) yield advance();
      }
      while (waiting.length > 0) yield advance();
    } finally {
      for (const fetched of [this.current, ...waiting.map(({ fetched }) => fetched)]) fetched?.close();
      this.current = undefined;
    }
  }

  nameOf(url: URL): string {
    const shown = isOnServer(url) ? shownUrl(url) : url.href;
    const name = (shown.startsWith(this.folder) && safelyDecoded(shown.slice(this.folder.length))) || shown;
    if (!url.search && !this.queries.has(name)) return name;
    const numbers = this.queries.get(name) ?? new Map<string, number>();
    const number = numbers.get(url.search) ?? numbers.size + 1;
    this.queries.set(name, numbers.set(url.search, number));
    return number === 1 ? name : `${name} (${number})`;
  }

  exists(url: URL): boolean {
    return this.whyAbsent(url) === undefined;
  }

  whyAbsent(url: URL): string | undefined {
    if (!isOnServer(url)) return 'a remote document may name only http and https URLs';
    // A file that is about to be read is judged by that answer, and not by an earlier one.
    if (!this.known.has(url.href) || this.current?.url.href === url.href) {
      const { status, length = this.known.get(url.href)?.length } = this.fileAt(url, 'size').head;
      this.known.set(url.href, { status, length });
    }
    const status = this.known.get(url.href)?.status;
    return status === undefined ? undefined : `the server answers ${status}`;
  }

  sizeOf(url: URL): number | undefined {
    const known = this.exists(url) ? this.known.get(url.href) : undefined;
    if (known) known.length ??= this.fileAt(url, 'size').open().length;
    return known?.length;
  }

  open(url: URL, upTo?: number): OpenFile {
    return { store: this.fileAt(url, 'media').open(upTo), close: () => this.onFile?.() };
  }

  readonly openDocument: OpenDocument = (url) => {
    if (!this.exists(url)) return undefined;
    const { bytes } = this.fileAt(url, 'document');
    enforce(this.remote.limits, 'maxManifestBytes', bytes.length, `the size of ${shownUrl(url)}`);
    return bytes;
  };

  addressOf(url: URL): URL {
    return new URL(this.fileAt(url, 'document').head.url);
  }

  namesBeside(): string[] {
    return [];
  }

  private fileAt(url: URL, need: Need): RemoteFile {
    const { current } = this;
    if (current?.url.href === url.href && (need === 'size' || current.need === need)) return current;
    current?.close();
    this.current = new RemoteFile(url, need, this.remote);
    return this.current;
  }
}
