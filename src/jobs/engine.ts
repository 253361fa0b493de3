/** What the command line asks of V8. The library asks nothing, since the process is not its own. */
import { runInNewContext } from 'node:vm';
import { loadPackage } from '../packages.ts';

/**
 * V8 refuses a code cache once a flag has changed, so flags are left alone while a job starts. The optimiser may be
 * running by then, so a flag that it reads as it goes must not be set: --max-inlined-bytecode-size aborts the process.
 */
function setFlag(flag: string): void {
  loadPackage<typeof import('node:v8')>('node:v8').setFlagsFromString(flag);
}

const SHORT_JOB_MILLISECONDS = 30;
const LONG_JOB_FLAGS =
  '--no-turbo-inlining --semi-space-growth-factor=1 --no-parallel-scavenge --heap-growing-percent=25';

/**
 * For a job that outlasts its start-up. Inlining keeps V8's optimiser busy for longer, and its code is ready too late to
 * gain on a gigabyte (`npm run bench -- inlining`). Hardly any object outlives an access unit, so the young generation
 * need not go on doubling, and is collected sooner than another thread could be woken to help. The old generation would
 * fill to four times what is kept of segments and renditions before it is collected.
 */
export function tuneForLongJob(): void {
  setTimeout(() => setFlag(LONG_JOB_FLAGS), SHORT_JOB_MILLISECONDS).unref();
}

const OPTIMISER_DELAY_MILLISECONDS = 300;
/** Far more than the optimiser spends on one function. It is processor time, which a busy machine does not stretch. */
const COMPILATION_MICROSECONDS = 50_000;

/** While the optimiser is off: the processor time at which it was turned off. */
let optimiserOffSince: NodeJS.CpuUsage | undefined;

/**
 * For a job that looks at few of its bytes. On two cores the optimiser would slow the reading, for code that is hardly
 * used before a gigabyte of MP4 is over. The flag waits for a turn of the event loop, by when mp4box has had its cache.
 */
export function delayOptimiser(): void {
  setTimeout(() => {
    setFlag('--no-opt');
    optimiserOffSince = process.cpuUsage();
  }).unref();
  setTimeout(() => {
    setFlag('--opt');
    optimiserOffSince = undefined;
  }, OPTIMISER_DELAY_MILLISECONDS).unref();
}

/** For a job that keeps something of every segment. It cannot wait, since no timer fires while playlists are parsed. */
export function tuneForManySegments(): void {
  setFlag(LONG_JOB_FLAGS);
}

/**
 * A heap below this size has hardly been collected, so V8 has not yet lowered the limit at which its compiler must wait
 * for a collection. Skipping ours there saves a job on one segment a sixth of its time.
 */
const UNGROWN_HEAP_BYTES = 8 << 20;

/**
 * As a thread ends, Node waits for V8's background compiler, which may itself be waiting for that thread to collect
 * garbage. Then neither goes on (https://github.com/nodejs/node/issues/54918). A small heap and many buffers invite it.
 * Collecting ahead of the end leaves the compiler room to finish, unless it is off and has long since done so.
 *
 * `preloadedBytes` is the part of the heap that a code cache filled, which is no sign of growth.
 */
export function windDown(preloadedBytes = 0): void {
  if (optimiserOffSince && process.cpuUsage(optimiserOffSince).user > COMPILATION_MICROSECONDS) return;
  if (process.memoryUsage().heapTotal - preloadedBytes < UNGROWN_HEAP_BYTES) return;
  setFlag('--expose-gc --no-compact');
  runInNewContext('gc()');
}
