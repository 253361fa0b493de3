/** The I-frame playlists that a target may ask for, for scrubbing and scanning. */

import { anyOf, type Fix, rule, violation } from '../../../rules/rule.ts';
import { isHdr, resolutionOf } from '../attributes.ts';
import type { PlaylistEdit } from '../edits.ts';
import type { LadderFacts, VariantFacts } from './facts.ts';
import { hasCodec, isMeasured } from './shared.ts';

/** The fix that adds I-frame playlists for the variants that pass `test`. False if fewer than `least` can be made. */
function write(
  { writable }: LadderFacts,
  test: (variant: VariantFacts) => boolean,
  least = 1,
): Fix<PlaylistEdit> | false {
  const iFramePlaylists = writable().flatMap(({ of, playlist }) => (test(of) ? playlist : []));
  return (
    iFramePlaylists.length >= least && { change: 'wrote the missing I-frame playlists', edit: { iFramePlaylists } }
  );
}

const isSdr = ({ contents }: VariantFacts): boolean => !isHdr(contents);
const isAvc = (variant: VariantFacts): boolean => hasCodec(variant, 'avc');
const isRead = (ladder: LadderFacts): boolean =>
  isMeasured(ladder) && ladder.iFrames.every(({ unread }) => unread.length === 0);

export const present = rule({
  id: 'hls/i-frame-playlists',
  on: 'ladder',
  fixable: true,
  summary: 'A presentation with video has I-frame playlists.',
  applies: ({ video, variants }) => video.length > 0 || variants.some(({ attributes }) => attributes.RESOLUTION),
  check: (ladder) =>
    ladder.iFrames.length === 0 && violation('there is no I-frame playlist', { fix: write(ladder, () => true) }),
});

export const sdr = rule({
  id: 'hls/i-frames-sdr',
  on: 'ladder',
  fixable: true,
  summary: 'Some I-frame playlist is SDR.',
  applies: isRead,
  check: (ladder) =>
    !ladder.iFrames.some(isSdr) && violation('there is no SDR I-frame playlist', { fix: write(ladder, isSdr) }),
});

export const avc = rule({
  id: 'hls/i-frames-avc',
  on: 'ladder',
  fixable: true,
  summary: 'Some I-frame playlist is H.264.',
  applies: isRead,
  check: (ladder) =>
    !ladder.iFrames.some(isAvc) && violation('there is no H.264 I-frame playlist', { fix: write(ladder, isAvc) }),
});

export const several = rule({
  id: 'hls/i-frames-several',
  on: 'ladder',
  fixable: true,
  summary: 'There is more than one I-frame playlist.',
  applies: (ladder) => isRead(ladder) && ladder.iFrames.length > 0,
  check: (ladder) =>
    ladder.iFrames.length === 1 && violation('there is only one I-frame playlist', { fix: write(ladder, () => true) }),
});

export const hdr = rule({
  id: 'hls/i-frames-hdr',
  on: 'ladder',
  fixable: true,
  summary: 'If some I-frame playlist is HDR, there is one for each resolution of HDR.',
  applies: (ladder) => isRead(ladder) && !ladder.iFrames.every(isSdr),
  check(ladder) {
    const sizesOf = (variants: VariantFacts[]): Set<string | undefined> =>
      new Set(variants.flatMap((variant) => (isSdr(variant) ? [] : resolutionOf(variant.contents))));
    const offered = sizesOf(ladder.iFrames);
    const lacking = [...sizesOf(ladder.video)].filter((size) => !offered.has(size));
    const isLacking = (variant: VariantFacts): boolean =>
      !isSdr(variant) && !offered.has(resolutionOf(variant.contents));
    return anyOf(lacking, (sizes) => `no HDR I-frame playlist is ${sizes}`, {
      fix: lacking.length > 0 && write(ladder, isLacking, lacking.length),
    });
  },
});
