/** A rule is data with one small test. */
import type { OperationPoint } from './ts26116/operation-points.ts';

export type Spec = 'H.222.0' | 'TS 26.116';

/** A "shall" is an error, and a "should" a warning. */
export type Severity = 'error' | 'warning';

export interface Violation {
  /** What was found, and what is wanted. */
  message: string;
  /** What would help, where `fix` cannot. */
  hint?: string;
  /** False where `fix` cannot mend this instance of a rule that it often can. */
  fixable?: boolean;
  /** Where it is not the rule's usual clause. */
  clause?: string;
  /** Violations with different subjects stay apart in a report. */
  subject?: string;
  /** By how much a limit is passed. Of collapsed repeats, the report names the worst too. */
  amount?: { value: number; text: string };
}

/** The rules of TS 26.116 take the operation point as their `Context`. */
export interface Rule<Facts, Context = void> {
  id: string;
  spec: Spec;
  clause: string | ((context: Context) => string);
  severity: Severity;
  summary: string;
  /** Whether `fix` can mend it, at least in some inputs. */
  fixable?: boolean;
  /** The contexts in which it is a rule at all. */
  within?(context: Context): boolean;
  /** Whether these facts put it to the test. */
  applies?(facts: Facts, context: Context): boolean;
  check(facts: Facts, context: Context): Violation | false | undefined;
}

export type PointRule<Facts> = Rule<Facts, OperationPoint>;

export function violation(message: string, details: Omit<Violation, 'message'> = {}): Violation {
  return { message, ...details };
}

/** The rules of one specification that judge one kind of facts. */
export function rulesOf<Facts, Context = void>(
  spec: Spec,
  rules: Omit<Rule<Facts, Context>, 'spec'>[],
): Rule<Facts, Context>[] {
  return rules.map((rule) => ({ ...rule, spec }));
}

export function h222<Facts>(...rules: Omit<Rule<Facts>, 'spec'>[]): Rule<Facts>[] {
  return rulesOf('H.222.0', rules);
}

export function ts26116<Facts>(...rules: Omit<PointRule<Facts>, 'spec'>[]): PointRule<Facts>[] {
  return rulesOf('TS 26.116', rules);
}

/** As `a, b or c`. */
export function list(items: readonly (string | number)[], word = 'and'): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} ${word} ${items.at(-1)}`;
}

/** A violation that lists the faults that are not false, if there are any. */
export function anyOf(
  faults: readonly (string | false | undefined)[],
  say: (faults: string) => string,
  details?: Omit<Violation, 'message'>,
): Violation | false {
  const found = faults.filter((fault) => typeof fault === 'string');
  return found.length > 0 && violation(say(list(found)), details);
}
