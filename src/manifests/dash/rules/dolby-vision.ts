/** SCTE 214-1: the supplemental codecs of a Representation whose Dolby Vision has a compatible base layer. */

import { coversVideo, onBaseLayer, videoItem } from '../../../media/codec-strings.ts';
import { isDolbyVisionEntry } from '../../../media/entry-types.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { effective } from '../signalling.ts';
import { setOnRepresentation } from './attribute-edits.ts';
import { fixedMediaOf } from './set-values.ts';

const wordsOf = (list: string | undefined): string[] => list?.split(/[\s,]+/).filter(Boolean) ?? [];
const isDolbyVisionBrand = (brand: string): boolean => /^db\d/.test(brand);

export const supplementalCodecs = rule({
  id: 'dash/supplemental-codecs',
  on: 'representation',
  fixable: true,
  summary:
    '@supplementalCodecs and @supplementalProfiles give the profile, level and brand of Dolby Vision that has a compatible base layer.',
  applies: ({ set, representation, representation: { media } }) =>
    media !== undefined &&
    (media.dolbyVisionCodecs ?? effective(set, representation, 'supplementalCodecs')) !== undefined,
  check({ set, representation }) {
    const { dolbyVisionCodecs: ofRecord, dolbyVisionBrand, hasRpu } = fixedMediaOf(representation) ?? {};
    const base = videoItem(effective(set, representation, 'codecs'));
    const dolbyVisionCodecs = ofRecord && onBaseLayer(ofRecord, base);
    const codecs = wordsOf(effective(set, representation, 'supplementalCodecs'));
    const brands = wordsOf(effective(set, representation, 'supplementalProfiles'));
    const [stated, statedBrand] = [codecs.find(isDolbyVisionEntry), brands.find(isDolbyVisionBrand)];
    if (!dolbyVisionCodecs)
      return (
        stated !== undefined && !hasRpu && violation('@supplementalCodecs names Dolby Vision, and the media has none')
      );
    const isOffered = isDolbyVisionEntry(base ?? '');
    if (!dolbyVisionBrand || (isOffered && !stated)) return;
    const covers =
      coversVideo(stated, { codecs: dolbyVisionCodecs }) === true && stated === onBaseLayer(stated ?? '', base);
    if (covers && statedBrand === dolbyVisionBrand) return;
    const items = covers ? codecs : [dolbyVisionCodecs, ...codecs.filter((item) => !isDolbyVisionEntry(item))];
    const wanted = `${dolbyVisionCodecs} with the brand ${dolbyVisionBrand}`;
    return violation(
      `the supplemental codecs are ${stated ?? 'not stated'}${statedBrand ? ` with the brand ${statedBrand}` : ''}, and the media is ${wanted}`,
      {
        fix: setOnRepresentation(representation, {
          supplementalCodecs: items.join(' '),
          supplementalProfiles: [dolbyVisionBrand, ...brands.filter((brand) => !isDolbyVisionBrand(brand))].join(' '),
        }),
        // The attributes are optional, so they are wrong only where they state other Dolby Vision.
        advice: (covers || !stated) && (statedBrand ?? dolbyVisionBrand) === dolbyVisionBrand,
      },
    );
  },
});
