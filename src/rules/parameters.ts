/** The schemas of the parameters that rules take from a target. */

import * as v from 'valibot';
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

export const FLAG: Schema<boolean> = v.boolean();
export const TEXT: Schema<string> = v.string();
const amount = v.pipe(v.number(), v.minValue(0));
export const AMOUNT: Schema<number> = amount;

export const oneOf = <const T extends string | number>(...choices: T[]): Schema<T> => v.picklist(choices);
export const listOf = <T>(item: Schema<T>): Schema<readonly T[]> =>
  v.pipe(v.array(item as v.GenericSchema<T>), v.minLength(1));
export const optional = <T>(value: Schema<T>): Schema<T | undefined> => v.optional(value as v.GenericSchema<T>);

export const fields = <Of extends Schemas>(schemas: Of): Schema<ValuesOf<Of>> =>
  v.strictObject(schemas as Schemas as v.ObjectEntries) as Schema<unknown> as Schema<ValuesOf<Of>>;

/** A parameter that comes from an option or an operation point, and that no target can give as data. */
export const derived = <T>(): Schema<T> => v.never();

export const CODEC = oneOf('hevc', 'avc');
export const COLOUR_NAMES = listOf(oneOf(...(Object.keys(COLOURS) as ColourName[])));
export const SIZES: Schema<readonly (readonly [number, number])[]> = listOf(v.strictTuple([amount, amount]));
