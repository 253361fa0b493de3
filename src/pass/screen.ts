/**
 * A fast path. Operation points have most rules in common, and most facts break none. So each distinct rule is run
 * once, and the operation points are told of the outcome only if it shows something.
 */
import type { Facts, Subject } from '../rules/rule.ts';
import { type BoundRule, judge, type Outcome, type RuleSet } from '../rules/rule-set.ts';

interface Screened extends BoundRule {
  exercised: boolean;
  /** For the latest facts. */
  outcome: Outcome;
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
  private readonly byRule = new Map<BoundRule, Screened>();

  constructor(ruleSets: readonly RuleSet[]) {
    this.ruleSets = ruleSets;
  }

  /** Whether the facts are known to break no rule, and to put none to the test for the first time. */
  passes<On extends Subject>(subject: On, facts: Facts[On]): boolean {
    if (!FREQUENT.includes(subject)) return false;
    const rules = this.bySubject.get(subject) ?? this.gather(subject);
    let passes = true;
    for (let i = 0; i < rules.length; i++) {
      const screened = rules[i];
      screened.outcome = judge(screened, facts);
      if (screened.outcome === 'not exercised') continue;
      passes &&= screened.exercised && screened.outcome === 'passed';
      screened.exercised = true;
    }
    return passes;
  }

  /** As `judge`, for the facts that `passes` was last asked about. */
  readonly recall: typeof judge = (bound, facts) => this.byRule.get(bound)?.outcome ?? judge(bound, facts);

  private gather(subject: Subject): Screened[] {
    const distinct: Screened[] = [];
    for (const bound of this.ruleSets.flatMap((rules) => rules.on(subject))) {
      const { rule, row } = bound;
      const known = distinct.find((own) => own.rule === rule && own.row.parameters === row.parameters);
      const screened = known ?? { rule, row, exercised: false, outcome: 'not exercised' };
      if (!known) distinct.push(screened);
      this.byRule.set(bound, screened);
    }
    this.bySubject.set(subject, distinct);
    return distinct;
  }
}
