/** Runs a set of rules and collects their findings, each marked with whether the writer would fix it. */

import type { Place } from '../events.ts';
import type { Facts, Subject, Violation } from '../rules/rule.ts';
import { breaksSpec, type Found, type RuleSet, runRules, severityOf } from '../rules/rule-set.ts';
import type { Severity, Spec } from '../rules/table.ts';
import type { OptionHint } from '../rules/video/hints.ts';

/** What no specification requires, but an engineer would want to hear. */
export interface Advice {
  rule: string;
  message: string;
  /** What the user can do where `fix` cannot help. */
  hint?: string;
  /** Whether `fix`, with the same options, fixes it in this input. */
  fixable: boolean;
  /** How often it was found; `at` is the first place. */
  count: number;
  at: Place;
}

export interface Finding extends Advice {
  severity: 'error' | 'warning';
  spec: Spec;
  clause: string;
  /** The occurrence that exceeded a limit by most, if that is not the first. */
  worst?: { amount: string; at: Place };
}

/** Why the writer skips an edit: `true`, or the condition for making it, such as 'once the file is fragmented'. */
export type Obstacle = string | boolean | undefined;

/** The facts as they are after writing, from a writer that makes the edits of several rules together. */
export interface Written<On extends Subject> {
  written: readonly Facts[On][];
  /** Why the writer has skipped an edit that a rule still offers. */
  obstacle?: Obstacle;
}

/** A violation is fixable if it has an edit, the writer names no obstacle, and what it has written passes the rule. */
export type Answer<On extends Subject> = Obstacle | Written<On>;

export interface Entry {
  finding: Omit<Finding, 'severity'> & { severity: Severity };
  subject: Subject;
  amount: number;
  breaksSpec: boolean;
  /** The option of `fix` that the hint names, and the hint to give if `fix` would refuse that option. */
  option?: { options: OptionHint['options']; otherwise?: string };
}

/** Violations, each with the finding that it counts towards. `isOnlyCounted` is false if it has a key or an amount. */
export type Tally = { subject: Subject; finding: Entry['finding']; isOnlyCounted: boolean }[];

/** Fast path for repeated facts: counts their violations again. Returns false if one needs more than a count. */
export function countAgain(tally: Tally): boolean {
  for (let i = 0; i < tally.length; i++) if (!tally[i].isOnlyCounted) return false;
  for (let i = 0; i < tally.length; i++) tally[i].finding.count++;
  return true;
}

/** Beyond this many findings, new ones that differ only in their key are merged. */
const MAX_KEYS = 1000;

export class Findings {
  readonly rules: RuleSet;
  /** The ids of the rules that were run at least once. */
  readonly exercised = new Set<string>();
  /** While this is set, `check` appends each violation to it. */
  tally: Tally | undefined;
  private readonly byKey = new Map<string, Entry>();
  private readonly onFinding: ((finding: Finding) => void) | undefined;

  /** `onFinding` is told of each error and warning when it is first found. */
  constructor(rules: RuleSet, onFinding?: (finding: Finding) => void) {
    this.rules = rules;
    this.onFinding = onFinding;
  }

  get entries(): Entry[] {
    return [...this.byKey.values()];
  }

  /** The errors by the specification. They decide whether an operation point is met, so no target file changes them. */
  get errors(): Entry[] {
    return this.entries.filter((entry) => entry.breaksSpec);
  }

  get errorsAndWarnings(): Finding[] {
    return this.entries.map(({ finding }) => finding).filter(isFinding);
  }

  get advice(): Advice[] {
    return this.entries.flatMap(({ finding: { severity, rule, message, hint, fixable, count, at } }) =>
      severity === 'advice' ? { rule, message, ...(hint && { hint }), fixable, count, at } : [],
    );
  }

  check<On extends Subject>(subject: On, facts: Facts[On], at: Place, answer?: Answer<On>): readonly Found<On>[] {
    const found = this.rules.violations(subject, facts, this.exercised);
    for (let i = 0; i < found.length; i++) {
      const finding = this.record(found[i], facts, at, answer);
      const { key, amount } = found[i].violation;
      this.tally?.push({ subject, finding, isOnlyCounted: key === undefined && !amount });
    }
    return found;
  }

  /** Merges in the findings of `other`. With `quietly`, `onFinding` is not called, as it has seen them already. */
  absorb(other: Findings, quietly = false): void {
    for (const id of other.exercised) this.exercised.add(id);
    for (const [key, entry] of other.byKey) this.add(key, entry, quietly);
  }

  /** Merges in those findings of a part of the input that pass `test`. `placeOf` adds the part's place to theirs. */
  adopt(part: Findings, placeOf: (at: Place) => Place, test: (entry: Entry) => boolean): void {
    for (const id of part.exercised) this.exercised.add(id);
    for (const [key, entry] of part.byKey) {
      if (!test(entry)) continue;
      const { worst } = entry.finding;
      const at = placeOf(entry.finding.at);
      const finding = { ...entry.finding, at, ...(worst && { worst: { ...worst, at: placeOf(worst.at) } }) };
      this.add(`${key}|${streamKey(at)}`, { ...entry, finding });
    }
  }

  /**
   * Updates whether the findings of one stream are fixable. A finding is recorded when its picture is read, and later
   * pictures can make the writer skip an edit that it had accepted.
   */
  revise<On extends Subject>(subject: On, at: Place, answer: Answer<On>): void {
    const isOfStream = (entry: Entry): boolean => entry.subject === subject && sameStream(entry.finding.at, at);
    if (typeof answer === 'string') this.withdraw(isOfStream, { hint: FIXABLE + answer });
    if (typeof answer !== 'object') return;
    for (const { rule, violation } of answer.written.flatMap((facts) => this.rules.violations(subject, facts)))
      this.withdraw((entry) => entry.finding.rule === rule.id && isOfStream(entry), hintOf(violation, answer.obstacle));
  }

  /** Marks every fixable finding as not fixable, and gives it this hint. */
  withdrawFixes(hint: string): void {
    this.withdraw(() => true, { hint });
  }

  /** Takes out of each hint an option that `fix` would refuse. */
  withdrawOptions(isRefused: (options: OptionHint['options']) => boolean): void {
    for (const { finding, option } of this.byKey.values()) {
      if (!option || !isRefused(option.options)) continue;
      if (option.otherwise) finding.hint = option.otherwise;
      else delete finding.hint;
    }
  }

  /** Marks the findings that pass `test` as not fixable, and merges each with its repeats that never were fixable. */
  private withdraw(test: (entry: Entry) => boolean, { hint, option }: Hint): void {
    for (const [key, entry] of this.byKey) {
      const { finding } = entry;
      if (!finding.fixable || !test(entry)) continue;
      const lastingKey = key.replace('|true|', '|false|');
      const lasting = lastingKey === key ? undefined : this.byKey.get(lastingKey);
      Object.assign(finding, { fixable: false }, hint && { hint });
      entry.option = option;
      if (!lasting) continue;
      lasting.finding.count += finding.count;
      this.byKey.delete(key);
    }
  }

  /** Returns the finding that the violation counts towards. */
  private record<On extends Subject>(
    found: Found<On>,
    facts: Facts[On],
    at: Place,
    answer: Answer<On>,
  ): Entry['finding'] {
    const { rule, row, violation } = found;
    const { message, amount, key: variant } = violation;
    const severity = severityOf(row, violation);
    const unfixed = hintIfUnfixed(found, answer);
    const fixable = !unfixed;
    const finding: Entry['finding'] = {
      rule: rule.id,
      severity,
      spec: row.spec,
      clause: row.clauseFor?.(facts) ?? row.clause,
      message,
      fixable,
      count: 1,
      at,
    };
    const { hint, option } = unfixed ?? {};
    if (hint) finding.hint = hint;
    const entry = {
      finding,
      subject: rule.on,
      amount: amount?.value ?? 0,
      breaksSpec: breaksSpec(row, violation),
      option,
    };
    const key = `${rule.id}|${severity}${+entry.breaksSpec}|${fixable}|${this.byKey.size < MAX_KEYS ? variant : undefined}|${streamKey(at)}`;
    const known = this.add(key, entry);
    if (known && amount && amount.value > known.amount) {
      known.amount = amount.value;
      known.finding.worst = { amount: amount.text, at };
      // The hint of the worst occurrence replaces that of the first.
      if (finding.hint) known.finding.hint = finding.hint;
    }
    return (this.byKey.get(key) as Entry).finding;
  }

  /** Returns the earlier entry with the same key, if this one is merged into it. */
  private add(key: string, entry: Entry, quietly = false): Entry | undefined {
    const { finding } = entry;
    const known = this.byKey.get(key);
    if (known) known.finding.count += finding.count;
    else {
      this.byKey.set(key, { ...entry, finding: { ...finding } });
      if (!quietly && isFinding(finding)) this.onFinding?.({ ...finding });
    }
    return known;
  }
}

const STREAM_FIELDS = ['pid', 'trackId', 'period', 'adaptationSet', 'representation', 'playlist', 'variant'] as const;

function streamKey(at: Place): string {
  return STREAM_FIELDS.map((field) => at[field]).join('|');
}

function sameStream(a: Place, b: Place): boolean {
  return STREAM_FIELDS.every((field) => a[field] === b[field]);
}

function isFinding(finding: Entry['finding']): finding is Finding {
  return finding.severity !== 'advice';
}

const FIXABLE = 'fixable ';

/** Whether a hint only says on what condition `fix` would make the edit. */
export const saysWhenFixable = (hint: string): boolean => hint.startsWith(FIXABLE);

type Hint = Pick<Entry, 'option'> & { hint?: string };
/** Returns undefined if the writer fixes the violation. */
function hintIfUnfixed<On extends Subject>(found: Found<On>, answer: Answer<On>): Hint | undefined {
  const { violation } = found;
  if (typeof answer !== 'object') return violation.fix && !answer ? undefined : hintOf(violation, answer);
  if (!violation.fix) return hintOf(violation, undefined);
  const [left] = answer.written.flatMap((facts) => runRules<On>([found], facts));
  return left && hintOf(left.violation, answer.obstacle);
}

/** If the obstacle is a condition, the hint states it, both for a rule's edit and for an option of `fix`. */
function hintOf({ fix, option, hint: otherwise }: Violation<unknown>, obstacle: Obstacle): Hint {
  const condition = typeof obstacle === 'string' ? obstacle : undefined;
  if (condition && fix) return { hint: FIXABLE + condition };
  if (!option) return { hint: otherwise };
  const hint = otherwise ? `${option.text}; otherwise ${otherwise}` : option.text;
  return condition ? { hint: `${condition}, ${hint}` } : { hint, option: { options: option.options, otherwise } };
}
