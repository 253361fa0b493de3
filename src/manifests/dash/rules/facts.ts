/** What the rules on a DASH manifest look at. */

import type { Codecs } from '../../../media/codec-strings.ts';
import type { Size } from '../../../rules/video/constraints.ts';
import type { Claim, ProfilesEdit } from '../profiles.ts';
import type { RepresentationSignalling, SetEdit, SetSignalling } from '../signalling.ts';

/** What one value in @profiles asks of an Adaptation Set. A target has one for each of its operation points. */
export interface SetProfile extends Claim {
  /** The pairs of @maxWidth and @maxHeight, smallest first. */
  maxSizes: readonly Size[];
  /** Whether it demands that colour descriptors are Essential. */
  essentialColour: boolean;
  allowsCodecs(set: SetSignalling, codecs: Codecs | undefined): boolean;
  /** The @codecs that it gives for a type of sample entry, if it gives just one. */
  codecsFor(entry: string, set: SetSignalling): string | undefined;
  describeCodecs(set: SetSignalling, entry: string | undefined): string;
}

/** The profile that edits aim at. If the media cannot meet the one that the user names, it is the closest. */
export interface Aim {
  profile: SetProfile;
  /** Whether nothing that is known of the media bars it. */
  inReach: boolean;
}

export interface SetFacts {
  set: SetSignalling;
  aim?: Aim;
}

export interface RepresentationFacts {
  set: SetSignalling;
  representation: RepresentationSignalling;
}

/** The claims in the @profiles of an Adaptation Set, or without `set`, of the MPD. */
export interface ProfilesFacts {
  set?: SetSignalling;
  claimed: readonly Claim[];
  /** Those that are not met. */
  untrue: readonly Claim[];
  /** What it meets once it is fixed, and may claim because a set in every Period does. */
  due?: Claim;
  /** The true claims in which its list and the MPD's disagree: its own that the MPD lacks, or inherited ones that it does not meet. */
  inconsistent: readonly Claim[];
}

export interface DashFacts {
  /** `strayRange` is present, if only as undefined, when the file has byte ranges and could be read. */
  segment: { name: string; problem?: string; strayRange?: string };
  /** Each video set. `unread` says why some of its media is not read. */
  setMedia: { unread?: string };
  adaptationSet: SetFacts;
  representation: RepresentationFacts;
  profiles: ProfilesFacts;
}

export interface DashEdits {
  adaptationSet: SetEdit;
  representation: SetEdit;
  profiles: ProfilesEdit;
}

declare module '../../../pass/operation-points.ts' {
  interface OperationPoints {
    /** The same object each time, so that claims can be compared by identity. */
    profileOf(point: OperationPoint): SetProfile;
  }
}

declare module '../../../rules/rule.ts' {
  interface Facts extends DashFacts {}
  interface Edits extends DashEdits {}
}
