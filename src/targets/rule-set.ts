/** The rules of one table, ready to run. `check` reports their violations, and `fix` applies the edits in them. */

import { findRule } from '../rules/catalogue.ts';
import type { EditOf, Facts, Fix, Rule, Subject, Violation } from '../rules/rule.ts';
import type { Row, Severity, Table } from './table.ts';

export interface BoundRule<On extends Subject = Subject> {
  rule: Rule<On, unknown>;
  row: Row<unknown, Facts[On]>;
}

export interface Found<On extends Subject> extends BoundRule<On> {
  violation: Violation<EditOf<On>>;
}

/** A fix, with the id of the rule that it comes from. */
export interface RuleFix<Edit> extends Fix<Edit> {
  rule: string;
}

export type Outcome = Violation<unknown> | 'passed' | 'not exercised';

const NONE: readonly never[] = [];

export class RuleSet {
  readonly all: BoundRule[] = [];
  private readonly bySubject = new Map<Subject, { all: BoundRule[]; fixable: BoundRule[] }>();

  constructor(table: Table, ignored: readonly string[] = []) {
    for (const [id, row] of Object.entries(table)) {
      if (!row || ignored.includes(id)) continue;
      const bound = { rule: findRule(id), row } as BoundRule;
      const rules = this.bySubject.get(bound.rule.on) ?? { all: [], fixable: [] };
      this.bySubject.set(bound.rule.on, rules);
      this.all.push(bound);
      rules.all.push(bound);
      if (bound.rule.fixable) rules.fixable.push(bound);
    }
  }

  on(subject: Subject): readonly BoundRule[] {
    return this.bySubject.get(subject)?.all ?? NONE;
  }

  /** Whether any rule looks at one of these subjects. */
  checks(...subjects: Subject[]): boolean {
    return subjects.some((subject) => this.bySubject.has(subject));
  }

  /** Whether any rule on one of these subjects can have a fix. */
  edits(...subjects: Subject[]): boolean {
    return subjects.some((subject) => this.bySubject.get(subject)?.fixable.length);
  }

  /** `exercised` gains the id of each rule that the facts put to the test, unless that rule is only advice. */
  violations<On extends Subject>(
    subject: On,
    facts: Facts[On],
    exercised?: Set<string>,
    outcomeOf = judge,
  ): readonly Found<On>[] {
    const found = run<On>(this.bySubject.get(subject)?.all, facts, exercised, outcomeOf);
    if (found.length === 0 || !found.some(isConditional) || !found.some(isLastingError)) return found;
    return found.map((own) => (isConditional(own) ? { ...own, violation: { ...own.violation, fix: false } } : own));
  }

  /** The fixes in the violations of these facts. */
  fixes<On extends Subject>(subject: On, facts: Facts[On]): readonly RuleFix<EditOf<On>>[] {
    let found = run<On>(this.bySubject.get(subject)?.fixable, facts);
    if (found.length === 0) return NONE;
    if (found.some(isConditional)) found = this.violations(subject, facts);
    return found.flatMap(({ rule, violation: { fix } }) => (fix ? { ...fix, rule: rule.id } : []));
  }
}

export function judge({ rule, row: { parameters } }: BoundRule, facts: Facts[Subject]): Outcome {
  if (rule.applies?.(facts, parameters) === false) return 'not exercised';
  return rule.check(facts, parameters) || 'passed';
}

/** It runs for every access unit, so it must allocate nothing while the rules hold. */
function run<On extends Subject>(
  rules: readonly BoundRule[] = NONE,
  facts: Facts[On],
  exercised?: Set<string>,
  outcomeOf = judge,
): readonly Found<On>[] {
  let found: readonly Found<On>[] = NONE;
  for (let i = 0; i < rules.length; i++) {
    const outcome = outcomeOf(rules[i], facts);
    if (outcome === 'not exercised') continue;
    const { rule, row } = rules[i] as BoundRule<On>;
    if (row.severity !== 'advice') exercised?.add(rule.id);
    if (outcome !== 'passed') found = [...found, { rule, row, violation: outcome as Violation<EditOf<On>> }];
  }
  return found;
}

/** Whether the violation is gone once its edit is made. */
export function isFixed({ fix }: Violation<unknown>): boolean {
  return fix ? !fix.partial : false;
}

/** Whether its fix depends on the other errors being fixed. */
export function isConditional({ violation: { fix } }: { violation: Violation<unknown> }): boolean {
  return fix ? fix.conditional === true : false;
}

export function severityOf({ severity }: Pick<Row, 'severity'>, { advice, tolerated }: Violation<unknown>): Severity {
  if (advice) return 'advice';
  return tolerated && severity === 'error' ? 'warning' : severity;
}

function isLastingError({ row, violation }: { row: Row; violation: Violation<unknown> }): boolean {
  return severityOf(row, violation) === 'error' && !isFixed(violation);
}

/** Far more edits than there are rules on any subject. */
const MAX_EDITS = 100;

/**
 * Applies one fix at a time, and asks the rules again, until they have none. So each edit is worked out from facts that
 * include the edits before it, and the result does not depend on the order of the rules.
 */
export function applyFixes<Edit>(
  offered: () => readonly RuleFix<Edit>[],
  apply: (fix: RuleFix<Edit>) => void,
): RuleFix<Edit>[] {
  const made: RuleFix<Edit>[] = [];
  for (let [fix] = offered(); fix; [fix] = offered()) {
    if (made.push(fix) > MAX_EDITS) throw new Error(`the edit of ${fix.rule} does not fix it`);
    apply(fix);
  }
  return made;
}
