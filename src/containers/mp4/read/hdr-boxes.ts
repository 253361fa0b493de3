/** ISO/IEC 14496-12 12.1.6 and 12.1.7: the content light level and mastering display boxes of a sample entry. */
import { ifReadable } from '../../../errors.ts';
import { HDR_SEI_KINDS, type HdrSei, type HdrSeiKind, readHdrPayload } from '../../../video/hdr-metadata.ts';
import { type Box, childOf } from './box.ts';

export const HDR_BOXES: Record<HdrSeiKind, string> = { masteringDisplay: 'mdcv', contentLight: 'clli' };

/** A box that is cut short counts as absent. */
export function readHdrBoxes(entry: Box): HdrSei {
  const messages = HDR_SEI_KINDS.map((kind) => {
    const box = childOf(entry, HDR_BOXES[kind]);
    return box && ifReadable(() => readHdrPayload(kind, box.body, box.type));
  });
  return Object.assign({}, ...messages);
}
