/** Reads an input into a core, as fast as the kind of input allows, without starving the event loop. */

import { closeSync, fstatSync, open } from 'node:fs';
import { promisify } from 'node:util';
import { storeOf, type WholeStore } from '../bits/byte-store.ts';
import { HevcSignalError } from '../errors.ts';
import { CHUNK_BYTES } from '../manifests/media-source.ts';
import { ioError, unlessAborted, withIo } from '../system-errors.ts';
import { type Fed, Feeder } from './feeder.ts';
import { FileStore } from './file-store.ts';
import type { RemoteFolder } from './http/remote-folder.ts';
import { type Pacing, runPaced } from './pacing.ts';
import { refuseAddress } from './paths.ts';
import { changedWhileRead, isUnchanged, type Version, versionOf } from './version.ts';

/** A path, the bytes themselves, or a stream of them. */
export type Source = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Standard input, as the command line reads it. With `mayBlock`, a read may block the main thread. */
export interface StandardInput {
  standardInput: true;
  mayBlock: boolean;
}

export interface Input {
  name: string;
  /** The path of a regular file. */
  path?: string;
  /** The version of a regular file before its first byte was read. */
  version?: Version;
  /** Random access to the input, if it is a regular file or bytes in memory. */
  store?: WholeStore;
  /** For a URL: where the files are that a manifest or playlist names. */
  remoteFolder?: RemoteFolder;
  /** Each chunk is valid only during the call. An input that has a `store` can be fed again. */
  feed(core: Fed, pacing: Pacing): Promise<void>;
  /** Fails if a file has shrunk or been rewritten since it was opened, so that what was read is not what it held. */
  requireIntact?(): void;
  /** Calling it twice is harmless. */
  close(): void;
}

export async function openInput(source: Source | StandardInput): Promise<Input> {
  if (typeof source === 'string') {
    refuseAddress(source);
    const fd = await promisify(open)(source, 'r').catch((error) => Promise.reject(ioError(error, 'read it')));
    return descriptorInput(fd, source, false);
  }
  if (source instanceof Uint8Array) return bytesInput(Buffer.from(source.buffer, source.byteOffset, source.length));
  if (typeof source === 'object' && source !== null && 'standardInput' in source)
    return descriptorInput(0, undefined, source.mayBlock);
  if (typeof source?.[Symbol.asyncIterator] !== 'function')
    throw new HevcSignalError('USAGE', 'the input is a path, a Uint8Array or a stream of bytes');
  return { name: '-', feed: (core, { signal }) => feedStream(source, core, signal), close() {} };
}

function bytesInput(bytes: Buffer): Input {
  function* slices(): Generator<Buffer> {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
  const feed: Input['feed'] = (core, pacing) => feedChunks(slices(), bytes.length, core, pacing);
  return { name: '-', store: storeOf(bytes), feed, close() {} };
}

export function feedChunks(
  chunks: Iterable<Buffer>,
  total: number | undefined,
  core: Fed,
  pacing: Pacing,
): Promise<void> {
  let done = 0;
  function* job(): Generator<unknown> {
    for (const chunk of chunks) {
      done += chunk.length;
      yield core.push(chunk);
      if (core.hasEnough) return;
    }
  }
  return runPaced(job(), pacing.signal, () => pacing.onProgress?.({ done, total, unit: 'bytes' }));
}

async function feedStream(source: AsyncIterable<Uint8Array>, core: Fed, signal?: AbortSignal): Promise<void> {
  const chunks = source[Symbol.asyncIterator]();
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    unlessAborted(
      chunks.next().catch((error) => Promise.reject(ioError(error, 'read it'))),
      signal,
    );
  try {
    for (let step = await next(); !step.done; step = await next()) {
      const chunk = step.value;
      if (!(chunk instanceof Uint8Array))
        throw new HevcSignalError('USAGE', 'the input stream gives text or objects, not bytes');
      await core.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
      if (core.hasEnough) break;
    }
  } finally {
    (source as { destroy?(): void }).destroy?.();
    chunks.return?.().catch(() => {});
  }
}

function descriptorInput(fd: number, path: string | undefined, mayBlock: boolean): Input {
  const stats = withIo('read it', () => fstatSync(fd));
  const version = versionOf(fd);
  const regular = version !== undefined;
  let isOpen = path !== undefined;
  return {
    name: path ?? '-',
    path: regular ? path : undefined,
    version,
    store: regular && path ? new FileStore(fd, version.size, 'read it') : undefined,
    feed(core, pacing) {
      const feeder = new Feeder(fd, stats, core, pacing, regular && path !== undefined);
      return regular || mayBlock ? feeder.feedBlocking() : feeder.feedWhenReady();
    },
    requireIntact() {
      const now = versionOf(fd);
      if (version && now && now.size <= version.size && !isUnchanged(version, now))
        throw changedWhileRead(path ?? 'standard input');
    },
    close() {
      if (isOpen) closeSync(fd);
      isOpen = false;
    },
  };
}
