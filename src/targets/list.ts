/** The built-in targets. */

import { Target, type TargetChoice, type TargetDefinition } from '../pass/target.ts';
import { THREE_GPP_POINTS } from './3gpp/table.ts';
import { appleTables } from './apple/table.ts';
import { APPLE_UNCHECKED, type Unchecked } from './apple/unchecked.ts';
import { RULES } from './catalogue.ts';
import { genericTables, requestTables } from './generic.ts';

type Definition = Omit<TargetDefinition, 'name' | 'catalogue' | 'requests'> & {
  /** The clauses of the target's specification that no rule checks. */
  unchecked?: readonly Unchecked[];
};

const TARGETS = {
  generic: { tables: genericTables },
  '3gpp': { tables: genericTables, points: THREE_GPP_POINTS },
  apple: {
    tables: appleTables,
    caveat: "this is not Apple's own validator; rules --target apple lists the items that are not checked",
    unchecked: APPLE_UNCHECKED,
  },
} satisfies Record<string, Definition>;

export type TargetName = keyof typeof TARGETS;

export const TARGET_NAMES = Object.keys(TARGETS) as TargetName[];

/** The target that an operation point implies. */
export const TARGET_OF_POINTS: TargetName = '3gpp';

export function definitionOfTarget(name: TargetName): TargetDefinition & Definition {
  return { name, catalogue: RULES, requests: requestTables, ...TARGETS[name] };
}

/** Without a name or an operation point the target is `generic`, unless the input claims an operation point. */
export function targetOf(name?: TargetName, choice: TargetChoice = { ignore: [] }): Target {
  if (name || choice.op) return new Target(definitionOfTarget(name ?? TARGET_OF_POINTS), choice);
  return new Target(definitionOfTarget('generic'), { ...choice, claimable: definitionOfTarget(TARGET_OF_POINTS) });
}
