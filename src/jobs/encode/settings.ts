/** The options of `encode`, once they have been checked and resolved. */

import { hdrSeiOf } from '../../engine/hdr-options.ts';
import { checkedOptions } from '../../engine/options.ts';
import { HevcSignalError } from '../../errors.ts';
import type { ColourName } from '../../video/colour.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import { locateFfmpeg } from './locate.ts';
import type { EncodeOptions } from './options.ts';
import { builtInPreset, loadPreset, type Preset } from './preset.ts';

export interface EncodeSettings {
  preset: Preset;
  /** Set if the preset is a file of the user's, and not built in. */
  presetPath?: string;
  /** The colour of a master that is not tagged. */
  colour?: ColourName;
  /** Static HDR metadata that replaces the master's. */
  hdrSei?: HdrSei;
  /** The path of ffmpeg. */
  program: string;
  dryRun: boolean;
}

export function encodeSettingsOf(given: EncodeOptions): EncodeSettings {
  const options = checkedOptions(given);
  const { pipeline } = options;
  if (typeof pipeline !== 'string')
    throw new HevcSignalError('USAGE', 'name a preset with --pipeline; encode --list shows them');
  const builtIn = builtInPreset(pipeline);
  return {
    preset: builtIn ?? loadPreset(pipeline),
    presetPath: builtIn ? undefined : pipeline,
    colour: options.colour,
    hdrSei: hdrSeiOf(options),
    program: locateFfmpeg(options.ffmpeg),
    dryRun: options.dryRun ?? false,
  };
}
