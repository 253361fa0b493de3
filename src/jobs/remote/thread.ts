/** The thread that reads a URL. All that it finds leaves it without passwords and queries. */

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { readingSettingsOf } from '../../engine/options.ts';
import { plainError } from '../../errors.ts';
import { withoutSecrets } from '../../storage/address.ts';
import { fetcherOn } from '../../storage/http/channel.ts';
import { openRemote } from '../../storage/http/remote-input.ts';
import type { Progress } from '../../storage/pacing.ts';
import { READINGS } from '../check.ts';
import { windDown } from '../engine.ts';
import type { RemoteJob, RemoteMessage } from './remote.ts';

const send = (message: RemoteMessage): void => (parentPort as MessagePort).postMessage(message);

async function read({ command, url, options, channel, plots, followsProgress }: RemoteJob): Promise<RemoteMessage> {
  const settings = readingSettingsOf(options);
  const input = openRemote(new URL(url), { ...settings, fetch: fetcherOn(channel) });
  const onProgress = followsProgress ? (progress: Progress) => send({ progress }) : undefined;
  const result = await READINGS[command](input, settings, { plots, onProgress });
  return { result: { ...result, report: withoutSecrets(result.report) } };
}

read(workerData)
  .catch((error) => withoutSecrets({ error: plainError(error) }))
  .then((message) => {
    if ((workerData as RemoteJob).isCommandLine) windDown();
    send(message);
  });
