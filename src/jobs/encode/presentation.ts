/** An encode to HLS. ffmpeg writes into a hidden folder, from which `fix` takes the presentation to its place. */

import { basename, dirname, join, parse } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { makeFolder, writeScratch } from '../../storage/files.ts';
import type { StandardOutput } from '../../storage/output.ts';
import { realTarget } from '../../storage/paths.ts';
import { Stages } from '../../storage/stages.ts';
import type { JobContext } from '../context.ts';

export interface PresentationSteps<Result> {
  /** Gives the multivariant playlist, for media playlists in the folder that a URI names. */
  playlist(folder: string): string;
  /** Writes the media playlists and their segments into a folder. */
  encode(folder: string): Promise<unknown>;
  fix(playlist: string, outputFolder: string): Promise<Result>;
}

export function requirePlaylist(file: string | StandardOutput): void {
  if (typeof file !== 'string' || !/.\.m3u8$/i.test(basename(file)))
    throw new HevcSignalError(
      'USAGE',
      'an HLS preset writes many files; name a playlist, as -o out/main.m3u8, or a folder',
    );
}

/** The media goes into a folder that is named after the playlist, so that several encodes can share an output folder. */
export async function writePresentation<Result>(
  file: string,
  steps: PresentationSteps<Result>,
  context: JobContext,
): Promise<Result> {
  const { name, base } = parse(file);
  const folder = dirname(file);
  const stages = new Stages(context);
  try {
    makeFolder(folder);
    await stages.settle([realTarget(folder)]);
    const hidden = join(stages.in(realTarget(folder)).path, 'encoded');
    makeFolder(join(hidden, name));
    writeScratch(join(hidden, base), steps.playlist(encodeURIComponent(name)));
    await steps.encode(join(hidden, name));
    return await steps.fix(join(hidden, base), join(folder, '/'));
  } finally {
    await stages.remove();
  }
}
