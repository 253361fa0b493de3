/** The public types of `encode`. */

import type { FixOptions } from '../../engine/options.ts';
import type { Report } from '../../engine/report.ts';
import type { Notice } from '../../events.ts';

export interface EncodeOptions extends Pick<FixOptions, 'colour' | 'color' | 'masterDisplay' | 'maxCll' | 'signal'> {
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
