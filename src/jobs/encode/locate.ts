/** Finds ffmpeg: the option, FFMPEG_PATH, ffmpeg-static, then PATH. */

import { delimiter, join, resolve } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { loadPackage } from '../../packages.ts';
import { mayAccess } from '../../storage/files.ts';
import { statsOf } from '../../storage/paths.ts';

function isProgram(path: string | undefined): path is string {
  return path !== undefined && mayAccess(path, 'X_OK') && statsOf(path)?.isFile() === true;
}

function onPath(name: string): string | undefined {
  const file = process.platform === 'win32' && !name.endsWith('.exe') ? `${name}.exe` : name;
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => join(folder, file))
    .find(isProgram);
}

function fromFfmpegStatic(): string | undefined {
  try {
    const path = loadPackage<string | null>('ffmpeg-static') ?? undefined;
    return isProgram(path) ? path : undefined;
  } catch {
    // The package is optional.
    return undefined;
  }
}

export function locateFfmpeg(option: string | undefined): string {
  const named = option ?? (process.env.FFMPEG_PATH || undefined);
  if (named !== undefined) {
    const found = /[\\/]/.test(named) ? resolve(named) : (onPath(named) ?? resolve(named));
    if (isProgram(found)) return found;
    throw new HevcSignalError(
      'FFMPEG_NOT_FOUND',
      `${option === undefined ? 'FFMPEG_PATH' : '--ffmpeg'} names ${named}, which is no program that can be run; check the path, or install ffmpeg`,
    );
  }
  const found = fromFfmpegStatic() ?? onPath('ffmpeg');
  if (found) return found;
  const remedy =
    'install it (apt install ffmpeg, brew install ffmpeg, or npm install ffmpeg-static), or name it with --ffmpeg or FFMPEG_PATH';
  throw new HevcSignalError('FFMPEG_NOT_FOUND', `encode needs ffmpeg, and there is none; ${remedy}`);
}
