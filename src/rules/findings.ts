/** Runs rules, and collects what they find. */
import type { Place } from '../events.ts';
import type { Rule, Severity, Spec, Violation } from './rule.ts';

export interface Finding {
  rule: string;
  severity: Severity;
  spec: Spec;
  clause: string;
  message: string;
  /** What would help, where `fix` cannot. */
  hint?: string;
  /** Whether `fix`, with the same options, mends it in this input. */
  fixable: boolean;
  /** How often it was found; `at` is the first place. */
  count: number;
  at: Place;
  /** The repeat that passed a limit by most, where that is not the first. */
  worst?: { amount: string; at: Place };
}

/** What `fix` can do about the facts being judged. */
export interface Remedy<Facts> {
  /** Nothing: it does not rewrite this. Words say when it would, as 'once the file is fragmented'. */
  frozen?: boolean | string;
  /** The facts once they are repaired. A violation is fixable if these do not show it. */
  mended?: Facts;
}

/** Beyond this many findings, those that differ only in their subject collapse too. */
const MAX_SUBJECTS = 1000;

export class Findings {
  /** The ids of the rules that were put to the test. */
  readonly exercised = new Set<string>();
  private readonly byKey = new Map<string, { finding: Finding; amount: number }>();
  private readonly onFinding: ((finding: Finding) => void) | undefined;

  /** `onFinding` is told of each finding when it is first made. */
  constructor(onFinding?: (finding: Finding) => void) {
    this.onFinding = onFinding;
  }

  get all(): Finding[] {
    return [...this.byKey.values()].map(({ finding }) => finding);
  }

  get errors(): Finding[] {
    return this.all.filter(({ severity }) => severity === 'error');
  }

  judge<Facts>(rules: readonly Rule<Facts>[], facts: Facts, at: Place, remedy?: Remedy<Facts>): void {
    this.judgeIn(undefined, rules, facts, at, remedy);
  }

  judgeIn<Facts, Context>(
    context: Context,
    rules: readonly Rule<Facts, Context>[],
    facts: Facts,
    at: Place,
    remedy?: Remedy<Facts>,
  ): void {
    for (let i = 0; i < rules.length; i++) {
      const rule = rules[i];
      if (rule.within?.(context) === false || rule.applies?.(facts, context) === false) continue;
      this.exercised.add(rule.id);
      const found = rule.check(facts, context);
      if (found) this.record(rule, found, context, at, remedy);
    }
  }

  private record<Facts, Context>(
    rule: Rule<Facts, Context>,
    found: Violation,
    context: Context,
    at: Place,
    { frozen, mended }: Remedy<Facts> = {},
  ): void {
    const remains = mended !== undefined && rule.applies?.(mended, context) !== false && rule.check(mended, context);
    const mendable = rule.fixable === true && !remains && found.fixable !== false;
    const finding: Finding = {
      rule: rule.id,
      severity: rule.severity,
      spec: rule.spec,
      clause: found.clause ?? (typeof rule.clause === 'string' ? rule.clause : rule.clause(context)),
      message: found.message,
      fixable: mendable && !frozen,
      count: 1,
      at,
    };
    const hint = typeof frozen === 'string' ? hintWhen(frozen, mendable, found.hint) : found.hint;
    if (hint && !finding.fixable) finding.hint = hint;
    const subject = this.byKey.size < MAX_SUBJECTS ? found.subject : undefined;
    const key = [
      rule.id,
      finding.fixable,
      subject,
      at.pid,
      at.trackId,
      at.period,
      at.adaptationSet,
      at.representation,
    ].join('|');
    const known = this.add(key, finding, found.amount?.value ?? 0);
    if (known && found.amount && found.amount.value > known.amount) {
      known.amount = found.amount.value;
      known.finding.worst = { amount: found.amount.text, at };
      // What helps has to help the worst.
      if (finding.hint) known.finding.hint = finding.hint;
    }
  }

  /** Takes in what another collection found. With `quietly`, its findings have been told of already. */
  absorb(other: Findings, quietly = false): void {
    for (const id of other.exercised) this.exercised.add(id);
    for (const [key, { finding, amount }] of other.byKey) this.add(key, finding, amount, quietly);
  }

  /** Returns the earlier finding that this one collapses into, if any. */
  private add(
    key: string,
    finding: Finding,
    amount: number,
    quietly = false,
  ): { finding: Finding; amount: number } | undefined {
    const known = this.byKey.get(key);
    if (known) known.finding.count += finding.count;
    else {
      this.byKey.set(key, { finding: { ...finding }, amount });
      if (!quietly) this.onFinding?.({ ...finding });
    }
    return known;
  }
}

/** The hint for an input that `fix` rewrites only on a condition. */
function hintWhen(condition: string, mendable: boolean, hint: string | undefined): string | undefined {
  if (mendable) return `fix mends it ${condition}`;
  return hint?.includes('fix --') ? `${condition}, ${hint}` : hint;
}
