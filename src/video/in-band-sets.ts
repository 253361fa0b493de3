/** Which parameter sets an access unit holds, lacks or repeats. */

import type { AccessUnit } from './access-unit.ts';
import type { ParameterSetKind } from './codec.ts';
import { CODECS } from './codec.ts';
import { isParameterSet, type Nal } from './nal.ts';
import { parameterSetId } from './parameter-sets.ts';

export function setsOf({ prefix, laterSets }: AccessUnit): Nal[] {
  return [...prefix.filter(({ kind }) => isParameterSet(kind)), ...laterSets];
}

/** The active parameter sets that are not in the access unit itself. */
export function absentSets({ codec, prefix, sets }: AccessUnit): ParameterSetKind[] {
  return CODECS[codec].parameterSets.filter((kind) => !prefix.some((nal) => sets[kind]?.bytes.equals(nal.bytes)));
}

/** Each VPS and SPS that a later one in the same access unit replaces or repeats, so that nothing needs it. */
export function surplusSets({ codec, prefix }: AccessUnit): Nal[] {
  return (['VPS', 'SPS'] as const).flatMap((kind) => {
    const units = prefix.filter((nal) => nal.kind === kind);
    if (units.length < 2) return [];
    const ids = units.map((nal) => parameterSetId(codec, kind, nal.bytes));
    // Of identical copies the first stays, since a PPS between them depends on it.
    const last = (i: number): Nal => units[ids.lastIndexOf(ids[i])];
    return units.filter(
      (nal, i) => ids[i] !== undefined && nal !== units.find((other) => other.bytes.equals(last(i).bytes)),
    );
  });
}
