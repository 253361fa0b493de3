/** The rules with what their targets say of them, for `hevc-signal rules` and the rule reference. */

import type { Target } from '../pass/target.ts';
import { settable } from '../rules/parameters.ts';
import { RuleSet } from '../rules/rule-set.ts';
import type { Row, Severity, Spec } from '../rules/table.ts';
import { RULES, rulesIn } from './catalogue.ts';
import { sharedParameters } from './file/borrow.ts';
import { EVERY_REQUEST, requestTables } from './generic.ts';
import { TARGET_NAMES, TARGET_OF_POINTS, type TargetName, targetOf } from './list.ts';

export interface RuleInfo {
  rule: string;
  spec: Spec;
  /** The first of `clauses`. */
  clause: string;
  /** Every clause that states the rule, such as one for each operation point. */
  clauses: string[];
  severity: Severity;
  /** Whether `fix` can fix it, at least in some inputs. */
  fixable: boolean;
  summary: string;
  /** Those that a target file may set. A value is null if it is not set, or depends on the operation point. */
  parameters: Record<string, unknown>;
  /** The built-in targets that have it. */
  targets: TargetName[];
}

/** The rows of a rule under a target: one for each operation point that applies and has the rule. */
function rowsUnder(target: Target): (id: string) => Row[] {
  const { given, ignored } = target;
  const ruleSets = given ? [target.candidate(given).rules] : target.ruleSets;
  const requests = new RuleSet(RULES, requestTables(EVERY_REQUEST), ignored);
  return (id) => [...ruleSets, requests].flatMap((rules) => rules.rowOf(id) ?? []);
}

/** Lists the rules of a target. Without one it lists all, as `3gpp` states them, or else as the first target does. */
export function listRules(chosen?: TargetName | Target): RuleInfo[] {
  const target = typeof chosen === 'string' ? targetOf(chosen) : chosen;
  const ofTarget = target && rowsUnder(target);
  const builtIn = new Map(TARGET_NAMES.map((name) => [name, rowsUnder(targetOf(name))]));
  const requirements = target?.required.flatMap(
    (id) => target.definition.catalogue.find((rule) => rule.id === id) ?? [],
  );
  return [...rulesIn(), ...(requirements ?? [])].flatMap((rule) => {
    const { id, fixable = false, summary } = rule;
    const targets = TARGET_NAMES.filter((name) => builtIn.get(name)?.(id).length);
    const rows =
      (ofTarget ?? builtIn.get(targets.includes(TARGET_OF_POINTS) ? TARGET_OF_POINTS : targets[0]))?.(id) ?? [];
    // What some operation points require may be advice under the others.
    const required = rows.filter(({ severity }) => severity !== 'advice');
    const stated = required.length > 0 ? required : rows;
    if (stated.length === 0) return [];
    const [{ spec, clause, severity }] = stated;
    const clauses = [...new Set(stated.flatMap((row) => [row.clause, ...(row.otherClauses ?? [])]))];
    const values = sharedParameters(rule, rows);
    const parameters = Object.fromEntries(
      Object.keys(settable(rule.parameters)).map((name) => [name, values[name] ?? null]),
    );
    return { rule: id, spec, clause, clauses, severity, fixable, summary, parameters, targets };
  });
}
