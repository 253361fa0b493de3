/** What a report says of a variant. */

import { wholeCodecs } from '../codec-list.ts';
import { showSupplement, supplementsOf } from '../supplements.ts';
import { frameRateOf, resolutionOf, showBitRate, videoRangeOf } from './attributes.ts';
import type { VariantFacts } from './rules/facts.ts';

/** The attributes of a variant, in camelCase. What is not stated, or cannot be measured, is null. */
export interface VariantAttributes {
  bandwidth: number | null;
  averageBandwidth: number | null;
  codecs: string | null;
  supplementalCodecs: string | null;
  resolution: string | null;
  frameRate: number | null;
  videoRange: string | null;
}

export interface VariantInfo {
  uri: string;
  /** The line of its tag in the multivariant playlist. */
  line: number;
  /** Whether it is an I-frame playlist. */
  iFrames: boolean;
  stated: VariantAttributes;
  measured: VariantAttributes;
}

export function variantInfo({ variant, attributes, isIFrames, contents, unread, rates }: VariantFacts): VariantInfo {
  const number = (text: string | undefined): number | null => (Number.isFinite(Number(text)) ? Number(text) : null);
  return {
    uri: variant.uri,
    line: variant.tag.value.line,
    iFrames: isIFrames,
    stated: {
      bandwidth: number(attributes.BANDWIDTH),
      averageBandwidth: number(attributes['AVERAGE-BANDWIDTH']),
      codecs: attributes.CODECS ?? null,
      supplementalCodecs: attributes['SUPPLEMENTAL-CODECS'] ?? null,
      resolution: attributes.RESOLUTION ?? null,
      frameRate: number(attributes['FRAME-RATE']),
      videoRange: attributes['VIDEO-RANGE'] ?? null,
    },
    measured: {
      bandwidth: number(rates && showBitRate(rates.widePeak)),
      averageBandwidth: number(rates && showBitRate(rates.average)),
      codecs: wholeCodecs(contents, { unread }) ?? null,
      supplementalCodecs: supplementsOf(contents).map(showSupplement).join(',') || null,
      resolution: resolutionOf(contents) ?? null,
      frameRate: isIFrames ? null : number(frameRateOf(contents)?.toFixed(3)),
      videoRange: videoRangeOf(contents) ?? null,
    },
  };
}

declare module '../../pass/pass.ts' {
  interface Extras {
    variants?: VariantInfo[];
  }
}
