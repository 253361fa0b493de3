import { getSystemErrorMap } from 'node:util';
import { HevcSignalError } from './errors.ts';

const REMEDIES: Record<string, string> = {
  ENOENT: 'check the path',
  ENOTDIR: 'check the path',
  EISDIR: 'name a file',
  EACCES: 'check its permissions',
  EPERM: 'check its permissions',
  EROFS: 'write somewhere else',
  ENOSPC: 'free some space',
  EDQUOT: 'free some space',
  EPIPE: 'the program that was reading it has ended',
};

/** Puts an error of the operating system in words, as `cannot ${doing}`. Any other error comes back as it is. */
export function ioError(error: unknown, doing: string): unknown {
  const { code, errno, path } = (error ?? {}) as NodeJS.ErrnoException;
  if (error instanceof HevcSignalError || typeof errno !== 'number') return error;
  // Node turns the bytes that are not UTF-8 into U+FFFD, and no file has that name.
  if (code === 'ENOENT' && path?.includes('\uFFFD'))
    return new HevcSignalError('IO', `cannot ${doing}: its path is not valid UTF-8; rename it`, { cause: error });
  const cause = getSystemErrorMap().get(errno)?.[1] ?? code;
  const remedy = REMEDIES[code ?? ''];
  return new HevcSignalError('IO', `cannot ${doing}: ${cause}${remedy ? `; ${remedy}` : ''}`, { cause: error });
}

export function withIo<T>(doing: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw ioError(error, doing);
  }
}

export function aborted(signal: AbortSignal): HevcSignalError {
  return new HevcSignalError('ABORTED', 'the operation was aborted', { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal);
}

/** Settles as `promise` does, or fails as soon as the signal aborts. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(aborted(signal));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
