/** `check` and `inspect` for a DASH presentation, and the repairs to its manifest that follow from them. */
import { filesOf } from '../../dash/addressing.ts';
import type { Manifest, Representation } from '../../dash/manifest.ts';
import { writeSignalled } from '../../dash/signalling.ts';
import { attributeOf } from '../../dash/xml.ts';
import type { Notifier } from '../../events.ts';
import { enforce, type Limits } from '../../limits.ts';
import { claimedPoints } from '../../rules/ts26116/manifest-colour.ts';
import type { OperationPoint } from '../../rules/ts26116/operation-points.ts';
import type { Dossier } from '../dossier.ts';
import { SetJudge, withoutClaims } from './adaptation-set.ts';
import type { MediaSource } from './media.ts';

export interface JudgedSet {
  judge: SetJudge;
  op: OperationPoint;
}

/** For a manifest that came from no file. */
export const NO_MEDIA: MediaSource = {
  exists: () => false,
  namesBeside: () => [],
  nameOf: (url) => url.href,
  chunks: () => [],
};

/** A function to call for each segment, which refuses too many. */
export function segmentCounter(limits: Limits): () => void {
  let count = 0;
  return () => enforce(limits, 'maxSegments', ++count, 'the number of segments');
}

/** The video Representations that are on disk. When not one file of any is, the media is taken to be absent. */
export function localVideo(manifest: Manifest, source: MediaSource, limits: Limits): Set<Representation> {
  const count = segmentCounter(limits);
  const local = new Set<Representation>();
  let anyPresent = false;
  for (const representation of manifest.sets.flatMap(({ kind, representations }) =>
    kind === 'video' ? representations : [],
  )) {
    let onDisk = true;
    for (const { url } of filesOf(representation, source, count)) {
      onDisk &&= url.protocol === 'file:';
      anyPresent ||= source.exists(url);
    }
    if (onDisk) local.add(representation);
  }
  return anyPresent ? local : new Set();
}

/** Yields after each chunk of media, so that its driver can attend to other things. */
export function* analyseManifest(
  manifest: Manifest,
  source: MediaSource,
  dossier: Dossier,
): Generator<void, JudgedSet[]> {
  const profiles = attributeOf(manifest.document.root, 'profiles');
  const local = localVideo(manifest, source, dossier.options.limits);
  const judged: JudgedSet[] = [];
  for (const set of manifest.sets) {
    const name = `Adaptation Set ${set.place.adaptationSet} of Period ${set.place.period}`;
    if (set.kind === 'foreign video') dossier.note(`${name} is not in ISO BMFF, so it is not checked`);
    if (set.kind !== 'video') continue;
    const judge = new SetJudge(set, profiles, dossier);
    yield* judge.readMedia(source, (i) => local.has(set.representations[i]));
    if (!set.representations.every((representation) => local.has(representation))) {
      dossier.note(
        `the media of ${name} is remote or absent, so the video/ and mp4/ rules, and the comparisons with it, are not exercised`,
      );
    }
    judged.push({ judge, op: judge.judge() });
  }
  if (manifest.hasRemoteElements) dossier.note('elements with xlink:href are not fetched');
  if (judged.length === 0) dossier.note('the manifest has no video Adaptation Set to check');
  // The MPD may claim an operation point that any of its sets meets.
  const claimed = claimedPoints(profiles);
  if (claimed.length > 0)
    judged[0]?.judge.judgeClaims(claimed.filter((claim) => !judged.some(({ judge }) => judge.meets(claim))));
  for (const { judge, op } of judged) judge.file(op);
  return judged;
}

/** Edits the manifest to say what its media, as it was read, holds. */
export function repairManifest({ document }: Manifest, judged: readonly JudgedSet[], notifier: Notifier): void {
  const repaired = judged.map(({ judge, op }) => ({ judge, wanted: judge.wanted(op, 'actual') }));
  for (const { judge, wanted } of repaired) {
    const { element, place, representations } = judge.set;
    for (const change of writeSignalled(document, element, wanted))
      notifier.change('manifest', `Adaptation Set ${place.adaptationSet}: ${change}`, place);
    representations.forEach(({ levels, place }, i) => {
      for (const change of writeSignalled(document, levels[2], wanted.representations[i])) {
        notifier.change('manifest', `Representation ${place.representation}: ${change}`, place);
      }
    });
  }
  const profiles = attributeOf(document.root, 'profiles');
  const kept = withoutClaims(
    profiles,
    (claim) => repaired.length === 0 || repaired.some(({ judge, wanted }) => judge.meets(claim, wanted)),
  );
  if (kept === profiles) return;
  document.setAttribute(document.root, 'profiles', kept);
  notifier.change('manifest', 'removed operation points that are not met from the @profiles of the MPD');
}
