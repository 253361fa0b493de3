/** ISO/IEC 14496-12 8.6.6: the edit list, as far as it shifts a track. */

import { NO_BYTES, readUint } from '../../../bits/bytes.ts';
import { ifReadable } from '../../../errors.ts';
import { bodyAt, childOf } from './box.ts';
import { timescaleOf } from './headers.ts';
import type { Movie, Track } from './movie.ts';

/** The seconds to add to a composition time of the track to get its presentation time. */
export function presentationShift({ mvhd }: Movie, { tkhd, timescale }: Track): number {
  const elst = bodyAt(childOf(tkhd.parent, 'edts')?.body ?? NO_BYTES, 'elst') ?? NO_BYTES;
  const width = elst[0] === 1 ? 8 : 4;
  let delay = 0;
  for (let at = 8; at + 2 * width <= elst.length; at += 2 * width + 4) {
    // An empty edit has a media_time of -1.
    if (elst[at + width] < 0x80) return delay - readUint(elst, at + width, width) / timescale;
    delay += readUint(elst, at, width) / (ifReadable(() => timescaleOf(mvhd)) || Number.POSITIVE_INFINITY);
  }
  return delay;
}
