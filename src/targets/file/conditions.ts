/** Whether a format meets the conditions of a requirement, and the words for both. */

import { list } from '../../phrases.ts';
import { sameRate } from '../../video/frame-rate.ts';
import type { Condition, Conditions, FormatOfStream, Value } from './types.ts';

/** What separates the parts of a field whose first parts may stand for the whole, as `Main 10` does for a profile. */
const SEPARATORS: Partial<Record<string, string>> = { profile: ', ', codecs: '.' };

/** The values that a dotted path reaches. A list gives each of its items, and what is absent or empty gives null. */
export function valuesAt(format: FormatOfStream, path: string): unknown[] {
  const step = (values: unknown[], key: string): unknown[] =>
    values.flatMap((outer) => {
      const value = (outer as Record<string, unknown> | null)?.[key] ?? null;
      return Array.isArray(value) && value.length === 0 ? null : value;
    });
  return path.split('.').reduce(step, [format]);
}

function isSame(path: string, found: unknown, wanted: Value): boolean {
  if (found === wanted) return true;
  // `inspect` rounds a rate to three decimals, and a program that writes a target may not.
  if (path === 'frameRate') return typeof found === 'number' && typeof wanted === 'number' && sameRate(found, wanted);
  return path in SEPARATORS && typeof found === 'string' && found.startsWith(`${wanted}${SEPARATORS[path]}`);
}

const isList = (condition: Condition): condition is readonly Value[] => Array.isArray(condition);

function allows(path: string, condition: Condition, found: unknown): boolean {
  if (isList(condition)) return condition.some((wanted) => isSame(path, found, wanted));
  if (condition === null || typeof condition !== 'object') return isSame(path, found, condition);
  if (typeof found !== 'number') return false;
  const { min = found, max = found } = condition;
  return (found >= min || isSame(path, found, min)) && (found <= max || isSame(path, found, max));
}

function showValue(value: unknown): string {
  if (value === null) return 'absent';
  return typeof value === 'object' ? 'present' : JSON.stringify(value);
}

function showCondition(condition: Condition): string {
  if (isList(condition)) return list(condition.map(showValue), 'or');
  if (condition === null || typeof condition !== 'object') return showValue(condition);
  const { min, max } = condition;
  if (min === undefined) return `at most ${max}`;
  if (max !== undefined) return `${min} to ${max}`;
  // No field can be negative.
  return min > 0 ? `at least ${min}` : 'present';
}

export function showConditions(conditions: Conditions): string {
  return Object.entries(conditions)
    .map(([path, condition]) => `${path} ${showCondition(condition)}`)
    .join(', ');
}

/** For each condition that the format does not meet: what was found, and what is wanted. */
export function missesOf(format: FormatOfStream, conditions: Conditions = {}): string[] {
  return Object.entries(conditions).flatMap(([path, condition]) => {
    const wrong = valuesAt(format, path).filter((found) => !allows(path, condition, found));
    return wrong.length > 0 ? `${path} is ${showValue(wrong[0])}, and must be ${showCondition(condition)}` : [];
  });
}
