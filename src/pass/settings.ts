/** A job's options once they have been checked and resolved. Everything below the public functions takes these. */

import type { Limits } from '../limits.ts';
import type { TableOptions } from '../rules/options.ts';
import type { Survey } from './survey.ts';
import type { Target } from './target.ts';

export interface Settings extends TableOptions {
  /** The checked options, as plain data from which another thread can make the same settings. */
  options: object;
  target: Target;
  limits: Limits;
  init?: Buffer;
  /**
   * Set for a presentation, which may have SDR beside HDR. It is called for each video stream, with the reason if the
   * stream cannot take `hdrSei`. If it is not set, such a stream is refused.
   */
  onHdrVideo?(objection: string | undefined): void;
  /** The evidence from an earlier reading of the input, or an empty survey for this reading to fill in. */
  survey?: Survey;
  /** For `check` and `inspect`: how many seconds of each stream are read. */
  duration?: number;
  tstd?: boolean;
  strict?: boolean;
}
