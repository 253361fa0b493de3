/** RFC 8216bis 4.4.6.2: the SUPPLEMENTAL-CODECS of a variant with HDR10+, or with Dolby Vision on a compatible base layer. */

import { itemsOf, newerCodecOf, videoItem } from '../../../media/codec-strings.ts';
import { isDolbyVisionEntry } from '../../../media/entry-types.ts';
import { derived, FLAG, optional } from '../../../rules/parameters.ts';
import type { Fix } from '../../../rules/rule.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { REBUILD_RECORD } from '../../../rules/video/hints.ts';
import { atLevelsOf } from '../../codec-list.ts';
import type { Contents } from '../../segments/contents.ts';
import type { Supplement } from '../../supplements.ts';
import { bearsOutBrand, showSupplement, supplementsOf, trueSupplementalCodec } from '../../supplements.ts';
import type { PlaylistEdit } from '../edits.ts';
import { has, knowsVideo, setAttribute, untrue } from './shared.ts';

const NAME = 'SUPPLEMENTAL-CODECS';

const HOLDS_HLS_JS = {
  code: 'supplemental-codecs',
  message: `hls.js passes over a variant whose ${NAME} the browser lacks`,
};

export const supplementalCodecs = rule({
  id: 'hls/supplemental-codecs',
  on: 'variant',
  // The first two say whether Dolby Vision and HDR10+ are added where the attribute does not name them.
  parameters: { adds: FLAG, addsHdr10Plus: optional(FLAG), exactLevel: derived<boolean>() },
  fixable: true,
  summary:
    'SUPPLEMENTAL-CODECS names the Dolby Vision and the HDR10+ of the video and no other, goes with its base layer, and follows CODECS.',
  applies: (facts) => knowsVideo(facts) && (has(NAME)(facts) || supplementsOf(facts.contents).length > 0),
  check(facts, { adds, addsHdr10Plus, exactLevel }) {
    const { attributes, variant, contents } = facts;
    const base = itemsOf(attributes.CODECS).find((item) => videoItem(item) ?? newerCodecOf(item));
    const stated = itemsOf(attributes[NAME]);
    const kept = stated.flatMap((item) => borneOut(item, contents, base));
    const lacking = supplementsOf(contents, base).filter(
      ({ brands }) => !kept.some((item) => item.brands.includes(brands[0])),
    );
    const write = (added: readonly Supplement[]): string => {
      const others = kept.filter(
        (item) => !(isDolbyVision(item) && item.brands.length === 0 && added.some(isDolbyVision)),
      );
      const items = [...added.filter(isDolbyVision), ...others, ...added.filter((item) => !isDolbyVision(item))];
      return (exactLevel ? atLevelsOf(items.map(showSupplement), contents) : items.map(showSupplement)).join(',');
    };

    // The attribute is optional, so it is wrong only where it states what the video is not.
    const corrected = write(lacking.filter((item) => isDolbyVision(item) && stated.some(isDolbyVisionEntry)));
    if (corrected === '' && stated.length > 0)
      return violation(`${NAME} is "${attributes[NAME]}", which ${variant.uri} does not bear out`, {
        fix: {
          change: `removed ${NAME} from ${variant.uri}`,
          edit: { attributes: { of: variant.tag, values: { [NAME]: undefined } } },
        },
      });
    if (corrected !== stated.join(',')) return untrue(facts, NAME, corrected);

    const added = lacking.filter((item) => (isDolbyVision(item) ? adds : addsHdr10Plus));
    const names = Object.keys(attributes);
    if (added.length === 0 && has(NAME)(facts) && names.indexOf(NAME) < names.indexOf('CODECS'))
      return violation(
        `${NAME} comes ahead of CODECS, where a player that searches the line for CODECS= finds it first`,
        {
          fix: {
            change: `moved ${NAME} behind CODECS for ${variant.uri}`,
            edit: { attributes: { of: variant.tag, values: { [NAME]: corrected } } },
          },
          advice: true,
        },
      );
    const allTheSame = (flag: string): string => `${HOLDS_HLS_JS.message}; fix ${flag} writes it all the same`;
    return anyOf(
      (added.length > 0 ? added : lacking).map((item) => (isDolbyVision(item) ? 'Dolby Vision' : 'HDR10+')),
      (kinds) => `${variant.uri} is ${kinds}, and has no ${NAME} that says so`,
      {
        fix: added.length > 0 && {
          ...(setAttribute(facts, NAME, write(added)) as Fix<PlaylistEdit>),
          caveat: HOLDS_HLS_JS,
        },
        ...(lacking.some(isDolbyVision)
          ? { option: { ...REBUILD_RECORD, text: allTheSame('--dolby-vision') } }
          : { hint: allTheSame('--target apple') }),
        advice: true,
      },
    );
  },
});

const isDolbyVision = ({ codecs }: Supplement): boolean => isDolbyVisionEntry(codecs);

/** An item with what the video bears out of it. One that loses its codec, or all of its brands, goes whole. */
function borneOut(item: string, contents: Contents, base: string | undefined): Supplement[] {
  const [stated, ...statedBrands] = item.split('/');
  const codecs = trueSupplementalCodec(stated, contents, base);
  const brands = statedBrands.filter((brand) => bearsOutBrand(brand, contents));
  return codecs && (brands.length > 0 || statedBrands.length === 0) ? [{ codecs, brands }] : [];
}
