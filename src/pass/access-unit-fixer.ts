/** What an access unit becomes under the edits of the rules, whatever carries it. */

import type { RuleFix, RuleSet } from '../rules/rule-set.ts';
import type { AccessUnit } from '../video/access-unit.ts';
import { isRap } from '../video/access-unit.ts';
import type { AccessUnitEdit, NalEdit } from '../video/access-unit-edit.ts';
import { nalEdits } from '../video/access-unit-edit.ts';
import { setsOf } from '../video/in-band-sets.ts';
import type { ParameterSetKind } from '../video/nal.ts';
import type { ParameterSet } from '../video/parameter-sets.ts';
import type { ParameterSetFixer } from './parameter-set-fixer.ts';

export interface StreamSetting {
  requests: RuleSet;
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
  { requests, rules, parameterSets, outOfBand, inForce, report }: StreamSetting,
): readonly NalEdit[] {
  if (accessUnit.partial) return NO_EDITS;
  const fixes = containerFixes.concat(
    requests.fixes('prefixSei', { accessUnit }),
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
