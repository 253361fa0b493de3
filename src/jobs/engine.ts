/** What the command line asks of V8. The library asks nothing, since the process is not its own. */
import { runInNewContext } from 'node:vm';
import { loadPackage } from '../packages.ts';

/** V8 refuses a code cache once a flag has changed, so flags are left alone while a job starts. */
function setFlag(flag: string): void {
  loadPackage<typeof import('node:v8')>('node:v8').setFlagsFromString(flag);
}

const SHORT_JOB_MILLISECONDS = 30;

/** Inlining makes V8 slow to optimise, and a gigabyte is over before it pays. */
export function optimiseSooner(): void {
  setTimeout(() => setFlag('--no-turbo-inlining'), SHORT_JOB_MILLISECONDS).unref();
}

/** V8 lowers the limit that forces a collection only while the heap grows past this, so a short job saves the time. */
const UNGROWN_HEAP_BYTES = 8 << 20;

/**
 * As a thread ends, Node waits for V8's background compiler, which may itself be waiting for that thread to collect
 * garbage. Then neither goes on (https://github.com/nodejs/node/issues/54918). A small heap and many buffers invite it.
 * Collecting ahead of the end leaves the compiler room to finish.
 */
export function windDown(): void {
  if (process.memoryUsage().heapTotal < UNGROWN_HEAP_BYTES) return;
  setFlag('--expose-gc');
  runInNewContext('gc()');
}
