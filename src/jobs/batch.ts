/** Runs many tasks on several threads, and gives their outcomes in the order of the tasks. */
import { Worker } from 'node:worker_threads';
import { runTask, type Task, type TaskOutcome } from './tasks.ts';

export interface BatchOptions {
  threads: number;
  /** The module that batch-thread.ts is built into. */
  threadModule: string;
  signal: AbortSignal;
  onOutcome(task: Task, outcome: TaskOutcome): void;
  /** Told how many tasks are done, in whatever order. */
  onProgress?(done: number): void;
}

/** Tasks under way on one thread, so that it works on one while another waits for the disk. */
const TASKS_PER_THREAD = 2;

interface Runner {
  run(task: Task, index: number): Promise<TaskOutcome>;
  stop(): Promise<unknown>;
}

function threadRunner(module: string, signal: AbortSignal): Runner {
  const pending = new Map<number, (outcome: TaskOutcome) => void>();
  let worker: Worker | undefined;
  const start = (): Worker =>
    new Worker(module)
      .on('message', ({ index, outcome }: { index: number; outcome: TaskOutcome }) => pending.get(index)?.(outcome))
      .on('error', ({ message }: Error) => {
        // Such as running out of memory. The tasks after it get a new thread.
        worker = undefined;
        for (const settle of pending.values()) settle({ error: { message } });
      });
  signal.addEventListener('abort', () => worker?.postMessage('abort'));
  return {
    run: (task, index) =>
      new Promise<TaskOutcome>((resolve) => {
        pending.set(index, resolve);
        worker ??= start();
        worker.postMessage({ index, task });
      }).finally(() => pending.delete(index)),
    stop: () =>
      new Promise((resolve) => (worker ? worker.once('exit', resolve).postMessage('end') : resolve(undefined))),
  };
}

/** After an abort it settles once every task under way has cleaned up. */
export async function runBatch(
  tasks: readonly Task[],
  { threads, threadModule, signal, onOutcome, onProgress }: BatchOptions,
): Promise<void> {
  const here: Runner = { run: (task) => runTask(task, { signal }), stop: async () => {} };
  const runners = [
    here,
    ...Array.from({ length: Math.min(threads, tasks.length) - 1 }, () => threadRunner(threadModule, signal)),
  ];
  const finished = new Map<number, TaskOutcome>();
  let next = 0;
  let told = 0;
  const work = async (runner: Runner): Promise<void> => {
    while (next < tasks.length && !signal.aborted) {
      const index = next++;
      finished.set(index, await runner.run(tasks[index], index));
      for (let outcome = finished.get(told); outcome && !signal.aborted; outcome = finished.get(told)) {
        finished.delete(told);
        onOutcome(tasks[told++], outcome);
      }
      onProgress?.(told + finished.size);
    }
  };
  const lanes = Array.from({ length: threads > 1 ? TASKS_PER_THREAD : 1 }, () => runners).flat();
  const failure = (await Promise.allSettled(lanes.map(work))).find((result) => result.status === 'rejected');
  await Promise.all(runners.map((runner) => runner.stop()));
  if (failure) throw failure.reason;
}
