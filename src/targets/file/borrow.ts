/** The row for a rule that a target file turns on, and that the target which it extends lacks. */

import { isDeepStrictEqual } from 'node:util';
import type { TableOptions } from '../../rules/options.ts';
import { isOptional, settable } from '../../rules/parameters.ts';
import type { Rule } from '../../rules/rule.ts';
import type { Row } from '../../rules/table.ts';
import { NEEDS_A_POINT } from '../3gpp/table.ts';
import { TARGET_NAMES, type TargetName, targetOf } from '../list.ts';

/** What a message calls limits that are not those of an operation point. */
export const OWN_LIMITS = { name: 'the target' };

/** The values on which all these rows agree. Those of an operation point mostly differ from the next one's. */
export function sharedParameters(
  { parameters = {} }: Pick<Rule, 'parameters'>,
  rows: readonly Row[],
): Record<string, unknown> {
  const valueIn = (row: Row, name: string): unknown => (row.parameters as Record<string, unknown> | undefined)?.[name];
  const isShared = (name: string): boolean =>
    rows.every((row) => isDeepStrictEqual(valueIn(row, name), valueIn(rows[0], name)));
  return Object.fromEntries(
    Object.keys(parameters).flatMap((name) => (isShared(name) ? [[name, valueIn(rows[0], name)]] : [])),
  );
}

/** The rows that a built-in target has for a rule: under `3gpp`, one for each operation point that has the rule. */
function rowsIn(name: TargetName, id: string, options: TableOptions = {}): Row[] {
  return targetOf(name, { ...options, ignore: [] }).ruleSets.flatMap((rules) => rules.rowOf(id) ?? []);
}

export interface Borrowed {
  /** Undefined where an option of `fix` turns the rule off. */
  row(options: TableOptions): Row | undefined;
  /** The parameters that the file must give, because the operation points differ in them. */
  lacks: string[];
}

/** Takes the row of a built-in target, by choice one without operation points. Undefined if the rule needs such a point. */
export function borrow(rule: Rule): Borrowed | undefined {
  const { id, parameters = {} } = rule;
  const [{ lender, rows }] = TARGET_NAMES.map((lender) => ({ lender, rows: rowsIn(lender, id) }))
    .filter(({ rows }) => rows.length > 0)
    .sort((a, b) => a.rows.length - b.rows.length);
  const shared = { ...sharedParameters(rule, rows), ...OWN_LIMITS };
  const lacks = Object.keys(parameters).filter((name) => !(name in shared) && !isOptional(parameters[name]));
  if (NEEDS_A_POINT.includes(id) || lacks.some((name) => !(name in settable(parameters)))) return undefined;
  const row = (options: TableOptions): Row | undefined => {
    const lent = rowsIn(lender, id, options);
    return lent[0] && { ...lent[0], parameters: { ...sharedParameters(rule, lent), ...OWN_LIMITS } };
  };
  return { row, lacks };
}
