/** The documents of a job as they are to be written, over those that are on disk. */

import type { Stats } from 'node:fs';
import type { Limits } from '../../limits.ts';
import type { OpenDocument } from '../../presentation/hls/presentation.ts';
import type { DocumentBytes } from '../../presentation/model.ts';
import { fileKey } from '../../presentation/uri.ts';
import type { Folder } from '../../storage/folder.ts';
import { statsOf } from '../../storage/paths.ts';
import { readDocumentFile } from './document-files.ts';
import type { Layout } from './layout.ts';
import type { OwnDocument } from './transaction.ts';

export class Drafts {
  private readonly folder: Folder;
  private readonly limits: Limits;
  /** Both by `fileKey`. `stats` are from before the file was read. */
  private readonly onDisk = new Map<string, { bytes: Buffer; stats?: Stats } | undefined>();
  private readonly drafts = new Map<string, DocumentBytes & { hasRanges: boolean }>();

  constructor(folder: Folder, limits: Limits, entry?: { bytes: Buffer; stats?: Stats }) {
    this.folder = folder;
    this.limits = limits;
    if (entry) this.onDisk.set(fileKey(folder.entryUrl), entry);
  }

  readonly open: OpenDocument = (url) => {
    const key = fileKey(url);
    if (!this.onDisk.has(key)) {
      const path = this.folder.pathOf(url);
      const stats = path === undefined ? undefined : statsOf(path);
      this.onDisk.set(
        key,
        stats?.isFile() ? { stats, bytes: readDocumentFile(path as string, this.limits).bytes } : undefined,
      );
    }
    return (this.drafts.get(key) ?? this.onDisk.get(key))?.bytes;
  };

  has(url: URL): boolean {
    return this.drafts.has(fileKey(url));
  }

  set(document: DocumentBytes, hasRanges = false): void {
    const key = fileKey(document.url);
    this.drafts.set(key, { ...document, hasRanges: hasRanges || this.drafts.get(key)?.hasRanges === true });
  }

  /** In the order of their replacement: a multivariant playlist comes behind those that it names. */
  toWrite(layout: Layout): OwnDocument[] {
    const isMultivariant = ({ bytes }: DocumentBytes): number => +bytes.includes('STREAM-INF');
    return [...this.drafts]
      .sort(([, a], [, b]) => isMultivariant(a) - isMultivariant(b))
      .map(([key, { url, bytes, hasRanges }]) => ({
        target: layout.inPlace ? layout.sourceOf(url) : layout.targetOf(url),
        bytes,
        asRead: layout.inPlace ? this.onDisk.get(key)?.stats : undefined,
        hasRanges,
      }));
  }
}
