/** Puts jobs into a queue, and says how they are getting on. */
import type { Queue } from 'bullmq';
import { HevcSignalError } from '../../errors.ts';
import { connect, type QueueAddress } from './connection.ts';
import type { JobData } from './job.ts';

const STATES = ['waiting', 'delayed', 'active', 'completed', 'failed'] as const;

export interface JobStatus extends Pick<JobData, 'command' | 'input'> {
  id: string;
  state: (typeof STATES)[number];
  output: string | null;
  /** In per cent. */
  progress: number;
  attempts: number;
  error: string | null;
  /** The report of a completed job: its check, or the check of what it wrote. */
  result: { ok: boolean } | null;
}

export interface QueueStatus {
  schemaVersion: 1;
  queue: string;
  counts: Record<string, number>;
  /** The latest jobs in each state. */
  jobs: JobStatus[];
}

async function withQueue<T>(address: QueueAddress, work: (queue: Queue<JobData>) => Promise<T>): Promise<T> {
  const { bullmq, client, name } = await connect(address, false);
  const queue = new bullmq.Queue<JobData>(address.queue, { connection: client });
  // Each failure also rejects the call that met it.
  queue.on('error', () => {});
  try {
    return await work(queue);
  } catch (cause) {
    throw new HevcSignalError('QUEUE', `Redis at ${name} failed: ${(cause as Error).message}`, { cause });
  } finally {
    await queue.close();
    client.disconnect();
  }
}

/** Returns the id of each job. */
export function addJobs(address: QueueAddress, jobs: readonly JobData[], attempts: number): Promise<string[]> {
  const opts = { attempts, backoff: { type: 'exponential', delay: 1000 } };
  return withQueue(address, async (queue) =>
    (await queue.addBulk(jobs.map((data) => ({ name: data.command, data, opts })))).map(({ id }) => `${id}`),
  );
}

export function queueStatus(address: QueueAddress, latest: number): Promise<QueueStatus> {
  return withQueue(address, async (queue) => {
    const counts = await queue.getJobCounts(...STATES);
    const jobs: JobStatus[] = [];
    for (const state of STATES) {
      for (const { id, data, progress, attemptsMade, failedReason, returnvalue } of (
        await queue.getJobs([state], 0, latest - 1)
      ).filter(Boolean)) {
        jobs.push({
          id: `${id}`,
          state,
          command: data.command,
          input: data.input,
          output: 'output' in data ? data.output : null,
          progress: Number(progress) || 0,
          attempts: attemptsMade,
          error: state === 'completed' ? null : (failedReason ?? null),
          result: returnvalue ?? null,
        });
      }
    }
    return { schemaVersion: 1, queue: address.queue, counts, jobs: jobs.sort((a, b) => Number(a.id) - Number(b.id)) };
  });
}
