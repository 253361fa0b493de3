/** What the command line asks of V8. The library asks nothing, since the process is not its own. */
import { runInNewContext } from 'node:vm';

/** V8 refuses a code cache once a flag has changed, so each of Node's modules that is loaded afterwards is compiled anew. */
function setFlag(flag: string): void {
  process.getBuiltinModule('node:v8').setFlagsFromString(flag);
}

let isTuned = false;

/**
 * Call it ahead of a job that will outlast its start-up, and never while one runs. Inlining keeps V8's optimiser busy for
 * longer, and its code is ready too late to gain on a gigabyte (`npm run bench -- inlining`). Hardly any object outlives
 * an access unit, so the young generation need not go on doubling, and is collected sooner than another thread could be
 * woken to help. The old generation would fill to four times what is kept of segments before it is collected.
 */
export function tuneForLongJob(): void {
  if (isTuned) return;
  isTuned = true;
  setFlag('--no-turbo-inlining --semi-space-growth-factor=1 --no-parallel-scavenge --heap-growing-percent=25');
}

/**
 * Call it ahead of a job on MP4 files, which looks at few of their bytes. On two cores the optimiser would slow the reading,
 * for code that is hardly used before a gigabyte is over. So a function has to run 15 times as long to be optimised.
 */
export function delayOptimiser(): void {
  setFlag(process.version.startsWith('v20.') ? '--interrupt-budget=1000000' : '--invocation-count-for-turbofan=45000');
}

/**
 * Call it ahead of a job on a presentation. That keeps something of every segment, and a young generation that stays
 * small spends a tenth of the job on copying it. On a long ladder this takes about 30 MB more.
 */
export function letYoungGenerationGrow(): void {
  setFlag('--semi-space-growth-factor=2');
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
  setFlag('--expose-gc --no-compact');
  runInNewContext('gc()');
}
