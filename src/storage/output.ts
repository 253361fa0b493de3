/** Outputs. A file is an `AtomicFile`; anything else is written directly. */

import { closeSync, fstatSync, open, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { copyOf, type Sink } from '../bits/bytes.ts';
import { HevcSignalError } from '../errors.ts';
import { ioError, throwIfAborted, unlessAborted, withIo } from '../system-errors.ts';
import { AtomicFile, type Install } from './atomic-file.ts';
import { FdSink } from './fd-sink.ts';
import type { Input } from './input.ts';
import { descriptorAt, isSameFile, realTarget, statsOf } from './paths.ts';
import { Replacement } from './replacement.ts';
import { temporaryBeside } from './temporary.ts';
import { WriteQueue } from './write-queue.ts';

/** Standard output, as the command line writes it. */
export interface StandardOutput {
  standardOutput: true;
}

export interface OutputSetting {
  signal?: AbortSignal;
  /** Goes into the names of temporary files. */
  jobTag?: string;
}

export interface Output extends Sink {
  /** Whether `reserve` works. */
  readonly seekable: boolean;
  /** Passes on what has been gathered, so that a live reader is not kept waiting. */
  flush(): void;
  /** What to wait for before writing more, if anything. */
  whenFull?(): Promise<void> | undefined;
  /** `install` is given a file that is whole and flushed, and moves it into place, with others perhaps, or throws. */
  commit(install?: Install): Promise<void>;
  /** Leaves things as they were, unless `commit` has succeeded. It is called in either case. */
  discard(): void;
}

class DirectOutput extends FdSink implements Output {
  readonly seekable = false;
  private owned: boolean;

  /** It closes a descriptor that is `owned`. */
  constructor(fd: number, name: string, owned: boolean) {
    super(fd, name);
    this.owned = owned;
  }

  async commit(): Promise<void> {
    this.flush();
    this.discard();
  }

  discard(): void {
    if (this.owned) closeSync(this.fd);
    this.owned = false;
  }
}

/** A pipe or a device, for a job that has to be able to stop while nothing reads its output. */
class AbortableOutput extends DirectOutput {
  private readonly queue = new WriteQueue();
  private readonly signal: AbortSignal;
  private failure: unknown;

  constructor(fd: number, name: string, owned: boolean, signal: AbortSignal) {
    super(fd, name, owned);
    this.signal = signal;
  }

  whenFull(): Promise<void> | undefined {
    const room = this.queue.whenFull();
    return room && unlessAborted(room, this.signal);
  }

  override async commit(): Promise<void> {
    this.flush();
    await unlessAborted(this.queue.drained(), this.signal);
    if (this.failure) throw this.failure;
    super.discard();
  }

  override discard(): void {
    // The descriptor's number must not go to another file while a write to it is queued.
    this.queue
      .drained()
      .then(() => super.discard())
      .catch(() => {});
  }

  protected override send(bytes: Buffer): void {
    if (this.failure) throw this.failure;
    this.queue.add(this.fd, copyOf(bytes), (error) => {
      this.failure ??= ioError(error, this.doing);
    });
  }
}

/** Whether the output is a file that appears by a rename, which leaves something to clean up if the job is stopped. */
export function isReplaced(target: string | StandardOutput): boolean {
  if (typeof target !== 'string' || descriptorAt(target) !== undefined) return false;
  const stats = statsOf(target);
  return !stats || stats.isFile() || stats.isDirectory();
}

/** `input` is what the job reads, which the output may or may not be. */
export async function openOutput(
  target: string | StandardOutput,
  { signal, jobTag }: OutputSetting,
  input?: Pick<Input, 'path' | 'stats'>,
): Promise<Output> {
  throwIfAborted(signal);
  if (typeof target !== 'string' || !isReplaced(target)) return openDirect(target, signal, input?.stats);
  const earlier = statsOf(target);
  if (earlier?.isDirectory() || /[\\/]$/.test(target))
    throw new HevcSignalError('USAGE', `${target} is a folder; name a file to write`);
  return withIo(`write ${target}`, () => {
    const real = realTarget(target);
    const inPlace = input?.path === undefined ? isSameFile(input?.stats, earlier) : realTarget(input.path) === real;
    const paths = { name: target, target: real, temporary: temporaryBeside(real, jobTag) };
    return new AtomicFile(new Replacement(paths, inPlace ? input?.stats : undefined), earlier, signal);
  });
}

/** A descriptor of our own is written as it is, since opening its name again would lose its position and its mode. */
async function openDirect(target: string | StandardOutput, signal?: AbortSignal, input?: Stats): Promise<Output> {
  const name = typeof target === 'string' ? target : 'standard output';
  const descriptor = typeof target === 'string' ? descriptorAt(target) : 1;
  const owned = typeof descriptor !== 'number';
  const fd = owned
    ? await promisify(open)(name, descriptor ? 'a' : 'w').catch((error) =>
        Promise.reject(ioError(error, `write ${name}`)),
      )
    : descriptor;
  const stats = withIo(`write ${name}`, () => fstatSync(fd));
  const output =
    signal && !stats.isFile() ? new AbortableOutput(fd, name, owned, signal) : new DirectOutput(fd, name, owned);
  if (!stats.isFile() || !isSameFile(stats, input) || stats.size === 0) return output;
  output.discard();
  throw new HevcSignalError('USAGE', `${name} is the input itself; write to another file, or replace it with -o`);
}

export async function writeWhole(
  target: string | StandardOutput,
  bytes: Buffer,
  setting: OutputSetting,
): Promise<void> {
  const output = await openOutput(target, setting);
  try {
    output.write(bytes);
    await output.commit();
  } finally {
    output.discard();
  }
}
