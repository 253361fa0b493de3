/** The file that an encode writes. */

import { join, parse } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { isWithin, namesFolder, realTarget } from '../../storage/paths.ts';
import { refuseToReplace } from '../overwrite.ts';
import { extensionOf, type Preset } from './preset.ts';

/** In a folder, the file takes the master's name and the container's extension. */
export function outputFile(master: string, target: string, preset: Preset, root: string | undefined): string {
  const file = namesFolder(target) ? join(target, `${parse(master).name}.${extensionOf(preset)}`) : target;
  refuseToReplace(file, master, 'its own master');
  if (root !== undefined && !isWithin(root, realTarget(file)))
    throw new HevcSignalError('REFUSED', `${file} is outside the worker's root, ${root}`);
  return file;
}
