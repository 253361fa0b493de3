/**
 * Claims in @profiles. By ISO/IEC 23009-1 5.3.7.2 the list of a set is a subset of the MPD's, which a set without one
 * inherits. A claim in the MPD needs a conforming set in every Period.
 */

import { itemsOf } from '../../media/codec-strings.ts';
import type { Manifest } from './manifest.ts';
import type { SetSignalling } from './signalling.ts';
import { attributeOf, type Element } from './xml.ts';

/** Any MPD conforms to the full profile. @profiles is mandatory, so this is written when no other value is left. */
const FULL_PROFILE = 'urn:mpeg:dash:profile:full:2011';

/** A value in @profiles that a target can check. */
export interface Claim {
  name: string;
  urn: string;
  isNamedBy(profile: string): boolean;
  /** The claim that must not be in the same list as this one. */
  excludes?: Claim;
}

export interface ProfilesEdit {
  add?: Claim;
  remove?: readonly Claim[];
}

/** A video Adaptation Set, as the rules on @profiles see it. */
export interface Claimant {
  element: Element;
  signalling: SetSignalling;
  /** Whether all its media has been read. */
  complete: boolean;
  meets(claim: Claim): boolean;
  /** The operation point that the set will meet, and may claim, once it is fixed. */
  attains?: Claim;
}

/** The claims among `known` that a @profiles value names, in the order of that value. */
export function claimsIn(profiles: string | undefined, known: readonly Claim[]): Claim[] {
  return itemsOf(profiles).flatMap((profile) => known.filter((claim) => claim.isNamedBy(profile)));
}

/** The claims among `known` that the @profiles of a set or of its Representations name. */
export function claimsOf(set: SetSignalling, known: readonly Claim[]): Claim[] {
  return [...new Set([set, ...set.representations].flatMap(({ attributes }) => claimsIn(attributes.profiles, known)))];
}

/** Removes claims from a @profiles value. A value that has none of them keeps its spelling. */
export function withoutClaims(profiles: string | undefined, claims: readonly Claim[]): string | undefined {
  const kept = itemsOf(profiles).filter((profile) => !claims.some((claim) => claim.isNamedBy(profile)));
  return kept.length === itemsOf(profiles).length ? profiles : kept.join(',') || undefined;
}

/** Whether every Period has one of `sets` that passes the test. */
export function inEveryPeriod(mpd: Manifest, sets: readonly Claimant[], test: (set: Claimant) => boolean): boolean {
  const lacking = new Set(mpd.sets.map(({ element }) => element.parentNode));
  for (const set of sets) if (lacking.has(set.element.parentNode) && test(set)) lacking.delete(set.element.parentNode);
  return lacking.size === 0;
}

export function profilesOf({ document }: Manifest): string | undefined {
  return attributeOf(document.root, 'profiles');
}

function removeClaims(set: SetSignalling, claims: readonly Claim[]): void {
  for (const level of [set, ...set.representations])
    level.attributes = { ...level.attributes, profiles: withoutClaims(level.attributes.profiles, claims) };
}

/** Makes the edits in the signalling of each set and in the text of the MPD, and keeps all the lists consistent. */
export function editProfiles(
  manifest: Manifest,
  known: readonly Claim[],
  { remove: removedFromMpd = [] }: ProfilesEdit,
  sets: readonly (Claimant & ProfilesEdit)[],
): void {
  const stated = profilesOf(manifest);
  for (const { signalling, meets, attains, add, remove = [] } of sets) {
    const hadList = signalling.attributes.profiles !== undefined;
    removeClaims(signalling, remove);
    // A conforming set keeps a list of its own even when that loses its last entry.
    if (!add && !(hadList && attains)) continue;
    const uninherited = claimsIn(stated, known).filter(
      (claim) => claim === add || claim === attains?.excludes || !meets(claim),
    );
    const others = signalling.attributes.profiles ?? withoutClaims(stated, uninherited);
    signalling.attributes.profiles = [others, add?.urn].filter(Boolean).join(',') || undefined;
  }
  const before = claimsIn(stated, known);
  const named = new Set(sets.flatMap(({ signalling }) => claimsOf(signalling, known)));
  const claims = known.filter((claim) =>
    before.includes(claim)
      ? !removedFromMpd.includes(claim)
      : named.has(claim) && inEveryPeriod(manifest, sets, ({ meets }) => meets(claim)),
  );
  const unclaimed = known.filter((claim) => !claims.includes(claim));

  const plain = withoutClaims(stated, known) ?? FULL_PROFILE;
  let needsPlain = claims.length === 0 && before.length > 0;
  for (const { signalling, complete, meets } of sets) {
    removeClaims(signalling, unclaimed);
    if (signalling.attributes.profiles !== undefined) continue;
    const inherited = claims.filter((claim) => (complete || before.includes(claim)) && meets(claim));
    if (inherited.length === claims.length) continue;
    signalling.attributes.profiles = [plain, ...inherited.map(({ urn }) => urn)].join(',');
    needsPlain = true;
  }
  const kept = withoutClaims(stated, unclaimed);
  const added = claims.filter((claim) => !before.includes(claim)).map(({ urn }) => urn);
  const lacksPlain = plain === FULL_PROFILE && !itemsOf(kept).includes(plain) && (needsPlain || added.length > 0);
  const profiles = [lacksPlain && plain, kept, ...added].filter(Boolean).join(',') || stated;
  if (profiles !== stated) manifest.document.setAttribute(manifest.document.root, 'profiles', profiles);
}
