/** Reads an input into a core, as fast as the kind of input allows, without starving the event loop. */
import { closeSync, fstatSync, open, read, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import type { Consumer } from '../bits/bytes.ts';
import { borrowReadBuffer } from '../bits/wasm.ts';
import { HevcSignalError } from '../errors.ts';
import { type ByteStore, storeOf } from '../mp4/byte-store.ts';
import { readAt, readSome, wouldBlock } from '../streams/file-io.ts';
import { ioError, unlessAborted, withIo } from '../system-errors.ts';
import { type Pacing, runPaced } from './pacing.ts';

/** A path, the bytes themselves, or a stream of them. */
export type Source = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Standard input, as the command line reads it. It may be waited on in place when nothing else needs doing. */
export interface StandardInput {
  standardInput: true;
  mayBlock: boolean;
}

interface Fed extends Pick<Consumer, 'nextInputBuffer' | 'hasEnough'> {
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
    }
  } finally {
    (source as { destroy?(): void }).destroy?.();
    chunks.return?.().catch(() => {});
  }
}

function descriptorInput(fd: number, path: string | undefined, mayBlock: boolean): Input {
  const stats = withIo('read it', () => fstatSync(fd));
  const regular = stats.isFile();
  const readInto = (target: Buffer, offset: number): number => withIo('read it', () => readAt(fd, target, offset));
  return {
    name: path ?? '-',
    path: regular ? path : undefined,
    stats: regular ? stats : undefined,
    store: regular && path ? { length: stats.size, keep() {}, readInto } : undefined,
    async feed(core, { signal, onProgress }) {
      const { buffer, giveBack } = borrowReadBuffer();
      let done = 0;
      const report = (): void => onProgress?.({ done, total: regular ? stats.size : undefined, unit: 'bytes' });
      function* blocking(): Generator<unknown> {
        for (let count = -1; count !== 0 && !core.hasEnough; done += count) {
          const target = core.nextInputBuffer?.() ?? buffer;
          count = withIo('read it', () => readSome(fd, target));
          if (count > 0) yield core.push(target.subarray(0, count));
        }
      }
      if (regular || mayBlock) return runPaced(blocking(), signal, report).finally(giveBack);
      // A read that is abandoned may still complete, so the buffer is given back only after a clean end.
      for (let count = -1; count !== 0; done += count) {
        count = await unlessAborted(readWhenReady(fd, buffer), signal);
        if (count > 0) await core.push(buffer.subarray(0, count));
        report();
      }
      giveBack();
    },
    close() {
      if (path !== undefined) closeSync(fd);
    },
  };
}

function readWhenReady(fd: number, buffer: Buffer): Promise<number> {
  return new Promise((resolve, reject) => {
    const attempt = (): void =>
      read(fd, buffer, 0, buffer.length, null, (error, count) => {
        if (!error) resolve(count);
        else if (wouldBlock(error)) setTimeout(attempt, 1);
        else reject(ioError(error, 'read it'));
      });
    attempt();
  });
}
