/** Checks one video Adaptation Set with its media. */

import type { Place } from '../../events.ts';
import { isNewerCodec, readCodecs, videoItem } from '../../media/codec-strings.ts';
import { codecOfEntry } from '../../media/entry-types.ts';
import { type Answer, type Entry, Findings } from '../../pass/findings.ts';
import type { Pass } from '../../pass/pass.ts';
import type { CandidateFindings, StreamFindings } from '../../pass/stream-findings.ts';
import type { Candidate } from '../../pass/target.ts';
import type { Facts, Subject } from '../../rules/rule.ts';
import { applyFixes, type RuleFix } from '../../rules/rule-set.ts';
import type { TrackPart } from '../continuation.ts';
import type { RenditionSummary, SummedFormat } from '../segments/summary.ts';
import { isNewer } from '../segments/traits.ts';
import { claimsOfTarget } from './claims.ts';
import type { AdaptationSet, Representation } from './manifest.ts';
import { type RepresentationMedia, representationMedia } from './media.ts';
import { type Claim, type Claimant, claimsIn, claimsOf } from './profiles.ts';
import type { Reading } from './reader.ts';
import type { Aim, SetProfile } from './rules/facts.ts';
import { codecsOfSet, overFixedMedia, valuesOf } from './rules/set-values.ts';
import { applySetEdit, readSignalling, type SetEdit, type SetSignalling } from './signalling.ts';

/** Whether the media is taken as it is, or as `fix` leaves it. */
export type MediaState = 'actual' | 'fixed';

export class AdaptationSetChecker {
  readonly set: AdaptationSet;
  private readonly pass: Pass;
  private readonly claims: Claim[];
  private readonly stated: SetSignalling;
  private readonly media: (RepresentationMedia | undefined)[] = [];
  private opened: StreamFindings | undefined;
  /** These two are set before the manifest rules run, so that they reflect the media alone. */
  private mediaErrors = new Map<Candidate, Entry[]>();
  private closestByMedia: CandidateFindings | undefined;
  private closest: CandidateFindings | undefined;

  constructor(set: AdaptationSet, pass: Pass) {
    this.set = set;
    this.pass = pass;
    this.claims = claimsOfTarget(pass.target);
    this.stated = readSignalling(set);
  }

  /** Whether the bitstream of every Representation has been read. */
  get complete(): boolean {
    return this.media.length > 0 && this.media.every((media) => media && !isNewer(media.actual));
  }

  /** The findings of the set. Their codec is that of the first media read, or else the one in @codecs. */
  get findings(): StreamFindings {
    if (this.opened) return this.opened;
    const stated = [this.stated, ...this.stated.representations].flatMap(({ attributes }) => attributes.codecs ?? []);
    const entry = stated.flatMap((codecs) => videoItem(codecs) ?? [])[0] ?? stated[0] ?? 'hvc1';
    return this.findingsFor(codecOfEntry(entry.slice(0, 4)) ?? (isNewerCodec(entry) ? entry.slice(0, 4) : entry));
  }

  /** How the video of a Representation is to be read, so that its findings join those of the set. */
  readingOf({ place }: Representation, part: TrackPart): Reading['video'] {
    return { findings: () => this.findings, part: { ...part, place, findingsFor: this.findingsFor.bind(this) } };
  }

  /** Takes what has been read of each Representation in turn. */
  addMedia(summary: RenditionSummary | undefined): void {
    const media = summary && representationMedia(summary);
    this.media.push(media && this.pass.target.relabelsProfile ? { ...media, summary } : media);
  }

  /** Runs the rules on the set and its Representations, once the media has been read. */
  check(): void {
    const { findings } = this;
    const actual = this.signalling('actual');
    if (findings.traits.length === 0) {
      const transfers = actual.properties.flatMap(({ key, value }) => (key === 'transferCharacteristics' ? value : []));
      for (const representation of actual.representations) {
        const values = valuesOf(actual, representation);
        findings.traits.push({ ...values, codecs: readCodecs(values.codecs), transfer: Math.max(1, ...transfers) });
      }
    }
    findings.sawVideo &&= this.complete;
    this.mediaErrors = new Map(findings.candidates.map((candidate) => [candidate, candidate.findings.errors]));
    // A claim that is not met will be removed, so a second `fix` could not go by it.
    const claims = claimsIn(actual.attributes.profiles, this.claims);
    this.closestByMedia = this.closestOf(claims.filter((claim) => this.meets(claim, actual)));
    if (findings.given && this.complete && this.relabels && !this.inReach(findings.given, 'fixed')) this.keepProfiles();
    const set = this.signalling('fixed');
    const written = new Map<Candidate, SetSignalling>();
    for (const candidate of findings.candidates) {
      const writer = this.writtenFor(candidate, 'fixed');
      const write = (): SetSignalling =>
        written.get(writer) ?? (written.set(writer, this.write(writer, 'fixed')).get(writer) as SetSignalling);
      this.checkSignalling(candidate.findings, set, this.aimOf(writer, 'fixed'), write);
    }
    this.closest = this.closestOf(claimsOf(set, this.claims));
  }

  conclude(): void {
    this.findings.conclude(this.pass, this.set.place, this.closest);
  }

  /** A fresh copy of the set's signalling, with the media of each Representation attached. */
  signalling(state: MediaState): SetSignalling {
    const representations = this.stated.representations.map((stated, i) => ({
      ...stated,
      media: this.media[i]?.actual,
      fixedMedia: state === 'fixed' ? this.media[i]?.fixed : undefined,
    }));
    return { ...this.stated, representations };
  }

  /**
   * Returns the set's signalling with a candidate's fixes applied. A fix to one Representation can change the set, and
   * so affect the others, so the rules run until nothing changes.
   */
  write(candidate: Candidate, state: MediaState, report?: (fix: RuleFix<SetEdit>, at: Place) => void): SetSignalling {
    const { rules } = candidate;
    const { requests } = this.pass.settings.target;
    const aim = this.aimOf(candidate, state);
    const representations = this.stated.representations.map((stated, i) => ({
      ...stated,
      media: this.media[i]?.[state],
    }));
    const set = { ...this.stated, representations };
    const settle = (offered: () => readonly RuleFix<SetEdit>[], at: Place): RuleFix<SetEdit>[] =>
      applyFixes(offered, (fix) => {
        applySetEdit(set, fix.edit);
        report?.(fix, at);
      });
    const round = (): RuleFix<SetEdit>[] => [
      ...[rules, requests].flatMap((asked) => settle(() => asked.fixes('adaptationSet', { set, aim }), this.set.place)),
      ...representations.flatMap((representation, i) =>
        settle(() => rules.fixes('representation', { set, representation }), this.set.representations[i].place),
      ),
    ];
    applyFixes(round, () => {});
    return set;
  }

  /** The candidate whose edits `fix` makes. */
  chosen(state: MediaState): CandidateFindings {
    const held = this.pass.target.given ? (this.findings.given ?? this.closestByMedia) : this.closest;
    return this.writtenFor(held as CandidateFindings, state);
  }

  aimOf(candidate: Candidate, state: MediaState): Aim | undefined {
    const profile = this.profileOf(candidate);
    return profile && { profile, inReach: this.inReach(candidate, state) };
  }

  /** Whether the set can meet an operation point, as far as is known: its media has no unfixable error. */
  inReach(candidate: Candidate, state: MediaState): boolean {
    const { point } = candidate;
    if (!this.complete) {
      const set = overFixedMedia(this.signalling(state));
      return codecsOfSet(set).every(
        ({ codecs }) => codecs.codec === point?.codec && codecs.profileIdc === point.profileIdc,
      );
    }
    // An error in the ftyp brand follows from the other errors, so it does not count.
    const passes = ({ finding, subject }: Entry): boolean => subject === 'fileType' || finding.fixable;
    // The manifest must not say Main 10 while the media is still labelled Main.
    if (state === 'actual' && candidate === this.findings.given && this.relabels) return false;
    return this.mediaErrors.get(candidate)?.every(passes) ?? false;
  }

  /** The set as the @profiles rules see it. `attains` says whether it will meet `chosen` once it is fixed. */
  claimant(signalling: SetSignalling, chosen: Candidate, attains?: boolean): Claimant {
    const known = new Map<Claim, boolean>();
    const meets = (claim: Claim): boolean => {
      if (!known.has(claim)) known.set(claim, this.meets(claim, signalling));
      return known.get(claim) === true;
    };
    const { complete } = this;
    const { waived } = chosen;
    const setProfile = this.profileOf(chosen);
    const mayClaim = setProfile && complete && !waived && (attains ?? meets(setProfile));
    return { element: this.set.element, signalling, complete, meets, attains: mayClaim ? setProfile : undefined };
  }

  /** Whether `fix` would relabel any Representation from Main to Main 10. */
  private get relabels(): boolean {
    const isRelabelled = ({ format, plan }: SummedFormat): boolean =>
      plan?.().parameterSets.fixedFormat(format).sps.profileIdc !== format.sps.profileIdc;
    return this.media.some((media) => media?.summary?.formats.some(isRelabelled));
  }

  /** Cancels the relabelling as Main 10, for a set that would miss the operation point anyway. */
  private keepProfiles(): void {
    for (const [i, { summary }] of (this.media as Required<RepresentationMedia>[]).entries()) {
      this.media[i] = representationMedia(summary, true);
      for (const { format, track, plan } of summary.formats as Required<SummedFormat>[]) {
        const at = { ...this.set.representations[i].place, trackId: track.id };
        this.findings.revise('format', at, { written: [plan().parameterSets.keepingProfile().written(format)] });
      }
    }
  }

  private profileOf({ point }: Candidate): SetProfile | undefined {
    return point && this.pass.target.definition.points?.profileOf(point);
  }

  private closestOf(claims: readonly Claim[]): CandidateFindings {
    const { findings } = this;
    return findings.closest(
      findings.candidates.flatMap((one) => (claims.includes(this.profileOf(one) as Claim) ? one.point : [])),
    );
  }

  private meets(claim: Claim, signalling: SetSignalling): boolean {
    const candidate = this.findings.candidates.find((other) => this.profileOf(other) === claim);
    if (!candidate || this.mediaErrors.get(candidate)?.length) return false;
    const findings = new Findings(candidate.rules);
    this.checkSignalling(findings, signalling);
    return findings.errors.length === 0;
  }

  /** `write` gives the set as the writer leaves it. It is called only if a rule has an edit. */
  private checkSignalling(findings: Findings, set: SetSignalling, aim?: Aim, write?: () => SetSignalling): void {
    const answer = <On extends Subject>(factsOf: (written: SetSignalling) => Facts[On]): Answer<On> =>
      write && {
        get written() {
          return [factsOf(write())];
        },
      };
    const ofSet = answer<'adaptationSet'>((written) => ({ set: written, aim }));
    findings.check('adaptationSet', { set, aim }, this.set.place, ofSet);
    for (const [i, representation] of set.representations.entries()) {
      const ofOne = answer<'representation'>((written) => ({
        set: written,
        representation: written.representations[i],
      }));
      findings.check('representation', { set, representation }, this.set.representations[i].place, ofOne);
    }
  }

  /** A set that cannot meet the given operation point is written for its closest, so that it keeps the receivers that it has. */
  private writtenFor(candidate: CandidateFindings, state: MediaState): CandidateFindings {
    const outOfReach = candidate === this.findings.given && !this.inReach(candidate, state);
    return outOfReach ? (this.closestByMedia as CandidateFindings) : candidate;
  }

  private findingsFor(codec: string): StreamFindings {
    const { place, representations } = this.set;
    if (!isNewerCodec(codec))
      this.opened?.check('codec', { codec }, representations[this.media.length]?.place ?? place);
    this.opened ??= this.pass.streamFindings(codec, place);
    return this.opened;
  }
}
