/** H.222.0 2.4.4.3: the program association table (PAT) section. */
import { BitReader, repeat } from '../../../bits/reader.ts';
import { CRC_BYTES } from './sections.ts';

export const PAT_TABLE_ID = 0;

export interface Pat {
  version: number;
  current: boolean;
  sectionNumber: number;
  lastSectionNumber: number;
  programs: { programNumber: number; pid: number }[];
}

export function readPat(section: Buffer): Pat {
  const bits = new BitReader(section.subarray(0, -CRC_BYTES), 'PAT');
  bits.skip(42, 'transport_stream_id');
  return {
    version: bits.u(5, 'version_number'),
    current: bits.flag('current_next_indicator'),
    sectionNumber: bits.u(8, 'section_number'),
    lastSectionNumber: bits.u(8, 'last_section_number'),
    // Program 0 names the network PID.
    programs: repeat(bits.bitsLeft >> 5, () => ({
      programNumber: bits.u(16, 'program_number'),
      pid: bits.u(16, 'program_map_PID') & 0x1fff,
    })).filter(({ programNumber }) => programNumber !== 0),
  };
}
