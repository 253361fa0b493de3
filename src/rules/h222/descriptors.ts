/** The HEVC descriptors against the video that they describe. */
import { attempt, HevcSignalError } from '../../errors.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcTimingDescriptor, matchesTiming } from '../../ts/descriptors/hevc-timing.ts';
import { type HevcVideoDescriptor, hevcVideoDescriptor, showIds } from '../../ts/descriptors/hevc-video.ts';
import type { Pmt } from '../../ts/pmt.ts';
import { covers, type KnownStream, profileFor } from '../../ts/signalling/describe.ts';
import {
  contradicts,
  HDR_WCG_NAMES,
  type HdrWcgIdc,
  hdrWcgIdcOf,
  hdrWcgReason,
  tooShallowFor,
} from '../../video/dynamic-range.ts';
import { profileDifferences } from '../../video/hevc/profile-tier-level.ts';
import { anyOf, h222, violation } from '../rule.ts';

export interface EntryFacts extends KnownStream {
  pmt: Pmt;
}

export const entryRules = h222<EntryFacts>(
  {
    id: 'ts/hevc-descriptor-present',
    clause: '2.17.1',
    severity: 'warning',
    fixable: true,
    summary: 'Each HEVC stream has an HEVC video descriptor.',
    check: ({ entry, format }) =>
      !hevcVideoDescriptor.find(entry.descriptors) &&
      violation(`PID ${entry.pid} has no HEVC video descriptor; its video is ${hdrWcgReason(format)}`),
  },
  {
    id: 'ts/hevc-descriptor-placement',
    clause: '2.17.1',
    severity: 'error',
    fixable: true,
    summary: 'The HEVC video descriptor is in the loop of its stream, not of the program.',
    check: ({ pmt }) =>
      hevcVideoDescriptor.find(pmt.descriptors) &&
      violation(`program ${pmt.programNumber} has an HEVC video descriptor in its program loop`),
  },
  {
    id: 'ts/hevc-descriptor-syntax',
    clause: '2.6.95',
    severity: 'error',
    fixable: true,
    summary: 'A stream has one HEVC video descriptor, and it is whole.',
    applies: ({ entry }) => entry.descriptors.some(hevcVideoDescriptor.matches),
    check({ entry: { pid, descriptors } }) {
      const found = descriptors.filter(hevcVideoDescriptor.matches);
      const read = attempt(() => hevcVideoDescriptor.read(found[0]));
      if (read instanceof HevcSignalError) return violation(`PID ${pid}: ${read.message}`);
      return found.length > 1 && violation(`PID ${pid} has ${found.length} HEVC video descriptors`);
    },
  },
  {
    id: 'ts/timing-descriptor',
    clause: '2.6.98',
    severity: 'error',
    fixable: true,
    summary: 'The timing and HRD descriptor gives the time scale and tick of the VUI.',
    applies: ({ entry }) => entry.descriptors.some(hevcTimingDescriptor.matches),
    check({ entry: { pid, descriptors }, format }) {
      const stated = valueIn(descriptors, hevcTimingDescriptor);
      if (!stated) return violation(`the timing and HRD descriptor of PID ${pid} is cut short`);
      const { timeBase } = stated;
      const timing = format.sps.vui?.timing;
      if (!timeBase || !timing || matchesTiming(timeBase, timing)) return false;
      const says = `N ${timeBase.n}, K ${timeBase.k} and a tick of ${timeBase.numUnitsInTick}`;
      const has = `a time scale of ${timing.timeScale} and a tick of ${timing.numUnitsInTick}`;
      return violation(`the timing descriptor of PID ${pid} gives ${says}, where the VUI has ${has}`);
    },
  },
  {
    id: 'ts/hrd-management',
    clause: '2.6.98',
    severity: 'error',
    fixable: true,
    summary: 'With hrd_management_valid_flag, the video has buffering period and picture timing SEI for a NAL HRD.',
    applies: ({ entry }) => valueIn(entry.descriptors, hevcTimingDescriptor)?.hrdManagementValid === true,
    check: ({ entry, hrdSei }) =>
      !hrdSei &&
      violation(
        `PID ${entry.pid} has hrd_management_valid_flag set, without the buffering period and picture timing SEI of a NAL HRD`,
      ),
  },
);

export interface DescriptorFacts extends KnownStream {
  stated: HevcVideoDescriptor;
  /** The value that the user asserts. */
  asserted?: HdrWcgIdc;
}

function isFalse({ stated, format, asserted }: DescriptorFacts): boolean {
  const { hdrWcgIdc } = stated;
  return hdrWcgIdc === asserted ? tooShallowFor(hdrWcgIdc, format.sps) : contradicts(format, hdrWcgIdc);
}

function signalled({ entry, stated: { hdrWcgIdc } }: DescriptorFacts): string {
  return `PID ${entry.pid} is signalled as HDR_WCG_idc ${hdrWcgIdc} (${HDR_WCG_NAMES[hdrWcgIdc]})`;
}

function hasSubPictureHrd({ format }: DescriptorFacts): boolean {
  return format.sps.vui?.hrd?.subPicParamsPresent ?? false;
}

export const descriptorRules = h222<DescriptorFacts>(
  {
    id: 'ts/hevc-descriptor-profile',
    clause: '2.6.96',
    severity: 'error',
    fixable: true,
    summary: "The descriptor has the SPS's profile, tier and flags, and at least its level.",
    check: ({ entry, stated, format }) =>
      anyOf(
        profileDifferences(stated.ptl, profileFor(format.sps, stated.temporalIds)),
        (differences) => `the descriptor of PID ${entry.pid} has ${differences}`,
      ),
  },
  {
    id: 'ts/hdr-wcg-idc',
    clause: '2.6.96',
    severity: 'error',
    fixable: true,
    summary: 'The bitstream does not contradict HDR_WCG_idc.',
    check: (facts) =>
      isFalse(facts) &&
      violation(`${signalled(facts)}, but its video is ${hdrWcgReason(facts.format)}`, {
        fixable: !tooShallowFor(facts.asserted ?? 3, facts.format.sps),
      }),
  },
  {
    id: 'ts/hdr-wcg-idc-exact',
    clause: '2.6.96',
    severity: 'warning',
    fixable: true,
    summary: 'HDR_WCG_idc says as much as the bitstream shows, and no more.',
    applies: (facts) => !isFalse(facts),
    check(facts) {
      const wanted = facts.asserted ?? hdrWcgIdcOf(facts.format);
      return (
        facts.stated.hdrWcgIdc !== wanted &&
        violation(`${signalled(facts)} and should be ${wanted}; its video is ${hdrWcgReason(facts.format)}`)
      );
    },
  },
  {
    id: 'ts/still-picture-flag',
    clause: '2.6.96',
    severity: 'error',
    fixable: true,
    summary: 'A stream with still pictures has HEVC_still_present_flag set.',
    check: ({ entry, still, stated }) =>
      still &&
      !stated.stillPresent &&
      violation(`PID ${entry.pid} has a still picture, and HEVC_still_present_flag is 0`),
  },
  {
    id: 'ts/sub-picture-hrd-flag',
    clause: '2.6.96',
    severity: 'error',
    fixable: true,
    summary: 'The descriptor promises sub-picture HRD parameters only if the VUI has them.',
    check: (facts) =>
      !facts.stated.subPicHrdParamsNotPresent &&
      !hasSubPictureHrd(facts) &&
      violation(
        `sub_pic_hrd_params_not_present_flag of PID ${facts.entry.pid} is 0, but the VUI has no sub-picture HRD parameters`,
      ),
  },
  {
    id: 'ts/sub-picture-hrd-announced',
    clause: '2.6.96',
    severity: 'warning',
    fixable: true,
    summary: 'Sub-picture HRD parameters in the VUI are announced by the descriptor.',
    applies: hasSubPictureHrd,
    check: ({ entry, stated }) =>
      stated.subPicHrdParamsNotPresent &&
      violation(
        `the VUI of PID ${entry.pid} has sub-picture HRD parameters, but sub_pic_hrd_params_not_present_flag is 1`,
      ),
  },
  {
    id: 'ts/temporal-id-range',
    clause: '2.6.96',
    severity: 'error',
    fixable: true,
    summary: 'The descriptor of a temporal layer gives a range of TemporalIds that holds those of its pictures.',
    applies: ({ layered, stated }) => layered || stated.temporalIds !== undefined,
    check({ entry, stated, temporalIds }) {
      if (!stated.temporalIds)
        return violation(`PID ${entry.pid} is a temporal layer, and temporal_layer_subset_flag is 0`);
      return (
        !covers(stated.temporalIds, temporalIds) &&
        violation(
          `PID ${entry.pid} carries TemporalId ${showIds(temporalIds)}, and its descriptor says ${showIds(stated.temporalIds)}`,
        )
      );
    },
  },
);
