/** A set of files that appear together or not at all. Each is written to a stage, flushed, and then moved into place. */

import { mkdirSync, rmdirSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import type { Sink } from '../bits/bytes.ts';
import { throwIfAborted, withIo } from '../system-errors.ts';
import { inheritAccess } from './access.ts';
import { ChangeWriter } from './change-writer.ts';
import { moveIntoPlace, type ReadFile, requireNoWriters, requireUnchanged } from './commit.ts';
import { flushFolder } from './descriptors.ts';
import { FileWriter } from './file-writer.ts';
import { tryTo } from './files.ts';
import { GATHER_BYTES } from './gathering-sink.ts';
import { statsOf } from './paths.ts';
import { type Destination, StagedFile } from './staged-file.ts';
import { type OutputSetting, Stages } from './stages.ts';
import type { Version } from './version.ts';

/** How many files are written and flushed side by side. */
const MAX_FINISHING = 16;

type Writer = FileWriter | ChangeWriter;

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
  private readonly stages: Stages;
  private readonly signal: AbortSignal | undefined;
  private readonly makesFolders: boolean;
  /** The folders that are known to be there, and those that were made for it, innermost last. */
  private readonly folders = new Set<string>();
  private readonly made: string[] = [];
  private readonly writing = new Set<Writer>();
  private readonly finishing = new Set<Promise<void>>();
  private readonly spareBuffers: Buffer[] = [];
  private failure: unknown;
  private count = 0;

  constructor(setting: OutputSetting, makesFolders = false) {
    this.stages = new Stages(setting);
    this.signal = setting.signal;
    this.makesFolders = makesFolders;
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
    const openWriter = (): FileWriter => this.writerFor(file, borrow());
    const sink = isInput
      ? new ChangeWriter({ name, path: file.target, size: earlier?.size ?? 0 }, openWriter, borrow(), this.signal)
      : openWriter();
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
    throwIfAborted(this.signal);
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
    throwIfAborted(this.signal);
    if (this.failure) throw this.failure;
  }

  /** `underLock` may stage more files, in `folders`, from what it reads there. With nothing to write, nothing is locked. */
  async commit(folders: readonly string[] = [], underLock?: () => void): Promise<void> {
    const { stages, signal } = this;
    const changed = (): StagedFile[] => [...this.files.values()].filter(({ staged }) => staged);
    await this.whenFlushed();
    const locked = new Set(changed().map(({ target }) => dirname(target)));
    if (locked.size === 0) return requireUnchanged(this.inputs.values(), signal);
    await stages.withLocks([...locked, ...folders], async () => {
      underLock?.();
      await this.whenFlushed();
      await requireNoWriters([...this.inputs.values()], changed());
      await requireUnchanged(this.inputs.values(), signal);
      await moveIntoPlace(changed(), stages, signal);
    });
    // The folders are flushed after the locks are released, since other jobs need not wait for that.
    const lone = changed().length === 1 ? locked : [];
    for (const folder of new Set([...lone, ...this.made.splice(0).map(dirname)])) await flushFolder(folder);
  }

  /** Removes the stages, and without a commit, the folders that were made for them. Call it after a commit too. */
  async discard(): Promise<void> {
    await Promise.all([...this.finishing, ...[...this.writing].map((writer) => writer.abandon())]);
    await this.stages.remove();
    // A folder in which another program has put a file stays, and so do those above it.
    for (const folder of this.made.splice(0).reverse()) if (!tryTo(() => rmdirSync(folder))) break;
  }

  private writerFor(file: StagedFile, buffer: Buffer): FileWriter {
    const { name, target, earlier } = file;
    const folder = dirname(target);
    if (this.makesFolders) withIo(`write in ${folder}`, () => this.makeFolder(folder));
    const path = [this.stages.in(folder, name).path, this.count++].join(sep);
    file.staged = path;
    const onCreated = (): void => earlier && inheritAccess(path, target, name);
    const onFlushed = (size: number): void => {
      file.size = size;
    };
    return new FileWriter({ name, path, mode: earlier ? 0o600 : 0o666, onCreated, onFlushed }, buffer);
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
