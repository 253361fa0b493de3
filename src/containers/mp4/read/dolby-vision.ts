/** The Dolby Vision configuration box of a sample entry. */
import { type DolbyVisionRecord, writeDolbyVisionRecord } from '../../../video/dolby-vision.ts';
import { type Box, writeBox } from './box.ts';

const RECORD_BOXES = ['dvcC', 'dvvC', 'dvwC'];
const RECORD_BYTES = 24;

export function findDolbyVisionBox(entry: Box): Box | undefined {
  return entry.children.find(({ type }) => RECORD_BOXES.includes(type));
}

export function dolbyVisionBoxType({ profile }: DolbyVisionRecord): string {
  return RECORD_BOXES[profile <= 7 ? 0 : profile <= 10 ? 1 : 2];
}

export function writeDolbyVisionBox(record: DolbyVisionRecord): Buffer {
  return writeBox(dolbyVisionBoxType(record), Buffer.concat([writeDolbyVisionRecord(record)], RECORD_BYTES));
}
