/** The part of a commit that runs under the locks: the last checks, and the renames. */

import { renameSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { HevcSignalError, refuseIf } from '../errors.ts';
import { ioError, withIo } from '../system-errors.ts';
import { inheritAccess } from './access.ts';
import { backUp, conclude, type Intent, undo, writeIntent } from './intent.ts';
import { forEachPaced } from './pacing.ts';
import type { StagedFile } from './staged-file.ts';
import type { Stages } from './stages.ts';
import { changedWhileRead, isUnchanged, type Version, versionOf } from './version.ts';
import { findWriters, mayHaveHiddenWriter, writerOf } from './writers.ts';

/** A file that a job has read, as it was when first opened. */
export interface ReadFile {
  /** The name of the file in messages, and its real path. */
  name: string;
  real: string;
  version: Version;
  /** Whether it ends part-way through a packet, as a recording in progress may. */
  isCutOff?: boolean;
}

export function requireUnchanged(inputs: Iterable<ReadFile>, signal: AbortSignal | undefined): Promise<void> {
  const check = ({ name, real, version }: ReadFile): void => {
    if (!isUnchanged(version, versionOf(real))) throw changedWhileRead(name);
  };
  return forEachPaced(inputs, check, signal);
}

/** Refuses if another process is writing an input, which is then incomplete, or an output, whose data would be lost. */
export async function requireNoWriters(inputs: readonly ReadFile[], files: readonly StagedFile[]): Promise<void> {
  if (!files.some(({ earlier }) => earlier)) return;
  // A caller may keep open an empty file that it has made for the output.
  const outputs = files.flatMap(({ name, target: real, earlier: version, isInput }): ReadFile[] =>
    version?.size && !isInput ? [{ name, real, version }] : [],
  );
  const all = [...inputs, ...outputs];
  const scan = await findWriters(all.reduce((latest, { version }) => Math.max(latest, version.modified), 0));
  const remedy = 'so no file is replaced; wait until it is complete, or write to a new file with -o';
  for (const { name, real, version, isCutOff } of all) {
    const pid = writerOf(scan, real, version);
    refuseIf(pid && `process ${pid} has ${name} open for writing, ${remedy}`);
    refuseIf(
      isCutOff &&
        mayHaveHiddenWriter(scan, real, version) &&
        `${name} was written within the last minute and ends part-way through a packet, ${remedy}`,
    );
  }
}

/** Renames the files into place in order, all or none. A single file needs no intent; the caller flushes its folder. */
export async function moveIntoPlace(files: readonly StagedFile[], stages: Stages, signal?: AbortSignal): Promise<void> {
  if (files.length === 1) return move(files[0], false);
  const intents = await intentsFor(files, stages);
  try {
    for (const intent of intents)
      await writeIntent(intent).catch((error) => Promise.reject(ioError(error, `write in ${intent.stage.folder}`)));
    await forEachPaced(files, (file) => move(file, true), signal);
  } catch (error) {
    for (const intent of intents) await undo(intent);
    await conclude(intents);
    throw error;
  }
  await conclude(intents);
}

async function intentsFor(files: readonly StagedFile[], stages: Stages): Promise<Intent[]> {
  const intents = new Map<string, Intent>();
  await forEachPaced(files, ({ name, target, content }) => {
    const folder = dirname(target);
    const [first] = intents.values();
    if (!intents.has(folder)) {
      intents.set(folder, { stage: stages.in(folder), folders: first ? [first.stage.folder] : [], moves: [] });
      first?.folders.push(folder);
    }
    const version = versionOf(content);
    if (!version) throw new HevcSignalError('IO', `cannot write ${name}: its new content has been removed`);
    const { size, modified } = version;
    const isNew = !versionOf(target);
    intents.get(folder)?.moves.push({ name: basename(target), staged: basename(content), isNew, size, modified });
  });
  return [...intents.values()];
}

/** The target is looked at once more, since thousands of renames may lie between the first check and this one. */
function move({ name, target, content, earlier, isInput }: StagedFile, keepsEarlier: boolean): void {
  const now = versionOf(target);
  if (isInput && !isUnchanged(earlier as Version, now)) throw changedWhileRead(name);
  if (now && now.touched !== earlier?.touched) inheritAccess(content, target, name);
  withIo(`write ${name}`, () => {
    if (now && keepsEarlier) backUp(target, content);
    renameSync(content, target);
  });
}
