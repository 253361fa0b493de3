/** Outputs. A file appears by atomic rename, flushed first, once it is whole; anything else is written directly. */
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsync,
  lstatSync,
  open,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Sink, Write } from '../bits/bytes.ts';
import { HevcSignalError } from '../errors.ts';
import { writeAll } from '../streams/file-io.ts';
import { uniqueSuffix } from '../streams/spool.ts';
import { ioError, throwIfAborted, withIo } from '../system-errors.ts';

/** Standard output, as the command line writes it. */
export interface StandardOutput {
  standardOutput: true;
}

export interface Output extends Sink {
  /** Whether `reserve` works. */
  readonly seekable: boolean;
  /** Passes on what has been gathered, so that a live reader is not kept waiting. */
  flush(): void;
  commit(): Promise<void>;
  /** Leaves things as they were. It does nothing after `commit`. */
  discard(): void;
}

export const GATHER_BYTES = 1 << 20;
const DIRECT_FROM = 1 << 17;

/** Gathers small writes, and passes large ones straight on. */
export class DescriptorSink implements Sink {
  private readonly fd: number;
  private readonly doing: string;
  private readonly gathered: Buffer;
  private length = 0;
  private position = 0;

  constructor(fd: number, name: string, gathered: Buffer = Buffer.allocUnsafeSlow(GATHER_BYTES)) {
    this.fd = fd;
    this.doing = `write ${name}`;
    this.gathered = gathered;
  }

  write(bytes: Buffer): void {
    if (bytes.length >= DIRECT_FROM || this.length + bytes.length > this.gathered.length) this.flush();
    if (bytes.length >= DIRECT_FROM) withIo(this.doing, () => writeAll(this.fd, bytes));
    else {
      this.gathered.set(bytes, this.length);
      this.length += bytes.length;
    }
    this.position += bytes.length;
  }

  reserve(length: number): Write {
    const { position } = this;
    this.write(Buffer.alloc(length));
    return (bytes) => {
      this.flush();
      withIo(this.doing, () => writeAll(this.fd, bytes, position));
    };
  }

  flush(): void {
    const { length } = this;
    this.length = 0;
    if (length > 0) withIo(this.doing, () => writeAll(this.fd, this.gathered.subarray(0, length)));
  }
}

class DirectOutput extends DescriptorSink implements Output {
  readonly seekable = false;
  private onClose: (() => void) | undefined;

  constructor(fd: number, name: string, onClose?: () => void) {
    super(fd, name);
    this.onClose = onClose;
  }

  async commit(): Promise<void> {
    this.flush();
    this.discard();
  }

  discard(): void {
    this.onClose?.();
    this.onClose = undefined;
  }
}

const TEMPORARY_ENDING = '.hevc-signal.tmp';

/** A hidden name beside `target`. */
export function temporaryBeside(target: string): string {
  return join(dirname(target), `${temporaryPrefix(target)}${uniqueSuffix()}${TEMPORARY_ENDING}`);
}

function temporaryPrefix(target: string): string {
  return `.${[...basename(target)].slice(0, 48).join('')}.`;
}

export function isTemporaryOf(target: string, name: string): boolean {
  const prefix = temporaryPrefix(target);
  return (
    name.startsWith(prefix) &&
    name.endsWith(TEMPORARY_ENDING) &&
    !name.slice(prefix.length, -TEMPORARY_ENDING.length).includes('.')
  );
}

/** Creates a file that is to replace `earlier`, with its mode and, where that is allowed, its owner. */
export function createLike(path: string, earlier: Stats | undefined): number {
  const fd = openSync(path, 'wx', earlier ? 0o600 : 0o666);
  if (!earlier) return fd;
  for (const inherit of [() => fchownSync(fd, earlier.uid, earlier.gid), () => fchmodSync(fd, earlier.mode & 0o7777)]) {
    try {
      inherit();
    } catch {
      // Only root may give a file away, and some shared file systems have no owners or modes at all.
    }
  }
  return fd;
}

class AtomicFile extends DescriptorSink implements Output {
  readonly seekable = true;
  private readonly paths: { name: string; target: string; temporary: string };
  private readonly signal: AbortSignal | undefined;
  private open: number | undefined;
  private readonly onAbort = (): void => rmSync(this.paths.temporary, { force: true });

  constructor(name: string, target: string, earlier: Stats | undefined, signal: AbortSignal | undefined) {
    const temporary = temporaryBeside(target);
    const fd = createLike(temporary, earlier);
    super(fd, name);
    this.open = fd;
    this.paths = { name, target, temporary };
    this.signal = signal;
    // A process that is told to stop may be gone before anything asynchronous runs.
    signal?.addEventListener('abort', this.onAbort);
  }

  async commit(): Promise<void> {
    const { name, target, temporary } = this.paths;
    this.flush();
    await promisify(fsync)(this.open as number).catch((error) => Promise.reject(ioError(error, `write ${name}`)));
    throwIfAborted(this.signal);
    withIo(`write ${name}`, () => {
      this.close();
      renameSync(temporary, target);
    });
  }

  discard(): void {
    this.close();
    this.onAbort();
  }

  private close(): void {
    const fd = this.open;
    this.open = undefined;
    this.signal?.removeEventListener('abort', this.onAbort);
    if (fd !== undefined) closeSync(fd);
  }
}

/** Where a path leads once its links are followed, even if its last parts do not exist yet. */
export function realTarget(path: string, links = 0): string {
  const absolute = resolve(path);
  const stats = statsOf(absolute, lstatSync);
  if (stats && statsOf(absolute)) return realpathSync(absolute);
  if (stats?.isSymbolicLink() && links < 40)
    return realTarget(resolve(realTarget(dirname(absolute)), readlinkSync(absolute)), links + 1);
  return dirname(absolute) === absolute ? absolute : join(realTarget(dirname(absolute)), basename(absolute));
}

/** Undefined for whatever cannot be reached. */
export function statsOf(path: string, stat: (path: string) => Stats = statSync): Stats | undefined {
  try {
    return stat(path);
  } catch {
    return undefined;
  }
}

export async function openOutput(target: string | StandardOutput, signal?: AbortSignal): Promise<Output> {
  throwIfAborted(signal);
  if (typeof target !== 'string') return new DirectOutput(1, 'standard output');
  const earlier = statsOf(target);
  if (earlier?.isDirectory() || /[\\/]$/.test(target))
    throw new HevcSignalError('USAGE', `${target} is a folder; name a file to write`);
  if (!earlier || earlier.isFile())
    return withIo(`write ${target}`, () => new AtomicFile(target, realTarget(target), earlier, signal));
  const fd = await promisify(open)(target, 'w').catch((error) => Promise.reject(ioError(error, `write ${target}`)));
  return new DirectOutput(fd, target, () => closeSync(fd));
}

export async function writeWhole(target: string | StandardOutput, bytes: Buffer, signal?: AbortSignal): Promise<void> {
  const output = await openOutput(target, signal);
  try {
    output.write(bytes);
    await output.commit();
  } finally {
    output.discard();
  }
}
