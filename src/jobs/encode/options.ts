/** The public types of `encode`. */

import type { OptionsOf } from '../../engine/option-table.ts';
import type { Report } from '../../engine/report.ts';
import type { Notice } from '../../events.ts';

export type EncodeOptions = OptionsOf<'encode'> & { pipeline: string };

export interface EncodeResult {
  input: string;
  output: string;
  /** The ffmpeg command, as its arguments. */
  command: string[];
  warnings: Notice[];
  /** The check of the output; absent after a dry run. */
  report?: Report;
}
