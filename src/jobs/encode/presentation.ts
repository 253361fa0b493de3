/** An encode to HLS. ffmpeg writes into a hidden folder, from which `fix` takes the presentation to its place. */

import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import type { StandardOutput } from '../../storage/output.ts';
import { temporaryBeside } from '../../storage/temporary.ts';
import { withIo } from '../../system-errors.ts';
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
  { signal, jobTag }: JobContext,
): Promise<Result> {
  const { name, base } = parse(file);
  const hidden = temporaryBeside(file, jobTag);
  // ffmpeg may add a file while it is being ended.
  const remove = (): void => rmSync(hidden, { recursive: true, force: true, maxRetries: 3 });
  signal?.addEventListener('abort', remove);
  try {
    withIo(`write in ${dirname(file)}`, () => {
      mkdirSync(join(hidden, name), { recursive: true });
      writeFileSync(join(hidden, base), steps.playlist(encodeURIComponent(name)));
    });
    await steps.encode(join(hidden, name));
    return await steps.fix(join(hidden, base), join(dirname(file), '/'));
  } finally {
    signal?.removeEventListener('abort', remove);
    remove();
  }
}
