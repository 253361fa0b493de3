/** The stages of one job. Through them it locks folders, and clears up after jobs that were killed. */

import type { Notifier } from '../events.ts';
import { throwIfAborted, withIo } from '../system-errors.ts';
import { mayAccess } from './files.ts';
import { conclude, hasFinished, type Intent, readIntent, undo } from './intent.ts';
import { newJobId } from './job-id.ts';
import { forEachPaced } from './pacing.ts';
import { HEARTBEAT_MILLISECONDS, Stage } from './stage.ts';

export interface OutputSetting {
  signal?: AbortSignal;
  /** Equal for all attempts at a queued job, so that each knows the one before to be dead, on any machine. */
  jobTag?: string;
  /** Make the folder of an output if it is missing. */
  makesFolders?: boolean;
  /** Change nothing in any input or output folder. */
  dryRun?: boolean;
  /** Warned where a dry run may not end as the real job would. */
  notifier?: Notifier;
}

const RETRY_MILLISECONDS = { least: 4, most: 250 };

const hasOpenCommit = (stage: Stage): boolean => stage.others().some((other) => other.hasIntent);

export class Stages {
  private readonly jobId: string;
  private readonly signal: AbortSignal | undefined;
  private readonly stages = new Map<string, Stage>();
  private heartbeat: NodeJS.Timeout | undefined;
  private holdsLocks = false;
  private readonly onAbort = (): void => {
    if (!this.holdsLocks) for (const stage of this.stages.values()) stage.removeNow();
  };

  constructor({ signal, jobTag }: OutputSetting) {
    this.jobId = newJobId(jobTag);
    this.signal = signal;
  }

  /** Returns the job's stage in `folder`, a real path, and makes it if needed. An error says `cannot write ${name}`. */
  in(folder: string, name = `in ${folder}`): Stage {
    throwIfAborted(this.signal);
    const known = this.stages.get(folder);
    if (known) return known;
    const stage = new Stage(folder, this.jobId);
    this.stages.set(folder, stage);
    this.signal?.addEventListener('abort', this.onAbort);
    this.heartbeat ??= setInterval(() => {
      for (const made of this.stages.values()) made.heartbeat();
    }, HEARTBEAT_MILLISECONDS).unref();
    withIo(`write ${name}`, () => stage.make());
    return stage;
  }

  /**
   * Runs `work` under the locks of some folders, once every interrupted commit in them is finished or undone. It holds no
   * lock while it waits, so two jobs cannot deadlock.
   */
  async withLocks<T>(folders: Iterable<string>, work: () => Promise<T>): Promise<T> {
    const wanted = new Set(folders);
    for (let pause = RETRY_MILLISECONDS.least; ; pause = Math.min(2 * pause, RETRY_MILLISECONDS.most)) {
      const held: Stage[] = [];
      try {
        this.holdsLocks = true;
        let isFree = true;
        await forEachPaced([...wanted].sort(), (folder) => {
          if (isFree) held.push(this.in(folder));
          isFree &&= held[held.length - 1].tryLock();
        });
        if (isFree && (await this.recover(held, wanted))) return await work();
      } finally {
        await forEachPaced(held, (stage) => stage.unlock());
        this.holdsLocks = false;
      }
      await new Promise((resolve) => setTimeout(resolve, pause * Math.random()));
    }
  }

  /** Clears up in the folders that a job is about to read or write. Returns whether a commit there may have changed files. */
  async settle(folders: Iterable<string>): Promise<boolean> {
    const unsettled: string[] = [];
    await forEachPaced(folders, async (folder) => {
      const stage = new Stage(folder, this.jobId);
      if (!mayAccess(folder, 'W_OK')) return;
      if (hasOpenCommit(stage)) unsettled.push(folder);
      else await clearLeftovers(stage);
    });
    if (unsettled.length > 0) await this.withLocks(unsettled, async () => {});
    return unsettled.length > 0;
  }

  async remove(): Promise<void> {
    clearInterval(this.heartbeat);
    for (const stage of this.stages.values()) await stage.remove();
    this.signal?.removeEventListener('abort', this.onAbort);
  }

  /**
   * A commit removes its intents before it unlocks, so any that is found under the lock was interrupted. Returns false,
   * and adds to `wanted`, if one of those reaches into folders that are not locked yet.
   */
  private async recover(held: readonly Stage[], wanted: Set<string>): Promise<boolean> {
    const commits = new Map<string, Intent[]>();
    await forEachPaced(held, (stage) => {
      for (const other of stage.others().filter(({ hasIntent }) => hasIntent)) {
        const intent = readIntent(other);
        if (!commits.get(other.jobId)?.push(intent)) commits.set(other.jobId, [intent]);
        for (const folder of intent.folders) if (new Stage(folder, other.jobId).hasIntent) wanted.add(folder);
      }
    });
    if (wanted.size > held.length) return false;
    for (const intents of commits.values()) {
      if (!(await hasFinished(intents))) for (const intent of intents) await undo(intent);
      await conclude(intents);
      for (const { stage } of intents) await stage.remove();
    }
    await forEachPaced(held, clearLeftovers);
    return true;
  }
}

/** Removes the stages that dead jobs have left beside this one, except any that has an intent. */
export async function clearLeftovers(stage: Stage): Promise<void> {
  for (const other of stage.others()) if (stage.outlives(other)) await other.remove();
  stage.removeStagingFolder();
}

/** `Stages.settle`, for a job that has no stages yet. A dry run only warns of an unfinished commit. */
export async function settle(folders: Iterable<string>, setting: OutputSetting): Promise<boolean> {
  if (!setting.dryRun) {
    const stages = new Stages(setting);
    return stages.settle(folders).finally(() => stages.remove());
  }
  const consequence = 'the real job would first complete or undo it, and may then find other things to change';
  await forEachPaced(folders, (folder) => {
    if (mayAccess(folder, 'W_OK') && hasOpenCommit(new Stage(folder, '')))
      setting.notifier?.warning(
        'unfinished-commit',
        `another job has an unfinished commit in ${folder}; ${consequence}`,
      );
  });
  return false;
}
