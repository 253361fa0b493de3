/** Checks an access unit against the bitstream rules, and turns their fixes into edits of its NAL units. */

import type { Place } from '../events.ts';
import type { RuleFix, RuleSet } from '../rules/rule-set.ts';
import type { AccessUnitFacts } from '../rules/video/facts.ts';
import { type AccessUnit, isRap } from '../video/access-unit.ts';
import { type AccessUnitEdit, type NalEdit, nalEdits } from '../video/access-unit-edit.ts';
import type { ParameterSetKind } from '../video/codec.ts';
import { setsOf } from '../video/in-band-sets.ts';
import type { ParameterSet } from '../video/parameter-sets.ts';
import type { Obstacle } from './findings.ts';
import type { ParameterSetFixer } from './parameter-set-fixer.ts';
import type { Ask } from './pass.ts';

type Fixes = readonly RuleFix<AccessUnitEdit>[];

/** `outOfBand` says whether the container holds the parameter sets, as `hvcC` does for `hvc1`. */
export function askOfAccessUnit(
  ask: Ask,
  facts: AccessUnitFacts,
  outOfBand: boolean,
  at: Place,
  obstacle?: Obstacle,
): Fixes {
  const { accessUnit } = facts;
  if (accessUnit.partial) return [];
  const fixes = ask('accessUnit', facts, at, obstacle);
  return isRap(accessUnit) ? fixes.concat(ask('rap', { accessUnit, outOfBand }, at, obstacle)) : fixes;
}

export interface EditSetting {
  requests: RuleSet;
  parameterSets: ParameterSetFixer;
  inForce(): ParameterSet[];
  report(fix: RuleFix<unknown>): void;
}

export const NO_EDITS: readonly NalEdit[] = [];

/** The NAL unit edits for the rules' fixes, for the SEI that options ask for, and for in-band parameter sets. */
export function editsOf(accessUnit: AccessUnit, ofRules: Fixes, setting: EditSetting): readonly NalEdit[] {
  const { requests, parameterSets, inForce, report } = setting;
  if (accessUnit.partial) return NO_EDITS;
  const fixes = ofRules.concat(requests.fixes('prefixSei', { accessUnit }));
  if (fixes.length === 0 && !(parameterSets.active && setsOf(accessUnit).length > 0)) return NO_EDITS;
  fixes.forEach(report);
  const edited = (kind: ParameterSetKind, bytes: Buffer): Buffer => {
    const set = parameterSets.fix(kind, bytes, accessUnit.format);
    set.fixes.forEach(report);
    return set.bytes;
  };
  return nalEdits(accessUnit, Object.assign({}, ...fixes.map(({ edit }) => edit)), { inForce, edited });
}
