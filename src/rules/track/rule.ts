/** A rule on a track is written once. Each container takes it under an id of its own, and in its own words. */

import type { Terms } from '../../media/track.ts';
import type { Schemas, ValuesOf } from '../parameters.ts';
import { type DeclaredRule, type NoSchemas, type Rule, rule } from '../rule.ts';
import { subjectsIn, type TrackFacts } from './facts.ts';

export interface TrackRule<On extends keyof TrackFacts, Parameters>
  extends Omit<Rule<On, Parameters>, 'id' | 'summary'> {
  summary(terms: Terms): string;
}

export function trackRule<On extends keyof TrackFacts, Takes extends Schemas = NoSchemas>(
  definition: TrackRule<On, NoInfer<ValuesOf<Takes>>> & { parameters?: Takes },
): TrackRule<On, ValuesOf<Takes>> {
  return definition;
}

/** Gives the function that makes a rule of this container from a rule on tracks. */
export function rulesFor(container: string, terms: Terms) {
  const subjects = subjectsIn(container);
  return <const Id extends string, On extends keyof TrackFacts, Parameters>(
    id: Id,
    shared: TrackRule<On, Parameters>,
  ): DeclaredRule<On, Parameters, Id> => {
    const summary = shared.summary(terms).replace(/^the /, 'The ');
    const definition = { ...shared, id, on: subjects[shared.on], summary } as Rule<On, unknown, Id>;
    return rule(definition) as DeclaredRule<On, Parameters, Id>;
  };
}
