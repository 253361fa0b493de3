/** The operation points that are claimed in @profiles. */

import { list } from '../../../phrases.ts';
import { derived } from '../../../rules/parameters.ts';
import { type Fix, rule, violation } from '../../../rules/rule.ts';
import { type Claim, claimsIn, type ProfilesEdit, withoutClaims } from '../profiles.ts';
import { setAttributes } from './attribute-edits.ts';
import { sendsHlgAs14 } from './colour-edits.ts';

const namesOf = (claims: readonly Claim[]): string => list(claims.map(({ name }) => name));

function addClaim(claim: Claim): Fix<ProfilesEdit> {
  return { change: `claimed ${claim.name} in its @profiles and the MPD's`, edit: { add: claim } };
}

export const profiles = rule({
  id: 'dash/profiles',
  on: 'profiles',
  fixable: true,
  summary: 'An operation point is claimed in @profiles only if it is met.',
  applies: ({ claimed }) => claimed.length > 0,
  check: ({ untrue }) =>
    untrue.length > 0 &&
    violation(`@profiles claims ${namesOf(untrue)}, which is not met`, {
      fix: { change: `removed ${namesOf(untrue)} from @profiles`, edit: { remove: untrue } },
    }),
});

export const hlgProfiles = rule({
  id: 'dash/hlg-profiles',
  on: 'adaptationSet',
  parameters: { sdr: derived<Claim>() },
  fixable: true,
  summary: 'A set that sends HLG as transfer 14 does not claim the SDR operation point of its size.',
  applies: ({ set }) => sendsHlgAs14(set),
  check: ({ set: { attributes }, aim }, { sdr }) =>
    claimsIn(attributes.profiles, [sdr]).length > 0 &&
    violation(`@profiles claims ${sdr.name} for a set that is HLG`, {
      fix: aim?.profile.excludes === sdr && setAttributes({ profiles: withoutClaims(attributes.profiles, [sdr]) }),
    }),
});

export const hlgProfilesAdvised = rule({
  id: 'dash/hlg-profiles-advised',
  on: 'profiles',
  parameters: { claim: derived<Claim>() },
  fixable: true,
  summary: 'A set that sends HLG as transfer 14 claims its HLG operation point.',
  applies: ({ set }) => set !== undefined && sendsHlgAs14(set),
  check: ({ set, due }, { claim }) =>
    claimsIn(set?.attributes.profiles, [claim]).length === 0 &&
    violation(`@profiles should claim ${claim.name}`, { fix: due === claim && addClaim(claim) }),
});

export const profilesClaimed = rule({
  id: 'dash/profiles-claimed',
  on: 'profiles',
  fixable: true,
  summary: 'An Adaptation Set that meets its operation point claims it in @profiles.',
  check: ({ set, due }) =>
    due &&
    claimsIn(set?.attributes.profiles, [due]).length === 0 &&
    violation(`the set can meet ${due.name}, and its @profiles does not claim that`, { fix: addClaim(due) }),
});

export const profilesSubset = rule({
  id: 'dash/profiles-subset',
  on: 'profiles',
  fixable: true,
  summary:
    'An Adaptation Set claims only what the MPD does, and has its own @profiles if it does not meet all of that.',
  check: ({ inconsistent }) =>
    inconsistent.length > 0 &&
    violation(`the @profiles of the MPD and of the set disagree on ${namesOf(inconsistent)}`, {
      // The writer keeps the lists consistent after any edit, so this one needs no content.
      fix: { change: `made its @profiles and the MPD's agree on ${namesOf(inconsistent)}`, edit: {} },
    }),
});
