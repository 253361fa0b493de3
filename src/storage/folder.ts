/** The files of a presentation on disk. */

import { closeSync, openSync, readdirSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { allocateForIo } from '../bits/bytes.ts';
import { HevcSignalError } from '../errors.ts';
import { CHUNK_BYTES, type MediaSource, type OpenFile } from '../presentation/media-source.ts';
import { safelyDecoded } from '../presentation/uri.ts';
import { withIo } from '../system-errors.ts';
import { chunksOfFile } from './descriptors.ts';
import { FileStore, Storage } from './file-store.ts';
import { isWithin, realTarget, statsOf } from './paths.ts';

export class Folder implements MediaSource {
  /** That of the manifest or playlist that was given. */
  readonly path: string;
  readonly entryUrl: URL;
  /** Called when a file has been read. */
  onFile: (() => void) | undefined;
  private readonly confinedTo: string | undefined;
  private readonly storage = new Storage();
  private buffer: Buffer | undefined;
  /** A file is mostly asked about several times in a row. */
  private latest: { href: string; path: string } | undefined;

  /** Nothing outside `confinedTo` is read. */
  constructor(entryPath: string, confinedTo?: string) {
    this.path = dirname(resolve(entryPath));
    this.entryUrl = pathToFileURL(resolve(entryPath));
    this.confinedTo = confinedTo;
  }

  /** Undefined for a URL that is not on this machine. */
  pathOf(url: URL): string | undefined {
    if (url.href === this.latest?.href) return this.latest.path;
    const path = pathOfUrl(url);
    if (path === undefined) return undefined;
    if (this.confinedTo !== undefined && !isWithin(this.confinedTo, realTarget(path))) {
      throw new HevcSignalError('REFUSED', `the presentation refers to ${path}, which is outside ${this.confinedTo}`);
    }
    this.latest = { href: url.href, path };
    return path;
  }

  nameOf(url: URL): string {
    const path = this.pathOf(url);
    return path === undefined ? url.href : relative(this.path, path);
  }

  exists(url: URL): boolean {
    return this.sizeOf(url) !== undefined;
  }

  sizeOf(url: URL, path = this.pathOf(url)): number | undefined {
    const stats = path === undefined ? undefined : statsOf(path);
    return stats?.isFile() ? stats.size : undefined;
  }

  namesBeside(url: URL): string[] {
    const path = this.pathOf(url);
    const folder = path && dirname(path);
    return folder && statsOf(folder)?.isDirectory() ? withIo(`list ${folder}`, () => readdirSync(folder)) : [];
  }

  *chunks(url: URL, path = this.pathOf(url)): Generator<Buffer> {
    this.buffer ??= allocateForIo(CHUNK_BYTES);
    if (path !== undefined) yield* chunksOfFile(path, this.buffer);
    this.onFile?.();
  }

  open(url: URL, upTo = Number.POSITIVE_INFINITY, path = this.pathOf(url) ?? url.href): OpenFile {
    const doing = `read ${path}`;
    const length = Math.min(this.sizeOf(url, path) ?? 0, upTo);
    const fd = withIo(doing, () => openSync(path, 'r'));
    const close = (): void => {
      closeSync(fd);
      this.onFile?.();
    };
    return { store: new FileStore(fd, length, doing, this.storage), close };
  }
}

/** Undefined for a URL that is not on this machine. A percent sign that begins no escape stands for itself. */
export function pathOfUrl(url: URL): string | undefined {
  if (url.protocol !== 'file:' || url.host !== '') return undefined;
  const decoded = safelyDecoded(url.pathname);
  if (decoded.includes('\0')) return undefined;
  return resolve(fileURLToPath(`file://${decoded.replace(/[%?#\\\s]/g, encodeURIComponent)}`));
}
