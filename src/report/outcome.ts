/** What `check` has to say of one input. */

import type { Report } from '../engine/report.ts';

/** An input that cannot be read, in the shape that its JSON has. */
export interface Failure {
  schemaVersion: 1;
  input: string;
  ok: false;
  error: { code: string; message: string };
}

export type Outcome = Report | Failure;
