/** A file that appears by atomic rename, flushed first, once it is whole. */
import { closeSync, fsync, renameSync, rmSync, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { fastPathsOn } from '../fast-paths.ts';
import { ioError, throwIfAborted, withIo } from '../system-errors.ts';
import { EarlyFlush } from './early-flush.ts';
import { FdSink } from './fd-sink.ts';
import type { Replacement } from './replacement.ts';
import { createLike } from './temporary.ts';
import { WriteBehind } from './write-behind.ts';

export type Install = (file: Replacement) => Promise<void> | void;

/** A file shorter than this is over before another thread would gain anything. */
const WRITE_BEHIND_FROM = 8 << 20;

function renameIntoPlace(file: Replacement): void {
  file.refuseIfChanged();
  withIo(`write ${file.name}`, () => renameSync(file.temporary, file.target));
}

export class AtomicFile extends FdSink {
  readonly seekable = true;
  private readonly file: Replacement;
  private readonly signal: AbortSignal | undefined;
  private readonly earlyFlush = new EarlyFlush(this.fd);
  private writeBehind: WriteBehind | undefined;
  private sent = 0;
  private isOpen = true;
  private readonly onAbort = (): void => rmSync(this.file.temporary, { force: true });

  constructor(file: Replacement, earlier: Stats | undefined, signal: AbortSignal | undefined) {
    super(createLike(file.temporary, earlier), file.name);
    this.file = file;
    this.signal = signal;
    // A process that is told to stop may be gone before anything asynchronous runs.
    signal?.addEventListener('abort', this.onAbort);
  }

  whenFull(): Promise<void> | undefined {
    return this.writeBehind?.whenFull();
  }

  async commit(install: Install = renameIntoPlace): Promise<void> {
    const { file } = this;
    const fail = (error: unknown): Promise<never> => Promise.reject(ioError(error, this.doing));
    this.flush();
    await this.writeBehind?.finish().catch(fail);
    throwIfAborted(this.signal);
    file.refuseIfChanged();
    if (file.isNeedless()) return this.discard();
    await promisify(fsync)(this.fd).catch(fail);
    await this.earlyFlush.running;
    if (this.earlyFlush.failure) throw ioError(this.earlyFlush.failure, this.doing);
    throwIfAborted(this.signal);
    withIo(this.doing, () => this.close());
    await install(file);
  }

  discard(): void {
    this.signal?.removeEventListener('abort', this.onAbort);
    this.close();
    this.onAbort();
  }

  protected override send(bytes: Buffer): void {
    if (!this.writeBehind && this.sent >= WRITE_BEHIND_FROM && fastPathsOn())
      this.writeBehind = new WriteBehind(this.fd, this.sent);
    const { writeBehind } = this;
    if (writeBehind) withIo(this.doing, () => writeBehind.append(bytes));
    else super.send(bytes);
    this.sent += bytes.length;
    this.earlyFlush.wrote(bytes.length);
  }

  protected override patch(bytes: Buffer, position: number): void {
    if (this.writeBehind) this.writeBehind.patch(bytes, position);
    else super.patch(bytes, position);
  }

  private close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    const running = [this.writeBehind?.running, this.earlyFlush.running];
    if (running.some(Boolean))
      Promise.all(running)
        .then(() => closeSync(this.fd))
        .catch(() => {});
    else closeSync(this.fd);
  }
}
