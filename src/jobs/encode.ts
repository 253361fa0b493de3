/** The public face of `encode`. What it needs is loaded only when it is called. */
import type { Report } from '../checks/report.ts';
import { HevcSignalError } from '../errors.ts';
import type { Notice } from '../events.ts';
import { knownOptions } from '../streams/given-options.ts';
import type { FixOptions } from '../streams/options.ts';

export interface EncodeOptions extends Pick<FixOptions, 'colour' | 'color' | 'signal'> {
  /** The name of a preset, or the path of a preset file. */
  pipeline: string;
  /** The path of ffmpeg. */
  ffmpeg?: string;
  /** Work out the command, and write nothing. */
  dryRun?: boolean;
}

export interface EncodeResult {
  input: string;
  output: string;
  /** The ffmpeg command, as its arguments. */
  command: string[];
  warnings: Notice[];
  /** The check of the output; absent after a dry run. */
  report?: Report;
}

/** Encodes a master with a preset, repairs ffmpeg's output on the way to the file, and checks it. */
export async function encode(input: string, output: string, options: EncodeOptions): Promise<EncodeResult> {
  if (typeof input !== 'string' || typeof output !== 'string')
    throw new HevcSignalError('USAGE', 'encode takes an input path, an output path, and then options');
  const { runEncode } = await import('./encode/run.ts');
  return runEncode(input, output, knownOptions(options));
}
