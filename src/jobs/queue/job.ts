/** A queued job, as it is stored in Redis. Jobs outlive releases, so its shape has a version. */

import { createHash } from 'node:crypto';
import { dirname, join, resolve } from 'node:path';
import type { Job } from 'bullmq';
import * as v from 'valibot';
import { HevcSignalError } from '../../errors.ts';
import { LIMIT_NAMES } from '../../limits.ts';
import { builtInPreset } from '../encode/preset.ts';
import { isWithin, namesFolder, realTarget } from '../paths.ts';
import { removeTemporaries } from '../temporary.ts';

const text = v.optional(v.string());
const flag = v.optional(v.boolean());
const common = {
  op: text,
  init: text,
  hdrWcgIdc: v.optional(v.picklist([0, 1, 2, 3])),
  ...Object.fromEntries(LIMIT_NAMES.map((name) => [name, v.optional(v.number())])),
};
const colour = v.optional(v.picklist(['bt709', 'bt2020', 'bt2100-pq', 'bt2100-hlg']));
const head = { schemaVersion: v.literal(1), input: v.string() };

/** A job cannot name the program that a worker runs, so `ffmpeg` is not among its options. */
const JOB = v.variant('command', [
  v.strictObject({
    ...head,
    command: v.literal('check'),
    options: v.strictObject({ ...common, tstd: flag, strict: flag }),
  }),
  v.strictObject({
    ...head,
    command: v.literal('fix'),
    output: v.string(),
    options: v.strictObject({
      ...common,
      colour,
      timingDescriptor: flag,
      sampleEntry: v.optional(v.picklist(['hvc1', 'hev1'])),
    }),
  }),
  v.strictObject({
    ...head,
    command: v.literal('encode'),
    output: v.string(),
    options: v.strictObject({ pipeline: v.string(), colour }),
  }),
]);

export type JobData = v.InferOutput<typeof JOB>;

export function readJob(data: unknown): JobData {
  const result = v.safeParse(JOB, data);
  if (result.success) return result.output;
  const [issue] = result.issues;
  const field = v.getDotPath(issue)?.replace(/^options\./, '') ?? 'its data';
  throw new HevcSignalError(
    'USAGE',
    issue.expected === 'never' ? `this kind of job has no option ${field}` : `the job has a bad or missing ${field}`,
  );
}

/** The job with every path made absolute. One that leads out of `root`, by a link too, is refused. */
export function confine(job: JobData, root: string): JobData {
  const inside = (path: string): string => {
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

/** Removes what a worker left when it was killed in the middle of this job. */
export function removeLeftovers(job: JobData, jobTag: string): void {
  if (job.command === 'check') return;
  const file = fileOf(job);
  // A file is written beside what it replaces, and a presentation in its output folder. A link can part the two.
  for (const folder of new Set([dirname(realTarget(file)), realTarget(dirname(file))]))
    removeTemporaries(folder, jobTag);
}
