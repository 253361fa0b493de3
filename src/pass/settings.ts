/** A job's options once they have been checked and resolved. Everything below the public functions takes these. */

import type { Limits } from '../limits.ts';
import type { TableOptions } from '../rules/table.ts';
import type { Survey } from './survey.ts';
import type { Target } from './target.ts';

export interface Settings extends TableOptions {
  target: Target;
  limits: Limits;
  init?: Buffer;
  /**
   * In a presentation, which may have SDR beside HDR: told of each video stream, with the reason if it cannot take
   * `hdrSei`. Without this, such a stream is refused.
   */
  onHdrVideo?(objection: string | undefined): void;
  /** What an earlier reading of the input has learnt, or what this one is to fill in. */
  survey?: Survey;
  /** For `check` and `inspect`: how many seconds of each stream are read. */
  duration?: number;
  tstd?: boolean;
  strict?: boolean;
}
