/** The rules of one table, ready to run. `check` reports their violations, and `fix` applies the edits in them. */

import { findRule } from '../targets/catalogue.ts';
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

export type Outcome = Violation<unknown> | 'passed' | 'not exercised';

const NONE: readonly never[] = [];

interface SubjectRules {
  all: readonly BoundRule[];
  fixable: readonly BoundRule[];
}

/** A job meets few subjects, and has a set for each operation point. So rules are sorted by subject only when asked for. */
export class RuleSet {
  private readonly table: Table;
  private readonly ignored: readonly string[];
  private readonly base: RuleSet | undefined;
  private own: Map<Subject, BoundRule[]> | undefined;
  private readonly bySubject = new Map<Subject, SubjectRules>();

  /** The rows of `table` come after those of `base`, and take the place of any for the same rule. */
  constructor(table: Table, ignored: readonly string[] = [], base?: RuleSet) {
    this.table = table;
    this.ignored = ignored;
    this.base = base;
  }

  get all(): BoundRule[] {
    const own = Object.keys(this.table).flatMap((id) => this.bind(id) ?? []);
    return this.inherited(this.base?.all).concat(own);
  }

  rowOf(id: string): BoundRule['row'] | undefined {
    const row = (this.table as Record<string, BoundRule['row'] | false>)[id] ?? this.base?.rowOf(id);
    return row && !this.ignored.includes(id) ? row : undefined;
  }

  on(subject: Subject): readonly BoundRule[] {
    return this.rulesOn(subject).all;
  }

  /** Whether any rule looks at one of these subjects. */
  checks(...subjects: Subject[]): boolean {
    return subjects.some((subject) => this.on(subject).length > 0);
  }

  /** Whether any rule on one of these subjects can have a fix. */
  edits(...subjects: Subject[]): boolean {
    return subjects.some((subject) => this.rulesOn(subject).fixable.length > 0);
  }

  /** `exercised` gains the id of each rule that the facts put to the test, unless that rule is only advice. */
  violations<On extends Subject>(
    subject: On,
    facts: Facts[On],
    exercised?: Set<string>,
    outcomeOf = judge,
  ): readonly Found<On>[] {
    const found = run<On>(this.rulesOn(subject).all, facts, exercised, outcomeOf);
    if (found.length === 0 || !found.some(isConditional) || !found.some(isLastingError)) return found;
    return found.map((own) => (isConditional(own) ? { ...own, violation: { ...own.violation, fix: false } } : own));
  }

  /** The fixes in the violations of these facts. */
  fixes<On extends Subject>(subject: On, facts: Facts[On]): readonly RuleFix<EditOf<On>>[] {
    let found = run<On>(this.rulesOn(subject).fixable, facts);
    if (found.length === 0) return NONE;
    if (found.some(isConditional)) found = this.violations(subject, facts);
    return found.flatMap(({ rule, violation: { fix } }) => (fix ? { ...fix, rule: rule.id } : []));
  }

  private rulesOn(subject: Subject): SubjectRules {
    return this.bySubject.get(subject) ?? this.gather(subject);
  }

  private gather(subject: Subject): SubjectRules {
    this.own ??= this.sortOwnRules();
    const all = this.inherited(this.base?.on(subject)).concat(this.own.get(subject) ?? NONE);
    const rules = { all, fixable: all.filter(({ rule }) => rule.fixable) };
    this.bySubject.set(subject, rules);
    return rules;
  }

  private inherited(ofBase: readonly BoundRule[] = NONE): BoundRule[] {
    return ofBase.filter(({ rule }) => !Object.hasOwn(this.table, rule.id));
  }

  private sortOwnRules(): Map<Subject, BoundRule[]> {
    const own = new Map<Subject, BoundRule[]>();
    for (const id in this.table) {
      const bound = this.bind(id);
      if (!bound) continue;
      const rules = own.get(bound.rule.on);
      if (rules) rules.push(bound);
      else own.set(bound.rule.on, [bound]);
    }
    return own;
  }

  private bind(id: string): BoundRule | undefined {
    const row = this.rowOf(id);
    return row && ({ rule: findRule(id), row } as BoundRule);
  }
}

export function judge({ rule, row: { parameters } }: BoundRule, facts: Facts[Subject]): Outcome {
  if (rule.applies?.(facts, parameters) === false) return 'not exercised';
  return rule.check(facts, parameters) || 'passed';
}

/** It runs for every access unit, so it must allocate nothing while the rules hold. */
function run<On extends Subject>(
  rules: readonly BoundRule[],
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

/** The first of some fixes that is not among others. A fix is known by its rule and its words, which give its values. */
export function firstLeftOut(
  fixes: readonly RuleFix<unknown>[],
  others: readonly RuleFix<unknown>[],
): RuleFix<unknown> | undefined {
  return fixes.find(({ rule, change }) => !others.some((other) => other.rule === rule && other.change === change));
}
