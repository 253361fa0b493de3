/**
 * As a thread ends, Node waits for V8's background compiler, which may itself be waiting for that thread to collect
 * garbage. Then neither goes on (https://github.com/nodejs/node/issues/54918). A small heap and many buffers invite it.
 */
import { runInNewContext } from 'node:vm';
import { loadPackage } from '../packages.ts';

/** V8 lowers the limit that forces a collection only while the heap grows past this, so a short job saves the time. */
const UNGROWN_HEAP_BYTES = 8 << 20;

/** Collects garbage ahead of the end of this thread, which leaves the compiler room to finish. */
export function windDown(): void {
  if (process.memoryUsage().heapTotal < UNGROWN_HEAP_BYTES) return;
  loadPackage<typeof import('node:v8')>('node:v8').setFlagsFromString('--expose-gc');
  runInNewContext('gc()');
}
