/** The fixes to an access unit that the rules of more than one format call for. */
import type { AccessUnit } from '../../video/access-unit.ts';
import type { AccessUnitEdit } from '../../video/access-unit-edit.ts';
import { absentSets } from '../../video/in-band-sets.ts';
import type { Nal } from '../../video/nal.ts';
import type { Fix } from '../rule.ts';

export const INSERT_AUD: Fix<AccessUnitEdit> = {
  change: 'inserted access unit delimiters (AUDs)',
  edit: { aud: true },
};

/** False when the stream has not carried one of the sets that the access unit lacks. */
export function repeatParameterSets(accessUnit: AccessUnit): Fix<AccessUnitEdit> | false {
  const known = absentSets(accessUnit).every((kind) => accessUnit.sets[kind]);
  return known && { change: 'repeated the parameter sets at random access points', edit: { repeatSets: true } };
}

export function removeParameterSets(removeSets: readonly Nal[]): Fix<AccessUnitEdit> {
  return { change: 'removed redundant copies of parameter sets', edit: { removeSets } };
}
