/** A job's options once they have been checked and resolved. Everything below the public functions takes these. */
import type { Limits } from '../limits.ts';
import type { TargetSettings } from '../targets/target.ts';

export interface Settings extends TargetSettings {
  limits: Limits;
  init?: Buffer;
  timingDescriptor: boolean;
  tstd: boolean;
  strict: boolean;
}
