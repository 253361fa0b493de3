/** Dolby's DOVI video stream descriptor, which has the first fields of the configuration record. */
import { type DolbyVisionRecord, readDolbyVisionRecord, writeDolbyVisionRecord } from '../../../video/dolby-vision.ts';
import { type DescriptorKind, descriptorKind } from './descriptor.ts';

const TAG = 0xb0;

/** The tag is user private, so others may use it too. Dolby's has room for its fields, and begins with a low version. */
function matches([tag, length, majorVersion]: Buffer): boolean {
  return tag === TAG && length >= 4 && length <= 24 && majorVersion >= 1 && majorVersion <= 3;
}

export const dolbyVisionDescriptor: DescriptorKind<DolbyVisionRecord> = {
  ...descriptorKind({
    name: 'DOVI video stream descriptor',
    tag: TAG,
    read: (bits) => readDolbyVisionRecord(bits.bytes(bits.bitsLeft / 8, 'the record'), true) as DolbyVisionRecord,
    write: writeDolbyVisionRecord,
  }),
  matches,
  find: (loop) => loop.find(matches),
};
