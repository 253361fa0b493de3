/** A queued job, as it is stored in Redis. Jobs outlive releases, so its shape has a version. */

import * as v from 'valibot';
import { HevcSignalError } from '../../errors.ts';
import { LIMIT_NAMES } from '../../limits.ts';

const text = v.optional(v.string());
const flag = v.optional(v.boolean());
const common = {
  op: text,
  // The worker checks these names, as it does that of the operation point.
  target: text,
  ignore: v.optional(v.array(v.string())),
  init: text,
  hdrWcgIdc: v.optional(v.picklist([0, 1, 2, 3])),
  ...Object.fromEntries(LIMIT_NAMES.map((name) => [name, v.optional(v.number())])),
};
const colour = v.optional(v.picklist(['bt709', 'bt2020', 'bt2100-pq', 'bt2100-hlg']));
const hdr = { masterDisplay: text, maxCll: text };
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
      ...hdr,
      dolbyVision: flag,
      timingDescriptor: flag,
      sampleEntry: v.optional(v.picklist(['hvc1', 'hev1'])),
    }),
  }),
  v.strictObject({
    ...head,
    command: v.literal('encode'),
    output: v.string(),
    options: v.strictObject({ pipeline: v.string(), colour, ...hdr }),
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
