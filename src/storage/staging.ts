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
import { FdSink, GATHER_BYTES } from './fd-sink.ts';
import type { OutputSetting } from './output.ts';
import { statsOf } from './paths.ts';
import { Replacement } from './replacement.ts';
import { createLike, temporaryBeside } from './temporary.ts';

export interface StagedFile {
  replacement: Replacement;
  sink: FdSink;
  close(): void;
}

export class Staging {
  private readonly root: string;
  private readonly jobTag: string | undefined;
  /** The hidden folder, which is made when it is first needed. */
  private folder: string | undefined;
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
    this.root = root;
    this.jobTag = jobTag;
    this.signal = signal;
    signal?.addEventListener('abort', this.onAbort);
  }

  /** Where the new content of a target is, if it has any. */
  stagedPath(target: string): string | undefined {
    return this.files.get(target)?.temporary;
  }

  /** Adds a file that is whole and flushed, unless its target has new content already. */
  adopt(file: Replacement): void {
    if (!this.files.has(file.target)) this.files.set(file.target, file);
  }

  /**
   * If the target already has new content, the file is a scratch copy that goes nowhere. `asRead` is given when the
   * target is itself the input.
   */
  create(target: string, asRead: Stats | undefined): StagedFile {
    const path = this.nextPath();
    const replacement = new Replacement({ name: target, target, temporary: path }, asRead);
    this.adopt(replacement);
    const fd = withIo(`write ${target}`, () => createLike(path, statsOf(target)));
    this.open.add(fd);
    const gathered = this.spare.pop() ?? Buffer.allocUnsafeSlow(GATHER_BYTES);
    const sink = new FdSink(fd, target, gathered);
    const close = (): void => {
      sink.flush();
      if (!replacement.isNeedless()) withIo(`write ${target}`, () => fsyncSync(fd));
      this.open.delete(fd);
      closeSync(fd);
      this.spare.push(gathered);
    };
    return { replacement, sink, close };
  }

  write(target: string, bytes: Buffer, asRead: Stats | undefined): void {
    const file = this.create(target, asRead);
    file.sink.write(bytes);
    file.close();
  }

  /** Moves every file into place. If one cannot be, those before it are put back. */
  commit(): void {
    const undo: (() => void)[] = [];
    for (const file of this.files.values()) file.refuseIfChanged();
    const needed = [...this.files.values()].filter((file) => !file.isNeedless());
    try {
      for (const file of needed)
        withIo(`write ${file.name}`, () => undo.push(this.replace(file, file !== needed.at(-1))));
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
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
    try {
      for (const folder of this.made.splice(0).reverse()) rmdirSync(folder);
    } catch {
      // Someone else has put a file there, so the folder is theirs now.
    }
  }

  private nextPath(): string {
    this.folder ??= withIo(`write in ${this.root}`, () => {
      const folder = temporaryBeside(join(this.root, 'presentation'), this.jobTag);
      this.makeFolder(this.root);
      mkdirSync(folder);
      return folder;
    });
    return join(this.folder, `${this.count++}`);
  }

  /** Returns what undoes it. While a later file may still fail, the earlier content is kept under a second name. */
  private replace({ target, temporary }: Replacement, othersFollow: boolean): () => void {
    this.makeFolder(dirname(target));
    const backup = othersFollow && statsOf(target)?.isFile() ? this.nextPath() : undefined;
    if (backup) {
      try {
        linkSync(target, backup);
      } catch {
        copyFileSync(target, backup);
      }
    }
    renameSync(temporary, target);
    return () => (backup ? renameSync(backup, target) : rmSync(target, { force: true }));
  }

  private makeFolder(path: string): void {
    if (statsOf(path)) return;
    this.makeFolder(dirname(path));
    if (mkdirSync(path, { recursive: true }) !== undefined) this.made.push(path);
  }
}
