/** Fragments, their indexes and their samples. */

import { list } from '../../../phrases.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { limitsOn } from '../../../rules/video/constraints.ts';
import { inBandOption } from '../../../rules/video/hints.ts';
import { removeParameterSets, repeatParameterSets } from '../../../rules/video/shared-fixes.ts';
import { type AccessUnit, isRap } from '../../../video/access-unit.ts';
import { showRate } from '../../../video/frame-rate.ts';
import { absentSets, setsOf } from '../../../video/in-band-sets.ts';
import { DEPENDS_ON_MASK, DEPENDS_ON_NONE, DEPENDS_ON_OTHERS, NON_SYNC } from '../read/fragment.ts';
import { fragmentingCommand } from '../read/movie.ts';
import { fitsTimescale, indexedTrack } from '../read/segment-index.ts';

export const sequenceNumbers = rule({
  id: 'mp4/sequence-numbers',
  on: 'fragment',
  fixable: true,
  summary: 'Fragments are numbered from 1 in steps of 1.',
  check: ({ sequenceNumber, wanted }) =>
    sequenceNumber !== wanted &&
    violation(`a fragment has sequence_number ${sequenceNumber}, and must have ${wanted}`, {
      fix: { change: 'renumbered the fragments', edit: { sequenceNumber: wanted } },
    }),
});

export const indexReferenceId = rule({
  id: 'mp4/index-reference-id',
  on: 'segmentIndex',
  fixable: true,
  summary: 'reference_ID in sidx is a track_ID.',
  check({ index, movie }) {
    const referenceId = indexedTrack(index, movie)?.id;
    return (
      referenceId !== index.referenceId &&
      violation(`sidx has reference_ID ${index.referenceId}, which is no track's`, {
        fix: referenceId !== undefined && {
          change: `set reference_ID in sidx to ${referenceId}`,
          edit: { referenceId },
        },
      })
    );
  },
});

export const indexTimescale = rule({
  id: 'mp4/index-timescale',
  on: 'segmentIndex',
  fixable: true,
  summary: 'The timescale in sidx is that of its track.',
  check({ index, movie }) {
    const timescale = indexedTrack(index, movie)?.timescale ?? index.timescale;
    return (
      index.timescale !== timescale &&
      violation(`sidx has the timescale ${index.timescale}, and mdhd ${timescale}`, {
        fix: fitsTimescale(index, timescale) && {
          change: `set the timescale in sidx to ${timescale}`,
          edit: { timescale },
        },
      })
    );
  },
});

export const indexOffsets = rule({
  id: 'mp4/index-offsets',
  on: 'subsegment',
  summary: 'Each subsegment in sidx begins where a box does.',
  check: ({ start, aligned }) =>
    !aligned &&
    violation(`sidx has a subsegment at byte ${start}, which is inside a box`, {
      hint: `remux it, which drops the index, with: ${fragmentingCommand()}`,
    }),
});

export const cmafSubsegments = rule({
  id: 'mp4/cmaf-subsegments',
  on: 'subsegment',
  summary: 'For CMAF, each subsegment in sidx is one CMAF fragment.',
  check: ({ start, syncFragments }) =>
    syncFragments > 1 &&
    violation(`the subsegment at byte ${start} holds ${syncFragments} CMAF fragments`, {
      hint: 'index each fragment by itself',
    }),
});

/** ISO/IEC 14496-12 8.8.3.1: the sample flags that are true of an access unit. An open-GOP picture may count as a sync sample or not. */
function trueFlags(flags: number, accessUnit: AccessUnit, encrypted: boolean): number {
  const closed = accessUnit.irap && accessUnit.picture !== 'CRA';
  const dependsOn = (value: number): number => ((flags & ~DEPENDS_ON_MASK) | value) >>> 0;
  if (closed) return (dependsOn(DEPENDS_ON_NONE) & ~NON_SYNC) >>> 0;
  if (accessUnit.intra) return dependsOn(DEPENDS_ON_NONE);
  // If the slice headers cannot be read, a non-IRAP picture may still be an I picture, so the flags stay.
  if (encrypted || accessUnit.missing || !accessUnit.format) return flags;
  const claimsIntra = (flags & DEPENDS_ON_MASK) === DEPENDS_ON_NONE;
  return ((claimsIntra ? dependsOn(DEPENDS_ON_OTHERS) : flags) | NON_SYNC) >>> 0;
}

export const firstSampleFlags = rule({
  id: 'mp4/first-sample-flags',
  on: 'firstSample',
  fixable: true,
  summary:
    "Under hev1 and avc3, the flags of a fragment's first sample say whether it is a sync sample and an I picture.",
  applies: ({ entry }) => !entry.outOfBand,
  check({ entry, accessUnit, flags }) {
    const wanted = trueFlags(flags, accessUnit, entry.encrypted);
    const hex = (value: number): string => `0x${value.toString(16).padStart(8, '0')}`;
    return (
      wanted !== flags &&
      violation(`the first sample of a fragment has the flags ${hex(flags)}, and must have ${hex(wanted)}`, {
        fix: { change: 'corrected the flags of the first sample of fragments', edit: { flags: wanted } },
      })
    );
  },
});

export const openGop = rule({
  id: 'mp4/open-gop',
  on: 'openGop',
  summary: 'No fragment opens on a CRA picture that has RASL pictures.',
  // There is no fix: the CRA picture stays a sync sample, since players seek by that flag.
  check: () =>
    violation(
      'a fragment opens on a CRA picture with RASL pictures, which a player that starts or switches there cannot decode',
      { hint: 'encode again with -x265-params open-gop=0' },
    ),
});

export const outOfBandParameterSets = rule({
  id: 'mp4/out-of-band-parameter-sets',
  on: 'mp4Sample',
  fixable: true,
  summary: 'Under hvc1 and avc1, no parameter set is in the samples.',
  applies: ({ entry }) => entry.outOfBand,
  check({ entry, accessUnit, setsAreCopies, separateInit }) {
    const sets = setsOf(accessUnit);
    if (sets.length === 0) return;
    const found = `a sample holds parameter sets under ${entry.type}`;
    if (setsAreCopies)
      return violation(found, {
        fix: !separateInit && removeParameterSets(sets),
        hint: 'other segments may need them; fix the manifest, or the init segment and all its segments joined',
      });
    return violation(`${found}, and those of the track differ from the sample entry's`, {
      option: entry.codec === 'hevc' && inBandOption('use'),
      hint: entry.codec === 'hevc' ? undefined : `remux it with: ${fragmentingCommand('avc3')}`,
    });
  },
});

export const inBandParameterSets = rule({
  id: 'mp4/in-band-parameter-sets',
  on: 'mp4Sample',
  fixable: true,
  summary: 'Under hev1 and avc3, a sync sample or other random access point holds the parameter sets that it needs.',
  applies: ({ entry, accessUnit }) => !entry.outOfBand && isRap(accessUnit),
  check({ entry, accessUnit }) {
    const absent = absentSets(accessUnit);
    return (
      absent.length > 0 &&
      violation(`a sync sample under ${entry.type} does not hold its ${list(absent)}`, {
        fix: repeatParameterSets(accessUnit),
      })
    );
  },
});

export const sampleTiming = rule({
  id: 'mp4/sample-timing',
  on: 'sampleTiming',
  parameters: limitsOn('name', 'frameRates'),
  summary: 'Sample times keep to an allowed frame rate.',
  check: ({ run }, constraints) =>
    !constraints.frameRates.some(run.fits) &&
    violation(`samples are timed at ${showRate(run.rate)} a second, which ${constraints.name} does not allow`),
});
