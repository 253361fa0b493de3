/** Why an operation failed. The codes are stable; the messages are for people. */
export type ErrorCode =
  | 'USAGE'
  | 'UNSUPPORTED_INPUT'
  | 'MALFORMED_INPUT'
  | 'LIMIT_EXCEEDED'
  | 'REFUSED'
  | 'IO'
  | 'ABORTED'
  | 'FFMPEG_NOT_FOUND'
  | 'FFMPEG_FAILED'
  | 'QUEUE';

/** The one error that the library fails with. */
export class HevcSignalError extends Error {
  override readonly name = 'HevcSignalError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** An error as data that can leave a thread. `code` is absent for an internal error. */
export interface PlainError {
  code?: ErrorCode;
  message: string;
  stack?: string;
}

export function plainError(error: unknown): PlainError {
  const { message, stack } = error as Error;
  return error instanceof HevcSignalError ? { code: error.code, message } : { message, stack };
}

export function malformed(message: string): HevcSignalError {
  return new HevcSignalError('MALFORMED_INPUT', message);
}

/** Fails with a refusal, if there is one. */
export function refuseIf(refusal: string | undefined | false): void {
  if (refusal) throw new HevcSignalError('REFUSED', refusal);
}

export function isMalformed(error: unknown): error is HevcSignalError {
  return error instanceof HevcSignalError && error.code === 'MALFORMED_INPUT';
}

/** Runs a parser and returns its complaint about the input in place of a result. Other errors are bugs, and go on. */
export function attempt<T>(parse: () => T): T | HevcSignalError {
  try {
    return parse();
  } catch (error) {
    if (isMalformed(error)) return error;
    throw error;
  }
}

/** Runs a parser whose result is optional: what it cannot read is absent. */
export function ifReadable<T>(parse: () => T): T | undefined {
  const result = attempt(parse);
  return result instanceof HevcSignalError ? undefined : result;
}
