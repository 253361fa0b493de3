/** The facts about the @profiles of a manifest, which depend on all its Adaptation Sets together. */

import type { Target } from '../../pass/target.ts';
import type { AdaptationSet, Manifest } from './manifest.ts';
import { type Claim, type Claimant, claimsIn, claimsOf, inEveryPeriod, profilesOf } from './profiles.ts';
import type { ProfilesFacts } from './rules/facts.ts';
import { readSignalling } from './signalling.ts';

export function claimFacts(
  manifest: Manifest,
  known: readonly Claim[],
  sets: readonly Claimant[],
): { ofMpd: ProfilesFacts; ofSets: ProfilesFacts[] } {
  const ofMpd = [...new Set(claimsIn(profilesOf(manifest), known))];
  const untrueOfMpd = ofMpd.filter((claim) => !inEveryPeriod(manifest, sets, ({ meets }) => meets(claim)));
  const claimable = [...new Set(sets.flatMap(({ attains }) => attains ?? []))].filter((claim) =>
    inEveryPeriod(manifest, sets, ({ attains, meets }) => attains === claim || meets(claim)),
  );
  const ofSets = sets.map(({ signalling: set, meets, attains }): ProfilesFacts => {
    const claimed = claimsOf(set, known);
    const inherited =
      set.attributes.profiles === undefined ? ofMpd.filter((claim) => !untrueOfMpd.includes(claim)) : [];
    return {
      set,
      claimed,
      untrue: claimed.filter((claim) => !meets(claim)),
      due: claimable.find((claim) => claim === attains),
      inconsistent: [
        ...claimed.filter((claim) => meets(claim) && !ofMpd.includes(claim)),
        ...inherited.filter((claim) => !meets(claim)),
      ],
    };
  });
  return { ofMpd: { claimed: ofMpd, untrue: untrueOfMpd, inconsistent: [] }, ofSets };
}

/** The operation points of a target, as values of @profiles. */
export function claimsOfTarget({ definition: { points } }: Target): Claim[] {
  return points?.all.map(points.profileOf) ?? [];
}

/** Whether any @profiles names an operation point, which chooses the target where the user has named none. */
export function claimsPoint(manifest: Manifest, target: Target): boolean {
  if (target.claimed === target) return false;
  const known = claimsOfTarget(target.claimed);
  const isClaimedBy = (set: AdaptationSet): boolean => claimsOf(readSignalling(set), known).length > 0;
  return claimsIn(profilesOf(manifest), known).length > 0 || manifest.sets.some(isClaimedBy);
}
