/** The files of a queued job on a worker: which it may use, and what an earlier attempt left. */

import { createHash } from 'node:crypto';
import { dirname, join, resolve } from 'node:path';
import type { Job } from 'bullmq';
import { HevcSignalError } from '../../errors.ts';
import { isWithin, namesFolder, realTarget, refuseAddress } from '../../storage/paths.ts';
import { settle } from '../../storage/stages.ts';
import { builtInPreset } from '../encode/preset.ts';
import type { JobData } from './job.ts';

/** The job with every path made absolute. One that leads out of `root`, by a link too, is refused. */
export function confine(job: JobData, root: string): JobData {
  const inside = (path: string): string => {
    refuseAddress(path);
    const absolute = resolve(root, path);
    if (path.includes('\0') || !isWithin(root, realTarget(absolute)))
      throw new HevcSignalError('REFUSED', `${path} is outside the worker's root, ${root}`);
    return /[\\/]$/.test(path) ? join(absolute, '/') : absolute;
  };
  const input = inside(job.input);
  if (job.command === 'encode') {
    const { pipeline } = job.options;
    return {
      ...job,
      input,
      output: inside(job.output),
      options: { ...job.options, pipeline: builtInPreset(pipeline) ? pipeline : inside(pipeline) },
    };
  }
  const init = job.options.init === undefined ? undefined : inside(job.options.init);
  if (job.command === 'check') return { ...job, input, options: { ...job.options, init } };
  const output = inside(job.output);
  inside(fileOf({ input, output }));
  return { ...job, input, output, options: { ...job.options, init } };
}

function fileOf({ input, output }: { input: string; output: string }): string {
  return namesFolder(output) ? join(output, input.slice(dirname(input).length)) : output;
}

/** Tells this job's temporary files from those of every other job that writes to the same storage. */
export function tagOf({ queueName, id, timestamp }: Pick<Job, 'queueName' | 'id' | 'timestamp'>): string {
  return createHash('sha256').update(`${queueName}:${id}:${timestamp}`).digest('hex').slice(0, 12);
}

/** Clears up after a worker that was killed in the middle of this job. */
export async function removeLeftovers(job: JobData, jobTag: string): Promise<void> {
  if (job.command === 'check') return;
  const file = fileOf(job);
  // A file is staged beside its real path, and a presentation in its output folder. With a link, those differ.
  await settle(new Set([dirname(realTarget(file)), realTarget(dirname(file))]), { jobTag });
}
