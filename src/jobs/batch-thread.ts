/** A thread of a batch. It is sent tasks, `abort` to give them up, and `end` when none is under way. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { DocumentIndex } from './documents/document-index.ts';
import { windDown } from './engine.ts';
import { runTask, type Task } from './tasks.ts';

const port = parentPort as MessagePort;
const controller = new AbortController();
const setting = { signal: controller.signal, documents: new DocumentIndex(workerData) };

port.on('message', async (message: { index: number; task: Task } | 'abort' | 'end') => {
  if (message === 'abort') controller.abort();
  else if (message === 'end') {
    windDown();
    process.exit();
  } else port.postMessage({ index: message.index, outcome: await runTask(message.task, setting) });
});
