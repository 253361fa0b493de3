/** MPEG-2 transport streams, in packets of 188, 192 or 204 bytes. */

import type { InputFormat } from '../../pass/input-format.ts';
import { checksBitstream } from './check/bitstream.ts';
import type { Framing } from './packet/framing.ts';
import { findFraming } from './packet/framing.ts';
import { openTsPass } from './pass.ts';
import { TS_RULES } from './rules/list.ts';
import { tsRequests, tsRows } from './rules/rows.ts';

const LARGEST_UNIT = 204;
/** How far into a recording the first packet is looked for. */
const JUNK_BYTES = 1 << 20;

const isFound = (framing: Framing | null | undefined): boolean | undefined =>
  framing === undefined ? undefined : framing !== null;

/** The packet size and phase of an input that is known to be a transport stream, from its first bytes. */
export function framingOf(head: Buffer): Framing {
  return findFraming(head, 0, JUNK_BYTES, true) as Framing;
}

export const ts = {
  name: 'ts',
  title: 'MPEG-TS',
  extensions: ['ts', 'm2t', 'm2ts', 'mts', 'trp'],
  rules: TS_RULES,
  rows: tsRows,
  requests: tsRequests,
  groups: (pass) => ['ts', 'tstd', 'green', ...(checksBitstream(pass) ? ['video'] : [])],
  options: ['tstd', 'hdrWcgIdc', 'timingDescriptor', 'dolbyVision'],
  detect: (head, atEnd) => isFound(findFraming(head, 0, LARGEST_UNIT, atEnd)),
  search: (head, atEnd) => isFound(findFraming(head, LARGEST_UNIT, JUNK_BYTES, atEnd)),
  // Only these edits to the SPS rest on later pictures.
  writesAhead: (_, { target, level }) => target.rulesToFix('hevc').edits('format') || level === 'auto',
  open: (pass, { head, sink }) => openTsPass(framingOf(head), pass, sink && ((bytes) => sink.write(bytes))),
} as const satisfies InputFormat;
