/** Runs a set of rules, and collects what they find, each with the answer of the writer. */

import type { Place } from '../events.ts';
import type { Facts, Subject, Violation } from '../rules/rule.ts';
import { type Found, type RuleSet, runRules, severityOf } from '../rules/rule-set.ts';
import type { Severity, Spec } from '../rules/table.ts';
import type { OptionHint } from '../rules/video/hints.ts';

/** What no specification requires, but an engineer would want to hear. */
export interface Advice {
  rule: string;
  message: string;
  /** What would help, where `fix` cannot. */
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
  /** The repeat that passed a limit by most, where that is not the first. */
  worst?: { amount: string; at: Place };
}

/** Why the writer leaves an edit: the condition on which it would make it, such as 'once the file is fragmented', or `true`. */
export type Obstacle = string | boolean | undefined;

/** The answer of a writer that makes the edits of several rules together: the facts as it leaves them. */
export interface Written<On extends Subject> {
  written: readonly Facts[On][];
  /** Why it has left an edit that a rule still offers. */
  obstacle?: Obstacle;
}

/** A violation is fixable if it has an edit, the writer names no obstacle, and what it has written passes the rule. */
export type Answer<On extends Subject> = Obstacle | Written<On>;

export interface Entry {
  finding: Omit<Finding, 'severity'> & { severity: Severity };
  subject: Subject;
  amount: number;
  /** The option of `fix` that its hint names, and the hint without that. */
  option?: { options: OptionHint['options']; otherwise?: string };
}

/** Some violations, each with the finding that it counts towards. One that has a key or an amount is more than a count. */
export type Tally = { subject: Subject; finding: Entry['finding']; isOnlyCounted: boolean }[];

/** A fast path for facts that recur: counts their violations once more, and returns true, if that is all it takes. */
export function countAgain(tally: Tally): boolean {
  for (let i = 0; i < tally.length; i++) if (!tally[i].isOnlyCounted) return false;
  for (let i = 0; i < tally.length; i++) tally[i].finding.count++;
  return true;
}

/** Beyond this many findings, those that differ only in their key collapse too. */
const MAX_KEYS = 1000;

export class Findings {
  readonly rules: RuleSet;
  /** The ids of the rules that were put to the test. */
  readonly exercised = new Set<string>();
  /** While it is set, it gains each violation. */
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

  get errors(): Entry[] {
    return this.entries.filter(({ finding }) => finding.severity === 'error');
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

  /** Takes in what another collection found. With `quietly`, its findings have been told of already. */
  absorb(other: Findings, quietly = false): void {
    for (const id of other.exercised) this.exercised.add(id);
    for (const [key, entry] of other.byKey) this.add(key, entry, quietly);
  }

  /** Takes in the findings that pass a test, of a part of the input whose places `placeOf` completes. */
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
   * Takes a later answer of the writer for the findings of one stream. A finding is recorded as its picture comes, and
   * pictures that follow can make the writer leave an edit that it had taken.
   */
  revise<On extends Subject>(subject: On, at: Place, answer: Answer<On>): void {
    const isOfStream = (entry: Entry): boolean => entry.subject === subject && sameStream(entry.finding.at, at);
    if (typeof answer === 'string') this.withdraw(isOfStream, { hint: FIXABLE + answer });
    if (typeof answer !== 'object') return;
    for (const { rule, violation } of answer.written.flatMap((facts) => this.rules.violations(subject, facts)))
      this.withdraw((entry) => entry.finding.rule === rule.id && isOfStream(entry), hintOf(violation, answer.obstacle));
  }

  /** Marks each finding that was fixable as not, with this hint. */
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

  /** A finding that is no longer fixable collapses with its repeats that never were. */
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
    const key = `${rule.id}|${severity}|${fixable}|${this.byKey.size < MAX_KEYS ? variant : undefined}|${streamKey(at)}`;
    const known = this.add(key, { finding, subject: rule.on, amount: amount?.value ?? 0, option });
    if (known && amount && amount.value > known.amount) {
      known.amount = amount.value;
      known.finding.worst = { amount: amount.text, at };
      // The hint has to help with the worst repeat.
      if (finding.hint) known.finding.hint = finding.hint;
    }
    return (this.byKey.get(key) as Entry).finding;
  }

  /** Returns the earlier entry that this one collapses into, if any. */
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
/** Undefined if the writer fixes the violation. */
function hintIfUnfixed<On extends Subject>(found: Found<On>, answer: Answer<On>): Hint | undefined {
  const { violation } = found;
  if (typeof answer !== 'object') return violation.fix && !answer ? undefined : hintOf(violation, answer);
  if (!violation.fix) return hintOf(violation, undefined);
  const [left] = answer.written.flatMap((facts) => runRules<On>([found], facts));
  return left && hintOf(left.violation, answer.obstacle);
}

/** Where `fix` rewrites the input only on a condition, an edit and an option both come with that condition. */
function hintOf({ fix, option, hint: otherwise }: Violation<unknown>, obstacle: Obstacle): Hint {
  const condition = typeof obstacle === 'string' ? obstacle : undefined;
  if (condition && fix) return { hint: FIXABLE + condition };
  if (!option) return { hint: otherwise };
  const hint = otherwise ? `${option.text}; otherwise ${otherwise}` : option.text;
  return condition ? { hint: `${condition}, ${hint}` } : { hint, option: { options: option.options, otherwise } };
}
