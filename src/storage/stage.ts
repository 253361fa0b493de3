/**
 * A stage is a job's hidden folder within an output folder, and so on the same volume. The stages of all jobs lie side
 * by side in one staging folder, which exists only while it holds something.
 */

import {
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rm,
  rmdirSync,
  rmSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { HevcSignalError } from '../errors.ts';
import { ioError, withIo } from '../system-errors.ts';
import { shareLike } from './access.ts';
import { tryTo } from './files.ts';
import { isRunning, processOf } from './job-id.ts';
import { statsOf } from './paths.ts';

const STICKY = 0o1000;
const LOCK = '.lock';
const ATTEMPTS = 20;

/** How often a job touches its stage. Only a job that has been silent for much longer is taken to be dead. */
export const HEARTBEAT_MILLISECONDS = 10_000;
const SILENT_WITH_LOCK = 60_000;
const SILENT_WITHOUT_LOCK = 30 * 60_000;

const isSticky = (folder: string): boolean => ((statsOf(folder)?.mode ?? 0) & STICKY) !== 0;

/** In a sticky folder, such as /tmp, users cannot replace each other's files, and must not share a staging folder. */
function stagingFolderIn(folder: string): string {
  return join(folder, `.hevc-signal.staging${isSticky(folder) ? `-${process.geteuid?.()}` : ''}.tmp`);
}

const removeIfEmpty = (folder: string): boolean => tryTo(() => rmdirSync(folder));
const touch = (path: string): void => closeSync(openSync(path, 'wx'));

export class Stage {
  readonly folder: string;
  readonly jobId: string;
  readonly path: string;
  readonly intentPath: string;
  private readonly stagingFolder: string;

  constructor(folder: string, jobId: string, stagingFolder = stagingFolderIn(folder)) {
    this.folder = folder;
    this.jobId = jobId;
    this.stagingFolder = stagingFolder;
    this.path = join(stagingFolder, jobId);
    this.intentPath = join(this.path, 'intent');
  }

  get hasIntent(): boolean {
    return statsOf(this.intentPath) !== undefined;
  }

  /** Other jobs make and remove the staging folder at any time, so a failure is tried again. */
  make(): void {
    const { folder, stagingFolder } = this;
    for (let attempt = 1; ; attempt++) {
      try {
        const parent = statSync(folder);
        const makeShared = (path: string): void => {
          mkdirSync(path, parent.mode & STICKY ? 0o700 : 0o777);
          if (!(parent.mode & STICKY)) shareLike(path, folder, parent);
        };
        if (!statsOf(stagingFolder, lstatSync)) makeShared(stagingFolder);
        this.requireOwnFolder();
        makeShared(this.path);
        return;
      } catch (error) {
        if (attempt === ATTEMPTS || error instanceof HevcSignalError) throw error;
        if ((error as NodeJS.ErrnoException).code === 'EACCES') this.removeStagingFolder();
      }
    }
  }

  /** The stages of the other jobs in this folder. */
  others(names = this.list()): Stage[] {
    const ids = new Set(names.map((name) => (name.endsWith(LOCK) ? name.slice(0, -LOCK.length) : name)));
    ids.delete(this.jobId);
    return [...ids].map((id) => new Stage(this.folder, id, this.stagingFolder));
  }

  /**
   * Creates this job's lock file. The job has the folder's lock if no other running job has such a file. No lock is
   * ever broken, so two jobs that find a dead holder cannot both take over.
   */
  tryLock(): boolean {
    withIo(`write in ${this.folder}`, () => touch(this.path + LOCK));
    const holders = this.others(this.list().filter((name) => name.endsWith(LOCK)));
    const live = holders.filter((other) => !this.outlives(other, SILENT_WITH_LOCK));
    const stuck = live.find((other) => this.silenceOf(other) > SILENT_WITH_LOCK);
    if (!stuck) return live.length === 0;
    const pid = processOf(stuck.jobId);
    throw new HevcSignalError('REFUSED', `${this.folder} is locked by process ${pid}, which hangs; resume or end it`);
  }

  unlock(): void {
    // If this fails, the lock was never made, or `remove` tries again.
    tryTo(() => unlinkSync(this.path + LOCK));
  }

  /** Whether another job is known to be dead, or cannot be checked and has been silent for `milliseconds`. */
  outlives(other: Stage, milliseconds = SILENT_WITHOUT_LOCK): boolean {
    const runs = isRunning(other.jobId, this.jobId);
    return runs === undefined ? this.silenceOf(other) > milliseconds : !runs;
  }

  /** Updates the mtime of the stage, by the clock of the storage. */
  heartbeat(): void {
    const path = join(this.path, 'heartbeat');
    // If this fails, the job meets the same fault when it next writes.
    if (tryTo(() => touch(path))) tryTo(() => rmSync(path));
  }

  /** A stage with an intent stays, since it may hold the only copy of a file. What cannot be removed is left to a later job. */
  async remove(): Promise<void> {
    if (this.hasIntent) return;
    if (!removeIfEmpty(this.path))
      await promisify(rm)(this.path, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
    if (statsOf(this.path + LOCK)) await promisify(rm)(this.path + LOCK).catch(() => {});
    this.removeStagingFolder();
  }

  /** For a process that is told to stop, and may be gone before anything asynchronous runs. */
  removeNow(): void {
    // If this fails, `remove` tries again.
    tryTo(() => rmSync(this.path, { recursive: true, force: true, maxRetries: 3 }));
    this.removeStagingFolder();
  }

  /** Does nothing while any job has something in the staging folder. */
  removeStagingFolder(): void {
    removeIfEmpty(this.stagingFolder);
  }

  /** How long another job has been silent. Clocks differ, so the mtime of this job's stage, if any, is the present. */
  private silenceOf(other: Stage): number {
    const timeOf = ({ path }: Stage): number =>
      Math.max(...[path, path + LOCK].map((file) => statsOf(file)?.mtimeMs ?? 0));
    const heard = timeOf(other);
    return heard === 0 ? 0 : (timeOf(this) || Date.now()) - heard;
  }

  /** The names in the staging folder. Symbolic links are left out, as they could lead to another folder's files. */
  private list(): string[] {
    if (!statsOf(this.stagingFolder, lstatSync)?.isDirectory()) return [];
    try {
      const entries = readdirSync(this.stagingFolder, { withFileTypes: true });
      return entries.flatMap((entry) => (entry.isSymbolicLink() ? [] : entry.name));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
      throw ioError(error, `list ${this.stagingFolder}`);
    }
  }

  private requireOwnFolder(): void {
    const stats = lstatSync(this.stagingFolder);
    if (stats.isDirectory() && (!isSticky(this.folder) || stats.uid === process.geteuid?.())) return;
    throw new HevcSignalError('REFUSED', `${this.stagingFolder} is in the way, and is not ours; remove it`);
  }
}
