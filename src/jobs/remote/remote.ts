/** `check` and `inspect` for a URL: starts the thread that reads it, and fetches what that thread asks for. */

import { dirname, join } from 'node:path';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { CheckOptions } from '../../engine/options.ts';
import type { PlainError } from '../../errors.ts';
import { HevcSignalError } from '../../errors.ts';
import { resolveInPackage } from '../../packages.ts';
import type { Settings } from '../../pass/settings.ts';
import { shownUrl } from '../../storage/address.ts';
import { type Channel, serveOrders } from '../../storage/http/channel.ts';
import { credentialsFor } from '../../storage/http/credentials.ts';
import type { Pacing, Progress } from '../../storage/pacing.ts';
import { throwIfAborted, unlessAborted } from '../../system-errors.ts';

/** Set by the build, in the command line's bundles alone. */
declare const IS_COMMAND_LINE: true | undefined;

/** What the thread is started with. `Settings` is not plain data, so it resolves the options for itself. */
export interface RemoteJob {
  command: 'check' | 'inspect';
  url: string;
  options: CheckOptions;
  channel: Channel;
  plots?: boolean;
  followsProgress: boolean;
  /** Whether the process is ours, so that the thread may ask things of V8. */
  isCommandLine: boolean;
}

/** What the thread sends. */
export type RemoteMessage = { progress: Progress } | { result: unknown } | { error: PlainError };

export async function runRemote(
  command: RemoteJob['command'],
  given: string,
  settings: Settings,
  { signal, onProgress, plots }: Pacing & Pick<RemoteJob, 'plots'>,
): Promise<unknown> {
  if (!URL.canParse(given)) throw new HevcSignalError('USAGE', 'it is not valid; check its host, port and escapes');
  throwIfAborted(signal);
  const url = new URL(given);
  const { header, maxStallSeconds, signal: _, ...options } = settings.options as CheckOptions;
  const setting = { ...credentialsFor(url, header), maxStallSeconds };
  const { port1, port2 } = new MessageChannel();
  const answers = new Int32Array(new SharedArrayBuffer(4));
  const job: RemoteJob = {
    command,
    url: shownUrl(url) + url.search,
    options: { ...options, init: settings.init },
    channel: { port: port2, answers },
    plots,
    followsProgress: onProgress !== undefined,
    isCommandLine: typeof IS_COMMAND_LINE !== 'undefined',
  };
  const module = join(dirname(resolveInPackage('hevc-signal/package.json')), 'dist/remote-thread.cjs');
  // Some of the caller's flags, such as --input-type, would keep the thread from starting.
  const thread = new Worker(module, { workerData: job, transferList: [port2], execArgv: [] });
  const hangUp = serveOrders({ port: port1, answers }, setting);
  const outcome = new Promise((resolve, reject) => {
    thread.on('error', reject).on('message', (message: RemoteMessage) => {
      if ('progress' in message) onProgress?.(message.progress);
      else if ('result' in message) resolve(message.result);
      else {
        const { code, message: text, stack } = message.error;
        reject(code ? new HevcSignalError(code, text) : Object.assign(new Error(text), { stack }));
      }
    });
  });
  try {
    return await unlessAborted(outcome, signal);
  } finally {
    hangUp();
    await thread.terminate();
  }
}
