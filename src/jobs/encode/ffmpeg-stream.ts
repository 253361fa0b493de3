/** A fluent-ffmpeg command as a readable stream. */
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { HevcSignalError } from '../../errors.ts';

/** The part of a fluent-ffmpeg command that is used, so that its types need not be installed. */
export interface FfmpegCommand {
  pipe(target: Writable, options: { end: boolean }): unknown;
  kill(signal: string): unknown;
  on(event: 'start' | 'end', listener: () => void): unknown;
  on(event: 'stderr', listener: (line: string) => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

const LAST_LINES = 4;
/** Progress, and the description of the build, the inputs and the outputs, whose details are indented. */
const CHATTER =
  /^(\s|$|(frame|size)=|x26[45] \[info\]|ffmpeg version|(In|Out)put #|Stream mapping|Press \[q\]|Conversion failed)/;
/** Codec lines that explain no failure: the items of a list, such as sample rates, and the settings of x264. */
const ASIDE = /^\[[^\]]*\] (\s|using |profile \w|264 - core)/;
/**
 * ffmpeg gives the cause of a failure, and then one of these. What follows would bury the cause: the encoders'
 * statistics and, from ffmpeg 7, how each thread ended.
 */
const GIVING_UP =
  /Error while opening encoder|Error reinitializing filters|Could not write header|av_interleaved_write_frame\(\)|Task finished with error code/;

/** The lines of ffmpeg's log that say why it failed. */
class LastWords {
  readonly lines: string[] = [];
  private complete = false;

  add(line: string): void {
    if (this.complete || CHATTER.test(line) || ASIDE.test(line)) return;
    this.complete = GIVING_UP.test(line);
    if (this.lines.push(line.replace(/ @ (0x)?[\da-f]+\]/gi, ']').trim()) > LAST_LINES) this.lines.shift();
  }
}

/**
 * Runs a command that has an output format and no output, and gives what it writes. The stream ends only when ffmpeg
 * has ended well and everything is read, fails with the cause that ffmpeg gives otherwise, and ends ffmpeg when it is
 * destroyed.
 */
export function ffmpegStream(command: FfmpegCommand): Readable {
  if (typeof command?.pipe !== 'function' || typeof command.kill !== 'function')
    throw new HevcSignalError('USAGE', 'ffmpegStream takes a fluent-ffmpeg command');
  const output = new PassThrough();
  // fluent-ffmpeg reports a failure 20 ms after its target closes, so its target is one that never does.
  const target = new PassThrough({ autoDestroy: false, emitClose: false });
  const lastWords = new LastWords();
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
  command.on('stderr', (line) => lastWords.add(line));
  command.on('end', () => {
    exited = true;
    arrive();
  });
  command.on('error', (error) => {
    exited = true;
    const cause = lastWords.lines.join(' | ');
    const absent = /Cannot find ffmpeg|ENOENT/.test(error.message) && cause === '';
    const how = error.message.split(/: |\n/)[0];
    const message = cause ? `${how}: ${cause}` : error.message.trim().replace(/:$/, '');
    output.destroy(new HevcSignalError(absent ? 'FFMPEG_NOT_FOUND' : 'FFMPEG_FAILED', message, { cause: error }));
  });
  command.pipe(target, { end: true });
  return output;
}
