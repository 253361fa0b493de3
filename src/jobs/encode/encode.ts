/** The public `encode`. Its implementation is loaded only when it is called. */

import { knownOptions } from '../../engine/options.ts';
import { HevcSignalError } from '../../errors.ts';
import type { EncodeOptions, EncodeResult } from './options.ts';

export type { EncodeOptions, EncodeResult };

/** Encodes a master with a preset, fixes ffmpeg's output on the way to the file, and checks it. */
export async function encode(input: string, output: string, options: EncodeOptions): Promise<EncodeResult> {
  if (typeof input !== 'string' || typeof output !== 'string')
    throw new HevcSignalError('USAGE', 'encode takes an input path, an output path, and then options');
  const [{ runEncode }, { encodeSettingsOf }] = await Promise.all([import('./run.ts'), import('./settings.ts')]);
  const known = knownOptions(options);
  return runEncode(input, output, encodeSettingsOf(known), { signal: known.signal });
}
