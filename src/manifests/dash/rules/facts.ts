/** What the rules on a DASH manifest look at. */

import type { Codecs } from '../../../media/codec-strings.ts';
import type { Size } from '../../../rules/video/constraints.ts';
import type { FileFacts } from '../../rules.ts';
import type { Measured, TimedFacts } from '../measure.ts';
import type { Claim, ProfilesEdit } from '../profiles.ts';
import type { RepresentationSignalling, SetEdit, SetSignalling } from '../signalling.ts';

/** What one value in @profiles asks of an Adaptation Set. A target has one for each of its operation points. */
export interface SetProfile extends Claim {
  /** The pairs of @maxWidth and @maxHeight, smallest first. */
  maxSizes: readonly Size[];
  /** Whether colour descriptors must be EssentialProperty elements. */
  essentialColour: boolean;
  allowsCodecs(set: SetSignalling, codecs: Codecs | undefined): boolean;
  /** The @codecs that the profile prescribes for a type of sample entry, if it allows only one. */
  codecsFor(entry: string, set: SetSignalling): string | undefined;
  describeCodecs(set: SetSignalling, entry: string | undefined): string;
}

/** The profile that edits aim at: the one that the user names, or the closest if the media cannot meet that. */
export interface Aim {
  profile: SetProfile;
  /** Whether the media can meet the profile, as far as is known. */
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

export interface RenditionFacts extends RepresentationFacts {
  measured: Measured;
  /** In seconds: how long the longest Representation of its set lasts, and the longest audio or video of its Period. */
  longest: { inSet: number; inPeriod: number };
}

/** The claims in the @profiles of an Adaptation Set, or without `set`, of the MPD. */
export interface ProfilesFacts {
  set?: SetSignalling;
  claimed: readonly Claim[];
  /** The claims that are not met. */
  untrue: readonly Claim[];
  /** The claim to add: the set meets it once fixed, and so does a set in every Period. */
  due?: Claim;
  /** The claims on which set and MPD disagree: met but absent from the MPD, or inherited from it but not met. */
  inconsistent: readonly Claim[];
}

export interface DashFacts {
  segment: FileFacts;
  timedSegment: TimedFacts;
  /** Each set. `unread` says why some of its media is not read. */
  setMedia: { unread?: string };
  /** Each Representation and each set, of whatever kind. The three subjects below are only of video in MP4. */
  rendition: RenditionFacts;
  renditions: { set: SetSignalling; measured: readonly Measured[] };
  adaptationSet: SetFacts;
  representation: RepresentationFacts;
  profiles: ProfilesFacts;
}

export interface DashEdits {
  rendition: SetEdit;
  renditions: SetEdit;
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
