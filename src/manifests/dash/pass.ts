/** `check` and `inspect` for a DASH presentation. */

import type { Place } from '../../events.ts';
import { isNewerCodec } from '../../media/codec-strings.ts';
import type { Pass } from '../../pass/pass.ts';
import type { Facts } from '../../rules/rule.ts';
import { trackParts } from '../continuation.ts';
import { isServer, type MediaSource, NOWHERE } from '../media-source.ts';
import { surveySharedInits } from '../segments/survey.ts';
import { AdaptationSetChecker } from './adaptation-set.ts';
import { claimFacts, claimsOfTarget, claimsPoint } from './claims.ts';
import type { AdaptationSet, Representation } from './manifest.ts';
import { isEncryptedWhole, localRepresentations, type Manifest, readableVideo } from './manifest.ts';
import type { Measured } from './measure.ts';
import { measure, secondsShown } from './measure.ts';
import type { Claim } from './profiles.ts';
import { readRepresentation } from './reader.ts';
import type { SetSignalling } from './signalling.ts';
import { readSignalling } from './signalling.ts';
import { attributeOf, childElements } from './xml.ts';

export interface Analysis {
  /** The video sets. */
  checkers: AdaptationSetChecker[];
  /** What has been measured of the Representations of each set, of whatever kind. */
  measured: Map<AdaptationSet, Measured[]>;
  /** A byte range of video that cannot be moved. */
  strayRange?: string;
}

/**
 * Yields after each chunk of media, so that its driver can attend to other things. Without `inDetail` the rules on
 * renditions and on the times of segments are not run. The writer runs those that have an edit itself.
 */
export function* analyseManifest(
  manifest: Manifest,
  source: MediaSource,
  pass: Pass,
  inDetail = true,
): Generator<void, Analysis> {
  if (claimsPoint(manifest, pass.target)) pass.heedClaim();
  const local = localRepresentations(manifest, source, pass.settings.limits);
  const fixed = readableVideo(manifest, local);
  const partOf = trackParts(fixed, source);
  yield* surveySharedInits(fixed, partOf, source, pass);
  const analysis: Analysis = { checkers: [], measured: new Map() };
  const { checkers } = analysis;
  for (const set of manifest.sets) {
    const checker = set.kind === 'video' ? new AdaptationSetChecker(set, pass) : undefined;
    const measured: Measured[] = [];
    const listed = pass.video.length;
    for (const representation of set.representations) {
      const video = checker?.readingOf(representation, partOf(representation));
      const read = local.has(representation)
        ? yield* readRepresentation(representation, { source, pass, video })
        : undefined;
      const setting = { source, pass, inDetail, minBufferTime: manifest.minBufferTime, isPlayed: set.kind !== 'other' };
      measured.push(read ? measure(representation, read, setting) : { representation });
      checker?.addMedia(read?.summary);
      if (!checker || !read?.isSound || isEncryptedWhole(representation)) addIfVideo(set, representation, pass);
      analysis.strayRange ??= read?.strayRange;
    }
    analysis.measured.set(set, measured);
    if (isTrickMode(set)) for (const info of pass.video.slice(listed)) info.trickMode = true;
    checkUnread(manifest, set, local, pass);
    checker?.check();
    if (checker) checkers.push(checker);
  }
  if (inDetail)
    visitRenditions(analysis.measured, readSignalling, (subject, facts, at) => pass.findings.check(subject, facts, at));
  if (manifest.dynamic && isServer(source)) checkAvailable(manifest, checkers, source, pass);
  if (manifest.hasRemoteElements)
    pass.findings.check('setMedia', { unread: 'elements with xlink:href are not fetched' }, {});
  if (checkers.length === 0) pass.note('the manifest has no video Adaptation Set to check');
  else checkClaims(manifest, checkers, claimsOfTarget(pass.target));
  for (const checker of checkers) checker.conclude();
  return analysis;
}

type RenditionSubject = 'rendition' | 'renditions';

/** Visits the subjects of the rules that hold for every kind of media. `check` reports them, and `fix` makes their edits. */
export function visitRenditions(
  all: Analysis['measured'],
  signallingOf: (set: AdaptationSet) => SetSignalling,
  visit: <On extends RenditionSubject>(subject: On, facts: Facts[On], at: Place) => void,
): void {
  // For each Period, how much of it the longest audio or video fills. What is not measured may fill it all.
  const filled = new Map<unknown, number>();
  for (const [{ element, kind }, measured] of all)
    if (kind !== 'other')
      filled.set(element.parentNode, Math.max(filled.get(element.parentNode) ?? 0, longestOf(measured)));
  for (const [set, measured] of all) {
    const signalling = signallingOf(set);
    const longest = { inSet: longestOf(measured, 0), inPeriod: filled.get(set.element.parentNode) ?? 0 };
    for (const [i, one] of measured.entries()) {
      const facts = { set: signalling, representation: signalling.representations[i], measured: one, longest };
      visit('rendition', facts, one.representation.place);
    }
    visit('renditions', { set: signalling, measured }, set.place);
  }
}

function longestOf(measured: readonly Measured[], unknown = Number.POSITIVE_INFINITY): number {
  return measured.reduce((longest, one) => Math.max(longest, secondsShown(one) ?? unknown), 0);
}

/** Whether DASH-IF's descriptor marks the set as one for fast forward and rewind. */
function isTrickMode({ element }: AdaptationSet): boolean {
  return childElements(element, 'EssentialProperty').some(
    (property) => attributeOf(property, 'schemeIdUri') === 'http://dashif.org/guidelines/trickmode',
  );
}

/** Tells the pass of a Representation whose media is not read in full, if that is video for normal play. */
function addIfVideo(set: AdaptationSet, { levels, place }: Representation, pass: Pass): void {
  if ((set.kind !== 'video' && set.kind !== 'foreign video') || isTrickMode(set)) return;
  pass.addUnreadVideo(
    place,
    levels.some((level) => isNewerCodec(attributeOf(level, 'codecs') ?? '')),
  );
}

/** One Period of a live manifest may lie outside the time shift buffer. If all do, no video has been checked. */
function checkAvailable(
  { url }: Manifest,
  checkers: readonly AdaptationSetChecker[],
  source: MediaSource,
  pass: Pass,
): void {
  for (const representation of checkers.flatMap(({ set }) => set.representations))
    for (const { role } of representation.segments(source)) if (role === 'media') return;
  const facts = { name: source.nameOf(url), problem: 'no segment of its video is available', hasRanges: false };
  if (checkers.length > 0) pass.findings.check('segment', facts, {});
}

function checkUnread(manifest: Manifest, set: AdaptationSet, local: ReadonlySet<Representation>, pass: Pass): void {
  const name = `Adaptation Set ${set.place.adaptationSet} of Period ${set.place.period}`;
  if (set.kind === 'foreign video') {
    pass.hasOtherVideo = true;
    pass.note(`${name} is not in ISO BMFF, so its video is not read`);
  }
  const unread = set.representations.find((one) => !local.has(one) || isEncryptedWhole(one));
  const why = unread && (isEncryptedWhole(unread) ? 'is encrypted whole' : whyRemote(manifest));
  pass.findings.check('setMedia', { unread: why && `the media of ${name} ${why}` }, set.place);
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
