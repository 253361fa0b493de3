/** A fluent-ffmpeg command as a readable stream. */
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { HevcSignalError } from '../errors.ts';

/** The part of a fluent-ffmpeg command that is used, so that its types need not be installed. */
export interface FfmpegCommand {
  pipe(target: Writable, options: { end: boolean }): unknown;
  kill(signal: string): unknown;
  on(event: 'start' | 'end', listener: () => void): unknown;
  on(event: 'stderr', listener: (line: string) => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

const LAST_LINES = 3;
const CHATTER = /^\s*$|^(frame|size)=|^x26[45] \[info\]|^Conversion failed/;

/**
 * Runs a command that has an output format and no output, and gives what it writes. The stream ends only when ffmpeg
 * has ended well and everything is read, fails with ffmpeg's last words otherwise, and ends ffmpeg when it is
 * destroyed.
 */
export function ffmpegStream(command: FfmpegCommand): Readable {
  const output = new PassThrough();
  // fluent-ffmpeg reports a failure 20 ms after its target closes, so its target is one that never does.
  const target = new PassThrough({ autoDestroy: false, emitClose: false });
  const lastWords: string[] = [];
  let awaited = 2;
  let exited = false;
  const arrive = (): void => {
    if (--awaited === 0) output.end();
  };
  const stop = (): void => {
    target.unpipe(output).resume();
    if (!exited) command.kill('SIGKILL');
  };
  target.on('end', arrive).pipe(output, { end: false });
  output.on('close', stop);
  command.on('start', () => output.destroyed && stop());
  command.on('stderr', (line) => {
    if (!CHATTER.test(line) && lastWords.push(line.trim()) > LAST_LINES) lastWords.shift();
  });
  command.on('end', () => {
    exited = true;
    arrive();
  });
  command.on('error', (error) => {
    exited = true;
    const absent = /Cannot find ffmpeg|ENOENT/.test(error.message) && lastWords.length === 0;
    const how = error.message.split(/: |\n/)[0];
    const message = lastWords.length > 0 ? `${how}: ${lastWords.join(' | ')}` : error.message.trim().replace(/:$/, '');
    output.destroy(new HevcSignalError(absent ? 'FFMPEG_NOT_FOUND' : 'FFMPEG_FAILED', message, { cause: error }));
  });
  command.pipe(target, { end: true });
  return output;
}
