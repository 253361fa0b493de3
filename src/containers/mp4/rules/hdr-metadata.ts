/** The static HDR metadata of a sample entry. Its boxes follow the SEI of its pictures. */

import { RECORD_BOXES } from '../../../media/config-record.ts';
import { withEditedUnits } from '../../../media/record-edit.ts';
import { list } from '../../../phrases.ts';
import { type Fix, rule, violation } from '../../../rules/rule.ts';
import { SET_HDR_METADATA } from '../../../rules/video/hints.ts';
import type { HdrSei } from '../../../video/hdr-metadata.ts';
import {
  HDR_SEI_KINDS,
  HDR_SEI_NAMES,
  type HdrSeiKind,
  sameMessage,
  showMessage,
} from '../../../video/hdr-metadata.ts';
import { withHdrValues } from '../../../video/sei-edit.ts';
import { headerValue } from '../../../video/static-hdr.ts';
import { HDR_BOXES } from '../read/hdr-boxes.ts';
import type { EntryEdit } from '../read/sample-entry.ts';
import type { EntryFacts } from './facts.ts';

/** What one box should say, and what the SEI says against it. What the options assert is written as it is given. */
function boxValue({ entry: { hdrBoxes }, evidence }: EntryFacts, kind: HdrSeiKind): ReturnType<typeof headerValue> {
  const asserted = evidence.assertedSei?.[kind];
  if (asserted)
    return {
      wanted: asserted,
      contradiction: hdrBoxes[kind] && !sameMessage(asserted, hdrBoxes[kind]) ? asserted : undefined,
    };
  const value = headerValue(kind, evidence.formats, hdrBoxes);
  return evidence.lacksFormats ? { ...value, wanted: undefined } : value;
}

function writeBox({ entry }: EntryFacts, kind: HdrSeiKind, value: HdrSei[HdrSeiKind]): Fix<EntryEdit> {
  const hdrBoxes = { ...entry.hdrBoxes, [kind]: value };
  return { change: `wrote ${showMessage(kind, hdrBoxes)} in ${HDR_BOXES[kind]}`, edit: { hdrBoxes } };
}

export const boxesPresent = rule({
  id: 'mp4/hdr-boxes-present',
  on: 'sampleEntry',
  fixable: true,
  summary:
    'Video with sound mastering display and light level SEI has the boxes mdcv and clli, where one value holds for all of it.',
  check(facts) {
    const kinds = HDR_SEI_KINDS.filter((kind) => !facts.entry.hdrBoxes[kind] && boxValue(facts, kind).wanted);
    if (kinds.length === 0) return;
    const messages = list(kinds.map((kind) => HDR_SEI_NAMES[kind]));
    const boxes = kinds.map((kind) => HDR_BOXES[kind]);
    return violation(`the video has ${messages} SEI, and the sample entry no ${list(boxes, 'or')}`, {
      fix: writeBox(facts, kinds[0], boxValue(facts, kinds[0]).wanted),
    });
  },
});

export const boxes = rule({
  id: 'mp4/hdr-boxes',
  on: 'sampleEntry',
  fixable: true,
  summary:
    'mdcv and clli have the values of the SEI, unless those are unknown or doubtful. Where they change, clli has the maxima.',
  applies: ({ entry, evidence }) =>
    HDR_SEI_KINDS.some((kind) => entry.hdrBoxes[kind] && evidence.formats.some((format) => format[kind])),
  check(facts) {
    const untrue = HDR_SEI_KINDS.map((kind) => ({ kind, ...boxValue(facts, kind) })).filter(
      ({ contradiction }) => contradiction,
    );
    if (untrue.length === 0) return;
    const faults = untrue.map(
      ({ kind, contradiction }) =>
        `${HDR_BOXES[kind]} says ${showMessage(kind, facts.entry.hdrBoxes)}, and the SEI ${showMessage(kind, { [kind]: contradiction })}`,
    );
    const next = untrue.find(({ wanted }) => wanted);
    return violation(faults.join('; '), {
      fix: next && { ...writeBox(facts, next.kind, next.wanted), partial: untrue.some(({ wanted }) => !wanted) },
      option: SET_HDR_METADATA,
    });
  },
});

export const requested = rule({
  id: 'mp4/hdr-metadata-requested',
  on: 'sampleEntry',
  fixable: true,
  summary: 'With `fix --master-display` or `--max-cll`, such SEI in hvcC has those values.',
  check({ entry: { codec, nals, record }, evidence: { assertedSei: sei } }) {
    if (!sei || !record || !nals.some((nal) => withHdrValues(codec, nal, sei))) return;
    return violation(`the HDR SEI in ${RECORD_BOXES[codec]} has other values`, {
      fix: {
        change: `replaced the HDR SEI in ${RECORD_BOXES[codec]}`,
        edit: { record: withEditedUnits(record, (nal) => withHdrValues(codec, nal, sei) ?? nal.bytes) },
      },
    });
  },
});
