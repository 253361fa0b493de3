/** The static HDR metadata of an entry, which follows the SEI of its pictures. */

import { withEditedUnits } from '../../media/record-edit.ts';
import type { EntryEdit } from '../../media/track.ts';
import { list } from '../../phrases.ts';
import type { HdrSei, HdrSeiKind } from '../../video/hdr-metadata.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, sameMessage, showMessage } from '../../video/hdr-metadata.ts';
import { withHdrValues } from '../../video/sei-edit.ts';
import { headerValue } from '../../video/static-hdr.ts';
import { type Fix, violation } from '../rule.ts';
import { SET_HDR_METADATA } from '../video/hints.ts';
import type { EntryFacts } from './facts.ts';
import { trackRule } from './rule.ts';

/** The value that mdcv or clli should have, and any SEI that contradicts the box. A value from the options wins. */
function wantedValue({ entry: { hdr }, evidence }: EntryFacts, kind: HdrSeiKind): ReturnType<typeof headerValue> {
  const asserted = evidence.assertedSei?.[kind];
  if (asserted)
    return {
      wanted: asserted,
      contradiction: hdr[kind] && !sameMessage(asserted, hdr[kind]) ? asserted : undefined,
    };
  const value = headerValue(kind, evidence.formats, hdr);
  return evidence.lacksFormats ? { ...value, wanted: undefined } : value;
}

function writeValue({ entry }: EntryFacts, kind: HdrSeiKind, value: HdrSei[HdrSeiKind]): Fix<EntryEdit> {
  const hdr = { ...entry.hdr, [kind]: value };
  return { change: `wrote ${showMessage(kind, hdr)} in ${entry.terms.hdr[kind]}`, edit: { hdr } };
}

export const hdrStated = trackRule({
  on: 'entry',
  fixable: true,
  summary: (terms) =>
    `Video with sound mastering display and light level SEI has ${terms.hdr.masteringDisplay} and ${terms.hdr.contentLight}, where one value holds for all of it.`,
  check(facts) {
    const kinds = HDR_SEI_KINDS.filter((kind) => !facts.entry.hdr[kind] && wantedValue(facts, kind).wanted);
    if (kinds.length === 0) return;
    const messages = list(kinds.map((kind) => HDR_SEI_NAMES[kind]));
    const { terms } = facts.entry;
    const lacking = kinds.map((kind) => terms.hdr[kind]);
    return violation(`the video has ${messages} SEI, and ${terms.entry} no ${list(lacking, 'or')}`, {
      fix: writeValue(facts, kinds[0], wantedValue(facts, kinds[0]).wanted),
    });
  },
});

export const hdrAgrees = trackRule({
  on: 'entry',
  fixable: true,
  summary: (terms) =>
    `${terms.hdr.masteringDisplay} and ${terms.hdr.contentLight} have the values of the SEI, unless those are unknown or doubtful. Where they change, ${terms.hdr.contentLight} has the maxima.`,
  applies: ({ entry, evidence }) =>
    HDR_SEI_KINDS.some((kind) => entry.hdr[kind] && evidence.formats.some((format) => format[kind])),
  check(facts) {
    const untrue = HDR_SEI_KINDS.map((kind) => ({ kind, ...wantedValue(facts, kind) })).filter(
      ({ contradiction }) => contradiction,
    );
    if (untrue.length === 0) return;
    const faults = untrue.map(
      ({ kind, contradiction }) =>
        `${facts.entry.terms.hdr[kind]} says ${showMessage(kind, facts.entry.hdr)}, and the SEI ${showMessage(kind, { [kind]: contradiction })}`,
    );
    const next = untrue.find(({ wanted }) => wanted);
    return violation(faults.join('; '), {
      fix: next && writeValue(facts, next.kind, next.wanted),
      option: SET_HDR_METADATA,
    });
  },
});

export const recordHdrRequested = trackRule({
  on: 'entry',
  fixable: true,
  summary: (terms) =>
    `With \`fix --master-display\` or \`--max-cll\`, such SEI in ${terms.record.hevc} has those values.`,
  check({ entry: { codec, nals, record, terms }, evidence: { assertedSei: sei } }) {
    if (!sei || !record || !nals.some((nal) => withHdrValues(codec, nal, sei))) return;
    return violation(`the HDR SEI in ${terms.record[codec]} has other values`, {
      fix: {
        change: `replaced the HDR SEI in ${terms.record[codec]}`,
        edit: { record: withEditedUnits(record, (nal) => withHdrValues(codec, nal, sei) ?? nal.bytes) },
      },
    });
  },
});
