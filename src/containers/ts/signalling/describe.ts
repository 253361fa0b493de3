/** H.222.0 2.6.96: the HEVC streams of a PMT with what is known of their video, and the descriptor that is true of one. */

import { hdrWcgIdcOf } from '../../../video/dynamic-range.ts';
import type { ProfileTierLevel } from '../../../video/hevc/profile-tier-level.ts';
import type { HevcSps } from '../../../video/hevc/sps.ts';
import type { HevcVideoDescriptor, TemporalIds } from '../descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../layers/hierarchy.ts';
import { isHevc, type Pmt, type PmtStream } from '../psi/pmt.ts';
import type { HevcFormat, ProgramFacts, StreamFacts } from './facts.ts';

/** An entry of a PMT, with what is known of its video. */
export interface KnownStream extends StreamFacts {
  entry: PmtStream;
  format: HevcFormat;
  layered: boolean;
}

export function knownStreams(pmt: Pmt, facts: ProgramFacts): KnownStream[] {
  return pmt.streams.filter(isHevc).flatMap((entry) => {
    const streamFacts = facts.get(entry.pid);
    const base = facts.get(baseOf(pmt, entry)?.pid ?? -1);
    if (!streamFacts || !base?.format) return [];
    return [{ ...streamFacts, entry, format: base.format, hrdSei: base.hrdSei, layered: isLayered(pmt, entry) }];
  });
}

/** The profile, tier and level of the sub-layer representation that ends at the top of `temporalIds`. */
export function profileFor({ subLayers, ptl }: HevcSps, temporalIds: TemporalIds | undefined): ProfileTierLevel {
  return (temporalIds && subLayers[temporalIds.max]) ?? ptl;
}

export function hasSubPictureHrd({ format }: KnownStream): boolean {
  return format.sps.vui?.hrd?.subPicParamsPresent ?? false;
}

export function videoDescriptorOf(stream: KnownStream): HevcVideoDescriptor {
  const temporalIds = stream.layered ? stream.temporalIds : undefined;
  return {
    ptl: profileFor(stream.format.sps, temporalIds),
    stillPresent: stream.still,
    picture24HourPresent: false,
    subPicHrdParamsNotPresent: !hasSubPictureHrd(stream),
    hdrWcgIdc: hdrWcgIdcOf(stream.format),
    temporalIds,
  };
}
