import type { Mp4Edits, Mp4Facts } from '../containers/mp4/rules/facts.ts';
import type { TsEdits, TsFacts } from '../containers/ts/rules/facts.ts';
import type { DashEdits, DashFacts } from '../manifests/dash/rules/facts.ts';
import type { HlsEdits, HlsFacts } from '../manifests/hls/rules/facts.ts';
import { list } from '../phrases.ts';
import type { VideoEdits, VideoFacts } from './video/facts.ts';
import type { OptionHint } from './video/hints.ts';

/** For each subject that a rule can look at, the facts that it is given. */
export interface Facts extends TsFacts, VideoFacts, Mp4Facts, DashFacts, HlsFacts {}

/** For each subject that `fix` can change, the edits that its writer takes. */
interface Edits extends TsEdits, VideoEdits, Mp4Edits, DashEdits, HlsEdits {}

export type Subject = keyof Facts;
export type EditOf<On extends Subject> = On extends keyof Edits ? Edits[On] : never;

export interface Fix<Edit> {
  /** What the edit does, in the past tense, as `fix` reports it. */
  change: string;
  edit: Edit;
  /** The edit is worth making, but the rule is still broken afterwards. */
  partial?: boolean;
  /** The edit is made only if every other error in the same facts is fixed too. */
  conditional?: boolean;
  /** A warning that goes with the edit. */
  caveat?: { code: string; message: string };
}

export interface Violation<Edit = never> {
  /** What was found, and what is wanted. */
  message: string;
  fix?: Fix<Edit> | false;
  /** What would help. It is shown only where `fix` cannot. */
  hint?: string;
  /** An option of `fix` that would help. It goes ahead of `hint`, unless `fix` would refuse it for this input. */
  option?: OptionHint | false;
  /** The target's parameters do not require this much, so it is advice whatever the rule's severity. */
  advice?: boolean;
  /** It breaks the letter of a "shall" in a way that is common practice and harms no receiver, so it is a warning. */
  tolerated?: boolean;
  /** Repeats collapse into one finding, unless they differ in this. */
  key?: string;
  /** By how much a limit is passed. Of collapsed repeats, the report names the worst too. */
  amount?: { value: number; text: string };
}

/** A target gives a rule its severity, its clause and its `Parameters`. */
export interface Rule<On extends Subject = Subject, Parameters = never, Id extends string = string> {
  id: Id;
  on: On;
  summary: string;
  /** Whether a violation can have a `fix`. The `fix` command runs only these rules. */
  fixable?: boolean;
  /** Whether these facts put it to the test. If none do, the report lists it as not exercised. */
  applies?(facts: Facts[On], parameters: Parameters): boolean;
  check(facts: Facts[On], parameters: Parameters): Violation<EditOf<On>> | false | undefined;
}

/** Every rule gets the same fields in the same order, so that the loop that runs them sees one shape of object. */
export function rule<On extends Subject, const Id extends string, Parameters = unknown>(
  definition: Rule<On, Parameters, Id>,
): Rule<On, Parameters, Id> {
  const { id, on, summary, fixable, applies, check } = definition;
  return { id, on, summary, fixable, applies, check };
}

type Details<Edit> = Omit<Violation<Edit>, 'message'>;

export function violation<Edit = never>(message: string, details: Details<Edit> = {}): Violation<Edit> {
  return { message, ...details };
}

/** A violation that lists the faults that are not false, if there are any. */
export function anyOf<Edit = never>(
  faults: readonly (string | false | undefined)[],
  say: (faults: string) => string,
  details?: Details<Edit>,
): Violation<Edit> | false {
  const found = faults.filter((fault) => typeof fault === 'string');
  return found.length > 0 && violation(say(list(found)), details);
}

/** `unread` says what media is not read, and why. */
export function notCompared(unread: string): Violation {
  return violation(`${unread}, so the rules on that media, and the comparisons with it, are not exercised`);
}
