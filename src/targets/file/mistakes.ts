/** The usage errors for a mistake in a target file. */

import * as v from 'valibot';
import { HevcSignalError } from '../../errors.ts';

/** Takes the rest of a sentence that begins with the name of the target. */
export type Fail = (problem: string) => never;

export function failIn(path: string | undefined): Fail {
  return (problem) => {
    throw new HevcSignalError('USAGE', `the target ${path === undefined ? '' : `${path} `}${problem}`);
  };
}

type Key = string | number;

/** As JavaScript would reach the value: `require[0].every["contentLight.maxCll"]`. */
export function showPath(keys: readonly Key[]): string {
  const show = (key: Key): string =>
    typeof key === 'number' ? `[${key}]` : /^[\w$]{1,80}$/.test(key) ? `.${key}` : `["${key.slice(0, 80)}"]`;
  return keys.map(show).join('').replace(/^\./, '');
}

export function failAt(keys: readonly Key[], problem: string, fail: Fail): never {
  return fail(keys.length > 0 ? `has a mistake: ${showPath(keys)} ${problem}` : problem);
}

type Issue = v.BaseIssue<unknown>;

/** Of the forms that a union allows, the one that fits furthest into the value is taken to be the one that was meant. */
function innermost(issue: Issue, outer: Key[]): { keys: Key[]; message: string; depth: number } {
  const { path = [], issues = [], message } = issue;
  // The message on an unknown or a missing key names that key.
  const keys = [...outer, ...path.flatMap(({ origin, key }) => (origin === 'key' ? [] : (key as Key)))];
  const [deepest] = issues.map((inner) => innermost(inner, keys)).sort((a, b) => b.depth - a.depth);
  return deepest ?? { keys, message, depth: outer.length + path.length + +(issue.kind === 'validation') };
}

/** `at` leads to `value` within the file. */
export function requireValid(schema: v.GenericSchema, value: unknown, fail: Fail, at: Key[] = []): void {
  const { issues } = v.safeParse(schema, value);
  if (!issues) return;
  // Another version may have other keys. Otherwise an unknown key is told first, as it may be a missing one misspelt.
  const first = issues.find(({ type, expected }) => type === 'literal' || expected === 'never') ?? issues[0];
  const { keys, message } = innermost(first, at);
  failAt(keys, message, fail);
}
