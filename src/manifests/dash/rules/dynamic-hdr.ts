/** SCTE 214-1: how a manifest signals HDR10+, and Dolby Vision that has a compatible base layer. */

import { HDR10_PLUS_BRAND, videoItem } from '../../../media/codec-strings.ts';
import { isDolbyVisionEntry } from '../../../media/entry-types.ts';
import type { Fix, Violation } from '../../../rules/rule.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { bearsOutBrand, dolbyVisionSupplements, showsHdr10Plus, trueSupplementalCodec } from '../../supplements.ts';
import type {
  Media,
  RepresentationSignalling,
  SetEdit,
  SetSignalling,
  Signalled,
  SignalledEdit,
} from '../signalling.ts';
import { effective } from '../signalling.ts';
import { setOnRepresentation } from './attribute-edits.ts';
import type { RepresentationFacts } from './facts.ts';
import { fixedMediaOf } from './set-values.ts';

const wordsOf = (list: string | undefined): string[] => list?.split(/[\s,]+/).filter(Boolean) ?? [];

const SUPPLEMENTS = ['supplementalCodecs', 'supplementalProfiles'] as const;

type Supplements = Partial<Record<(typeof SUPPLEMENTS)[number], string[]>>;

/** Gives a Representation these lists. An empty one cannot override its set's, so that moves to the other Representations. */
function stateSupplements({ set, representation }: RepresentationFacts, lists: Supplements): Fix<SetEdit> {
  const names = Object.keys(lists) as (keyof Supplements)[];
  const each = (value: (name: keyof Supplements) => string | undefined): Signalled['attributes'] =>
    Object.fromEntries(names.map((name) => [name, value(name)]));
  const attributes = each((name) => lists[name]?.join(' ') || undefined);
  const isInherited = names.some((name) => set.attributes[name] !== undefined);
  const others = set.representations.filter((other) => isInherited && other !== representation);
  const moved = others.map((other): [RepresentationSignalling, SignalledEdit] => [
    other,
    { attributes: each((name) => effective(set, other, name)) },
  ]);
  const { change, edit } = setOnRepresentation(representation, attributes);
  return {
    change,
    edit: { attributes: each(() => undefined), representations: [...(edit.representations ?? []), ...moved] },
  };
}

export const supplementalCodecs = rule({
  id: 'dash/supplemental-codecs',
  on: 'representation',
  fixable: true,
  summary:
    '@supplementalCodecs and @supplementalProfiles give the Dolby Vision that has a compatible base layer, and no codec or brand that the media does not bear out.',
  applies: ({ set, representation, representation: { media } }) =>
    media !== undefined &&
    (media.dolbyVisionCodecs ?? SUPPLEMENTS.find((name) => effective(set, representation, name))) !== undefined,
  check(facts) {
    const { set, representation } = facts;
    const { contents } = fixedMediaOf(representation) as Media;
    const base = videoItem(effective(set, representation, 'codecs'));
    const [codecs, brands] = SUPPLEMENTS.map((name) => wordsOf(effective(set, representation, name)));
    const kept = {
      supplementalCodecs: codecs.flatMap((item) => trueSupplementalCodec(item, contents, base) ?? []),
      // The brand of HDR10+ has a rule of its own.
      supplementalProfiles: brands.filter((brand) => brand === HDR10_PLUS_BRAND || bearsOutBrand(brand, contents)),
    };
    const show = (items: string[], itsBrands: string[]): string => [...items, ...itsBrands].join(' ') || 'none';
    const isUntrue = show(codecs, brands) !== show(kept.supplementalCodecs, kept.supplementalProfiles);
    // Where @codecs offers Dolby Vision itself, no supplement is needed.
    const [due] =
      isDolbyVisionEntry(base ?? '') && !codecs.some(isDolbyVisionEntry) ? [] : dolbyVisionSupplements(contents, base);
    if (due && !kept.supplementalCodecs.some(isDolbyVisionEntry)) kept.supplementalCodecs.unshift(due.codecs);
    if (due && !kept.supplementalProfiles.includes(due.brands[0])) kept.supplementalProfiles.unshift(due.brands[0]);
    const [stated, wanted] = [show(codecs, brands), show(kept.supplementalCodecs, kept.supplementalProfiles)];
    // The attributes are optional, so they are wrong only where they state what the media is not.
    return (
      stated !== wanted &&
      violation(`the supplemental codecs and brands are ${stated}, and the media calls for ${wanted}`, {
        fix: stateSupplements(facts, kept),
        advice: !isUntrue,
      })
    );
  },
});

const hasBrand = (set: SetSignalling, representation: RepresentationSignalling): boolean =>
  wordsOf(effective(set, representation, 'supplementalProfiles')).includes(HDR10_PLUS_BRAND);

/** Whether the media may have HDR10+, as far as it has been read, and whether it is known to. */
const mayHave = ({ media }: RepresentationSignalling): boolean =>
  !media || bearsOutBrand(HDR10_PLUS_BRAND, media.contents);
const has = (representation: RepresentationSignalling): boolean => {
  const media = fixedMediaOf(representation);
  return media !== undefined && showsHdr10Plus(media.contents);
};

export const hdr10Plus = rule({
  id: 'dash/hdr10plus',
  on: 'representation',
  fixable: true,
  summary: 'HDR10+ has its descriptor, and no descriptor or brand signals HDR10+ that the media lacks.',
  applies: ({ set, representation }) =>
    representation.media !== undefined &&
    (set.hdr10Plus || representation.hdr10Plus || hasBrand(set, representation) || has(representation)),
  check(facts) {
    const { set, representation } = facts;
    const isSignalled = set.hdr10Plus || representation.hdr10Plus;
    if (has(representation) && !isSignalled)
      return violation('the media has HDR10+, and no descriptor says so', {
        fix: { change: 'wrote the descriptor of HDR10+', edit: describing(set, has) },
        advice: true,
      });
    if (mayHave(representation)) return;
    const untrue = (what: string, fix: Fix<SetEdit>): Violation<SetEdit> =>
      violation(`${what} signals HDR10+, and the media has none`, { fix });
    const keeps = (other: RepresentationSignalling): boolean => (set.hdr10Plus || other.hdr10Plus) && mayHave(other);
    if (isSignalled)
      return untrue('a descriptor', { change: 'removed the descriptor of HDR10+', edit: describing(set, keeps) });
    const brands = wordsOf(effective(set, representation, 'supplementalProfiles'));
    const supplementalProfiles = brands.filter((brand) => brand !== HDR10_PLUS_BRAND);
    return (
      hasBrand(set, representation) &&
      untrue('@supplementalProfiles', stateSupplements(facts, { supplementalProfiles }))
    );
  },
});

/** The edit that gives the descriptor to the Representations that pass `test`: by their set, if that is all of them. */
function describing(set: SetSignalling, test: (representation: RepresentationSignalling) => boolean): SetEdit {
  if (set.representations.every(test)) return { hdr10Plus: true };
  const isDue = (one: RepresentationSignalling): boolean => test(one) || (one.hdr10Plus && mayHave(one));
  return { hdr10Plus: false, representations: set.representations.map((one) => [one, { hdr10Plus: isDue(one) }]) };
}
