/** Reads an input into a core, as fast as the kind of input allows, without starving the event loop. */

import { closeSync, fstatSync, open, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import type { Consumer } from '../bits/bytes.ts';
import { borrowReadBuffer } from '../bits/wasm.ts';
import { HevcSignalError } from '../errors.ts';
import { fastPathsOn } from '../fast-paths.ts';
import { type ByteStore, storeOf } from '../mp4/byte-store.ts';
import { readAt, readLater, readSome } from '../streams/file-io.ts';
import { ioError, throwIfAborted, unlessAborted, withIo } from '../system-errors.ts';
import { type Pacing, runPaced } from './pacing.ts';
import { ReadAhead } from './read-ahead.ts';

/** A path, the bytes themselves, or a stream of them. */
export type Source = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Standard input, as the command line reads it. It may be waited on in place when nothing else needs doing. */
export interface StandardInput {
  standardInput: true;
  mayBlock: boolean;
}

interface Fed extends Pick<Consumer, 'chunkLength' | 'hasEnough'> {
  /** It may return a promise, which is waited for before the next chunk. */
  push(bytes: Buffer): unknown;
}

export interface Input {
  name: string;
  /** The path of a regular file. */
  path?: string;
  /** Those of a regular file, from before its first byte was read. */
  stats?: Stats;
  /** Reads parts of it again, where that is possible. */
  store?: ByteStore;
  /** Each chunk is valid only during the call. */
  feed(core: Fed, pacing: Pacing): Promise<void>;
  close(): void;
}

/**
 * A file is read ahead once so much of it has come more slowly than this. From the page cache a read is only a copy,
 * and another thread gains nothing for a core that goes on to look at every byte.
 */
const SAMPLE_BYTES = 8 << 20;
const SLOW_BYTES_PER_MILLISECOND = 1 << 20;

export function nameOf(source: Source | StandardInput): string {
  return typeof source === 'string' ? source : '-';
}

export async function openInput(source: Source | StandardInput): Promise<Input> {
  if (typeof source === 'string') {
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
  function* slices(core: Fed): Generator<unknown> {
    for (let at = 0; at < bytes.length && !core.hasEnough; at += 1 << 18)
      yield core.push(bytes.subarray(at, at + (1 << 18)));
  }
  return { name: '-', store: storeOf(bytes), feed: (core, { signal }) => runPaced(slices(core), signal), close() {} };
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
  const regular = stats.isFile();
  const total = regular ? stats.size : undefined;
  const readInto: ByteStore['readInto'] = (target, offset, from, to) =>
    withIo('read it', () => readAt(fd, target, offset, from, to));
  return {
    name: path ?? '-',
    path: regular ? path : undefined,
    stats: regular ? stats : undefined,
    store: regular && path ? { length: stats.size, keep() {}, readInto } : undefined,
    async feed(core, { signal, onProgress, onReadAhead }) {
      const { buffer, giveBack } = borrowReadBuffer();
      let done = 0;
      const report = (): void => onProgress?.({ done, total, unit: 'bytes' });
      const push = (chunk: Buffer): unknown => {
        done += chunk.length;
        return core.push(chunk);
      };
      const plain = buffer.subarray(0, buffer.length / 2);
      /** Returns true where it leaves the rest to be read ahead. */
      function* blocking(): Generator<unknown, boolean> {
        const mayReadAhead = regular && fastPathsOn();
        for (let waited = 0; !core.hasEnough; ) {
          const isSlow = done < waited * SLOW_BYTES_PER_MILLISECOND;
          if (mayReadAhead && done >= SAMPLE_BYTES && (isSlow || core.chunkLength?.(done))) return true;
          const start = Date.now();
          const count = withIo('read it', () => readSome(fd, plain));
          waited += Date.now() - start;
          if (count === 0) break;
          yield push(plain.subarray(0, count));
        }
        return false;
      }
      async function take(next: () => Promise<Buffer>): Promise<void> {
        while (!core.hasEnough) {
          const chunk = await next();
          throwIfAborted(signal);
          if (chunk.length === 0) return;
          await push(chunk);
          report();
        }
      }
      if (!regular && !mayBlock) {
        await take(async () => plain.subarray(0, await unlessAborted(readLater(fd, plain), signal)));
        // A read that is abandoned may still complete, so the buffer is given back only after a clean end.
        return giveBack();
      }
      try {
        if (!(await runPaced(blocking(), signal, report))) return;
        onReadAhead?.();
        const ahead = new ReadAhead(fd, done, buffer, (offset) => core.chunkLength?.(offset) ?? plain.length);
        await take(() => ahead.next()).finally(() => ahead.stop());
      } finally {
        giveBack();
      }
    },
    close() {
      if (path !== undefined) closeSync(fd);
    },
  };
}
