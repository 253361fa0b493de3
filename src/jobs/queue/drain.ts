/** Decides how long a stopping worker waits. Without Redis, BullMQ would wait for ever. */

import { setTimeout as sleep } from 'node:timers/promises';

/** How long Redis has to store the results once the last job is done. */
const STORE_MILLISECONDS = 5000;
/** How long aborted jobs have to end, and Redis to store that they did. */
const ABORT_MILLISECONDS = 2000;

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}

/** The timer does not keep the process alive after the race that it was part of. */
const falseAfter = (milliseconds: number): Promise<boolean> => sleep(milliseconds, false, { ref: false });

export class Drain {
  private readonly underWay = new Set<Promise<unknown>>();

  /** Counts the work as under way until it settles. It must not itself wait for Redis. */
  track<T>(work: Promise<T>): Promise<T> {
    this.underWay.add(work);
    return work.finally(() => this.underWay.delete(work));
  }

  /** Waits for the work under way and then for `closing`. Returns whether both ended in the time allowed. */
  wait(closing: Promise<void>, signal: AbortSignal): Promise<boolean> {
    return Promise.race([this.finish(closing), whenAborted(signal).then(() => falseAfter(ABORT_MILLISECONDS))]);
  }

  private async finish(closing: Promise<void>): Promise<boolean> {
    let closed: boolean;
    // A job that BullMQ had already asked Redis for may still start.
    do {
      await Promise.allSettled(this.underWay);
      closed = await Promise.race([closing.then(() => true), falseAfter(STORE_MILLISECONDS)]);
    } while (this.underWay.size > 0);
    return closed;
  }
}
