/** What a target may ask of the variants of a presentation together. */

import { AMOUNT } from '../../../rules/parameters.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { CODECS } from '../../../video/codec.ts';
import { levelName } from '../../../video/levels.ts';
import { frameRateOf, isHdr, largestVideo, resolutionOf } from '../attributes.ts';
import type { LadderFacts, VariantFacts } from './facts.ts';
import { codecsAbove, definitionOf, differInShape, familyOf, hasCodec, isMeasured, setTag } from './shared.ts';

const kilobits = (bitsPerSecond: number): string => `${Math.round(bitsPerSecond / 1000)} kbit/s`;
const distinctPlaylists = (variants: readonly VariantFacts[]): number =>
  new Set(variants.map(({ variant }) => variant.uri)).size;
const areaOf = ({ contents }: VariantFacts): number => {
  const { width = 0, height = 0 } = largestVideo(contents) ?? {};
  return width * height;
};
const hasRates = (ladder: LadderFacts): boolean => isMeasured(ladder) && ladder.video.every(({ rates }) => rates);

export const severalVariants = rule({
  id: 'hls/several-variants',
  on: 'ladder',
  summary: 'Video is offered at more than one bit rate.',
  applies: isMeasured,
  check: ({ video }) => distinctPlaylists(video) < 2 && violation('there is only one variant of video'),
});

export const sdrOffered = rule({
  id: 'hls/sdr-offered',
  on: 'ladder',
  summary: 'Some variant is SDR.',
  applies: isMeasured,
  check: ({ video }) =>
    video.every(({ contents }) => isHdr(contents)) && violation('every variant of video is HDR; none is SDR'),
});

export const avcOffered = rule({
  id: 'hls/avc-offered',
  on: 'ladder',
  summary: 'Some variant is H.264.',
  applies: isMeasured,
  check: ({ video }) => !video.some((variant) => hasCodec(variant, 'avc')) && violation('no variant is H.264'),
});

export const modestLevel = rule({
  id: 'hls/modest-level',
  on: 'ladder',
  parameters: { hevc: AMOUNT, avc: AMOUNT },
  summary: 'For each codec, some variant is of the Main tier, and of a level that older decoders have.',
  applies: isMeasured,
  check: ({ video }, levels) =>
    anyOf(
      codecsAbove(video, levels).map(
        (codec) => `${CODECS[codec].name} within level ${levelName(codec, levels[codec])}`,
      ),
      (wanted) => `no variant is ${wanted}`,
    ),
});

export const hdrFrameRate = rule({
  id: 'hls/hdr-frame-rate',
  on: 'ladder',
  parameters: { most: AMOUNT },
  summary: 'HDR is also offered at a low frame rate.',
  applies: (ladder) => isMeasured(ladder) && ladder.video.some(({ contents }) => isHdr(contents)),
  check: ({ video }, { most }) =>
    !video.some(({ contents }) => isHdr(contents) && (frameRateOf(contents) ?? 0) <= most * 1.001) &&
    violation(`no HDR variant has ${most} frames a second or fewer`),
});

export const oneAspectRatio = rule({
  id: 'hls/one-aspect-ratio',
  on: 'ladder',
  summary: 'All variants have one aspect ratio.',
  applies: isMeasured,
  check: ({ video }) =>
    differInShape(video.flatMap(({ contents }) => largestVideo(contents) ?? [])) &&
    violation('the variants differ in their aspect ratio'),
});

export const defaultVariant = rule({
  id: 'hls/default-variant',
  on: 'ladder',
  parameters: { bitRate: AMOUNT },
  summary: 'The first variant, which a player starts with, is as near to the recommended bit rate as any of its kind.',
  applies: hasRates,
  check({ video: [first, ...others] }, { bitRate }) {
    const distance = ({ media }: VariantFacts): number => Math.abs(Math.log((media?.rates?.average ?? 0) / bitRate));
    const isAlike = (variant: VariantFacts): boolean =>
      familyOf(variant) === familyOf(first) && variant.attributes.AUDIO === first.attributes.AUDIO;
    // It has to be nearer by a quarter, so that the order does not hang on a few bits.
    const nearer = others.find((variant) => isAlike(variant) && distance(variant) < distance(first) - Math.log(1.25));
    return (
      nearer &&
      violation(`${first.variant.uri} is listed first, and ${nearer.variant.uri} is nearer to ${kilobits(bitRate)}`)
    );
  },
});

export const fullLadders = rule({
  id: 'hls/full-ladders',
  on: 'ladder',
  summary: 'Each codec and range reaches down to about the lowest bit rate, so that a player need not leave it.',
  applies: hasRates,
  check({ video }) {
    const lowest = new Map<string, number>();
    for (const variant of video)
      lowest.set(familyOf(variant), Math.min(lowest.get(familyOf(variant)) ?? Infinity, variant.rates?.average ?? 0));
    const least = Math.min(...lowest.values());
    return anyOf(
      [...lowest].map(([family, rate]) => rate > 3 * least && `${family} below ${kilobits(rate)}`),
      (lacking) => `the ladder goes down to ${kilobits(least)}, and has no ${lacking}`,
    );
  },
});

export const uhdBitRate = rule({
  id: 'hls/uhd-bit-rate',
  on: 'ladder',
  parameters: { most: AMOUNT },
  summary: 'Where there is UHD, some of it has a modest bit rate.',
  applies: (ladder) => hasRates(ladder) && ladder.video.some(isUhd),
  check: ({ video }, { most }) =>
    !video.some((variant) => isUhd(variant) && (variant.rates?.average ?? 0) <= most) &&
    violation(`every UHD variant is above ${kilobits(most)}`),
});

function isUhd({ contents }: VariantFacts): boolean {
  return (largestVideo(contents)?.width ?? 0) >= 3840;
}

export const topVariants = rule({
  id: 'hls/top-variants',
  on: 'ladder',
  summary: 'HD has at least two variants at its highest resolution.',
  applies: (ladder) =>
    isMeasured(ladder) && ladder.video.some(({ contents }) => definitionOf(resolutionOf(contents)) > 0),
  check({ video }) {
    const largest = video.reduce((most, variant) => Math.max(most, areaOf(variant)), 0);
    const top = video.filter((variant) => areaOf(variant) === largest);
    return distinctPlaylists(top) < 2 && violation(`only one variant is ${resolutionOf(top[0].contents)}`);
  },
});

export const score = rule({
  id: 'hls/score',
  on: 'ladder',
  summary: 'If one variant has a SCORE, all have.',
  applies: ({ variants }) => variants.some(({ attributes }) => attributes.SCORE),
  check({ variants }) {
    const lacking = variants.find(({ attributes }) => !attributes.SCORE);
    return lacking && violation(`${lacking.variant.uri} has no SCORE, so those of the others count for nothing`);
  },
});

export const independentLadder = rule({
  id: 'hls/independent-segments-ladder',
  on: 'ladder',
  fixable: true,
  summary:
    'Where every video segment opens on an IDR picture, the multivariant playlist has EXT-X-INDEPENDENT-SEGMENTS.',
  applies: ({ allOpenWithIdr }) => allOpenWithIdr,
  check: ({ playlist }) =>
    !playlist.has('INDEPENDENT-SEGMENTS') &&
    violation('every video segment opens on an IDR picture, and the multivariant playlist does not say so', {
      fix: setTag('INDEPENDENT-SEGMENTS'),
    }),
});

/** The codec strings of the audio, as far as they are known. */
function audioOf(variants: readonly VariantFacts[]): string[] {
  return variants.flatMap(({ contents }) =>
    contents.others.flatMap(({ kind, type, codecs = type }) => (kind === 'audio' ? codecs : [])),
  );
}

const knowsAudio = ({ variants }: LadderFacts): boolean => variants.every(({ unread }) => !unread.includes('audio'));

export const stereoAac = rule({
  id: 'hls/stereo-aac',
  on: 'ladder',
  summary: 'Where there is audio, some of it is AAC that CHANNELS does not give as multichannel.',
  applies: (ladder) => knowsAudio(ladder) && audioOf(ladder.variants).length > 0,
  check({ variants, playlist }) {
    const renditions = playlist.tags.filter(({ name, attributes }) => name === 'MEDIA' && attributes.TYPE === 'AUDIO');
    const stereo = renditions.filter(({ attributes }) => !(Number.parseInt(attributes.CHANNELS ?? '', 10) > 2));
    const groups = new Set([undefined, ...stereo.map(({ attributes }) => attributes['GROUP-ID'])]);
    const formats = audioOf(variants.filter(({ attributes }) => groups.has(attributes.AUDIO)));
    return (
      !formats.some((codecs) => /^mp4a\.40\.(2|5|29)$/.test(codecs)) && violation('no audio is stereo AAC or HE-AAC')
    );
  },
});

export const ac3Offered = rule({
  id: 'hls/ac-3-offered',
  on: 'ladder',
  summary: 'Where there is E-AC-3, there is AC-3 too, for the devices that have only that.',
  applies: (ladder) => knowsAudio(ladder) && audioOf(ladder.variants).includes('ec-3'),
  // Only some devices need AC-3, and a playlist does not say which devices it is for.
  check: ({ variants }) =>
    !audioOf(variants).includes('ac-3') && violation('there is E-AC-3, and no AC-3', { tolerated: true }),
});
