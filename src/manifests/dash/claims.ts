/** The facts about the @profiles of a manifest, which depend on all its Adaptation Sets together. */

import type { Manifest } from './manifest.ts';
import { type Claim, type Claimant, claimsIn, claimsOf, inEveryPeriod, profilesOf } from './profiles.ts';
import type { ProfilesFacts } from './rules/facts.ts';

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
