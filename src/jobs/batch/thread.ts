/** A thread of a batch. It is sent tasks, `abort` to give them up, and `end` when none is under way. */

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { readingSettingsOf, settingsOf } from '../../engine/options.ts';
import { plainError } from '../../errors.ts';
import type { Settings } from '../../pass/settings.ts';
import { windDown } from '../engine.ts';
import { contextOf } from '../fix.ts';
import { DocumentIndex } from '../presentation/document-index.ts';
import { type BatchData, runTask, type Task, type TaskOutcome } from './tasks.ts';

const port = parentPort as MessagePort;
const controller = new AbortController();
const { options, targetPath, scope } = workerData as BatchData;
const context = { ...contextOf(options), signal: controller.signal, documents: new DocumentIndex(scope) };
let settings: Settings | undefined;

/** The options were valid on the main thread, but the init segment that they name may have gone since. */
async function run(task: Task): Promise<TaskOutcome> {
  try {
    settings ??= task.command === 'check' ? readingSettingsOf(options) : { ...settingsOf(options), targetPath };
  } catch (error) {
    return { error: plainError(error) };
  }
  return runTask(task, settings, context);
}

port.on('message', async (message: { index: number; task: Task } | 'abort' | 'end') => {
  if (message === 'abort') controller.abort();
  else if (message === 'end') {
    windDown();
    process.exit();
  } else port.postMessage({ index: message.index, outcome: await run(message.task) });
});
