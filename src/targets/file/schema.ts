/** The schema of a target file. It checks the file, and the package's JSON Schema is made from it. */

import * as v from 'valibot';
import { nearest } from '../../nearest.ts';
import { fields, oneOf, optional, settable, TEXT, takes } from '../../rules/parameters.ts';
import type { Rule } from '../../rules/rule.ts';
import { OPERATION_POINTS } from '../3gpp/operation-points.ts';
import { RULES } from '../catalogue.ts';
import { TARGET_NAMES } from '../list.ts';
import { conditionsSchema } from './fields.ts';
import type { Requirement } from './types.ts';

const SEVERITIES = ['advice', 'warning', 'error'] as const;

const notEmpty = (schema: unknown, message: string): v.GenericSchema =>
  v.pipe(schema as v.GenericSchema<Record<string, unknown>>, v.minEntries(1, message));

/** Each parameter may be left out, as the rule's row may have a value for it. */
export function parametersSchema({ parameters }: Pick<Rule, 'parameters'>): v.GenericSchema {
  const entries = Object.entries(settable(parameters)).map(([name, schema]) => [name, optional(schema)]);
  return notEmpty(fields(Object.fromEntries(entries), 'parameter'), 'is empty');
}

/** Made on first use, since most jobs have no target file. `definitions` are the parts that it has more than once. */
export function targetSchema(): { schema: v.GenericSchema; definitions: Record<string, v.GenericSchema> } {
  const level = oneOf('off', ...SEVERITIES) as v.GenericSchema;
  const settingWith = (parameters: v.GenericSchema): v.GenericSchema =>
    v.union([level, notEmpty(fields({ severity: optional(level), parameters: optional(parameters) }), 'is empty')]);
  const setting = settingWith(v.never('is given for a rule that has none'));
  const byId = RULES.map((rule) => [
    rule.id,
    optional(Object.keys(settable(rule.parameters)).length > 0 ? settingWith(parametersSchema(rule)) : setting),
  ]);
  // Any other key has to be a pattern. amend.ts finds the rules that it matches, and checks its parameters against theirs.
  const ofPattern = settingWith(v.record(v.string(), v.unknown(), takes('an object')));
  const rules = v.objectWithRest(Object.fromEntries(byId), ofPattern, takes('an object'));

  const conditions = conditionsSchema();
  const count = takes('a whole number from 1 up');
  // `--ignore` takes a list with commas, and trims its items.
  const plainName = v.regex(/^[^\s,]([^,]{0,98}[^\s,])?$/, takes('up to 100 characters, with no comma'));
  const requirement = v.pipe(
    fields({
      name: v.pipe(v.string(takes('a string')), plainName),
      description: optional(TEXT),
      severity: optional(oneOf(...SEVERITIES)),
      where: optional(conditions),
      every: optional(conditions),
      some: optional(conditions),
      atLeast: v.optional(v.pipe(v.number(count), v.integer(count), v.minValue(1, count))),
    }) as v.GenericSchema<Requirement>,
    v.check(({ every, some }) => Boolean(every ?? some), 'needs every or some'),
    v.check(({ atLeast, some }) => !atLeast || Boolean(some), 'has atLeast, which counts for some, and has no some'),
  );

  const bases = [...TARGET_NAMES, ...OPERATION_POINTS.map(({ name }) => name)];
  const base = v.picklist(
    bases,
    (issue) =>
      `${takes('a built-in target or an operation point')(issue)}; the nearest is ${nearest(issue.received, bases)}`,
  );
  const schema = fields({
    schemaVersion: v.literal(1, takes('1 in this release')),
    $schema: optional(TEXT),
    name: v.optional(v.pipe(v.string(takes('a string')), v.minLength(1, 'is empty'))),
    description: optional(TEXT),
    extends: optional(base),
    rules: optional(rules),
    require: v.optional(v.array(requirement, takes('a list'))),
  }) as v.GenericSchema;
  return { schema, definitions: { level, setting, conditions } };
}
