/** The warnings of `fix` about a video stream, whatever carries it. */

import type { Notifier, Place } from '../events.ts';
import type { AccessUnit } from '../video/access-unit.ts';
import { colourOf, overwrites, showColour } from '../video/colour.ts';
import type { ParameterSetFixer } from './parameter-set-fixer.ts';

/** Warns when the colour that the user asserts replaces one that the stream states. */
export function warnOfOverwrite(
  { irap, format }: AccessUnit,
  fixer: ParameterSetFixer,
  notifier: Notifier,
  at: Place,
): void {
  if (!irap || !format) return;
  const [stated, written] = [format, fixer.fixedFormat(format)].map(({ sps }) => colourOf(sps));
  if (!overwrites(stated, written)) return;
  const message = `--colour overwrites the stated colour ${showColour(stated)} with ${showColour(written)}`;
  notifier.warning('colour-overwritten', message, at);
}
