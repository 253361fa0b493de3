/** H.265 7.3.3: profile, tier and level. */
import { type BitReader, repeat } from '../../bits/reader.ts';
import { BitWriter } from '../../bits/writer.ts';

export interface Profile {
  profileSpace: number;
  highTier: boolean;
  profileIdc: number;
  /** Flag 0 is the most significant bit. */
  compatibilityFlags: number;
  progressiveSource: boolean;
  interlacedSource: boolean;
  nonPackedConstraint: boolean;
  frameOnlyConstraint: boolean;
  /** The 44 bits between the frame-only flag and the level. */
  otherConstraints: number;
}

/** The twelve bytes that the SPS, the HEVC video descriptor and hvcC share. */
export interface ProfileTierLevel extends Profile {
  levelIdc: number;
}

export const MAIN = 1;
export const MAIN_10 = 2;

function readProfile(bits: BitReader, prefix: string): Profile {
  return {
    profileSpace: bits.u(2, `${prefix}profile_space`),
    highTier: bits.flag(`${prefix}tier_flag`),
    profileIdc: bits.u(5, `${prefix}profile_idc`),
    compatibilityFlags: bits.u(32, `${prefix}profile_compatibility_flag`),
    progressiveSource: bits.flag(`${prefix}progressive_source_flag`),
    interlacedSource: bits.flag(`${prefix}interlaced_source_flag`),
    nonPackedConstraint: bits.flag(`${prefix}non_packed_constraint_flag`),
    frameOnlyConstraint: bits.flag(`${prefix}frame_only_constraint_flag`),
    otherConstraints: bits.u(44, `${prefix}reserved_zero_44bits`),
  };
}

export function readProfileTierLevel(bits: BitReader, prefix = 'general_'): ProfileTierLevel {
  return { ...readProfile(bits, prefix), levelIdc: bits.u(8, `${prefix}level_idc`) };
}

export function writeProfileTierLevel(ptl: ProfileTierLevel): Buffer {
  return new BitWriter()
    .u(2, ptl.profileSpace)
    .flag(ptl.highTier)
    .u(5, ptl.profileIdc)
    .u(32, ptl.compatibilityFlags)
    .flag(ptl.progressiveSource)
    .flag(ptl.interlacedSource)
    .flag(ptl.nonPackedConstraint)
    .flag(ptl.frameOnlyConstraint)
    .u(44, ptl.otherConstraints)
    .u(8, ptl.levelIdc)
    .finish();
}

/** A sub_layer_level_idc, and the bit at which it lies. */
export interface SubLayerLevel {
  at: number;
  levelIdc: number;
}

/**
 * One entry for each sub-layer, the general values last. Absent values are those of the next higher sub-layer. `levels`
 * gains those that are coded.
 */
export function readSubLayerProfiles(bits: BitReader, subLayers: number, levels: SubLayerLevel[]): ProfileTierLevel[] {
  const general = readProfileTierLevel(bits);
  const present = repeat(subLayers - 1, () => ({
    profile: bits.flag('sub_layer_profile_present_flag'),
    level: bits.flag('sub_layer_level_present_flag'),
  }));
  if (subLayers > 1) bits.skip(2 * (9 - subLayers), 'reserved_zero_2bits');
  const stated = present.map(({ profile, level }) => {
    const values = profile ? readProfile(bits, 'sub_layer_') : {};
    if (!level) return values;
    const coded = { at: bits.position, levelIdc: bits.u(8, 'sub_layer_level_idc') };
    levels.push(coded);
    return { ...values, levelIdc: coded.levelIdc };
  });
  const all = [general];
  for (const values of stated.reverse()) all.unshift({ ...all[0], ...values });
  return all;
}

export function compatibilityFlag(profileIdc: number): number {
  return 2 ** (31 - profileIdc);
}

export const HEVC_PROFILES: Record<number, string> = {
  1: 'Main',
  2: 'Main 10',
  3: 'Main Still Picture',
  4: 'Range Extensions',
};

export function describeHevcProfile({ profileIdc, highTier, levelIdc }: ProfileTierLevel): string {
  const name = HEVC_PROFILES[profileIdc] ?? `profile ${profileIdc}`;
  return `${name}, ${highTier ? 'High' : 'Main'} tier, level ${+(levelIdc / 30).toFixed(2)}`;
}
