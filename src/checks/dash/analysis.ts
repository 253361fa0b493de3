/** `check` and `inspect` for a DASH presentation, and the repairs to its manifest that follow from them. */
import { filesOf } from '../../dash/addressing.ts';
import type { AdaptationSet, Manifest, Representation } from '../../dash/manifest.ts';
import { readSignalling, type SetSignalling, writeSignalled } from '../../dash/signalling.ts';
import { attributeOf } from '../../dash/xml.ts';
import type { Notifier } from '../../events.ts';
import { enforce, type Limits } from '../../limits.ts';
import { claimedPoints } from '../../rules/ts26116/manifest-colour.ts';
import type { OperationPoint } from '../../rules/ts26116/operation-points.ts';
import type { Dossier } from '../dossier.ts';
import { SetJudge } from './adaptation-set.ts';
import type { MediaSource } from './media.ts';
import { type Claimant, isMetInEveryPeriod, settleProfiles } from './profiles.ts';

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
  const claimed = claimedPoints(profiles);
  const claimants = judged.map(({ judge }) => claimantOf(judge));
  if (claimed.length > 0)
    judged[0]?.judge.judgeClaims(claimed.filter((claim) => !isMetInEveryPeriod(claim, periodsOf(manifest), claimants)));
  for (const { judge, op } of judged) judge.file(op);
  return judged;
}

function periodsOf({ sets }: Manifest): unknown[] {
  return [...new Set(sets.map(({ element }) => element.parentNode))];
}

function claimantOf(judge: SetJudge, signalling?: SetSignalling): Claimant {
  return { period: judge.set.element.parentNode, complete: judge.complete, meets: (op) => judge.meets(op, signalling) };
}

/** Edits the manifest to say what its media, as it was read, holds. */
export function repairManifest(manifest: Manifest, judged: readonly JudgedSet[], notifier: Notifier): void {
  const { document } = manifest;
  if (judged.length === 0) return;
  const entry = (set: AdaptationSet, wanted: SetSignalling, claimant: Claimant) => ({
    ...claimant,
    set,
    wanted,
    hadList: set.element.hasAttribute('profiles'),
  });
  const sets = judged.map(({ judge, op }) => {
    const wanted = judge.wanted(op, 'actual');
    return entry(judge.set, wanted, claimantOf(judge, wanted));
  });
  for (const set of manifest.sets.filter(({ kind }) => kind === 'foreign video'))
    sets.push(entry(set, readSignalling(set), { period: set.element.parentNode, complete: false, meets: () => false }));
  const stated = attributeOf(document.root, 'profiles');
  const profiles = settleProfiles(stated, periodsOf(manifest), sets);

  for (const { set, wanted } of sets) {
    const { element, place, representations } = set;
    for (const change of writeSignalled(document, element, wanted))
      notifier.change('manifest', `Adaptation Set ${place.adaptationSet}: ${change}`, place);
    representations.forEach(({ levels, place }, i) => {
      for (const change of writeSignalled(document, levels[2], wanted.representations[i])) {
        notifier.change('manifest', `Representation ${place.representation}: ${change}`, place);
      }
    });
  }
  if (profiles === stated) return;
  document.setAttribute(document.root, 'profiles', profiles);
  notifier.change('manifest', `set the @profiles of the MPD to ${profiles}`);
}
