/** The schemas of the parameters that rules take from a target. */

import * as v from 'valibot';
import { nearest } from '../nearest.ts';
import { list } from '../phrases.ts';
import { COLOURS, type ColourName } from '../video/colour.ts';

/** A valibot schema, by its Standard Schema property, so that the package's declarations need none of valibot's. */
export interface Schema<T> {
  readonly '~standard': { readonly types?: { readonly output: T } };
}

export type Schemas = Record<string, Schema<unknown>>;

type ValueOf<Of> = Of extends Schema<infer T> ? T : never;

/** The values that pass some schemas. One that may be undefined may be left out. */
export type ValuesOf<Of> = [keyof Of] extends [never]
  ? unknown
  : {
      [Name in keyof Of as undefined extends ValueOf<Of[Name]> ? never : Name]: ValueOf<Of[Name]>;
    } & { [Name in keyof Of as undefined extends ValueOf<Of[Name]> ? Name : never]?: ValueOf<Of[Name]> };

const RECEIVED: Partial<Record<string, string>> = { Array: 'a list', Object: 'an object', undefined: 'nothing' };

/** Every message here follows the name of the value, as in "extends takes ...". */
export const takes =
  (what: string) =>
  ({ received }: { received: string }): string =>
    `takes ${what}, not ${RECEIVED[received] ?? received.slice(0, 80)}`;

export const FLAG: Schema<boolean> = v.boolean(takes('true or false'));
export const TEXT: Schema<string> = v.string(takes('a string'));
const amount = v.pipe(v.number(takes('a number')), v.minValue(0, takes('a number from 0 up')));
export const AMOUNT: Schema<number> = amount;

export const oneOf = <const T extends string | number>(...choices: T[]): Schema<T> =>
  v.picklist(choices, (issue) => takes(list(choices, 'or'))(issue));
export const listOf = <T>(item: Schema<T>): Schema<readonly T[]> =>
  v.pipe(v.array(item as v.GenericSchema<T>, takes('a list')), v.minLength(1, 'is an empty list'));
export const optional = <T>(value: Schema<T>): Schema<T | undefined> => v.optional(value as v.GenericSchema<T>);

/** An object with these keys and no others. `noun` is what a message calls a key. */
export function fields<Of extends Schemas>(schemas: Of, noun = 'key'): Schema<ValuesOf<Of>> {
  const message = (issue: v.StrictObjectIssue): string => {
    if (issue.expected === 'Object') return takes('an object')(issue);
    if (issue.expected !== 'never') return `lacks the ${noun} ${issue.expected}`;
    const keys = Object.keys(schemas);
    const closest = keys.find((key) => key.endsWith(`.${issue.input}`)) ?? nearest(`${issue.input}`, keys);
    return `has the unknown ${noun} ${issue.received.slice(0, 80)}${closest ? `; the nearest is ${closest}` : ''}`;
  };
  return v.strictObject(schemas as Schemas as v.ObjectEntries, message) as Schema<unknown> as Schema<ValuesOf<Of>>;
}

/** A parameter that comes from an option or an operation point, and that no target can give as data. */
export const derived = <T>(): Schema<T> => v.never();

const typeOf = (schema: Schema<unknown>): string => (schema as v.GenericSchema).type;

export const isOptional = (schema: Schema<unknown>): boolean => typeOf(schema) === 'optional';

/** The parameters that a target file may set. `name` is not among them: it only says whose limits a message gives. */
export function settable(parameters: Schemas = {}): Schemas {
  return Object.fromEntries(
    Object.entries(parameters).filter(([name, schema]) => name !== 'name' && typeOf(schema) !== 'never'),
  );
}

export const CODEC = oneOf('hevc', 'avc');
export const COLOUR_NAMES = listOf(oneOf(...(Object.keys(COLOURS) as ColourName[])));
export const SIZES: Schema<readonly (readonly [number, number])[]> = listOf(
  v.strictTuple([amount, amount], takes('[width, height]')),
);
