import { list } from '../phrases.ts';
import type { Schemas, ValuesOf } from './parameters.ts';
import type { TrackEdits, TrackFacts } from './track/facts.ts';
import type { VideoEdits, VideoFacts } from './video/facts.ts';
import type { OptionHint } from './video/hints.ts';

/** For each subject that a rule can look at, the facts that it is given. Each format adds its own, in its `facts.ts`. */
export interface Facts extends VideoFacts, TrackFacts {}

/** For each subject that `fix` can change, the edits that its writer takes. */
export interface Edits extends VideoEdits, TrackEdits {}

export type Subject = keyof Facts;
export type EditOf<On extends Subject> = On extends keyof Edits ? Edits[On] : never;

export interface Fix<Edit> {
  /** What the edit does, in the past tense, as `fix` reports it. */
  change: string;
  edit: Edit;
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
  /** The schema of each of its `Parameters`. */
  parameters?: Schemas;
  /** Whether a violation can have a `fix`. The `fix` command runs only these rules. */
  fixable?: boolean;
  /**
   * Set if the rule can edit an ordinary access unit, or tell one from the next. An ordinary access unit holds only an
   * AUD, picture timing SEI and slices that are not IRAP. The fast paths skip those unless such a rule is on.
   */
  needsEveryAccessUnit?: true;
  /** Whether the rule applies to these facts. If it never does, the report lists it as not exercised. */
  applies?(facts: Facts[On], parameters: Parameters): boolean;
  check(facts: Facts[On], parameters: Parameters): Violation<EditOf<On>> | false | undefined;
}

/** `order` counts the rules as they are declared. */
export interface DeclaredRule<On extends Subject = Subject, Parameters = never, Id extends string = string>
  extends Rule<On, Parameters, Id> {
  order: number;
}

export type NoSchemas = Record<never, never>;

let declared = 0;

/** Every rule gets the same fields in the same order, so that the loop that runs them sees one shape of object. */
export function rule<On extends Subject, const Id extends string, Takes extends Schemas = NoSchemas>(
  definition: Rule<On, NoInfer<ValuesOf<Takes>>, Id> & { parameters?: Takes },
): DeclaredRule<On, ValuesOf<Takes>, Id> {
  const { id, on, summary, parameters, fixable, needsEveryAccessUnit, applies, check } = definition;
  return { id, on, summary, parameters, fixable, needsEveryAccessUnit, applies, check, order: declared++ };
}

type ExportsOf<Module> = Module extends unknown ? Module[keyof Module] : never;

/** The rules of modules that export nothing else, in the order in which they are run: by module, and then as declared. */
export function rulesOf<Modules extends Record<string, DeclaredRule>[]>(
  ...modules: Modules
): ExportsOf<Modules[number]>[] {
  const rules = modules.flatMap((module) => Object.values(module).sort((a, b) => a.order - b.order));
  return rules as ExportsOf<Modules[number]>[];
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
