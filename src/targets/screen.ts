/**
 * A fast path. Operation points have most rules in common, and most facts break none. So each distinct rule is run
 * once, and the operation points are asked one by one only if that shows something.
 */
import type { Facts, Subject } from '../rules/rule.ts';
import type { BoundRule, RuleSet } from './rule-set.ts';

interface Screened extends BoundRule {
  exercised: boolean;
}

/** Subjects that come with every access unit or RAP. Screening the others would cost more than it saves. */
const FREQUENT: readonly Subject[] = [
  'accessUnit',
  'prefixSei',
  'rap',
  'transfer14Rap',
  'rapPeriod',
  'sample',
  'sampleSei',
  'firstSample',
  'fragment',
];

export class Screen {
  private readonly ruleSets: readonly RuleSet[];
  private readonly bySubject = new Map<Subject, Screened[]>();

  constructor(ruleSets: readonly RuleSet[]) {
    this.ruleSets = ruleSets;
  }

  /** Whether the facts are known to break no rule, and to put none to the test for the first time. */
  passes<On extends Subject>(subject: On, facts: Facts[On]): boolean {
    if (!FREQUENT.includes(subject)) return false;
    const rules = this.bySubject.get(subject) ?? this.gather(subject);
    for (let i = 0; i < rules.length; i++) {
      const { rule, row, exercised } = rules[i];
      if (rule.applies?.(facts, row.parameters) === false) continue;
      rules[i].exercised = true;
      if (!exercised || rule.check(facts, row.parameters)) return false;
    }
    return true;
  }

  private gather(subject: Subject): Screened[] {
    const distinct: Screened[] = [];
    for (const rules of this.ruleSets) {
      for (const { rule, row } of rules.on(subject)) {
        const isKnown = (known: Screened): boolean => known.rule === rule && known.row.parameters === row.parameters;
        if (!distinct.some(isKnown)) distinct.push({ rule, row, exercised: false });
      }
    }
    this.bySubject.set(subject, distinct);
    return distinct;
  }
}
