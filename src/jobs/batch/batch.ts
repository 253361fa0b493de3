/** Runs many tasks on several threads, and gives their outcomes in the order of the tasks. */
import { Worker } from 'node:worker_threads';
import type { Settings } from '../../pass/settings.ts';
import { contextOf } from '../fix.ts';
import { DocumentIndex } from '../presentation/document-index.ts';
import { type BatchData, runTask, type Task, type TaskOutcome } from './tasks.ts';

export interface BatchOptions {
  data: BatchData;
  /** The options of `data`, resolved for this thread. */
  settings: Settings;
  threads: number;
  /** The module that thread.ts is built into. */
  threadModule: string;
  signal: AbortSignal;
  onOutcome(task: Task, outcome: TaskOutcome): void;
  /** Returns a promise to wait for if the consumer of the outcomes has fallen behind. */
  whenFull?(): Promise<void> | undefined;
  /** Told how many tasks are done, in whatever order. */
  onProgress?(done: number): void;
}

/** Tasks under way on one thread, so that it works on one while another waits for the disk. */
const TASKS_PER_THREAD = 2;

interface Runner {
  run(task: Task, index: number): Promise<TaskOutcome>;
  stop(): Promise<unknown>;
}

function threadRunner(module: string, signal: AbortSignal, data: BatchData): Runner {
  const pending = new Map<number, (outcome: TaskOutcome) => void>();
  let worker: Worker | undefined;
  const start = (): Worker =>
    new Worker(module, { workerData: data })
      .on('message', ({ index, outcome }: { index: number; outcome: TaskOutcome }) => pending.get(index)?.(outcome))
      .on('error', ({ message, stack }: Error) => {
        // The thread has died, for example out of memory. Later tasks get a new one.
        worker = undefined;
        for (const settle of pending.values()) settle({ error: { message, stack } });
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

/** After an abort, the promise settles once every running task has cleaned up. */
export async function runBatch(
  tasks: readonly Task[],
  { data, settings, threads, threadModule, signal, onOutcome, whenFull, onProgress }: BatchOptions,
): Promise<void> {
  const context = { ...contextOf(data.options), signal, documents: new DocumentIndex(data.scope) };
  const shared = { ...data, targetPath: settings.targetPath };
  const here: Runner = { run: (task) => runTask(task, settings, context), stop: async () => {} };
  const runners = [
    here,
    ...Array.from({ length: Math.min(threads, tasks.length) - 1 }, () => threadRunner(threadModule, signal, shared)),
  ];
  const finished = new Map<number, TaskOutcome>();
  const holders = new Map<string, Promise<unknown>>();
  const inTurn = (runner: Runner, index: number): Promise<TaskOutcome> => {
    const { lock } = tasks[index];
    if (lock === undefined) return runner.run(tasks[index], index);
    const outcome = Promise.resolve(holders.get(lock)).then(() => runner.run(tasks[index], index));
    holders.set(lock, outcome);
    return outcome;
  };
  let next = 0;
  let told = 0;
  const work = async (runner: Runner): Promise<void> => {
    while (next < tasks.length && !signal.aborted) {
      const index = next++;
      finished.set(index, await inTurn(runner, index));
      for (let outcome = finished.get(told); outcome && !signal.aborted; outcome = finished.get(told)) {
        finished.delete(told);
        onOutcome(tasks[told++], outcome);
      }
      onProgress?.(told + finished.size);
      await whenFull?.();
    }
  };
  const slots = Array.from({ length: threads > 1 ? TASKS_PER_THREAD : 1 }, () => runners).flat();
  const failure = (await Promise.allSettled(slots.map(work))).find((result) => result.status === 'rejected');
  await Promise.all(runners.map((runner) => runner.stop()));
  if (failure) throw failure.reason;
}
