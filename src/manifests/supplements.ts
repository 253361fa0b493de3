/** Supplemental codecs and their brands: Dolby Vision with a compatible base layer, and HDR10+. */

import {
  coversNewer,
  coversVideo,
  HDR10_PLUS_BRAND,
  isDolbyVisionBrand,
  onBaseLayer,
  readDolbyVisionCodecs,
  videoItem,
} from '../media/codec-strings.ts';
import { isDolbyVisionEntry } from '../media/entry-types.ts';
import { PQ } from '../video/colour.ts';
import type { Contents } from './segments/contents.ts';
import type { VideoRange, VideoTraits } from './segments/traits.ts';
import { isNewer, ofHighestLevel, rangeOf } from './segments/traits.ts';

export interface Supplement {
  codecs: string;
  brands: string[];
}

/** As an item of SUPPLEMENTAL-CODECS. */
export const showSupplement = ({ codecs, brands }: Supplement): string => [codecs, ...brands].join('/');

/** One for each record of profile 8 that agrees with its video. `base` is the document's codec string of that video. */
export function dolbyVisionSupplements({ video }: Contents, base?: string): Supplement[] {
  const items = video.flatMap(({ dolbyVision, codecs }) =>
    dolbyVision?.brand && !isDolbyVisionEntry(codecs)
      ? { codecs: onBaseLayer(dolbyVision.codecs, base), brands: [dolbyVision.brand] }
      : [],
  );
  return [...new Map(items.map((item) => [showSupplement(item), item])).values()];
}

/** HDR10+ is defined for PQ alone. */
const mayCarryHdr10Plus = (traits: VideoTraits): boolean => !traits.isProfile5 && (rangeOf(traits) ?? 'PQ') === 'PQ';

export function showsHdr10Plus({ video, hasHdr10Plus }: Contents): boolean {
  return hasHdr10Plus && video.some(({ transfer }) => transfer === PQ);
}

/** All that the video calls for. HDR10+ has the codec string of its base layer. */
export function supplementsOf(contents: Contents, base?: string): Supplement[] {
  const codecs = showsHdr10Plus(contents) && baseLayerOf(contents, base);
  return [...dolbyVisionSupplements(contents, base), ...(codecs ? [{ codecs, brands: [HDR10_PLUS_BRAND] }] : [])];
}

function coversBase(codecs: string, { video }: Contents): boolean {
  return video.some((traits) => (isNewer(traits) ? coversNewer(codecs, traits.codecs) : coversVideo(codecs, traits)));
}

function baseLayerOf(contents: Contents, stated: string | undefined): string {
  if (stated && coversBase(stated, contents)) return stated;
  return ofHighestLevel(contents.video).codecs;
}

/**
 * A supplemental codec as the video bears it out: on the sample entry type of `base`, and for HDR10+ with the string
 * of the base layer. Undefined for Dolby Vision that the video is not. A codec that cannot be judged stays.
 */
export function trueSupplementalCodec(codecs: string, contents: Contents, base?: string): string | undefined {
  const { video, rpu } = contents;
  if (!isDolbyVisionEntry(codecs)) {
    const isOfBase = coversBase(codecs, contents) && codecs.startsWith(base?.slice(0, 4) ?? '');
    return isOfBase || !(videoItem(codecs) ?? codecs.startsWith('av01')) ? codecs : baseLayerOf(contents, base);
  }
  const stated = readDolbyVisionCodecs(codecs);
  // RPUs without a record show the profile, and no level.
  const bearsOut = ({ dolbyVision: record }: VideoTraits): boolean =>
    record
      ? stated?.profile === record.profile && stated.level >= record.level
      : rpu !== undefined && (rpu.profile ?? stated?.profile) === stated?.profile;
  return video.some(bearsOut) ? onBaseLayer(codecs, base) : undefined;
}

/** The range of a Dolby Vision base layer, by its compatibility id, which is the digit of its brand. */
const BASE_RANGES: Partial<Record<string, VideoRange>> = { 1: 'PQ', 2: 'SDR', 4: 'HLG' };

/** Whether the video may be what a brand says. A record that contradicts its video has a rule of its own. */
export function bearsOutBrand(brand: string, { video, rpu, mayHaveHdr10Plus }: Contents): boolean {
  if (brand === HDR10_PLUS_BRAND) return mayHaveHdr10Plus && video.some(mayCarryHdr10Plus);
  if (!isDolbyVisionBrand(brand)) return true;
  return video.some((traits) => {
    const { dolbyVision: record } = traits;
    if (record?.brand) return record.brand === brand;
    if (traits.isProfile5 || !(record ?? rpu ?? isNewer(traits))) return false;
    const range = rangeOf(traits);
    return range === undefined || range === BASE_RANGES[brand[2]] || `${record?.compatibilityId}` === brand[2];
  });
}
