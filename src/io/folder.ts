/** The files of a presentation on disk. */

import { readdirSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { HevcSignalError } from '../errors.ts';
import type { MediaSource } from '../presentation/media-source.ts';
import { safelyDecoded } from '../presentation/uri.ts';
import { chunksOfFile } from '../streams/file-io.ts';
import { withIo } from '../system-errors.ts';
import { isWithin, realTarget, statsOf } from './paths.ts';

export class Folder implements MediaSource {
  /** That of the manifest. */
  readonly path: string;
  readonly manifestUrl: URL;
  /** Called when a file has been read. */
  onFile: (() => void) | undefined;
  private readonly confinedTo: string | undefined;
  private buffer: Buffer | undefined;

  /** Nothing outside `confinedTo` is read. */
  constructor(manifestPath: string, confinedTo?: string) {
    this.path = dirname(resolve(manifestPath));
    this.manifestUrl = pathToFileURL(resolve(manifestPath));
    this.confinedTo = confinedTo;
  }

  /** Undefined for a URL that is not on this machine. A percent sign that begins no escape stands for itself. */
  pathOf(url: URL): string | undefined {
    if (url.protocol !== 'file:' || url.host !== '') return undefined;
    const decoded = safelyDecoded(url.pathname);
    if (decoded.includes('\0')) return undefined;
    const path = resolve(fileURLToPath(`file://${decoded.replace(/[%?#\\\s]/g, encodeURIComponent)}`));
    if (this.confinedTo !== undefined && !isWithin(this.confinedTo, realTarget(path))) {
      throw new HevcSignalError('REFUSED', `the manifest refers to ${path}, which is outside ${this.confinedTo}`);
    }
    return path;
  }

  nameOf(url: URL): string {
    const path = this.pathOf(url);
    return path === undefined ? url.href : relative(this.path, path);
  }

  exists(url: URL): boolean {
    const path = this.pathOf(url);
    return path !== undefined && statsOf(path)?.isFile() === true;
  }

  namesBeside(url: URL): string[] {
    const path = this.pathOf(url);
    const folder = path && dirname(path);
    return folder && statsOf(folder)?.isDirectory() ? withIo(`list ${folder}`, () => readdirSync(folder)) : [];
  }

  *chunks(url: URL, path = this.pathOf(url)): Generator<Buffer> {
    this.buffer ??= Buffer.allocUnsafeSlow(1 << 18);
    if (path !== undefined) yield* chunksOfFile(path, this.buffer);
    this.onFile?.();
  }
}
