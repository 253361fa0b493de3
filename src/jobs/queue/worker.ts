/** Runs queued jobs. BullMQ does the queueing, the retries, and the rescue of jobs whose worker has died. */

import type { Job } from 'bullmq';
import { settingsOf } from '../../engine/options.ts';
import type { Report } from '../../engine/report.ts';
import { type ErrorCode, HevcSignalError } from '../../errors.ts';
import type { Progress } from '../../storage/pacing.ts';
import { realTarget, statsOf } from '../../storage/paths.ts';
import { runCheck } from '../check.ts';
import type { JobContext } from '../context.ts';
import { runEncode } from '../encode/run.ts';
import { encodeSettingsOf } from '../encode/settings.ts';
import { runFix } from '../fix.ts';
import { connect, type QueueAddress } from './connection.ts';
import { Drain, whenAborted } from './drain.ts';
import { type JobData, readJob } from './job.ts';
import { confine, removeLeftovers, tagOf } from './job-files.ts';

export interface WorkerOptions extends QueueAddress {
  root: string;
  concurrency: number;
  /** How long a worker may be silent before its job goes to another worker. */
  lockSeconds: number;
  /** How long a completed or failed job stays in Redis. */
  keepDays: number;
  ffmpeg?: string;
  /** Lets the jobs under way finish, and takes no more. */
  stop: AbortSignal;
  /** Aborts the jobs under way. */
  signal: AbortSignal;
  log(message: string): void;
  /** Told of an internal error, as well as of the failure of its job. */
  onBug(error: Error): void;
}

/** Failures that another attempt, or another machine, may not meet. */
const PASSING: readonly ErrorCode[] = ['IO', 'ABORTED', 'FFMPEG_FAILED', 'FFMPEG_NOT_FOUND'];
/** How often a job may lose its worker before the job is taken to be the cause, and fails. */
const MAX_STALLS = 3;
const SECONDS_A_DAY = 86_400;

function isWorthRetrying(error: unknown): boolean {
  if (!(error instanceof HevcSignalError)) return true;
  return PASSING.includes(error.code) && (error.cause as NodeJS.ErrnoException | undefined)?.code !== 'ENOENT';
}

async function run(job: JobData, context: JobContext, ffmpeg: string | undefined): Promise<Report> {
  if (job.command === 'encode')
    return (await runEncode(job.input, job.output, encodeSettingsOf({ ...job.options, ffmpeg }), context))
      .report as Report;
  const settings = settingsOf(job.options);
  if (job.command === 'check') return (await runCheck(job.input, settings, context)).report;
  const fixContext = { ...context, initPath: job.options.init, verify: { tstd: false } };
  return (await runFix(job.input, job.output, settings, fixContext)).report as Report;
}

async function tidyAfter(queued: Job, root: string): Promise<void> {
  try {
    await removeLeftovers(confine(readJob(queued.data), root), tagOf(queued));
  } catch {
    // A job that is refused has written nothing, and a folder that cannot be listed has failed the job already.
  }
}

/**
 * Runs jobs until it is told to stop. The caller then has to end the process, since BullMQ cannot be made to let go of
 * a Redis that does not answer.
 */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const { concurrency, signal, log } = options;
  const root = realTarget(options.root);
  if (!statsOf(root)?.isDirectory())
    throw new HevcSignalError('USAGE', `--root names ${options.root}, which is no folder`);
  const stopped = whenAborted(options.stop);
  const connection = await Promise.race([stopped, connect(options, true)]);
  if (!connection) return;
  const { bullmq, client, name } = connection;
  const drain = new Drain();

  const process = async (queued: Job): Promise<Report> => {
    let shown = 0;
    const onProgress = ({ done, total }: Progress): void => {
      const percent = total ? Math.min(99, Math.floor((100 * done) / total)) : 0;
      // Progress that cannot be stored is not worth failing for.
      if (percent > shown) queued.updateProgress(percent).catch(() => {});
      shown = Math.max(shown, percent);
    };
    try {
      const job = confine(readJob(queued.data), root);
      log(`job ${queued.id}: ${job.command} ${job.input}`);
      const jobTag = tagOf(queued);
      const report = await drain.track(run(job, { root, signal, jobTag, onProgress }, options.ffmpeg));
      await queued.updateProgress(100);
      return report;
    } catch (error) {
      if (!(error instanceof HevcSignalError)) options.onBug(error as Error);
      throw isWorthRetrying(error) ? error : new bullmq.UnrecoverableError((error as Error).message);
    }
  };
  const lockDuration = options.lockSeconds * 1000;
  const kept = { age: Math.ceil(options.keepDays * SECONDS_A_DAY) };
  const worker = new bullmq.Worker(options.queue, process, {
    connection: client,
    concurrency,
    lockDuration,
    stalledInterval: lockDuration,
    maxStalledCount: MAX_STALLS,
    removeOnComplete: kept,
    removeOnFail: kept,
  });
  let lastComplaint = '';
  worker.on('completed', ({ id }, report: Report) =>
    log(`job ${id}: completed${report.ok ? '' : ', with violations'}`),
  );
  worker.on('failed', (job, { message }) => {
    log(`job ${job?.id}: failed: ${message}`);
    // A job that has lost too many workers fails without being run again.
    if (job?.stalledCounter) void tidyAfter(job, root);
  });
  worker.on('error', ({ message }) => {
    if (message !== lastComplaint) log(`warning: Redis at ${name}: ${message}`);
    lastComplaint = message;
  });
  await Promise.race([stopped, worker.waitUntilReady()]);
  if (!options.stop.aborted) log(`taking jobs from ${options.queue} at ${name}, for files under ${root}`);
  await stopped;
  if (!(await drain.wait(worker.close(), signal)))
    log(`warning: stopped waiting; a job whose result is not in Redis at ${name} goes to another worker`);
  client.disconnect();
}
