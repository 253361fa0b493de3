/** A set of files that appear together or not at all. They are written to a hidden folder, then moved into place. */

import {
  closeSync,
  copyFileSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { withIo } from '../system-errors.ts';
import { DescriptorSink, GATHER_BYTES } from './descriptor-sink.ts';
import type { OutputSetting } from './output.ts';
import { statsOf } from './paths.ts';
import { Replacement } from './replacement.ts';
import { createLike, temporaryBeside } from './temporary.ts';

export interface StagedFile {
  replacement: Replacement;
  sink: DescriptorSink;
  close(): void;
}

export class Staging {
  private readonly folder: string;
  private readonly signal: AbortSignal | undefined;
  /** The folders that were made, innermost last. */
  private readonly made: string[] = [];
  /** By target, in the order in which they are moved. */
  private readonly files = new Map<string, Replacement>();
  private readonly open = new Set<number>();
  private readonly spare: Buffer[] = [];
  private count = 0;
  private readonly onAbort = (): void => this.remove();

  constructor(root: string, { signal, jobTag }: OutputSetting) {
    this.folder = temporaryBeside(join(root, 'presentation'), jobTag);
    this.signal = signal;
    withIo(`write in ${root}`, () => {
      this.makeFolder(root);
      mkdirSync(this.folder);
    });
    signal?.addEventListener('abort', this.onAbort);
  }

  /** Where the new content of a target is, if it has any. */
  stagedPath(target: string): string | undefined {
    return this.files.get(target)?.temporary;
  }

  /**
   * If the target already has new content, the file is a scratch copy that goes nowhere. `asRead` is given when the
   * target is itself the input.
   */
  create(target: string, asRead: Stats | undefined): StagedFile {
    const path = join(this.folder, `${this.count++}`);
    const replacement = new Replacement({ name: target, target, temporary: path }, asRead);
    if (!this.files.has(target)) this.files.set(target, replacement);
    const fd = withIo(`write ${target}`, () => createLike(path, statsOf(target)));
    this.open.add(fd);
    const gathered = this.spare.pop() ?? Buffer.allocUnsafeSlow(GATHER_BYTES);
    const sink = new DescriptorSink(fd, target, gathered);
    const close = (): void => {
      sink.flush();
      if (!replacement.isNeedless()) withIo(`write ${target}`, () => fsyncSync(fd));
      this.open.delete(fd);
      closeSync(fd);
      this.spare.push(gathered);
    };
    return { replacement, sink, close };
  }

  /** Moves every file into place. If one cannot be, those before it are put back. */
  commit(): void {
    const undo: (() => void)[] = [];
    for (const file of this.files.values()) file.refuseIfChanged();
    try {
      for (const [target, file] of this.files)
        if (!file.isNeedless()) withIo(`write ${target}`, () => undo.push(this.replace(target, file.temporary)));
      this.made.length = 0;
    } catch (error) {
      for (const step of undo.reverse()) step();
      throw error;
    }
  }

  /** Removes the hidden folder, and unless it was committed, the folders that were made for it. */
  discard(): void {
    this.signal?.removeEventListener('abort', this.onAbort);
    for (const fd of this.open) closeSync(fd);
    this.open.clear();
    this.remove();
  }

  private remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
    try {
      for (const folder of this.made.splice(0).reverse()) rmdirSync(folder);
    } catch {
      // Someone else has put a file there, so the folder is theirs now.
    }
  }

  /** The earlier file stays under its name until the new one takes it, and under a second name until the end. */
  private replace(target: string, staged: string): () => void {
    this.makeFolder(dirname(target));
    const backup = statsOf(target)?.isFile() ? `${staged}.earlier` : undefined;
    if (backup) {
      try {
        linkSync(target, backup);
      } catch {
        copyFileSync(target, backup);
      }
    }
    renameSync(staged, target);
    return () => (backup ? renameSync(backup, target) : rmSync(target, { force: true }));
  }

  private makeFolder(path: string): void {
    if (statsOf(path)) return;
    this.makeFolder(dirname(path));
    if (mkdirSync(path, { recursive: true }) !== undefined) this.made.push(path);
  }
}
