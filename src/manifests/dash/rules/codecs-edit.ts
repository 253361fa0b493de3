/** The @codecs that an Adaptation Set and its Representations should have. */

import {
  coversCodecs,
  coversVideo,
  givesProfileAndLevel,
  readCodecs,
  readDolbyVisionCodecs,
  realLevel,
  videoItem,
  withVideoItem,
} from '../../../media/codec-strings.ts';
import { isDolbyVisionEntry, isOutOfBand } from '../../../media/entry-types.ts';
import type { Fix } from '../../../rules/rule.ts';
import {
  effective,
  type RepresentationSignalling,
  type SetEdit,
  type SetSignalling,
  type SignalledEdit,
} from '../signalling.ts';
import type { Aim, SetFacts } from './facts.ts';
import { codecsOfSet, fixedMediaOf, overFixedMedia } from './set-values.ts';

/** The Dolby Vision codec string of a Representation, if its @codecs or its sample entry is Dolby Vision. */
function dolbyVisionItem(set: SetSignalling, representation: RepresentationSignalling): string | undefined {
  const media = fixedMediaOf(representation);
  const stated = videoItem(effective(set, representation, 'codecs'));
  const offered = stated !== undefined && isDolbyVisionEntry(stated);
  if (offered && (!media || (readDolbyVisionCodecs(stated) && coversVideo(stated, media) !== false))) return stated;
  if (media && isDolbyVisionEntry(media.codecs)) return media.codecs;
  return offered ? media?.dolbyVisionCodecs : undefined;
}

/** The codec string of a Representation's video, from its media, or from @codecs if the media was not read. */
function exactItem(set: SetSignalling, representation: RepresentationSignalling): string | undefined {
  const media = fixedMediaOf(representation);
  return dolbyVisionItem(set, representation) ?? media?.codecs ?? videoItem(effective(set, representation, 'codecs'));
}

/** The Representation's @codecs with the exact video string. Undefined if that gives no profile and level. */
export function exactCodecs(set: SetSignalling, representation: RepresentationSignalling): string | undefined {
  const item = exactItem(set, representation);
  return item && givesProfileAndLevel(item) ? withVideoItem(effective(set, representation, 'codecs'), item) : undefined;
}

/** A codec string that covers every Representation, preferably one that the operation point allows. */
function coveringItem(set: SetSignalling, aim: Aim | undefined): string | undefined {
  const stated = videoItem(set.attributes.codecs);
  // A player finds Dolby Vision by its string, so that comes ahead of the one that a profile gives.
  const dolbyVision = set.representations.map((representation) => dolbyVisionItem(set, representation));
  if (dolbyVision.some(Boolean))
    return [stated, ...new Set(dolbyVision)].find((text) =>
      dolbyVision.every((codecs) => coversVideo(text, { codecs })),
    );
  const all = codecsOfSet(set);
  if (all.length === 0) return undefined;
  const coversAll = (text: string | undefined): boolean => {
    const codecs = readCodecs(text);
    return codecs !== undefined && all.every((item) => coversCodecs(codecs, item.codecs));
  };
  const { entry } = (all.find(({ codecs }) => !isOutOfBand(codecs.entry)) ?? all[0]).codecs;
  const byLevel = all.toSorted((a, b) => realLevel(b.codecs) - realLevel(a.codecs));
  const highest = byLevel[0].codecs.levelIdc;
  // The widest profile and the highest level may be those of different Representations.
  const widened = byLevel.map(
    ({ text }) => entry + (videoItem(text) ?? '').slice(4).replace(/(\.[LH])\d+/, `$1${highest}`),
  );
  const candidates = [stated, aim?.profile.codecsFor(entry, set), ...new Set(widened)].filter(coversAll);
  return candidates.find((text) => aim?.profile.allowsCodecs(set, readCodecs(text))) ?? candidates[0] ?? widened[0];
}

/** The fix that writes the set's @codecs. `isMet` says whether a value satisfies the calling rule. */
export function stateSetCodecs(
  { set, aim }: SetFacts,
  isMet: (fixed: SetSignalling, codecs: string) => boolean,
): Fix<SetEdit> | false {
  const fixed = overFixedMedia(set);
  const item = coveringItem(fixed, aim);
  // Nothing is known to cover a Representation that has no media, and inherits a string without a profile and level.
  const isUnknown = (representation: RepresentationSignalling): boolean =>
    !representation.media &&
    representation.attributes.codecs === undefined &&
    set.attributes.codecs !== undefined &&
    !exactCodecs(set, representation);
  if (!item || set.representations.some(isUnknown)) return false;
  const codecs = withVideoItem(set.attributes.codecs ?? set.representations[0].attributes.codecs, item);
  if (codecs === set.attributes.codecs && !isMet(fixed, codecs)) return false;
  // A Representation gets its own @codecs if the set's new value would lose information, or add another's audio.
  const addsFormats = set.attributes.codecs === undefined && codecs !== item;
  const representations = set.representations.flatMap((representation): [RepresentationSignalling, SignalledEdit][] => {
    const kept =
      representation.media && !addsFormats ? dolbyVisionItem(set, representation) : exactItem(set, representation);
    if (representation.attributes.codecs !== undefined || !kept || kept.toLowerCase() === item.toLowerCase()) return [];
    return [[representation, { attributes: { codecs: withVideoItem(set.attributes.codecs, kept) } }]];
  });
  return { change: `set @codecs to ${codecs}`, edit: { attributes: { codecs }, representations } };
}
