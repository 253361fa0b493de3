import { basename, extname, join, resolve } from 'node:path';
import { Argument, type Command } from 'commander';
import { type CheckOptions, checkedOptions, type FixOptions, settingsOf } from '../engine/options.ts';
import { outputsFor } from '../jobs/batch/outputs.ts';
import type { QueueAddress } from '../jobs/queue/connection.ts';
import { queuedOptions, readJob } from '../jobs/queue/job.ts';
import type { Limits } from '../limits.ts';
import { printable } from '../report/text.ts';
import { namesFolder } from '../storage/paths.ts';
import { GROUPS, positiveInteger, withExamples, withOptions } from './flags.ts';
import { findInputs, findInputsToCheck, findInputsToFix, usage } from './running.ts';
import { print } from './terminal.ts';

interface AddFlags extends QueueAddress, FixOptions, CheckOptions {
  output?: string;
  inPlace?: boolean;
  pipeline?: string;
  attempts: number;
}

const ADD = "hevc-signal queue add fix '/mnt/farm/in/*.ts' -o /mnt/farm/out/ --redis redis://queue-host";
const STATUS = 'hevc-signal queue status --redis redis://queue-host';

export function withQueueFlags(command: Command): Command {
  return command
    .optionsGroup(GROUPS.queue)
    .option('--redis <url>', 'the Redis server (default: REDIS_URL, or redis://127.0.0.1:6379)')
    .option('--queue <name>', 'the name of the queue', 'hevc-signal');
}

export function addressOf({ redis, queue }: QueueAddress): QueueAddress {
  return { redis: redis ?? (process.env.REDIS_URL || 'redis://127.0.0.1:6379'), queue };
}

export function addQueue(program: Command): void {
  const queue = withExamples(
    program.command('queue').description('share jobs among workers on many machines'),
    ADD,
    STATUS,
  );
  const add = withQueueFlags(queue.command('add').description('queue one job for each input'))
    .addArgument(new Argument('<command>', 'fix, check or encode').argParser((word) => word.toLowerCase()))
    .argument('<input...>', 'files, folders or globs on storage that the workers share')
    .option('--attempts <n>', 'how often a job is tried when its failure may pass', positiveInteger, 3)
    .optionsGroup(GROUPS.output)
    .option('-o, --output <path>', 'a file, or a folder with a slash at its end')
    .option('--in-place', 'fix: replace each input');
  withExamples(withOptions(add, 'fix', queuedOptions('fix', 'check', 'encode')), ADD).action(addToQueue);
  withExamples(withQueueFlags(queue.command('status').description('show the jobs of a queue')), STATUS)
    .optionsGroup(GROUPS.output)
    .option('--latest <n>', 'how many jobs to show in each state', positiveInteger, 100)
    .option('--json', 'print JSON, with the report of each completed job')
    .action(showStatus);
}

async function addToQueue(command: string, names: string[], flags: AddFlags): Promise<void> {
  const given = checkedOptions(flags);
  if (!['fix', 'check', 'encode'].includes(command)) throw usage(`a job is fix, check or encode, not '${command}'`);
  const [{ addJobs }, { builtInPreset, extensionOf, loadPreset }] = await Promise.all([
    import('../jobs/queue/client.ts'),
    import('../jobs/encode/preset.ts'),
  ]);
  if (command === 'encode' && given.pipeline === undefined)
    throw usage('name a preset with --pipeline; encode --list shows them');
  const settings = settingsOf(flags);
  const preset = given.pipeline === undefined ? undefined : loadPreset(given.pipeline);
  const pipeline = given.pipeline && (builtInPreset(given.pipeline)?.name ?? resolve(given.pipeline));
  const init = typeof given.init === 'string' ? resolve(given.init) : undefined;
  const options: unknown = JSON.parse(JSON.stringify({ ...settings.options, pipeline, init }));
  const files = await filesFor(command, names, flags, settings.limits, preset && extensionOf(preset));
  const jobs = files.map((paths) => readJob({ schemaVersion: 1, command, ...paths, options }));
  const ids = await addJobs(addressOf(flags), jobs, flags.attempts);
  print(jobs.map(({ input }, i) => printable(`job ${ids[i]}: ${command} ${input}`)).join('\n'));
}

/** Absolute paths, since a worker has another working folder. */
async function filesFor(
  command: string,
  names: string[],
  { output, inPlace }: AddFlags,
  limits: Limits,
  extension?: string,
): Promise<{ input: string; output?: string }[]> {
  const found =
    command === 'fix'
      ? (await findInputsToFix(names, limits)).inputs
      : await (command === 'check' ? findInputsToCheck(names, limits) : findInputs(names));
  const inputs = found.map(({ path, name }) => ({ path: resolve(path), name }));
  if (command === 'check') {
    if (output !== undefined || inPlace) throw usage('a check writes no file; its report is the result of the job');
    return inputs.map(({ path }) => ({ input: path }));
  }
  if (inPlace && command === 'fix' && output === undefined) return outputsFor(inputs, undefined);
  if (output === undefined || inPlace)
    throw usage(`say where to write with -o${command === 'fix' ? ', or give --in-place' : ''}`);
  if (!namesFolder(output)) {
    if (inputs.length > 1) throw usage('several inputs need -o DIR/');
    return [{ input: inputs[0].path, output: resolve(output) }];
  }
  if (command === 'fix') return outputsFor(inputs, resolve(output));
  const renamed = inputs.map(({ path, name }) => ({
    path,
    name: `${name.slice(0, name.length - extname(name).length)}.${extension}`,
  }));
  return outputsFor(renamed, resolve(output)).map(({ input, output: folder }) => ({
    input,
    output: join(folder, `${basename(input, extname(input))}.${extension}`),
  }));
}

async function showStatus(flags: QueueAddress & { latest: number; json?: boolean }): Promise<void> {
  const { queueStatus } = await import('../jobs/queue/client.ts');
  const status = await queueStatus(addressOf(flags), flags.latest);
  if (flags.json) return print(JSON.stringify(status));
  const lines = status.jobs.map(({ id, state, command, input, progress, error, result }) => {
    const outcome = state === 'active' ? `${progress}%` : result ? (result.ok ? 'passed' : 'violations') : error;
    return `${id.padStart(6)}  ${state.padEnd(10)}${`${command}`.padEnd(7)}${input}${outcome ? `: ${outcome}` : ''}`;
  });
  const counts = Object.entries(status.counts).map(([state, count]) => `${count} ${state}`);
  print([...lines, `${status.queue}: ${counts.join(', ')}`].map(printable).join('\n'));
}
