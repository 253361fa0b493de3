/** A queued job, as it is stored in Redis. Jobs outlive releases, so its shape has a version. */

import * as v from 'valibot';
import { type Command, type Option, type OptionName, type OptionsOf, optionsOn } from '../../engine/option-table.ts';
import { HevcSignalError } from '../../errors.ts';
import { fields, optional } from '../../rules/parameters.ts';

/** Options that a job may not have: it cannot choose the worker's ffmpeg, do only a part of its work, or fetch. */
const UNQUEUED = ['ffmpeg', 'dryRun', 'duration', 'header', 'maxStallSeconds', 'signal'] as const;

export const queuedOptions = (...commands: Command[]): [OptionName, Option][] =>
  optionsOn(...commands).filter(([name]) => !(UNQUEUED as readonly string[]).includes(name));

function jobOf<const On extends Command, Paths extends v.ObjectEntries>(command: On, paths: Paths) {
  const schemas = Object.fromEntries(
    queuedOptions(command).map(([name, { schema }]) => [name, name === 'pipeline' ? schema : optional(schema)]),
  );
  const options = fields(schemas) as v.GenericSchema<
    unknown,
    Omit<OptionsOf<On>, 'init'> & { init?: string; pipeline: string }
  >;
  return v.strictObject({
    schemaVersion: v.literal(1),
    command: v.literal(command),
    input: v.string(),
    ...paths,
    options,
  });
}

const WRITES = { output: v.string() };
const JOB = v.variant('command', [jobOf('check', {}), jobOf('fix', WRITES), jobOf('encode', WRITES)]);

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
