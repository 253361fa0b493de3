/** What a variant says of its video, and what a target advises for a variant. */

import { namesEnhancement } from '../../../media/codec-strings.ts';
import { AMOUNT, FLAG } from '../../../rules/parameters.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { colourOption } from '../../../rules/video/hints.ts';
import type { Contents } from '../../segments/contents.ts';
import type { VideoTraits } from '../../segments/traits.ts';
import { isNewer } from '../../segments/traits.ts';
import { frameRateOf, isTrueRange, largestVideo, resolutionOf, showResolution, videoRangeOf } from '../attributes.ts';
import { hasKind } from '../contents.ts';
import type { VariantFacts } from './facts.ts';
import { absent, definitionOf, has, hasVideo, knowsVideo, untrue } from './shared.ts';

export const resolutionPresent = rule({
  id: 'hls/resolution-present',
  on: 'variant',
  fixable: true,
  summary: 'Each variant with video has RESOLUTION.',
  applies: hasVideo,
  check: (facts) => absent(facts, 'RESOLUTION', knowsVideo(facts) ? resolutionOf(facts.contents) : undefined),
});

export const resolution = rule({
  id: 'hls/resolution',
  on: 'variant',
  fixable: true,
  summary:
    'RESOLUTION is the size of the largest pictures, as they are coded or as they are shown. LCEVC may enlarge them.',
  applies: (facts) => knowsVideo(facts) && has('RESOLUTION')(facts),
  check(facts) {
    const largest = largestVideo(facts.contents) as VideoTraits;
    const { RESOLUTION: stated = '', CODECS, 'SUPPLEMENTAL-CODECS': supplemental } = facts.attributes;
    const [shown, coded] = [largest.display, largest].map(showResolution);
    const [width, height] = stated.split('x').map(Number);
    const isEnhanced = facts.contents.isEnhanced || namesEnhancement(CODECS, supplemental);
    if (isEnhanced && width >= largest.width && height >= largest.height) return;
    return ![shown, coded].includes(stated) && untrue(facts, 'RESOLUTION', shown);
  },
});

export const frameRatePresent = rule({
  id: 'hls/frame-rate-present',
  on: 'variant',
  parameters: { above: AMOUNT },
  fixable: true,
  summary: 'Each variant with video has FRAME-RATE, at least where that is high.',
  applies: (facts) => hasVideo(facts) && !facts.isIFrames,
  check(facts, { above }) {
    const rate = knowsVideo(facts) ? frameRateOf(facts.contents) : undefined;
    return absent(facts, 'FRAME-RATE', rate?.toFixed(3), (rate ?? 1) <= above);
  },
});

export const frameRate = rule({
  id: 'hls/frame-rate',
  on: 'variant',
  fixable: true,
  summary: 'FRAME-RATE is the highest frame rate of the video.',
  applies: (facts) =>
    knowsVideo(facts) && !facts.isIFrames && has('FRAME-RATE')(facts) && facts.contents.frameRates.length > 0,
  check(facts) {
    const rate = frameRateOf(facts.contents) as number;
    // 23.98 stands for 23.976. Video of no constant rate has no exact highest one.
    const margin = facts.contents.frameRates.length > 1 ? rate / 100 : 0.0051;
    return (
      !(Math.abs(Number(facts.attributes['FRAME-RATE']) - rate) <= margin) &&
      untrue(facts, 'FRAME-RATE', rate.toFixed(3))
    );
  },
});

/** The brand of an HLG base layer asks for HLG, even where the VUI alone would pass for SDR. */
function isTrueOfVariant(range: string, { attributes, contents }: VariantFacts): boolean {
  const hasHlgBrand = /\/db4/.test(attributes['SUPPLEMENTAL-CODECS'] ?? '');
  return hasHlgBrand ? range === videoRangeOf(contents) : isTrueRange(range, contents);
}

export const videoRangePresent = rule({
  id: 'hls/video-range-present',
  on: 'variant',
  parameters: { besideHdr: FLAG },
  fixable: true,
  summary: 'Each HDR variant has VIDEO-RANGE; where the target says so, every variant beside one has too.',
  applies: knowsVideo,
  check(facts, { besideHdr }) {
    const range = videoRangeOf(facts.contents);
    // A variant without the attribute is taken for SDR.
    const isNeeded = (besideHdr && facts.amongHdr) || (range !== undefined && !isTrueOfVariant('SDR', facts));
    const found = (isNeeded || range !== undefined) && absent(facts, 'VIDEO-RANGE', range, !isNeeded);
    const option =
      !facts.contents.video.every(isNewer) &&
      colourOption('the video states no transfer; give its media playlist alone to', undefined);
    return found && { ...found, option };
  },
});

export const videoRange = rule({
  id: 'hls/video-range',
  on: 'variant',
  fixable: true,
  summary: 'VIDEO-RANGE is that of the transfer characteristics.',
  applies: (facts) => knowsVideo(facts) && has('VIDEO-RANGE')(facts) && videoRangeOf(facts.contents) !== undefined,
  check: (facts) =>
    !isTrueOfVariant(facts.attributes['VIDEO-RANGE'] ?? '', facts) &&
    untrue(facts, 'VIDEO-RANGE', videoRangeOf(facts.contents) ?? ''),
});

export const av1Level = rule({
  id: 'hls/av1-level',
  on: 'variant',
  parameters: { level: AMOUNT },
  summary: 'AV1 is of no higher level than the target takes.',
  applies: ({ contents }) => contents.video.some(({ codecs }) => codecs.startsWith('av01.')),
  check({ contents, variant }, { level }) {
    // AV1 A.3: seq_level_idx counts four levels to each whole number, from 2.0.
    const levelOf = (index: number): number => 2 + (index >> 2) + (index & 3) / 10;
    const highest = Math.max(
      ...contents.video.map(({ codecs }) => levelOf(Number(/^av01\.\d\.(\d\d)/.exec(codecs)?.[1]))),
    );
    return (
      highest > level && violation(`${variant.uri} is AV1 of level ${highest.toFixed(1)}; at most ${level} is allowed`)
    );
  },
});

export const peakToAverage = rule({
  id: 'hls/peak-to-average',
  on: 'variant',
  parameters: { times: AMOUNT },
  summary: 'The peak bit rate of a variant is not too many times its average.',
  applies: ({ rates, isIFrames }) => rates !== undefined && !isIFrames,
  check: ({ rates: { peak = 0, average = 0 } = {}, variant }, { times }) =>
    peak > times * average &&
    violation(
      `the peak of ${variant.uri} is ${(peak / average).toFixed(2)} times its average; at most ${times} is recommended`,
    ),
});

export const separateAudio = rule({
  id: 'hls/separate-audio',
  on: 'variant',
  summary: 'Video and audio are in separate playlists.',
  applies: ({ media }) => media?.kind === 'video' && media.contents !== undefined,
  check: ({ media, variant }) =>
    hasKind(media?.contents as Contents, 'audio') && violation(`${variant.uri} has both video and audio`),
});

export const hdcpLevel = rule({
  id: 'hls/hdcp-level',
  on: 'variant',
  summary: 'Encrypted HD has HDCP-LEVEL=TYPE-0, and anything larger TYPE-1.',
  applies: ({ media, isIFrames }) =>
    !isIFrames && media?.segments.some(({ segment }) => segment.keys.length > 0) === true,
  check({ attributes, variant }) {
    const wanted = [undefined, 'TYPE-0', 'TYPE-1'][definitionOf(attributes.RESOLUTION)];
    return (
      wanted !== undefined &&
      attributes['HDCP-LEVEL'] !== wanted &&
      violation(`${variant.uri} is encrypted at ${attributes.RESOLUTION}, and lacks HDCP-LEVEL=${wanted}`)
    );
  },
});
