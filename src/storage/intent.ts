/**
 * An intent is the journal of a commit of several files, for one folder. It is flushed before the first rename, so that
 * any job can tell how far the commit got, and put the earlier files back.
 */

import { existsSync, linkSync, renameSync, rmSync, writeFile } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { promisify } from 'node:util';
import { withIo } from '../system-errors.ts';
import { flushFolder } from './descriptors.ts';
import { readWhole } from './files.ts';
import { forEachPaced } from './pacing.ts';
import type { Stage } from './stage.ts';
import { versionOf } from './version.ts';

export interface Move {
  /** The names of the file in its folder, and of its new content in the stage. */
  name: string;
  staged: string;
  /** Whether there is no earlier file. */
  isNew: boolean;
  /** The size and mtime of the new content, which tell it from a file that another program has written since. */
  size: number;
  modified: number;
}

export interface Intent {
  stage: Stage;
  /** The first folder of a commit names all the others, and each of those names the first. */
  folders: string[];
  moves: Move[];
}

const backupOf = (staged: string): string => `${staged}.earlier`;

export async function writeIntent({ stage, folders, moves }: Intent): Promise<void> {
  const text = JSON.stringify({ folders: folders.map((folder) => relative(stage.folder, folder)), moves });
  await promisify(writeFile)(stage.intentPath, text, { flush: true });
  for (const folder of [stage.path, dirname(stage.path), stage.folder]) await flushFolder(folder);
}

/** An incomplete intent was never acted on, so it has no moves. Names are cut to base names, to stay in the folder. */
export function readIntent(stage: Stage): Intent {
  const text = readWhole(stage.intentPath).toString();
  try {
    const { folders, moves }: Intent = JSON.parse(text);
    return {
      stage,
      folders: folders.map((folder) => resolve(stage.folder, folder)),
      moves: moves.map((move) => ({ ...move, name: basename(move.name), staged: basename(move.staged) })),
    };
  } catch {
    return { stage, folders: [], moves: [] };
  }
}

/** Keeps the earlier file in the stage. Without hard links, its name is vacant until the new file has moved in. */
export function backUp(target: string, staged: string): void {
  try {
    linkSync(target, backupOf(staged));
  } catch {
    renameSync(target, backupOf(staged));
  }
}

export async function hasFinished(intents: readonly Intent[]): Promise<boolean> {
  let finished = true;
  for (const { stage, moves } of intents)
    await forEachPaced(moves, ({ staged }) => {
      finished &&= !existsSync(join(stage.path, staged));
    });
  return finished;
}

/** Restores the earlier files, except any that another program has written since. It can be interrupted and repeated. */
export async function undo({ stage, moves }: Intent): Promise<void> {
  await forEachPaced(moves.toReversed(), ({ name, staged, isNew, size, modified }) => {
    const [target, content] = [join(stage.folder, name), join(stage.path, staged)];
    const now = versionOf(target);
    const isOurs = now?.size === size && now.modified === modified && !existsSync(content);
    withIo(`restore ${target}`, () => {
      if (isNew && isOurs) rmSync(target);
      else if ((isOurs || !now) && existsSync(backupOf(content))) renameSync(backupOf(content), target);
    });
  });
}

/** Ends a commit or its undoing: flushes the folders, and only then removes the intents. */
export async function conclude(intents: readonly Intent[]): Promise<void> {
  for (const { stage } of intents) await flushFolder(stage.folder);
  await forEachPaced(intents, ({ stage }) =>
    withIo(`remove ${stage.intentPath}`, () => rmSync(stage.intentPath, { force: true })),
  );
}
