/** Lets long synchronous work report its progress and be aborted. */
import { throwIfAborted } from '../system-errors.ts';

export interface Progress {
  done: number;
  /** Absent when it is unknown. */
  total?: number;
  unit: 'bytes' | 'segments' | 'seconds' | 'files';
}

export interface Pacing {
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
}

/** Milliseconds of work between turns of the event loop. */
const SLICE = 20;

/** Runs a job that yields often, giving the event loop a turn now and then. A promise that it yields is waited for. */
export async function runPaced<T>(job: Generator<unknown, T>, signal?: AbortSignal, onTurn?: () => void): Promise<T> {
  try {
    for (let due = Date.now() + SLICE; ; ) {
      throwIfAborted(signal);
      const step = job.next();
      if (step.done) return step.value;
      if (step.value instanceof Promise) await step.value;
      if (Date.now() < due) continue;
      onTurn?.();
      await new Promise(setImmediate);
      due = Date.now() + SLICE;
    }
  } finally {
    job.return(undefined as T);
  }
}

/** A promise that `action` returns is waited for. */
export function forEachPaced<T>(items: Iterable<T>, action: (item: T) => unknown, signal?: AbortSignal): Promise<void> {
  function* job(): Generator<unknown, void> {
    for (const item of items) yield action(item);
  }
  return runPaced(job(), signal);
}

/** Runs a core's `remainingSteps`, if it has any, of an input of `total` bytes. `between` may return a promise to wait for. */
export async function runSteps(
  steps: Iterable<number | undefined> | undefined,
  total: number | undefined,
  { signal, onProgress }: Pacing,
  between?: () => unknown,
): Promise<void> {
  let done = 0;
  function* job(): Generator<unknown> {
    for (const offset of steps ?? []) {
      done = offset ?? done;
      yield between?.();
    }
    yield between?.();
  }
  if (!steps) return;
  await runPaced(job(), signal, () => onProgress?.({ done, total, unit: 'bytes' }));
}
