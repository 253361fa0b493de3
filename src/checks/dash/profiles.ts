/**
 * The operation points in @profiles. By ISO/IEC 23009-1 5.3.7.2 the list of a set is a subset of the MPD's, which a
 * set without one inherits. A claim in the MPD needs a conforming set in every Period.
 */
import { profilesIn, type SetSignalling } from '../../dash/signalling.ts';
import { claimedPoints } from '../../rules/ts26116/manifest-colour.ts';
import { OPERATION_POINTS, type OperationPoint, URN_PREFIX } from '../../rules/ts26116/operation-points.ts';

/** The profile that any MPD may have. @profiles is mandatory, so it stands in where nothing else is left. */
const FULL_PROFILE = 'urn:mpeg:dash:profile:full:2011';

/** A video Adaptation Set, as far as claims go. */
export interface Claimant {
  period: unknown;
  /** Whether all its media has been read. */
  complete: boolean;
  meets(op: OperationPoint): boolean;
}

/** A list of profiles without the operation points that do not hold. It stays as it is written if they all do. */
export function withoutClaims(
  profiles: string | undefined,
  holds: (op: OperationPoint) => boolean,
): string | undefined {
  const kept = profilesIn(profiles).filter((profile) => claimedPoints(profile).every(holds));
  return kept.length === profilesIn(profiles).length ? profiles : kept.join(',') || undefined;
}

export function isMetInEveryPeriod(
  op: OperationPoint,
  periods: readonly unknown[],
  sets: readonly Claimant[],
): boolean {
  const met = new Set<unknown>();
  for (const set of sets) if (!met.has(set.period) && set.meets(op)) met.add(set.period);
  return periods.every((period) => met.has(period));
}

/** Edits the lists of the sets, which hold only claims that are true of them, and returns the list for the MPD. */
export function settleProfiles(
  stated: string | undefined,
  periods: readonly unknown[],
  sets: readonly (Claimant & { wanted: SetSignalling; hadList: boolean })[],
): string | undefined {
  const lists = sets.flatMap(({ wanted }) => [wanted, ...wanted.representations].map(({ attributes }) => attributes));
  const before = claimedPoints(stated);
  const named = new Set([...before, ...lists.flatMap(({ profiles }) => claimedPoints(profiles))]);
  const claims = OPERATION_POINTS.filter((op) => named.has(op) && isMetInEveryPeriod(op, periods, sets));
  for (const attributes of lists) attributes.profiles = withoutClaims(attributes.profiles, (op) => claims.includes(op));

  const plain = withoutClaims(stated, () => false) ?? FULL_PROFILE;
  let needsPlain = claims.length === 0 && before.length > 0;
  for (const {
    wanted: { attributes },
    hadList,
    complete,
    meets,
  } of sets) {
    const mayInherit = (op: OperationPoint): boolean => (complete || before.includes(op)) && meets(op);
    if (!hadList && claimedPoints(attributes.profiles).length === 0) attributes.profiles = undefined;
    if (attributes.profiles !== undefined || claims.every(mayInherit)) continue;
    attributes.profiles = [plain, ...claims.filter(mayInherit).map(urnOf)].join(',');
    needsPlain = true;
  }
  const kept = withoutClaims(stated, (op) => claims.includes(op));
  const added = claims.filter((op) => !before.includes(op)).map(urnOf);
  const lacksPlain = plain === FULL_PROFILE && !profilesIn(kept).includes(plain) && (needsPlain || added.length > 0);
  return [lacksPlain && plain, kept, ...added].filter(Boolean).join(',') || stated;
}

export function urnOf({ name }: OperationPoint): string {
  return URN_PREFIX + name;
}
