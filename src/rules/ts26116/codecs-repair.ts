/** The @codecs that an Adaptation Set and its Representations should have. */
import {
  coversCodecs,
  coversVideo,
  readCodecs,
  readDolbyVisionCodecs,
  realLevel,
  videoItem,
  withVideoItem,
} from '../../dash/codecs.ts';
import { effective, type RepresentationSignalling, type SetSignalling } from '../../dash/signalling.ts';
import { isDolbyVisionEntry } from '../../mp4/dolby-vision.ts';
import { isOutOfBand } from '../../mp4/sample-entry.ts';
import { allowsCodecs, clauseCodecs, codecsOfSet } from './adaptation-set.ts';
import type { OperationPoint } from './operation-points.ts';

export function mendCodecs(set: SetSignalling, op: OperationPoint): void {
  const dolbyVision = set.representations.map((representation) => dolbyVisionItem(set, representation));
  if (dolbyVision.some(Boolean)) keepDolbyVision(set, dolbyVision);
  else mendPlainCodecs(set, op);
}

/** The Dolby Vision string of a Representation that is offered as such, or that can be played as nothing else. */
function dolbyVisionItem(set: SetSignalling, representation: RepresentationSignalling): string | undefined {
  const { media } = representation;
  const stated = videoItem(effective(set, representation, 'codecs'));
  const offered = stated !== undefined && isDolbyVisionEntry(stated);
  if (offered && (!media || (readDolbyVisionCodecs(stated) && coversVideo(stated, media) !== false))) return stated;
  if (media && isDolbyVisionEntry(media.codecs)) return media.codecs;
  return offered ? media?.dolbyVisionCodecs : undefined;
}

/** A player finds Dolby Vision by its string, so that comes ahead of the one that an operation point gives. */
function keepDolbyVision(set: SetSignalling, items: readonly (string | undefined)[]): void {
  const before = set.representations.map((representation) => effective(set, representation, 'codecs'));
  const coversAll = (text: string | undefined): boolean => items.every((codecs) => coversVideo(text, { codecs }));
  const stated = set.attributes.codecs;
  const chosen = [videoItem(stated), ...new Set(items)].find(coversAll);
  if (chosen) set.attributes.codecs = withVideoItem(stated ?? before[0], chosen);
  set.representations.forEach(({ attributes, media }, i) => {
    const own = items[i] ?? media?.codecs ?? videoItem(before[i]);
    if (own && (attributes.codecs !== undefined || own !== videoItem(set.attributes.codecs)))
      attributes.codecs = withVideoItem(before[i], own);
  });
}

function mendPlainCodecs(set: SetSignalling, op: OperationPoint): void {
  const all = codecsOfSet(set);
  if (all.length === 0) return;
  const coversAll = (text: string | undefined): boolean => {
    const codecs = readCodecs(text);
    return codecs !== undefined && all.every((own) => coversCodecs(codecs, own.codecs));
  };
  const { entry } = (all.find(({ codecs }) => !isOutOfBand(codecs.entry)) ?? all[0]).codecs;
  const byLevel = all.toSorted((a, b) => realLevel(b.codecs) - realLevel(a.codecs));
  const highest = byLevel[0].codecs.levelIdc;
  // The widest profile and the highest level may be those of different Representations.
  const widened = byLevel.map(
    ({ text }) => entry + (videoItem(text) ?? '').slice(4).replace(/(\.[LH])\d+/, `$1${highest}`),
  );
  const stated = set.attributes.codecs;
  const candidates = [videoItem(stated), clauseCodecs(op, entry), ...new Set(widened)].filter(coversAll);
  const chosen = candidates.find((text) => allowsCodecs(op, set, readCodecs(text))) ?? candidates[0] ?? widened[0];
  const before = set.representations.map((representation) => effective(set, representation, 'codecs'));
  set.attributes.codecs = withVideoItem(stated ?? before[0], chosen);
  set.representations.forEach(({ attributes, media }, i) => {
    const exact = media?.codecs ?? videoItem(before[i]);
    if (exact && (attributes.codecs !== undefined || exact.toLowerCase() !== chosen.toLowerCase()))
      attributes.codecs = withVideoItem(before[i], exact);
  });
}
