/** H.222.0 2.6.10 and Table 2-54bis: the data stream alignment descriptor, for HEVC. */
import { descriptorKind } from './descriptor.ts';

/** The alignment types 1 to 15 are every union of these. */
export const ALIGNMENTS = { 'an access unit': 1, 'a slice': 2, 'a tile of slices': 4, 'a slice segment': 8 } as const;
export const MAX_ALIGNMENT_TYPE = 15;

export const alignmentDescriptor = descriptorKind<number>({
  name: 'data stream alignment descriptor',
  tag: 6,
  read: (bits) => bits.u(8, 'alignment_type'),
  write: (type) => Buffer.of(type),
});
