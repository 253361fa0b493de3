/** `check` and `inspect` for a DASH presentation. */

import type { Pass } from '../../pass/pass.ts';
import { trackParts } from '../continuation.ts';
import { type MediaSource, NOWHERE } from '../media-source.ts';
import { surveySharedInits } from '../segments/survey.ts';
import { AdaptationSetChecker } from './adaptation-set.ts';
import { claimFacts, claimsOfTarget, claimsPoint } from './claims.ts';
import { isEncryptedWhole, localVideo, type Manifest } from './manifest.ts';
import type { Claim } from './profiles.ts';

/** Yields after each chunk of media, so that its driver can attend to other things. Returns the video sets. */
export function* analyseManifest(
  manifest: Manifest,
  source: MediaSource,
  pass: Pass,
): Generator<void, AdaptationSetChecker[]> {
  if (claimsPoint(manifest, pass.target)) pass.heedClaim();
  const local = localVideo(manifest, source, pass.settings.limits);
  const partOf = trackParts(local, source);
  yield* surveySharedInits(local, partOf, source, pass);
  const checkers: AdaptationSetChecker[] = [];
  for (const set of manifest.sets) {
    const name = `Adaptation Set ${set.place.adaptationSet} of Period ${set.place.period}`;
    if (set.kind === 'foreign video') {
      pass.hasOtherVideo = true;
      pass.note(`${name} is not in ISO BMFF, so it is not checked`);
    }
    if (set.kind !== 'video') continue;
    const checker = new AdaptationSetChecker(set, pass);
    yield* checker.readMedia(source, local, partOf);
    const unread = set.representations.find((representation) => !local.has(representation));
    const why = unread && (isEncryptedWhole(unread) ? 'is encrypted whole' : whyRemote(manifest));
    pass.findings.check('setMedia', { unread: why && `the media of ${name} ${why}` }, set.place);
    checker.check();
    checkers.push(checker);
  }
  if (manifest.hasRemoteElements)
    pass.findings.check('setMedia', { unread: 'elements with xlink:href are not fetched' }, {});
  if (checkers.length === 0) pass.note('the manifest has no video Adaptation Set to check');
  else checkClaims(manifest, checkers, claimsOfTarget(pass.target));
  for (const checker of checkers) checker.conclude();
  return checkers;
}

function whyRemote({ url }: Manifest): string {
  return url === NOWHERE ? 'cannot be found without the name of the manifest' : 'is remote, and is not fetched';
}

/** Checks @profiles. A fault in MPD@profiles is reported on the first video Adaptation Set. */
function checkClaims(manifest: Manifest, checkers: readonly AdaptationSetChecker[], known: readonly Claim[]): void {
  const claimants = checkers.map((checker) => {
    const chosen = checker.chosen('fixed');
    const attains = chosen.findings.errors.every(({ finding }) => finding.fixable);
    return checker.claimant(checker.signalling('actual'), chosen, attains);
  });
  const { ofMpd, ofSets } = claimFacts(manifest, known, claimants);
  for (const [i, { findings, set }] of checkers.entries()) findings.check('profiles', ofSets[i], set.place);
  checkers[0].findings.check('profiles', ofMpd, checkers[0].set.place);
}
