/** A thread of a batch. It is sent tasks, and `null` when it is to stop. */
import { type MessagePort, parentPort } from 'node:worker_threads';
import { runTask, type Task } from './tasks.ts';

const port = parentPort as MessagePort;
const controller = new AbortController();

port.on('message', async (message: { index: number; task: Task } | null) => {
  if (!message) controller.abort();
  else port.postMessage({ index: message.index, outcome: await runTask(message.task, { signal: controller.signal }) });
});
