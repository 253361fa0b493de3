/** ISO/IEC 14496-12 8.6 and 8.7: the samples that a movie box lists, read from its tables as they are needed. */
import { type Box, boxError, childOf, fieldOf, requiredChild } from './box.ts';
import { NON_SYNC, type Sample } from './fragment.ts';
import type { Track } from './movie.ts';

export function* listedSamples({ stbl }: Track): Generator<Sample & { descriptionIndex: number }> {
  const sizes = childOf(stbl, 'stsz') ?? childOf(stbl, 'stz2');
  const count = sizes ? fieldOf(sizes, 8, 4) : 0;
  if (!sizes || count === 0) return;
  const chunks = childOf(stbl, 'co64') ?? requiredChild(stbl, 'stco');
  const stsc = requiredChild(stbl, 'stsc');
  const stss = childOf(stbl, 'stss');
  const offsetBytes = chunks.type === 'co64' ? 8 : 4;
  const durations = durationsOf(requiredChild(stbl, 'stts'));
  let row = 0;
  let syncRow = 0;
  for (let chunk = 1, index = 0; index < count; chunk++) {
    if (chunk > fieldOf(chunks, 4, 4)) throw boxError(chunks, 'has too few chunks for the samples');
    while (row + 1 < fieldOf(stsc, 4, 4) && fieldOf(stsc, 8 + 12 * (row + 1), 4) <= chunk) row++;
    let start = fieldOf(chunks, 8 + offsetBytes * (chunk - 1), offsetBytes);
    for (let left = fieldOf(stsc, 12 + 12 * row, 4); left > 0 && index < count; left--, index++) {
      const size = sizeOf(sizes, index);
      const sync = !stss || (syncRow < fieldOf(stss, 4, 4) && fieldOf(stss, 8 + 4 * syncRow, 4) === index + 1);
      if (sync) syncRow++;
      const descriptionIndex = fieldOf(stsc, 16 + 12 * row, 4);
      yield { start, size, duration: durations.next().value ?? 0, flags: sync ? 0 : NON_SYNC, descriptionIndex };
      start += size;
    }
  }
}

function* durationsOf(stts: Box): Generator<number, undefined> {
  for (let row = 0; row < fieldOf(stts, 4, 4); row++) {
    for (let left = fieldOf(stts, 8 + 8 * row, 4); left > 0; left--) yield fieldOf(stts, 12 + 8 * row, 4);
  }
}

function sizeOf(box: Box, index: number): number {
  if (box.type === 'stsz') return fieldOf(box, 4, 4) || fieldOf(box, 12 + 4 * index, 4);
  const bits = fieldOf(box, 7, 1);
  if (bits === 4) return (fieldOf(box, 12 + (index >> 1), 1) >> (index % 2 ? 0 : 4)) & 15;
  if (bits !== 8 && bits !== 16) throw boxError(box, `has the field_size ${bits}`);
  return fieldOf(box, 12 + (index * bits) / 8, bits / 8);
}
