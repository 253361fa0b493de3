/** A set of files that appear together or not at all. Each is written to a stage, flushed, and then moved into place. */

import { mkdirSync, rmdirSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import type { Sink } from '../bits/bytes.ts';
import { throwIfAborted, withIo } from '../system-errors.ts';
import { inheritAccess } from './access.ts';
import { ChangeWriter } from './change-writer.ts';
import { moveIntoPlace, type ReadFile, requireNoWriters, requireUnchanged } from './commit.ts';
import { flushFolder } from './descriptors.ts';
import { type ContentWriter, FileWriter, type NewFile } from './file-writer.ts';
import { tryTo } from './files.ts';
import { GATHER_BYTES } from './gathering-sink.ts';
import { statsOf } from './paths.ts';
import type { Stage } from './stage.ts';
import { type Destination, StagedFile } from './staged-file.ts';
import { type OutputSetting, Stages } from './stages.ts';
import type { Version } from './version.ts';

/** How many files are written and flushed side by side. */
const MAX_FINISHING = 16;

export type Writer = ContentWriter | ChangeWriter;

export interface OpenStagedFile {
  file: StagedFile;
  sink: Sink;
  /** Ends the file. It can be read once `whenFlushed` has resolved. */
  close(): void;
}

export class Staging {
  /** Keyed by target, in the order in which they are moved into place. */
  readonly files = new Map<string, StagedFile>();
  /** The files that were read, keyed by real path. The commit fails if one of them has changed. */
  readonly inputs = new Map<string, ReadFile>();
  protected readonly stages: Stages;
  protected readonly setting: OutputSetting;
  /** The folders that are known to be there, and those that were made for it, innermost last. */
  private readonly folders = new Set<string>();
  private readonly made: string[] = [];
  private readonly writing = new Set<Writer>();
  private readonly finishing = new Set<Promise<void>>();
  private readonly spareBuffers: Buffer[] = [];
  private failure: unknown;
  private count = 0;

  constructor(setting: OutputSetting) {
    this.stages = new Stages(setting);
    this.setting = setting;
  }

  /** Stages a file. If its target is staged already, the new file is a scratch copy that is never committed. */
  create(target: Destination): OpenStagedFile {
    const file = new StagedFile(target);
    const { name, earlier, isInput } = file;
    if (!this.files.has(file.target)) this.files.set(file.target, file);
    if (isInput) this.watch({ name, real: file.target, version: earlier as Version });
    const buffers: Buffer[] = [];
    const borrow = (): Buffer =>
      buffers[buffers.push(this.spareBuffers.pop() ?? Buffer.allocUnsafeSlow(GATHER_BYTES)) - 1];
    const sink = this.sinkFor(file, borrow, target);
    this.writing.add(sink);
    return { file, sink, close: () => this.finish(sink, buffers) };
  }

  write(target: Destination, bytes: Buffer): void {
    const { sink, close } = this.create(target);
    sink.write(bytes);
    close();
  }

  watch(input: ReadFile): void {
    if (!this.inputs.has(input.real)) this.inputs.set(input.real, input);
  }

  /** Returns a promise to wait for before writing more, if the writers have fallen behind. */
  whenFull(): Promise<void> | undefined {
    throwIfAborted(this.setting.signal);
    if (this.failure) throw this.failure;
    if (this.finishing.size >= MAX_FINISHING) return Promise.race(this.finishing);
    for (const writer of this.writing) {
      const room = writer instanceof ChangeWriter && writer.whenFull();
      if (room) return room;
    }
    return undefined;
  }

  async whenFlushed(): Promise<void> {
    await Promise.all(this.finishing);
    throwIfAborted(this.setting.signal);
    if (this.failure) throw this.failure;
  }

  /** `underLock` may stage more files, in `folders`, from what it reads there. With nothing to write, nothing is locked. */
  async commit(folders: readonly string[] = [], underLock?: () => void): Promise<void> {
    const { signal } = this.setting;
    await this.whenFlushed();
    if (this.changed().length === 0) return requireUnchanged(this.inputs.values(), signal);
    await this.install(folders, async () => {
      underLock?.();
      await this.whenFlushed();
      await requireNoWriters([...this.inputs.values()], this.changed());
      await requireUnchanged(this.inputs.values(), signal);
    });
  }

  /** Removes the stages, and without a commit, the folders that were made for them. Call it after a commit too. */
  async discard(): Promise<void> {
    await Promise.all([...this.finishing, ...[...this.writing].map((writer) => writer.abandon())]);
    await this.stages.remove();
    // A folder in which another program has put a file stays, and so do those above it.
    for (const folder of this.made.splice(0).reverse()) if (!tryTo(() => rmdirSync(folder))) break;
  }

  /** `borrow` lends a buffer until the file is finished. */
  protected sinkFor(file: StagedFile, borrow: () => Buffer, _destination: Destination): Writer {
    const { name, target, earlier, isInput } = file;
    const openWriter = (): FileWriter => {
      const folder = dirname(target);
      if (this.setting.makesFolders) withIo(`write in ${folder}`, () => this.makeFolder(folder));
      return this.writerIn(this.stages.in(folder, name), file, borrow(), {
        mode: earlier ? 0o600 : 0o666,
        onCreated: () => earlier && inheritAccess(file.content, target, name),
      });
    };
    if (!isInput) return openWriter();
    return new ChangeWriter(
      { name, path: target, size: earlier?.size ?? 0 },
      openWriter,
      borrow(),
      this.setting.signal,
    );
  }

  protected writerIn(
    stage: Stage,
    file: StagedFile,
    buffer: Buffer,
    access: Pick<NewFile, 'mode' | 'onCreated'>,
  ): FileWriter {
    const path = [stage.path, this.count++].join(sep);
    file.staged = path;
    const onFlushed = (size: number): void => {
      file.size = size;
    };
    return new FileWriter({ name: file.name, path, ...access, onFlushed }, buffer);
  }

  /** Locks `folders` and those of the changed files, runs `prepare`, and moves the files into place. */
  protected async install(folders: readonly string[], prepare: () => Promise<void>): Promise<void> {
    const locked = new Set(this.changed().map(({ target }) => dirname(target)));
    await this.stages.withLocks([...locked, ...folders], async () => {
      await prepare();
      await moveIntoPlace(this.changed(), this.stages, this.setting.signal);
    });
    // The folders are flushed after the locks are released, since other jobs need not wait for that.
    const lone = this.changed().length === 1 ? locked : [];
    for (const folder of new Set([...lone, ...this.made.splice(0).map(dirname)])) await flushFolder(folder);
  }

  private changed(): StagedFile[] {
    return [...this.files.values()].filter(({ staged }) => staged);
  }

  private finish(writer: Writer, buffers: readonly Buffer[]): void {
    this.writing.delete(writer);
    const done: Promise<void> = writer
      .finish()
      .catch((error) => {
        this.failure ??= error;
      })
      .then(() => {
        this.finishing.delete(done);
        this.spareBuffers.push(...buffers);
      });
    this.finishing.add(done);
  }

  private makeFolder(path: string): void {
    if (!this.folders.has(path) && !statsOf(path)) {
      this.makeFolder(dirname(path));
      if (mkdirSync(path, { recursive: true }) !== undefined) this.made.push(path);
    }
    this.folders.add(path);
  }
}
