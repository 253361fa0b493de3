/** The files of a presentation on disk. */

import { closeSync, openSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { storeOf } from '../bits/byte-store.ts';
import { HevcSignalError } from '../errors.ts';
import { CHUNK_BYTES, type MediaSource, type OpenFile } from '../manifests/media-source.ts';
import { safelyDecoded } from '../manifests/uri.ts';
import { withIo } from '../system-errors.ts';
import type { ReadFile } from './commit.ts';
import { chunksOfFile } from './descriptors.ts';
import { FileStore, Storage } from './file-store.ts';
import { FileTable, type ResolvedFile } from './file-table.ts';
import { namesIn } from './files.ts';
import { isWithin } from './paths.ts';
import type { StagedFile } from './staged-file.ts';

type NewContent = Pick<StagedFile, 'content' | 'size'>;

export class Folder implements MediaSource {
  /** The folder of the manifest or playlist that was given. */
  readonly path: string;
  readonly entryUrl: URL;
  readonly table = new FileTable();
  /** Called when a file has been read. */
  onFile: (() => void) | undefined;
  private readonly confinedTo: string | undefined;
  private readonly storage = new Storage();
  private buffer: Buffer | undefined;
  /** A file is mostly asked about several times in a row. */
  private latest: { href: string; file: ResolvedFile | undefined } | undefined;
  private onOpen: ((file: ReadFile) => void) | undefined;

  /** Nothing outside `confinedTo` is read. */
  constructor(entryPath: string, confinedTo?: string) {
    this.path = dirname(resolve(entryPath));
    this.entryUrl = pathToFileURL(resolve(entryPath));
    this.confinedTo = confinedTo;
  }

  /**
   * From this call on, each file is looked up once and assumed not to change. `onOpen` is told of each file that is
   * read, so that the caller can verify that assumption at the end.
   */
  freeze(onOpen: (file: ReadFile) => void): void {
    this.onOpen = onOpen;
    this.latest = undefined;
  }

  /** Undefined for a URL that leads to another machine than that of the entry. */
  pathOf(url: URL): string | undefined {
    return pathOfUrl(url, this.entryUrl.host);
  }

  fileAt(url: URL): ResolvedFile | undefined {
    if (url.href === this.latest?.href) return this.latest.file;
    const { confinedTo, table } = this;
    const path = this.pathOf(url);
    const file = path === undefined ? undefined : this.onOpen ? table.at(path) : table.now(path);
    if (file && confinedTo !== undefined && !isWithin(confinedTo, file.real))
      throw new HevcSignalError('REFUSED', `the presentation refers to ${path}, which is outside ${confinedTo}`);
    this.latest = { href: url.href, file };
    return file;
  }

  nameOf(url: URL): string {
    const path = this.fileAt(url)?.path;
    if (path === undefined) return url.href;
    return path.startsWith(this.path + sep) ? path.slice(this.path.length + 1) : relative(this.path, path);
  }

  exists(url: URL): boolean {
    return this.sizeOf(url) !== undefined;
  }

  /** In `sizeOf` and `open`, `instead` is staged content to use in place of the file's. */
  sizeOf(url: URL, instead?: NewContent): number | undefined {
    return (instead ?? this.fileAt(url)?.version)?.size;
  }

  *chunks(url: URL): Generator<Buffer> {
    this.buffer ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
    yield* chunksOfFile(this.pathToRead(url), this.buffer);
    this.onFile?.();
  }

  open(url: URL, upTo = Number.POSITIVE_INFINITY, instead?: NewContent): OpenFile {
    const path = instead?.content ?? this.pathToRead(url);
    const doing = `read ${path}`;
    const length = Math.min(this.sizeOf(url, instead) ?? 0, upTo);
    const fd = withIo(doing, () => openSync(path, 'r'));
    const close = (): void => {
      closeSync(fd);
      this.onFile?.();
    };
    const store = new FileStore(fd, length, doing, this.storage);
    if (length > CHUNK_BYTES) return { store, close };
    // One read costs less than the several that would step through a short segment.
    this.buffer ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
    try {
      return { store: storeOf(this.buffer.subarray(0, store.readInto(this.buffer, 0, 0, length))), close };
    } catch (error) {
      close();
      throw error;
    }
  }

  namesBeside(url: URL): string[] {
    const path = this.fileAt(url)?.path;
    return path === undefined ? [] : namesIn(dirname(path));
  }

  private pathToRead(url: URL): string {
    const file = this.fileAt(url);
    if (file?.version) this.onOpen?.({ name: file.path, real: file.real, version: file.version });
    return file?.path ?? url.href;
  }
}

/** A POSIX path that needs no decoding and no tidying, as most are. */
const PLAIN = /^(\/[\w.~+@,=-]+)+$/;

/**
 * Undefined for a URL that is not on this machine, or on the Windows share that `host` names. A percent sign that
 * begins no escape stands for itself.
 */
export function pathOfUrl(url: URL, host = ''): string | undefined {
  if (url.protocol !== 'file:' || url.host !== host) return undefined;
  const { pathname } = url;
  if (sep === '/' && PLAIN.test(pathname)) return pathname;
  const decoded = safelyDecoded(pathname);
  if (decoded.includes('\0')) return undefined;
  return resolve(fileURLToPath(`file://${host}${decoded.replace(/[%?#\\\s]/g, encodeURIComponent)}`));
}
