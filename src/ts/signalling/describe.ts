/** H.222.0 2.6.96 and 2.6.98: the descriptors that are true of a stream, keeping what is true in those it has. */
import { type HdrWcgIdc, hdrWcgIdcOf } from '../../video/dynamic-range.ts';
import type { ProfileTierLevel } from '../../video/hevc/profile-tier-level.ts';
import type { HevcSps } from '../../video/hevc/sps.ts';
import { valueIn, withValue } from '../descriptors/descriptor.ts';
import {
  type HevcTimingDescriptor,
  hevcTimingDescriptor,
  matchesTiming,
  timeBaseOf,
} from '../descriptors/hevc-timing.ts';
import { type HevcVideoDescriptor, hevcVideoDescriptor, type TemporalIds } from '../descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../layers/hierarchy.ts';
import { isHevc, type Pmt, type PmtStream } from '../pmt.ts';
import type { HevcFormat, ProgramFacts, StreamFacts } from './facts.ts';

export interface DescribeOptions {
  hdrWcgIdc?: HdrWcgIdc;
  timingDescriptor?: boolean;
}

/** An entry of a PMT, with what is known of its video. */
export interface KnownStream extends StreamFacts {
  entry: PmtStream;
  format: HevcFormat;
  layered: boolean;
}

export function knownStreams(pmt: Pmt, facts: ProgramFacts): KnownStream[] {
  return pmt.streams.filter(isHevc).flatMap((entry) => {
    const own = facts.get(entry.pid);
    const base = facts.get(baseOf(pmt, entry)?.pid ?? -1);
    if (!own || !base?.format) return [];
    return [{ ...own, entry, format: base.format, hrdSei: base.hrdSei, layered: isLayered(pmt, entry) }];
  });
}

/** The PMT with true descriptors for each of `streams`. */
export function describeStreams(pmt: Pmt, streams: readonly KnownStream[], options: DescribeOptions): Pmt {
  if (streams.length === 0) return pmt;
  return {
    ...pmt,
    descriptors: withValue(pmt.descriptors, hevcVideoDescriptor, undefined),
    streams: pmt.streams.map((entry) => {
      const stream = streams.find((known) => known.entry === entry);
      if (!stream) return entry;
      const descriptors = withValue(entry.descriptors, hevcVideoDescriptor, trueVideoDescriptor(stream, options));
      return { ...entry, descriptors: withTrueTiming(descriptors, stream, options) };
    }),
  };
}

/** The profile, tier and level of the sub-layer representation that ends at the top of `temporalIds`. */
export function profileFor({ subLayers, ptl }: HevcSps, temporalIds: TemporalIds | undefined): ProfileTierLevel {
  return (temporalIds && subLayers[temporalIds.max]) ?? ptl;
}

export function covers(stated: TemporalIds, seen: TemporalIds): boolean {
  return stated.min <= seen.min && seen.max <= stated.max;
}

function trueVideoDescriptor(stream: KnownStream, options: DescribeOptions): HevcVideoDescriptor {
  const { format, entry, still } = stream;
  const stated = valueIn(entry.descriptors, hevcVideoDescriptor);
  const temporalIds = trueTemporalIds(stream, stated?.temporalIds);
  const ptl = profileFor(format.sps, temporalIds);
  return {
    ptl: { ...ptl, levelIdc: Math.max(ptl.levelIdc, stated?.ptl.levelIdc ?? 0) },
    stillPresent: still || (stated?.stillPresent ?? false),
    picture24HourPresent: stated?.picture24HourPresent ?? false,
    subPicHrdParamsNotPresent: !format.sps.vui?.hrd?.subPicParamsPresent,
    hdrWcgIdc: options.hdrWcgIdc ?? hdrWcgIdcOf(format),
    temporalIds,
  };
}

function trueTemporalIds({ temporalIds, layered, format }: KnownStream, stated?: TemporalIds): TemporalIds | undefined {
  if (stated && covers(stated, temporalIds)) return stated;
  if (layered) return temporalIds;
  return stated && { min: 0, max: Math.max(temporalIds.max, format.sps.subLayers.length - 1) };
}

/** A timing descriptor that is true stays as it is, since later editions use its reserved bits. */
function withTrueTiming(loop: Buffer[], { format, hrdSei }: KnownStream, options: DescribeOptions): Buffer[] {
  const timing = format.sps.vui?.timing;
  const stated = valueIn(loop, hevcTimingDescriptor);
  if (!stated && !(options.timingDescriptor && timing)) return withValue(loop, hevcTimingDescriptor, undefined);
  const keepsTimeBase =
    !timing || (stated?.timeBase ? matchesTiming(stated.timeBase, timing) : !options.timingDescriptor);
  const wanted: HevcTimingDescriptor = {
    hrdManagementValid: hrdSei && (stated?.hrdManagementValid ?? false),
    timeBase: keepsTimeBase ? stated?.timeBase : timeBaseOf(timing),
  };
  const isTrue = keepsTimeBase && wanted.hrdManagementValid === stated?.hrdManagementValid;
  return isTrue ? loop : withValue(loop, hevcTimingDescriptor, wanted);
}
