/** The decoder configuration record: hvcC or avcC. */

import { type ConfigRecord, RECORD_BOXES } from '../../../media/config-record.ts';
import {
  parameterSetArrays,
  recordLevel,
  sameRecord,
  withCompleteness,
  withEditedUnits,
  withFormat,
  withHdrSei,
  withParameterSets,
} from '../../../media/record-edit.ts';
import { list } from '../../../phrases.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { highestLevel, recordFromSamples, replacementOf } from '../../../rules/track/evidence.ts';
import { inBandOption } from '../../../rules/video/hints.ts';
import type { HdrSeiKind } from '../../../video/hdr-metadata.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, onlyKinds, sameMessage } from '../../../video/hdr-metadata.ts';
import { profileDifferences, trueProfile } from '../../../video/hevc/stated-profile.ts';
import { levelName } from '../../../video/levels.ts';
import type { Nal } from '../../../video/nal.ts';
import { PARAMETER_SETS, sameUnit } from '../../../video/nal.ts';
import type { Sps } from '../../../video/parameter-sets.ts';
import { withStopBit } from '../../../video/sei.ts';
import { editedEntry, lackingSets } from '../read/sample-entry.ts';

/** Whether the target wants parameter sets both in the record and in the samples under hev1 and avc3. */
interface InBand {
  required: boolean;
}

export const recordParameterSets = rule({
  id: 'mp4/record-parameter-sets',
  on: 'sampleEntry',
  fixable: true,
  summary: 'The sample entry has a decoder configuration record with the parameter sets.',
  check({ entry, evidence }, { required }: InBand) {
    const lacking = lackingSets(entry);
    if (lacking.length === 0 || (entry.record && !entry.outOfBand && !required)) return;
    const box = RECORD_BOXES[entry.codec];
    const record = recordFromSamples(entry, evidence);
    const left = lackingSets(editedEntry(entry, { record }));
    const change = `rewrote ${box} from the parameter sets${record ? `, for level ${levelName(entry.codec, recordLevel(record))}` : ''}`;
    return violation(`${box} ${entry.record ? `has no ${list(lacking)}` : 'is missing or empty'}`, {
      fix: left.length < lacking.length && { change, edit: { record }, partial: left.length > 0 },
    });
  },
});

export const recordCompleteness = rule({
  id: 'mp4/record-completeness',
  on: 'sampleEntry',
  fixable: true,
  summary: 'Under hvc1, the arrays of parameter sets are marked complete.',
  applies: ({ entry }) => entry.record?.codec === 'hevc' && entry.outOfBand,
  check: ({ entry: { record, type }, keepsSets }) =>
    record &&
    parameterSetArrays(record).some(({ complete }) => !complete) &&
    violation(`array_completeness is 0 for parameter sets under ${type}`, {
      fix: !keepsSets && { change: 'set array_completeness in hvcC', edit: { record: withCompleteness(record, true) } },
    }),
});

export const recordIncompleteInBand = rule({
  id: 'mp4/record-incomplete-in-band',
  on: 'sampleEntry',
  fixable: true,
  summary: 'Under hev1, the arrays of parameter sets are not marked complete when samples hold parameter sets.',
  applies: ({ entry, evidence }, { required }: InBand) =>
    !entry.outOfBand && (required || evidence.inBandSets.length > 0),
  check: ({ entry: { record, type } }) =>
    record &&
    parameterSetArrays(record).some(({ complete }) => complete) &&
    violation(`array_completeness is 1 under ${type}, which says that no sample holds a parameter set`, {
      fix: { change: 'cleared array_completeness in hvcC', edit: { record: withCompleteness(record, false) } },
    }),
});

export const recordStale = rule({
  id: 'mp4/record-stale',
  on: 'recordSets',
  fixable: true,
  summary: 'No parameter set in the record is replaced by the first sample before a picture uses it.',
  applies: ({ entry, openingSets }) => entry.record !== undefined && openingSets.length > 0,
  check({ entry: { codec, nals, record }, openingSets }) {
    const used = (nal: Nal): Buffer => {
      const { bytes } = replacementOf(codec, nal, openingSets) ?? nal;
      return sameUnit(bytes, nal.bytes) ? nal.bytes : bytes;
    };
    const stale = new Set(nals.flatMap((nal) => (used(nal) === nal.bytes ? [] : nal.kind)));
    const box = RECORD_BOXES[codec];
    return anyOf([...stale], (kinds) => `the first sample replaces the ${kinds} in ${box} before any picture uses it`, {
      fix: record && {
        change: `put the parameter sets that the pictures use in ${box}`,
        edit: { record: withEditedUnits(record, used) },
      },
    });
  },
});

export const recordOrder = rule({
  id: 'mp4/record-order',
  on: 'sampleEntry',
  fixable: true,
  summary: 'hvcC begins with one array each of VPS, SPS and PPS, in that order, which is how a decoder needs them.',
  applies: ({ entry }) => entry.codec === 'hevc',
  check({ entry: { record, nals } }) {
    if (!record) return;
    const isComplete = parameterSetArrays(record).every(({ complete }) => complete);
    const ordered = withParameterSets(record, nals, isComplete);
    // A decoder may drop a set that comes ahead of the one that it refers to. Any other order does no harm.
    const firsts = PARAMETER_SETS.hevc
      .map((kind) => nals.findIndex((nal) => nal.kind === kind))
      .filter((at) => at >= 0);
    const advice = firsts.every((at, i) => i === 0 || firsts[i - 1] < at);
    return (
      !sameRecord(withCompleteness(record, isComplete), ordered) &&
      violation('hvcC does not begin with one array each of VPS, SPS and PPS, in that order', {
        fix: { change: 'put the arrays of hvcC in order', edit: { record: ordered } },
        advice,
      })
    );
  },
});

/** Whether the target wants the very profile, tier and flags of the SPS in hvcC. If not, wider ones will do. */
interface Match {
  exact: boolean;
}

function differences(record: ConfigRecord, sps: Sps, { exact }: Match): string[] {
  const field = (name: string, stated: number, actual: number): string[] =>
    stated === actual ? [] : [`${name} ${stated} where the SPS has ${actual}`];
  if (record.codec === 'hevc' && sps.codec === 'hevc') {
    const covering = trueProfile(record.ptl, sps.ptl);
    return [
      ...profileDifferences(record.ptl, exact ? { ...sps.ptl, levelIdc: covering.levelIdc } : covering, sps.ptl),
      ...field('chromaFormat', record.chromaFormatIdc, sps.chromaFormatIdc),
      ...field('a luma bit depth of', record.bitDepthLuma, sps.bitDepthLuma),
      ...field('a chroma bit depth of', record.bitDepthChroma, sps.bitDepthChroma),
    ];
  }
  if (record.codec === 'hevc' || sps.codec === 'hevc') return [];
  return [
    ...field('the profile', record.profileIdc, sps.profileIdc),
    ...field('profile_compatibility', record.constraintFlags, sps.constraintFlags),
    ...(record.levelIdc < sps.levelIdc ? field('the level', record.levelIdc, sps.levelIdc) : []),
  ];
}

export const recordMatches = rule({
  id: 'mp4/record-matches',
  on: 'entryFormat',
  fixable: true,
  summary: "The decoder configuration record has the SPS's profile and format, and at least its level.",
  applies: ({ entry }) => entry.record !== undefined,
  check({ entry, evidence, format: { sps } }, match: Match) {
    const stated = entry.record as ConfigRecord;
    const box = RECORD_BOXES[entry.codec];
    const level = highestLevel(entry, evidence);
    if (differences(stated, sps, match).length === 0 && recordLevel(stated) >= level) return;
    const fitsAll = (record: ConfigRecord): boolean =>
      recordLevel(record) >= level &&
      evidence.formats.every((format) => differences(record, format.sps, match).length === 0);
    const record = [stated, ...evidence.formats.map((format) => withFormat(stated, format.sps, level))].find(fitsAll);
    const fix = record && {
      change: `rewrote ${box} from the parameter sets, for level ${levelName(entry.codec, recordLevel(record))}`,
      edit: { record },
    };
    return (
      anyOf(differences(stated, sps, match), (fields) => `${box} has ${fields}`, { fix }) ||
      violation(`${box} has the level ${recordLevel(stated)} where another SPS has ${level}`, { fix, advice: true })
    );
  },
});

export const recordSeiStopBit = rule({
  id: 'mp4/record-sei-stop-bit',
  on: 'sampleEntry',
  fixable: true,
  summary: 'Each SEI NAL unit in hvcC ends in its stop bit.',
  applies: ({ entry }) => entry.nals.some(({ kind }) => kind === 'SEI'),
  check: ({ entry: { codec, nals, record } }) =>
    record &&
    nals.some((nal) => withStopBit(codec, nal)) &&
    violation('an SEI NAL unit in hvcC lacks its stop bit, so a decoder may drop its last message', {
      fix: {
        change: 'added the stop bit to the SEI in hvcC',
        edit: { record: withEditedUnits(record, (nal) => withStopBit(codec, nal) ?? nal.bytes) },
      },
    }),
});

export const hdrSeiInRecord = rule({
  id: 'mp4/hdr-sei-in-record',
  on: 'sampleSei',
  fixable: true,
  summary: 'Under hvc1, mastering display and light level SEI are in hvcC, and never change.',
  applies: ({ entry, sei }) => entry.outOfBand && HDR_SEI_KINDS.some((kind) => sei[kind]),
  check({ entry, evidence, sei, recordSei }) {
    const unheld = HDR_SEI_KINDS.filter((kind) => sei[kind] && !sameMessage(sei[kind], recordSei[kind]));
    if (unheld.length === 0) return;
    // SEI in the record holds for every picture.
    const isConstant = (kind: HdrSeiKind): boolean =>
      !evidence.lacksFormats && evidence.formats.every((format) => sameMessage(format[kind], sei[kind]));
    const added = onlyKinds(
      sei,
      unheld.filter((kind) => !recordSei[kind] && isConstant(kind)),
    );
    const stated = entry.record ?? recordFromSamples(entry, evidence);
    // The rule is broken at every RAP, and only `fix` needs the new record, so that is written on demand.
    const edit = stated?.codec === 'hevc' &&
      HDR_SEI_KINDS.some((kind) => added[kind]) && {
        get record(): ConfigRecord {
          return withHdrSei(stated, added);
        },
      };
    const partial = unheld.some((kind) => !sameMessage(sei[kind], added[kind]));
    return violation(`a sample has ${list(unheld.map((kind) => HDR_SEI_NAMES[kind]))} SEI that hvcC does not hold`, {
      fix: edit && {
        change: `added the ${list(HDR_SEI_KINDS.flatMap((kind) => (added[kind] ? HDR_SEI_NAMES[kind] : [])))} SEI to hvcC`,
        edit,
        partial,
      },
      option: inBandOption('metadata that changes needs'),
    });
  },
});

export const hdrSeiConstant = rule({
  id: 'mp4/hdr-sei-constant',
  on: 'usedEntries',
  summary: 'Under hvc1, every sample entry has the same mastering display and light level SEI.',
  applies: ({ entries }) => entries.filter(({ entry }) => entry.outOfBand).length > 1,
  check({ entries }) {
    const [first, ...others] = entries.flatMap(({ entry, format }) => (entry.outOfBand ? format : []));
    return anyOf(
      HDR_SEI_KINDS.map(
        (kind) => others.some((other) => !sameMessage(other[kind], first[kind])) && HDR_SEI_NAMES[kind],
      ),
      (names) => `the sample entries differ in their ${names} SEI, which under hvc1 is constant for the whole file`,
      { option: inBandOption('metadata that changes needs') },
    );
  },
});
