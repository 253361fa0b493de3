/** What hvc1 and hev1 ask of hvcC. */

import type { ConfigRecord } from '../../../media/config-record.ts';
import { parameterSetArrays, withCompleteness, withHdrSei } from '../../../media/record-edit.ts';
import { list } from '../../../phrases.ts';
import { FLAG } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { recordFromSamples } from '../../../rules/track/evidence.ts';
import { inBandOption } from '../../../rules/video/hints.ts';
import type { HdrSeiKind } from '../../../video/hdr-metadata.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, onlyKinds, sameMessage } from '../../../video/hdr-metadata.ts';

export const recordCompleteness = rule({
  id: 'mp4/record-completeness',
  on: 'mp4Entry',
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
  on: 'mp4Entry',
  parameters: { required: FLAG },
  fixable: true,
  summary: 'Under hev1, the arrays of parameter sets are not marked complete when samples hold parameter sets.',
  applies: ({ entry, evidence }, { required }) => !entry.outOfBand && (required || evidence.inBandSets.length > 0),
  check: ({ entry: { record, type } }) =>
    record &&
    parameterSetArrays(record).some(({ complete }) => complete) &&
    violation(`array_completeness is 1 under ${type}, which says that no sample holds a parameter set`, {
      fix: { change: 'cleared array_completeness in hvcC', edit: { record: withCompleteness(record, false) } },
    }),
});

export const hdrSeiInRecord = rule({
  id: 'mp4/hdr-sei-in-record',
  on: 'mp4SampleSei',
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
    return violation(`a sample has ${list(unheld.map((kind) => HDR_SEI_NAMES[kind]))} SEI that hvcC does not hold`, {
      fix: edit && {
        change: `added the ${list(HDR_SEI_KINDS.flatMap((kind) => (added[kind] ? HDR_SEI_NAMES[kind] : [])))} SEI to hvcC`,
        edit,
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
