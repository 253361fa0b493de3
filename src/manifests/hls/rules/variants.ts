/** The attributes of EXT-X-STREAM-INF and EXT-X-I-FRAME-STREAM-INF, against the media of the variant. */

import { itemsOf, namesEnhancement, videoItem } from '../../../media/codec-strings.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { colourOption } from '../../../rules/video/hints.ts';
import type { Contents, VideoTraits } from '../../segments/contents.ts';
import {
  frameRateOf,
  isTrueRange,
  largestVideo,
  resolutionOf,
  showBitRate,
  showResolution,
  videoRangeOf,
} from '../attributes.ts';
import type { CodecsSetting } from '../codec-list.ts';
import { correctedCodecs, wholeCodecs } from '../codec-list.ts';
import { hasKind } from '../contents.ts';
import type { VariantFacts } from './facts.ts';
import { absent, definitionOf, has, knowsVideo, untrue } from './shared.ts';

/** A stated bit rate is true while the measured one is within this share of it. */
const TOLERANCE = 0.1;

const hasVideo = ({ contents, isIFrames, attributes }: VariantFacts): boolean =>
  isIFrames || hasKind(contents, 'video') || videoItem(attributes.CODECS) !== undefined;
const isNear = (stated: string | undefined, measured: number): boolean =>
  /^\d+$/.test(stated ?? '') && Math.abs(measured - Number(stated)) <= TOLERANCE * Number(stated);

export const bandwidth = rule({
  id: 'hls/bandwidth',
  on: 'variant',
  fixable: true,
  summary:
    'BANDWIDTH is within 10% of the peak segment bit rate of the variant with the largest of each of its groups.',
  applies: (facts) => facts.rates !== undefined || !has('BANDWIDTH')(facts),
  check(facts) {
    const { rates, attributes } = facts;
    if (!rates || !has('BANDWIDTH')(facts)) return absent(facts, 'BANDWIDTH', rates && showBitRate(rates.widePeak));
    const isTrue = isNear(attributes.BANDWIDTH, rates.peak) || isNear(attributes.BANDWIDTH, rates.widePeak);
    return !isTrue && untrue(facts, 'BANDWIDTH', showBitRate(rates.widePeak));
  },
});

export const averageBandwidthPresent = rule({
  id: 'hls/average-bandwidth-present',
  on: 'variant',
  fixable: true,
  summary: 'Each variant has AVERAGE-BANDWIDTH.',
  check: (facts) => absent(facts, 'AVERAGE-BANDWIDTH', facts.rates && showBitRate(facts.rates.average)),
});

export const averageBandwidth = rule({
  id: 'hls/average-bandwidth',
  on: 'variant',
  fixable: true,
  summary: 'AVERAGE-BANDWIDTH is within 10% of the average segment bit rate, summed in the same way.',
  applies: (facts) => facts.rates !== undefined && has('AVERAGE-BANDWIDTH')(facts),
  check({ rates: { average = 0 } = {}, ...facts }) {
    return (
      !isNear(facts.attributes['AVERAGE-BANDWIDTH'], average) &&
      untrue(facts, 'AVERAGE-BANDWIDTH', showBitRate(average))
    );
  },
});

export const codecsPresent = rule({
  id: 'hls/codecs-present',
  on: 'variant',
  fixable: true,
  summary: 'Each variant has CODECS.',
  check: (facts) => absent(facts, 'CODECS', wholeCodecs(facts.contents, facts)),
});

export const codecs = rule({
  id: 'hls/codecs',
  on: 'variant',
  fixable: true,
  summary: 'CODECS is enough to decode every format of the variant and its groups, and names no other.',
  applies: (facts) => has('CODECS')(facts) && facts.contents.video.length + facts.contents.others.length > 0,
  check(facts, { exactEntry, keepsOutOfBand }: Omit<CodecsSetting, 'unread'>) {
    const { attributes, contents, unread, variant } = facts;
    const stated = itemsOf(attributes.CODECS);
    const [wanted, strictly] = [keepsOutOfBand, false].map((keeps) =>
      correctedCodecs(stated, contents, { unread, exactEntry, keepsOutOfBand: keeps }).join(','),
    );
    if (wanted !== stated.join(',')) return wanted !== '' && untrue(facts, 'CODECS', wanted);
    // Shaka Packager writes hvc1 for hev1 on purpose, since some Apple devices refuse a variant that says hev1.
    const why = 'it is left, as some Apple devices refuse that sample entry by its name';
    return (
      strictly !== wanted &&
      violation(`CODECS is "${wanted}", and ${variant.uri} is "${strictly}"; ${why}`, { tolerated: true })
    );
  },
});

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
  fixable: true,
  summary: 'Each variant with video has FRAME-RATE, at least where that is high.',
  applies: (facts) => hasVideo(facts) && !facts.isIFrames,
  check(facts, { above }: { above: number }) {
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
  fixable: true,
  summary: 'Each HDR variant has VIDEO-RANGE; where the target says so, every variant beside one has too.',
  applies: knowsVideo,
  check(facts, { besideHdr }: { besideHdr: boolean }) {
    const range = videoRangeOf(facts.contents);
    // A variant without the attribute is taken for SDR.
    const isNeeded = (besideHdr && facts.amongHdr) || (range !== undefined && !isTrueOfVariant('SDR', facts));
    const found = (isNeeded || range !== undefined) && absent(facts, 'VIDEO-RANGE', range, !isNeeded);
    return (
      found && {
        ...found,
        option: colourOption('the video states no transfer; give its media playlist alone to', undefined),
      }
    );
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

export const peakToAverage = rule({
  id: 'hls/peak-to-average',
  on: 'variant',
  summary: 'The peak bit rate of a variant is not too many times its average.',
  applies: ({ rates, isIFrames }) => rates !== undefined && !isIFrames,
  check: ({ rates: { peak = 0, average = 0 } = {}, variant }, { times }: { times: number }) =>
    peak > times * average &&
    violation(
      `the peak of ${variant.uri} is ${(peak / average).toFixed(2)} times its average; at most ${times} is recommended`,
    ),
});

export const separateAudio = rule({
  id: 'hls/separate-audio',
  on: 'variant',
  summary: 'Video and audio are in separate playlists.',
  applies: ({ own }) => own?.kind === 'video' && own.contents !== undefined,
  check: ({ own, variant }) =>
    hasKind(own?.contents as Contents, 'audio') && violation(`${variant.uri} has both video and audio`),
});

export const hdcpLevel = rule({
  id: 'hls/hdcp-level',
  on: 'variant',
  summary: 'Encrypted HD has HDCP-LEVEL=TYPE-0, and anything larger TYPE-1.',
  applies: ({ own, isIFrames }) => !isIFrames && own?.segments.some(({ segment }) => segment.keys.length > 0) === true,
  check({ attributes, variant }) {
    const wanted = [undefined, 'TYPE-0', 'TYPE-1'][definitionOf(attributes.RESOLUTION)];
    return (
      wanted !== undefined &&
      attributes['HDCP-LEVEL'] !== wanted &&
      violation(`${variant.uri} is encrypted at ${attributes.RESOLUTION}, and lacks HDCP-LEVEL=${wanted}`)
    );
  },
});
