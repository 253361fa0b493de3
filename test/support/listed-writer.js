// Builds MP4 and QuickTime files whose movie box lists their samples, from the syntax of ISO/IEC 14496-12.
import { be, hex, join } from './bits.js';
import { boxesOf } from './mp4-reader.js';
import { AUXILIARY, audioOf, box, fragment, full, groupsOf, initSegment, sampleOf, words } from './mp4-writer.js';

function tablesOf(chunks, offsets, duration, { compact, co64 }) {
  const sizes = chunks.flat().map(({ length }) => length);
  const constant = sizes.every((size) => size === sizes[0]);
  return {
    stts: [1, sizes.length, duration],
    stsc: [chunks.length, ...chunks.flatMap(({ length }, i) => [i + 1, length, 1])],
    stsz: !compact && (constant ? [sizes[0], sizes.length] : [0, sizes.length, ...sizes]),
    stz2:
      compact &&
      join(
        words(16, sizes.length),
        sizes.map((size) => be(2, size)),
      ),
    stco: !co64 && [offsets.length, ...offsets],
    co64:
      co64 &&
      join(
        words(offsets.length),
        offsets.map((offset) => be(8, offset)),
      ),
  };
}

/** A meta box with one item, which is AUXILIARY at this offset. */
const itemAt = (offset) =>
  full('meta', 0, 0, full('iloc', 0, 0, hex('44 00 0001 0001 0000 0001'), words(offset, AUXILIARY.length)));

/**
 * Video in chunks of `per` samples, or of one group of pictures, each followed by a chunk of `audio`. The options also go
 * to `initSegment`.
 *
 * - `moovLast` puts the movie box behind the media, and `split` gives each pair of chunks an mdat box of its own.
 * - `wide` gives mdat a 64-bit size; `co64` and `compact` choose co64 and stz2.
 * - `auxiliary` adds a saio box, and `item` an iloc box in 'moov' or in the 'file'. Both point at AUXILIARY.
 * - `later` are access units that follow in fragments.
 * - `gap` is the size of a free box ahead of the media, whose body the caller writes. It goes between the parts.
 */
export function listedParts(units, options = {}) {
  const { per, audio, moovLast, split, wide, auxiliary, item, later, gap = 8 } = options;
  const video = groupsOf(units, per).map((group) => group.map((unit) => sampleOf(unit, options)));
  const sound = video.map((_, i) => [audioOf(i + 1)]);
  const pairs = video.map((chunk, i) => join(chunk, audio && sound[i]));
  const mdatOf = (data) =>
    wide ? join(words(1), Buffer.from('mdat'), be(8, 16 + data.length), data) : box('mdat', data);
  const bodies = split ? [...pairs, AUXILIARY] : [join(pairs, AUXILIARY)];
  const media = join(bodies.map(mdatOf));
  const keys = units.flatMap(({ key }, i) => (key ? i + 1 : []));

  const boxesFor = (mediaAt) => {
    const starts = pairs.map(
      (_, i) => mediaAt + (wide ? 16 : 8) * (split ? i + 1 : 1) + join(pairs.slice(0, i)).length,
    );
    const soundStarts = starts.map((start, i) => start + join(video[i]).length);
    const auxiliaryAt = mediaAt + media.length - AUXILIARY.length;
    const init = initSegment(units, {
      brands: ['isom'],
      mvex: later !== undefined,
      movieBoxes: item === 'moov' && itemAt(auxiliaryAt),
      ...options,
      tables: {
        ...tablesOf(video, starts, 3600, options),
        stss: [keys.length, ...keys],
        saio: auxiliary && [1, auxiliaryAt],
        ...options.tables,
      },
      audioTrack: { tables: tablesOf(sound, soundStarts, 1024, options), ...options.audioTrack },
    });
    const { start } = boxesOf(init, 'moov')[0];
    const movie = join(init.subarray(start), item === 'file' && itemAt(auxiliaryAt));
    return [
      join(init.subarray(0, start), !moovLast && movie, words(gap), Buffer.from('free')),
      join(media, moovLast && movie),
    ];
  };

  const [head, rest] = boxesFor(boxesFor(0)[0].length + gap - 8);
  const tail = groupsOf(later ?? []).reduce(
    (bytes, group, i) => join(bytes, fragment(group, i + 1, head.length + gap - 8 + bytes.length, options)),
    rest,
  );
  return [head, tail];
}

export const listedMovie = (units, options) => join(listedParts(units, options));
