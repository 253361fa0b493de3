/**
 * The profile, tier and level that a descriptor or hvcC states, against those of an SPS. By H.222.0 2.6.96 note 1 and
 * ISO/IEC 14496-15 8.3.3.1 it speaks for a whole stream, so it may ask more of a decoder than one sequence needs.
 */

import type { Profile, ProfileTierLevel } from './profile-tier-level.ts';
import { compatibilityFlag, MAIN, MAIN_10 } from './profile-tier-level.ts';

const MAIN_STILL_PICTURE = 3;

/** H.265 A.3: a decoder of each of these plays those before it. */
const NESTED_PROFILES = [MAIN_STILL_PICTURE, MAIN, MAIN_10];

/** The compatibility flags of all the profiles that the video conforms to, whether it sets them or not. */
function conformance({ profileIdc, compatibilityFlags }: Profile): number {
  const rank = NESTED_PROFILES.indexOf(profileIdc);
  const profiles = rank < 0 ? [profileIdc] : NESTED_PROFILES.slice(rank);
  return profiles.reduce((flags, idc) => flags | compatibilityFlag(idc), compatibilityFlags) >>> 0;
}

function coversProfile(stated: Profile, actual: Profile): boolean {
  return (
    stated.profileSpace === actual.profileSpace && (conformance(actual) & compatibilityFlag(stated.profileIdc)) !== 0
  );
}

/** The values of the SPS, except for a wider profile, a higher tier or a higher level in `stated`. */
export function exactProfile(stated: ProfileTierLevel, actual: ProfileTierLevel): ProfileTierLevel {
  const isWider = stated.profileIdc !== actual.profileIdc && coversProfile(stated, actual);
  const { profileIdc, compatibilityFlags, otherConstraints } = isWider ? trueProfile(stated, actual) : actual;
  const highTier = stated.highTier || actual.highTier;
  const levelIdc = Math.max(stated.levelIdc, actual.levelIdc);
  return { ...actual, profileIdc, compatibilityFlags, otherConstraints, highTier, levelIdc };
}

/** `stated`, without any promise that the SPS does not keep. */
export function trueProfile(stated: ProfileTierLevel, actual: ProfileTierLevel): ProfileTierLevel {
  return {
    profileSpace: actual.profileSpace,
    highTier: stated.highTier || actual.highTier,
    profileIdc: coversProfile(stated, actual) ? stated.profileIdc : actual.profileIdc,
    compatibilityFlags: (stated.compatibilityFlags & conformance(actual)) >>> 0,
    progressiveSource: stated.progressiveSource && actual.progressiveSource,
    interlacedSource: stated.interlacedSource && actual.interlacedSource,
    nonPackedConstraint: stated.nonPackedConstraint && actual.nonPackedConstraint,
    frameOnlyConstraint: stated.frameOnlyConstraint && actual.frameOnlyConstraint,
    otherConstraints: Number(BigInt(stated.otherConstraints) & BigInt(actual.otherConstraints)),
    levelIdc: Math.max(stated.levelIdc, actual.levelIdc),
  };
}

const FIELD_NAMES: Record<keyof ProfileTierLevel, string> = {
  profileSpace: 'profile_space',
  highTier: 'tier_flag',
  profileIdc: 'profile_idc',
  compatibilityFlags: 'the compatibility flags',
  progressiveSource: 'progressive_source_flag',
  interlacedSource: 'interlaced_source_flag',
  nonPackedConstraint: 'non_packed_constraint_flag',
  frameOnlyConstraint: 'frame_only_constraint_flag',
  otherConstraints: 'the 44 constraint bits',
  levelIdc: 'level_idc',
};

/** In words, the fields in which `stated` is not as `wanted`, each with the value of the SPS. */
export function profileDifferences(
  stated: ProfileTierLevel,
  wanted: ProfileTierLevel,
  actual: ProfileTierLevel,
): string[] {
  const show = (value: number | boolean): string => (+value > 255 ? `0x${value.toString(16)}` : `${+value}`);
  return (Object.keys(FIELD_NAMES) as (keyof ProfileTierLevel)[])
    .filter((key) => stated[key] !== wanted[key])
    .map((key) => `${FIELD_NAMES[key]} ${show(stated[key])} where the SPS has ${show(actual[key])}`);
}
