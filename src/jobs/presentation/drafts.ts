/** The documents of a job as they are to be written, over those that are on disk. */

import type { Limits } from '../../limits.ts';
import type { OpenDocument } from '../../manifests/hls/presentation.ts';
import type { DocumentBytes } from '../../manifests/model.ts';
import { fileKey } from '../../manifests/uri.ts';
import type { Folder } from '../../storage/folder.ts';
import type { Version } from '../../storage/version.ts';
import { readDocumentFile } from './document-files.ts';
import type { Layout } from './layout.ts';
import type { OwnDocument } from './transaction.ts';

export class Drafts {
  private readonly folder: Folder;
  private readonly limits: Limits;
  /** Both maps are keyed by `fileKey`. `version` is from before the file was read. */
  private readonly onDisk = new Map<string, { bytes: Buffer; version?: Version } | undefined>();
  private readonly drafts = new Map<string, DocumentBytes>();

  constructor(folder: Folder, limits: Limits, entry?: { bytes: Buffer; version?: Version }) {
    this.folder = folder;
    this.limits = limits;
    if (entry) this.onDisk.set(fileKey(folder.entryUrl), entry);
  }

  readonly open: OpenDocument = (url) => {
    const key = fileKey(url);
    if (!this.onDisk.has(key)) {
      const { path = '', version } = this.folder.fileAt(url) ?? {};
      this.onDisk.set(key, version && { version, bytes: readDocumentFile(path, this.limits).bytes });
    }
    return (this.drafts.get(key) ?? this.onDisk.get(key))?.bytes;
  };

  has(url: URL): boolean {
    return this.drafts.has(fileKey(url));
  }

  set(document: DocumentBytes): void {
    this.drafts.set(fileKey(document.url), document);
  }

  /** The documents in the order in which to replace them: a multivariant playlist after its media playlists. */
  toWrite(layout: Layout): OwnDocument[] {
    const isMultivariant = ({ bytes }: DocumentBytes): number => +bytes.includes('STREAM-INF');
    return [...this.drafts]
      .sort(([, a], [, b]) => isMultivariant(a) - isMultivariant(b))
      .map(([key, { url, bytes }]) => {
        const target = layout.targetOf(url);
        const asRead = layout.inPlace ? this.onDisk.get(key)?.version : undefined;
        return { ...target, earlier: asRead ?? target.earlier, isInput: asRead !== undefined, bytes };
      });
  }
}
