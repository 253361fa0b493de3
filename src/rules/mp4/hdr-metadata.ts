/** The static HDR metadata of a sample entry. Its boxes follow the SEI of its first pictures. */
import { RECORD_BOXES } from '../../mp4/config-record.ts';
import { HDR_BOXES } from '../../mp4/hdr-boxes.ts';
import { withEditedUnits } from '../../mp4/record-edit.ts';
import type { EntryEdit } from '../../mp4/sample-entry.ts';
import { list } from '../../phrases.ts';
import {
  HDR_SEI_KINDS,
  HDR_SEI_NAMES,
  type HdrSeiKind,
  onlyKinds,
  sameMessage,
  showMessage,
} from '../../video/hdr-metadata.ts';
import { withHdrValues } from '../../video/sei-edit.ts';
import { type Fix, rule, violation } from '../rule.ts';
import { assertedSei, type HdrAssertion } from '../video/hdr-assertion.ts';
import type { EntryFacts } from './facts.ts';

function copySei({ entry, first }: EntryFacts, kinds: readonly HdrSeiKind[]): Fix<EntryEdit> {
  return {
    change: `wrote ${list(kinds.map((kind) => HDR_BOXES[kind]))} from the SEI`,
    edit: { hdrBoxes: { ...entry.hdrBoxes, ...onlyKinds(first.sei, kinds) } },
  };
}

export const boxesPresent = rule({
  id: 'mp4/hdr-boxes-present',
  on: 'sampleEntry',
  fixable: true,
  summary: 'Video with mastering display and light level SEI has the boxes mdcv and clli.',
  check(facts) {
    const kinds = HDR_SEI_KINDS.filter((kind) => facts.first.sei[kind] && !facts.entry.hdrBoxes[kind]);
    if (kinds.length === 0) return;
    const [messages, boxes] = [
      list(kinds.map((kind) => HDR_SEI_NAMES[kind])),
      list(
        kinds.map((kind) => HDR_BOXES[kind]),
        'or',
      ),
    ];
    return violation(`the video has ${messages} SEI, and the sample entry no ${boxes}`, { fix: copySei(facts, kinds) });
  },
});

const inBoth = ({ entry, first }: EntryFacts): HdrSeiKind[] =>
  HDR_SEI_KINDS.filter((kind) => first.sei[kind] && entry.hdrBoxes[kind]);

export const boxes = rule({
  id: 'mp4/hdr-boxes',
  on: 'sampleEntry',
  fixable: true,
  summary: 'mdcv and clli have the values of the SEI.',
  applies: (facts) => inBoth(facts).length > 0,
  check(facts) {
    const {
      entry: { hdrBoxes },
      first: { sei },
    } = facts;
    const kinds = inBoth(facts).filter((kind) => !sameMessage(hdrBoxes[kind], sei[kind]));
    const faults = kinds.map(
      (kind) => `${HDR_BOXES[kind]} says ${showMessage(kind, hdrBoxes)}, and the SEI ${showMessage(kind, sei)}`,
    );
    return kinds.length > 0 && violation(faults.join('; '), { fix: copySei(facts, kinds) });
  },
});

export const requested = rule({
  id: 'mp4/hdr-metadata-requested',
  on: 'sampleEntry',
  fixable: true,
  summary: 'With `fix --master-display` or `--max-cll`, such SEI in hvcC has those values.',
  check({ entry: { codec, nals, record }, first }, assertion: HdrAssertion) {
    const sei = assertedSei(first.format, assertion);
    if (!sei || !record || !nals.some((nal) => withHdrValues(codec, nal, sei))) return;
    return violation(`the HDR SEI in ${RECORD_BOXES[codec]} has other values`, {
      fix: {
        change: `replaced the HDR SEI in ${RECORD_BOXES[codec]}`,
        edit: { record: withEditedUnits(record, (nal) => withHdrValues(codec, nal, sei) ?? nal.bytes) },
      },
    });
  },
});
