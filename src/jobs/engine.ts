/** What the command line asks of V8. The library asks nothing, since the process is not its own. */
import { runInNewContext } from 'node:vm';
import { loadPackage } from '../packages.ts';

/** V8 refuses a code cache once a flag has changed, so flags are left alone while a job starts. */
function setFlag(flag: string): void {
  loadPackage<typeof import('node:v8')>('node:v8').setFlagsFromString(flag);
}

const SHORT_JOB_MILLISECONDS = 30;
const LONG_JOB_FLAGS = '--no-turbo-inlining --semi-space-growth-factor=1';

/**
 * For a job that outlasts its start-up. With inlining, V8's optimiser takes so long that most of a gigabyte has been
 * read before its code is ready (`npm run bench -- inlining`). And the young generation would go on doubling, which
 * costs memory and gains no time, since hardly any object outlives an access unit.
 */
export function tuneForLongJob(): void {
  setTimeout(() => setFlag(LONG_JOB_FLAGS), SHORT_JOB_MILLISECONDS).unref();
}

const OPTIMISER_DELAY_MILLISECONDS = 300;

/**
 * For a job that reads on another thread. On two cores the optimiser would take the reader's, for code that is hardly
 * used before a gigabyte of fragments is over.
 */
export function delayOptimiser(): void {
  setFlag('--no-opt');
  setTimeout(() => setFlag('--opt'), OPTIMISER_DELAY_MILLISECONDS).unref();
}

/**
 * For a job that keeps something of every segment, where the old generation would fill to four times that before it is
 * collected. It cannot wait, since no timer fires while playlists are parsed.
 */
export function tuneForManySegments(): void {
  setFlag(`${LONG_JOB_FLAGS} --heap-growing-percent=25`);
}

/**
 * A heap below this size has hardly been collected, so V8 has not yet lowered the limit at which its compiler must wait
 * for a collection. Skipping ours there saves a job on one segment a sixth of its time.
 */
const UNGROWN_HEAP_BYTES = 8 << 20;

/**
 * As a thread ends, Node waits for V8's background compiler, which may itself be waiting for that thread to collect
 * garbage. Then neither goes on (https://github.com/nodejs/node/issues/54918). A small heap and many buffers invite it.
 * Collecting ahead of the end leaves the compiler room to finish.
 *
 * `preloadedBytes` is the part of the heap that a code cache filled, which is no sign of growth.
 */
export function windDown(preloadedBytes = 0): void {
  if (process.memoryUsage().heapTotal - preloadedBytes < UNGROWN_HEAP_BYTES) return;
  setFlag('--expose-gc');
  runInNewContext('gc()');
}
