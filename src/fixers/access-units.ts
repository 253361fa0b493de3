/** `fix` for the access units of one video stream, whatever carries them. */

import type { ParameterSetFixer } from '../analysis/parameter-set-fixer.ts';
import type { Notifier, Place } from '../events.ts';
import type { RuleFix, RuleSet } from '../targets/rule-set.ts';
import { type AccessUnit, isRap } from '../video/access-unit.ts';
import { type AccessUnitEdit, type NalEdit, nalEdits } from '../video/access-unit-edit.ts';
import { colourOf, overwrites, showColour } from '../video/colour.ts';
import { setsOf } from '../video/in-band-sets.ts';
import type { ParameterSetKind } from '../video/nal.ts';
import type { ParameterSet } from '../video/parameter-sets.ts';

export interface StreamSetting {
  rules: RuleSet;
  parameterSets: ParameterSetFixer;
  /** Whether the parameter sets are carried elsewhere. */
  outOfBand: boolean;
  inForce(): ParameterSet[];
  report(fix: RuleFix<unknown>): void;
}

const NO_EDITS: readonly NalEdit[] = [];

/** The edits that the rules on the bitstream call for, with those that the container's own rules have given. */
export function fixAccessUnit(
  accessUnit: AccessUnit,
  containerFixes: readonly RuleFix<AccessUnitEdit>[],
  { rules, parameterSets, outOfBand, inForce, report }: StreamSetting,
): readonly NalEdit[] {
  if (accessUnit.partial) return NO_EDITS;
  const fixes = containerFixes.concat(
    rules.fixes('accessUnit', { accessUnit }),
    isRap(accessUnit) ? rules.fixes('rap', { accessUnit, outOfBand }) : [],
  );
  if (fixes.length === 0 && !(parameterSets.active && setsOf(accessUnit).length > 0)) return NO_EDITS;
  fixes.forEach(report);
  const edited = (kind: ParameterSetKind, bytes: Buffer): Buffer => {
    const set = parameterSets.fix(kind, bytes, accessUnit.format);
    set.fixes.forEach(report);
    return set.bytes;
  };
  return nalEdits(accessUnit, Object.assign({}, ...fixes.map(({ edit }) => edit)), { inForce, edited });
}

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

/** Warns that the frame rate has changed after it was declared fixed, which cannot be taken back in a stream. */
export function warnOfUnevenRate(subject: string, notifier: Notifier, at: Place): void {
  const message = `${subject}: the frame rate was declared fixed from its first pictures, and later ones are unevenly spaced`;
  notifier.warning('uneven-frame-rate', `${message}; encode again with -fps_mode cfr`, at);
}
