/** `fix` for a DASH manifest. Each generator yields after a chunk of media, so as not to block the event loop. */

import { refuseIf } from '../../errors.ts';
import type { Notifier, Place } from '../../events.ts';
import type { Entry } from '../../pass/findings.ts';
import { Pass } from '../../pass/pass.ts';
import type { Settings } from '../../pass/settings.ts';
import { isOfMedia } from '../../pass/stream-findings.ts';
import type { RuleFix, RuleSet } from '../../rules/rule-set.ts';
import { applyFixes } from '../../rules/rule-set.ts';
import type { MediaSource } from '../media-source.ts';
import type { Rendition } from '../model.ts';
import type { AdaptationSetChecker } from './adaptation-set.ts';
import { claimFacts, claimsOfTarget } from './claims.ts';
import type { AdaptationSet, Manifest } from './manifest.ts';
import { analyseManifest, visitRenditions } from './pass.ts';
import { type Claim, type Claimant, editProfiles, type ProfilesEdit } from './profiles.ts';
import type { ProfilesFacts } from './rules/facts.ts';
import type { SetSignalling } from './signalling.ts';
import { applySetEdit, readSignalling, writeSignalling } from './signalling.ts';

/** Edits the manifest to say what its media holds. */
export function* fixManifest(
  manifest: Manifest,
  source: MediaSource,
  settings: Settings,
  notifier: Notifier,
): Generator<void, { mediaNeedsFix: boolean; mediaIsSound: boolean }> {
  const pass = new Pass(settings, { format: 'dash', isPresentation: true });
  const { checkers, measured, strayRange } = yield* analyseManifest(manifest, source, pass, false);
  refuseIf(strayRange);
  const sets = checkers.map((checker) => fixSet(checker, notifier));
  const otherVideo = manifest.sets.flatMap((set) =>
    set.kind === 'foreign video'
      ? { set, element: set.element, signalling: readSignalling(set), complete: false, meets: () => false }
      : [],
  );
  if (sets.length > 0) fixClaims(manifest, claimsOfTarget(pass.target), sets, otherVideo, notifier);
  const written = new Map([...sets, ...otherVideo].map(({ set, signalling }) => [set, signalling]));
  for (const set of manifest.sets) if (!written.has(set)) written.set(set, readSignalling(set));
  visitRenditions(
    measured,
    (set) => written.get(set) as SetSignalling,
    (subject, facts, at) =>
      applyFixes(
        () => pass.target.rules.fixes(subject, facts),
        (fix) => {
          applySetEdit(facts.set, fix.edit);
          report(notifier, fix, at);
        },
      ),
  );
  for (const [set, signalling] of written) writeSignalling(manifest.document, set, signalling);
  const needsFix = (entry: Entry): boolean => entry.finding.fixable && isOfMedia(entry);
  return { mediaNeedsFix: pass.findings.entries.some(needsFix), mediaIsSound: pass.mediaIsSound };
}

interface FixedSet extends Claimant {
  set: AdaptationSet;
  rules: RuleSet;
}

function report(notifier: Notifier, { change, rule }: RuleFix<unknown>, at: Place): void {
  const { adaptationSet, representation } = at;
  const parent = adaptationSet === undefined ? 'MPD' : `Adaptation Set ${adaptationSet}`;
  const who = representation === undefined ? parent : `Representation ${representation}`;
  notifier.change('manifest', `${who}: ${change}`, at, rule);
}

function fixSet(checker: AdaptationSetChecker, notifier: Notifier): FixedSet {
  const chosen = checker.chosen('actual');
  const written = checker.write(chosen, 'actual', (fix, at) => report(notifier, fix, at));
  return { ...checker.claimant(written, chosen), set: checker.set, rules: chosen.rules };
}

function fixClaims(
  manifest: Manifest,
  known: readonly Claim[],
  sets: readonly FixedSet[],
  otherVideo: readonly Claimant[],
  notifier: Notifier,
): void {
  const { ofMpd, ofSets } = claimFacts(manifest, known, sets);
  let edited = false;
  const editOf = ({ rules }: FixedSet, facts: ProfilesFacts, at: Place): ProfilesEdit => {
    const fixes = rules.fixes('profiles', facts);
    for (const fix of fixes) report(notifier, fix, at);
    edited ||= fixes.length > 0;
    return Object.assign({}, ...fixes.map(({ edit }) => edit));
  };
  const withEdits = sets.map((set, i) => ({ ...set, ...editOf(set, ofSets[i], set.set.place) }));
  const mpdEdit = editOf(sets[0], ofMpd, {});
  if (edited) editProfiles(manifest, known, mpdEdit, [...withEdits, ...otherVideo]);
}

/** The settings to fix each Representation with. The media is read only if the target may relabel Main as Main 10. */
export function* settingsForMedia(
  manifest: Manifest,
  source: MediaSource,
  settings: Settings,
): Generator<void, (rendition: Rendition) => Settings> {
  if (!settings.target.relabelsProfile) return () => settings;
  const pass = new Pass(settings, { format: 'dash', isPresentation: true, asRequested: true });
  const { checkers } = yield* analyseManifest(manifest, source, pass, false);
  // Video stays Main when its set would not meet the operation point as Main 10.
  const outOfReach = (checker: AdaptationSetChecker): boolean => checker.chosen('fixed') !== checker.findings.given;
  const spared = new Set<Rendition>(checkers.filter(outOfReach).flatMap(({ set }) => set.representations));
  const withoutPoint = { ...settings, target: settings.target.withoutPoint() };
  return (representation) => (spared.has(representation) ? withoutPoint : settings);
}
