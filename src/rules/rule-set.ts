/** The rules of one table, ready to run. */

import type { EditOf, Facts, Fix, Rule, Subject, Violation } from './rule.ts';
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

const NONE: readonly never[] = [];

interface SubjectRules {
  all: readonly BoundRule[];
  fixable: readonly BoundRule[];
}

/** Rules are bound to their rows lazily, because a job has a set for each operation point and meets few subjects. */
export class RuleSet {
  private readonly catalogue: readonly Rule[];
  private readonly tables: readonly Table[];
  private readonly ignored: readonly string[];
  private readonly bySubject = new Map<Subject, SubjectRules>();

  /** Rules run in the order of `catalogue`. Of several tables with a row for one rule, the last counts. */
  constructor(catalogue: readonly Rule[], tables: readonly Table[], ignored: readonly string[] = []) {
    this.catalogue = catalogue;
    this.tables = tables;
    this.ignored = ignored;
  }

  get all(): BoundRule[] {
    return this.bind(this.catalogue);
  }

  rowOf(id: string): Row | undefined {
    const row = this.tables.findLast((table) => table[id] !== undefined)?.[id];
    return row && !this.ignored.includes(id) ? row : undefined;
  }

  /** Whether any rule looks at one of these subjects. */
  checks(...subjects: Subject[]): boolean {
    return subjects.some((subject) => this.rulesOn(subject).all.length > 0);
  }

  /** Whether any rule on one of these subjects can have a fix. */
  edits(...subjects: Subject[]): boolean {
    return subjects.some((subject) => this.rulesOn(subject).fixable.length > 0);
  }

  /** Whether a rule has to see ordinary access units, so that no fast path may skip them. `fix` runs only fixable rules. */
  needsEveryAccessUnit(among: keyof SubjectRules): boolean {
    return this.catalogue.some(
      (rule) => rule.needsEveryAccessUnit && (among === 'all' || rule.fixable) && this.rowOf(rule.id),
    );
  }

  /** `exercised` gains the id of each rule that the facts put to the test, unless that rule is only advice. */
  violations<On extends Subject>(subject: On, facts: Facts[On], exercised?: Set<string>): readonly Found<On>[] {
    return runRules<On>(this.rulesOn(subject).all, facts, exercised);
  }

  /** The fixes that the fixable rules offer for these facts. */
  fixes<On extends Subject>(subject: On, facts: Facts[On]): readonly RuleFix<EditOf<On>>[] {
    return fixesIn(runRules<On>(this.rulesOn(subject).fixable, facts));
  }

  private rulesOn(subject: Subject): SubjectRules {
    return this.bySubject.get(subject) ?? this.gather(subject);
  }

  private gather(subject: Subject): SubjectRules {
    const all = this.bind(this.catalogue.filter(({ on }) => on === subject));
    const rules = { all, fixable: all.filter(({ rule }) => rule.fixable) };
    this.bySubject.set(subject, rules);
    return rules;
  }

  private bind(rules: readonly Rule[]): BoundRule[] {
    return rules.map((rule) => ({ rule, row: this.rowOf(rule.id) })).filter(({ row }) => row) as BoundRule[];
  }
}

/** It runs for every access unit, so it must allocate nothing while the rules hold. */
export function runRules<On extends Subject>(
  rules: readonly (BoundRule | BoundRule<On>)[],
  facts: Facts[On],
  exercised?: Set<string>,
): readonly Found<On>[] {
  let found: readonly Found<On>[] = NONE;
  for (let i = 0; i < rules.length; i++) {
    const { rule, row } = rules[i] as BoundRule<On>;
    if (rule.applies?.(facts, row.parameters) === false) continue;
    if (row.severity !== 'advice') exercised?.add(rule.id);
    const violation = rule.check(facts, row.parameters);
    if (violation) found = [...found, { rule, row, violation }];
  }
  return found;
}

export function fixesIn<On extends Subject>(found: readonly Found<On>[]): readonly RuleFix<EditOf<On>>[] {
  if (found.length === 0) return NONE;
  return found.flatMap(({ rule, violation: { fix } }) => (fix ? { ...fix, rule: rule.id } : []));
}

function softened(severity: Severity, { advice, tolerated }: Violation<unknown>): Severity {
  if (advice) return 'advice';
  return tolerated && severity === 'error' ? 'warning' : severity;
}

export function severityOf({ severity, isPinned }: Row, violation: Violation<unknown>): Severity {
  return isPinned ? severity : softened(severity, violation);
}

/** Whether a violation is an error by the specification, whatever severity a target file gives it. */
export function breaksSpec({ severity, specSeverity = severity }: Row, violation: Violation<unknown>): boolean {
  return softened(specSeverity, violation) === 'error';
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

/** The first of `fixes` that is not among `others`. Fixes are compared by rule id and by `change`. */
export function firstLeftOut(
  fixes: readonly RuleFix<unknown>[],
  others: readonly RuleFix<unknown>[],
): RuleFix<unknown> | undefined {
  return fixes.find(({ rule, change }) => !others.some((other) => other.rule === rule && other.change === change));
}
