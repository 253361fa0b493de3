/** The files of a presentation as they will be after a commit. What is staged has to be flushed first. */

import { basename, dirname } from 'node:path';
import type { MediaSource, OpenFile } from '../manifests/media-source.ts';
import type { Folder } from './folder.ts';
import type { StagedFile } from './staged-file.ts';

export class StagedFolder implements MediaSource {
  private readonly folder: Folder;
  private readonly fileFor: (real: string) => StagedFile | undefined;
  private readonly added: readonly string[];

  /** `fileFor` gives what replaces the file at a real path. `added` are the real paths of files that may be new. */
  constructor(folder: Folder, fileFor: (real: string) => StagedFile | undefined, added: readonly string[] = []) {
    this.folder = folder;
    this.fileFor = fileFor;
    this.added = added;
  }

  stagedAt(url: URL): StagedFile | undefined {
    const file = this.fileFor(this.folder.fileAt(url)?.real ?? '');
    return file?.staged ? file : undefined;
  }

  exists(url: URL): boolean {
    return this.sizeOf(url) !== undefined;
  }

  namesBeside(url: URL): string[] {
    const parent = dirname(this.folder.fileAt(url)?.real ?? '');
    const added = this.added.flatMap((path) => (dirname(path) === parent ? basename(path) : []));
    return [...new Set([...this.folder.namesBeside(url), ...added])];
  }

  nameOf(url: URL): string {
    return this.folder.nameOf(url);
  }

  open(url: URL, upTo?: number): OpenFile {
    return this.folder.open(url, upTo, this.stagedAt(url));
  }

  sizeOf(url: URL): number | undefined {
    return this.folder.sizeOf(url, this.stagedAt(url));
  }
}
