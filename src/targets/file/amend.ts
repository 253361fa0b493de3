/** Lays a target file over the built-in target that it extends. */

import { nearest } from '../../nearest.ts';
import type { OperationPoint } from '../../pass/operation-points.ts';
import { Target, type TargetChoice, type TargetDefinition } from '../../pass/target.ts';
import { list } from '../../phrases.ts';
import type { TableOptions } from '../../rules/options.ts';
import type { Rule } from '../../rules/rule.ts';
import type { Row, Table } from '../../rules/table.ts';
import { findOperationPoint } from '../3gpp/operation-points.ts';
import { RULES } from '../catalogue.ts';
import { EVERY_REQUEST } from '../generic.ts';
import { TARGET_OF_POINTS, type TargetName, targetOf } from '../list.ts';
import { type Borrowed, borrow, OWN_LIMITS } from './borrow.ts';
import { type Fail, failAt, failIn, requireValid } from './mistakes.ts';
import { REQUIRE, requirementRow, requirementRules } from './requirements.ts';
import { parametersSchema } from './schema.ts';
import type { RuleSetting, TargetFile } from './types.ts';

/** Whether an id fits a pattern, in which `*` stands for any text. */
function fits(id: string, pattern: string): boolean {
  const [head, ...parts] = pattern.split('*');
  const tail = parts.pop();
  if (tail === undefined) return id === head;
  let at = head.length;
  for (const part of parts) {
    const found = id.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return id.startsWith(head) && id.slice(at).endsWith(tail);
}

/**
 * The rules that a key of `rules` sets. A pattern reaches only those that the target has, or that an earlier key has
 * named, so it never turns on another target's rule or turns off what an option of `fix` asks for.
 */
function rulesNamed(key: string, setting: RuleSetting, isKnown: (id: string) => boolean, fail: Fail): Rule[] {
  const matched = RULES.filter(({ id }) => fits(id, key));
  if (matched.length === 0) {
    const what = key.includes('*') ? 'a pattern that matches no rule,' : 'the unknown rule';
    const ids = RULES.map(({ id }) => id);
    failAt(['rules'], `has ${what} "${key.slice(0, 80)}"; the nearest is ${nearest(key, ids)}`, fail);
  }
  const named = key.includes('*') ? matched.filter(({ id }) => isKnown(id)) : matched;
  if (named.length > 0 || setting.severity === 'off') return named;
  const problem = `matches only rules that the extended target lacks; turn each on by its id, such as ${matched[0].id}`;
  return failAt(['rules', key], problem, fail);
}

/** What the entries of `rules` come to for each rule. */
function settingsByRule(file: TargetFile, inBase: ReadonlySet<string>, fail: Fail): Map<Rule, RuleSetting> {
  const settings = new Map<Rule, RuleSetting>();
  const known = new Set(inBase);
  for (const [key, given] of Object.entries(file.rules ?? {})) {
    const setting = typeof given === 'string' ? { severity: given } : given;
    for (const rule of rulesNamed(key, setting, (id) => known.has(id), fail)) {
      const { severity, parameters } = settings.get(rule) ?? {};
      if (setting.parameters)
        requireValid(parametersSchema(rule), setting.parameters, fail, ['rules', rule.id, 'parameters']);
      if (setting.severity !== 'off') known.add(rule.id);
      settings.set(rule, {
        // Parameters alone bring back a rule that an earlier entry has turned off.
        severity: setting.severity ?? (severity === 'off' ? undefined : severity),
        parameters: (parameters ?? setting.parameters) && { ...parameters, ...setting.parameters },
      });
    }
  }
  return settings;
}

function turnOn(rule: Rule, { parameters = {} }: RuleSetting, fail: Fail): Borrowed['row'] {
  const refuse = (problem: string): never => failAt(['rules', rule.id], problem, fail);
  if (targetOf('generic', { ...EVERY_REQUEST, ignore: [] }).requests.rowOf(rule.id))
    refuse('is turned on by an option of fix, and a target can only turn it off');
  const { row, lacks } =
    borrow(rule) ?? refuse(`holds only under an operation point; extend one that has it, or ${TARGET_OF_POINTS}`);
  const missing = lacks.filter((name) => !(name in parameters));
  return missing.length > 0
    ? refuse(`needs parameters for ${list(missing)}, as the extended target lacks the rule`)
    : row;
}

function amendRow(row: Row, { severity, parameters }: RuleSetting): Row {
  return {
    ...row,
    // With other parameters, a rule of an operation point neither shows that the point is met nor that it is missed.
    specSeverity: parameters && row.spec === 'TS 26.116' ? 'advice' : (row.specSeverity ?? row.severity),
    ...(severity && severity !== 'off' && { severity, isPinned: true }),
    ...(parameters && { parameters: { ...(row.parameters as object), ...parameters, ...OWN_LIMITS } }),
  };
}

const pointOf = (file: TargetFile): OperationPoint | undefined => file.extends && findOperationPoint(file.extends);

function idsUnder(target: Target, point: OperationPoint | undefined): Set<string> {
  const ruleSets = point ? [target.candidate(point).rules] : target.ruleSets;
  return new Set(ruleSets.flatMap(({ all }) => all.map(({ rule }) => rule.id)));
}

function amended(base: TargetDefinition, file: TargetFile, name: string, fail: Fail): TargetDefinition {
  const inBase = idsUnder(new Target(base, { ignore: [] }), pointOf(file));
  const settings = [...settingsByRule(file, inBase, fail)];
  const byId = new Map(settings.map(([{ id }, setting]) => [id, setting]));
  const turnedOn = settings
    .filter(([{ id }, { severity }]) => severity !== 'off' && !inBase.has(id))
    .map(([rule, setting]) => ({ id: rule.id, rowFor: turnOn(rule, setting, fail) }));
  const requirements = file.require ?? [];
  const required = Object.fromEntries(requirements.map((one) => [REQUIRE + one.name, requirementRow(one)]));
  const borrowed = (options: TableOptions): Table =>
    Object.fromEntries(
      turnedOn.map(({ id, rowFor }) => {
        const row = rowFor(options);
        return [id, row && { ...row, specSeverity: 'advice' }];
      }),
    );
  const amend = (table: Table): Table =>
    Object.fromEntries(
      Object.entries(table).map(([id, row]) => {
        const setting = byId.get(id);
        if (row) return [id, setting ? amendRow(row, setting) : row];
        // The table of an operation point comes last, and its `false` would hide the borrowed row.
        return [id, setting && !inBase.has(id) ? undefined : row];
      }),
    );
  const idsWith = (test: (setting: RuleSetting) => unknown): string[] =>
    settings.flatMap(([{ id }, setting]) => (test(setting) ? id : []));
  return {
    ...base,
    catalogue: [...base.catalogue, ...requirements.flatMap(requirementRules)],
    tables: (options) => [...base.tables(options), borrowed(options), required],
    amendments: {
      name,
      amend,
      off: idsWith(({ severity }) => severity === 'off'),
      retuned: idsWith(({ parameters }) => parameters),
      required: Object.keys(required),
    },
  };
}

/** `path` is for messages. Without `extends`, the file amends whichever target would apply without it. */
export function targetOfFile(file: TargetFile, choice: TargetChoice, path?: string): Target {
  const fail = failIn(path);
  const point = pointOf(file);
  const name = point ? TARGET_OF_POINTS : (file.extends as TargetName | undefined);
  const { op = point } = choice;
  if (op && name && (point ? op !== point : name !== TARGET_OF_POINTS))
    fail(`extends ${file.extends}, and so cannot go with the operation point ${op.name}`);
  const base = targetOf(name, { ...choice, op });
  const amend = (definition: TargetDefinition): TargetDefinition =>
    amended(definition, file, file.name ?? 'unnamed', fail);
  const definition = amend(base.definition);
  const { claimable } = base.choice;
  return new Target(definition, { ...base.choice, claimable: claimable && amend(claimable) });
}
