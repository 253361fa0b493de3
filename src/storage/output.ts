/** Outputs of one file. A regular file is staged and committed; anything else is written directly. */

import { closeSync, fstatSync, open } from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { copyOf, DISCARD, type Sink } from '../bits/bytes.ts';
import { HevcSignalError } from '../errors.ts';
import { ioError, throwIfAborted, unlessAborted, withIo } from '../system-errors.ts';
import { writeAll } from './descriptors.ts';
import { openStaging } from './dry-staging.ts';
import { GatheringSink } from './gathering-sink.ts';
import type { Input } from './input.ts';
import { descriptorAt, namesFolder, realTarget, statsOf } from './paths.ts';
import type { StagedFile } from './staged-file.ts';
import { type OutputSetting, settle } from './stages.ts';
import type { OpenStagedFile, Staging } from './staging.ts';
import { isSameFile, type Version, versionOf } from './version.ts';
import { WriteQueue } from './write-queue.ts';

/** Standard output, as the command line writes it. */
export interface StandardOutput {
  standardOutput: true;
}

/** Commits a staging that holds one complete file, or throws. It may stage other files first. */
export type Install = (staging: Staging, file: StagedFile) => Promise<void>;

export interface Output extends Sink {
  /** Whether `reserve` works. */
  readonly seekable: boolean;
  /** Passes on what has been gathered, so that a live reader is not kept waiting. */
  flush?(): void;
  /** Returns a promise to wait for before writing more, if the output has fallen behind. */
  whenFull?(): Promise<void> | undefined;
  /** `isCutOff` tells whether the input has ended part-way through a packet. */
  commit(install?: Install, isCutOff?: boolean): Promise<void>;
  /** Cleans up, and undoes the output unless `commit` has succeeded. Call it in either case. */
  discard(): Promise<void> | void;
}

function stagedOutput(staging: Staging, { sink, file, close }: OpenStagedFile): Output {
  return {
    seekable: true,
    write: (bytes) => sink.write(bytes),
    reserve: (length) => sink.reserve(length),
    keep: (from, to) => file.isInput && sink.keep?.(from, to) === true,
    whenFull: () => staging.whenFull(),
    commit(install, isCutOff = false) {
      for (const input of staging.inputs.values()) input.isCutOff = isCutOff;
      close();
      return install ? install(staging, file) : staging.commit();
    },
    discard: () => staging.discard(),
  };
}

/** Stands for a pipe or a device in a dry run, which does not even open it. */
const NO_OUTPUT: Output = { ...DISCARD, seekable: true, async commit() {}, discard() {} };

class DirectOutput extends GatheringSink implements Output {
  readonly seekable = false;
  protected readonly fd: number;
  protected readonly doing: string;
  private owned: boolean;

  /** If `owned`, the output closes the descriptor when it ends. */
  constructor(fd: number, name: string, owned: boolean) {
    super();
    this.fd = fd;
    this.doing = `write ${name}`;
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

  protected override send(bytes: Buffer, position?: number): void {
    withIo(this.doing, () => writeAll(this.fd, bytes, position));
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
  setting: OutputSetting,
  input?: Pick<Input, 'path' | 'version'>,
): Promise<Output> {
  const { path, version } = input ?? {};
  throwIfAborted(setting.signal);
  if (typeof target !== 'string' || !isReplaced(target))
    return setting.dryRun ? NO_OUTPUT : openDirect(target, setting.signal, version);
  if (namesFolder(target)) throw new HevcSignalError('USAGE', `${target} is a folder; name a file to write`);
  const real = withIo(`write ${target}`, () => realTarget(target));
  await settle([dirname(real)], setting);
  const source = path && realTarget(path);
  const isInput = source ? source === real : isSameFile(version, versionOf(real));
  const earlier = isInput ? version : versionOf(real);
  const staging = openStaging(setting);
  // An input that is not whole must not take the place of an output that is.
  if (path && source && version && earlier) staging.watch({ name: path, real: source, version });
  try {
    return stagedOutput(staging, staging.create({ name: target, target: real, earlier, isInput }));
  } catch (error) {
    await staging.discard();
    throw error;
  }
}

/** An inherited descriptor, such as /dev/fd/3, is written directly. Reopened, it would lose its position and its mode. */
async function openDirect(target: string | StandardOutput, signal?: AbortSignal, input?: Version): Promise<Output> {
  const name = typeof target === 'string' ? target : 'standard output';
  const descriptor = typeof target === 'string' ? descriptorAt(target) : 1;
  const owned = typeof descriptor !== 'number';
  const fd = owned
    ? await promisify(open)(name, descriptor ? 'a' : 'w').catch((error) =>
        Promise.reject(ioError(error, `write ${name}`)),
      )
    : descriptor;
  const isFile = withIo(`write ${name}`, () => fstatSync(fd).isFile());
  const version = versionOf(fd);
  const output = signal && !isFile ? new AbortableOutput(fd, name, owned, signal) : new DirectOutput(fd, name, owned);
  if (!isSameFile(version, input) || version?.size === 0) return output;
  output.discard();
  throw new HevcSignalError('USAGE', `${name} is the input itself; write to another file, or replace it with -o`);
}

export async function writeWhole(
  target: string | StandardOutput,
  pieces: Iterable<Buffer>,
  setting: OutputSetting,
): Promise<void> {
  const output = await openOutput(target, setting);
  try {
    for (const bytes of pieces) output.write(bytes);
    await output.commit();
  } finally {
    await output.discard();
  }
}
