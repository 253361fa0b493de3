/** Runs ffmpeg. It is the one module that imports fluent-ffmpeg, which is deprecated upstream. */
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import fluent from 'fluent-ffmpeg';
import { ffmpegStream } from './ffmpeg-stream.ts';

export interface Invocation {
  program: string;
  input: string;
  /** The ffmpeg options before `-i`, and those after the input. */
  before: string[];
  after: string[];
  /** Where the outputs that `after` names are written. */
  cwd?: string;
}

/** With the protocol named, a file name that begins with a dash or holds a colon is only a file name. */
function inputUrl(path: string): string {
  return `file:${resolve(path)}`;
}

export function commandLine({ program, input, before, after }: Invocation): string[] {
  return [program, '-nostdin', '-hide_banner', ...before, '-i', inputUrl(input), ...after, 'pipe:1'];
}

export function runFfmpeg(
  { program, input, before, after, cwd }: Invocation,
  onLine: (line: string) => void,
  signal?: AbortSignal,
): Readable {
  // Given as several arguments, options are not split at their spaces.
  const command = fluent(inputUrl(input), { cwd })
    .inputOptions('-nostdin', '-hide_banner', ...before)
    .outputOptions(...after);
  // The library keeps one path for the whole process, and asks that ffmpeg for its codecs three times over.
  Object.assign(command, {
    _getFfmpegPath: (done: (error: null, path: string) => void) => done(null, program),
    _checkCapabilities: (done: () => void) => done(),
  });
  const stream = ffmpegStream(command.on('stderr', onLine));
  const kill = (): void => void command.kill('SIGKILL');
  signal?.addEventListener('abort', kill);
  return stream.on('close', () => signal?.removeEventListener('abort', kill));
}
