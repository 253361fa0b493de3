/** Checks one video Adaptation Set with its media. */

import type { Mp4Setting } from '../../containers/mp4/analysis.ts';
import { codecOfEntry } from '../../containers/mp4/read/sample-entry.ts';
import { isNewerCodec, readCodecs, videoItem } from '../../media/codec-strings.ts';
import { type Entry, Findings } from '../../pass/findings.ts';
import type { AnalysisContext } from '../../pass/pass.ts';
import type { CandidateFindings, FindingsByOperationPoint } from '../../pass/stream-findings.ts';
import type { Candidate } from '../../targets/target.ts';
import type { TrackPart } from '../continuation.ts';
import type { MediaSource } from '../media-source.ts';
import type { Rendition } from '../model.ts';
import { filesOf, showSpan, strayRange } from '../model.ts';
import { MediaSummary, type RenditionMedia } from '../segments/media-summary.ts';
import { Mp4Files } from '../segments/mp4-files.ts';
import type { FileOutcome } from '../segments/rendition.ts';
import { MISSING, readRendition } from '../segments/rendition.ts';
import type { AdaptationSet, Representation } from './manifest.ts';
import { isEncryptedWhole } from './manifest.ts';
import { type Claim, type Claimant, claimsIn, claimsOf } from './profiles.ts';
import type { Aim } from './rules/facts.ts';
import { codecsOfSet, overFixedMedia, valuesOf } from './rules/set-values.ts';
import { readSignalling, type SetSignalling } from './signalling.ts';

/** Whether the media is taken as it is, or as `fix` leaves it. */
export type MediaState = 'actual' | 'fixed';

export class AdaptationSetChecker {
  readonly set: AdaptationSet;
  /** Says which byte range cuts a box, if one does. Nothing can tell where it belongs. */
  strayRange: string | undefined;
  private readonly context: AnalysisContext;
  private readonly stated: SetSignalling;
  private readonly media: (RenditionMedia | undefined)[] = [];
  private opened: FindingsByOperationPoint | undefined;
  /** These two are settled ahead of the manifest's own findings, which must not bear on them. */
  private mediaErrors = new Map<Candidate, Entry[]>();
  private closestByMedia: CandidateFindings | undefined;
  private closest: CandidateFindings | undefined;

  constructor(set: AdaptationSet, context: AnalysisContext) {
    this.set = set;
    this.context = context;
    this.stated = readSignalling(set);
  }

  /** Whether the media of every Representation has been read. */
  get complete(): boolean {
    return this.media.length > 0 && this.media.every(Boolean);
  }

  /** The codec is the first media's, or where there is none, the one that the manifest states. */
  get findings(): FindingsByOperationPoint {
    if (this.opened) return this.opened;
    const stated = [this.stated, ...this.stated.representations].flatMap(({ attributes }) => attributes.codecs ?? []);
    const entry = stated.flatMap((codecs) => videoItem(codecs) ?? [])[0] ?? stated[0] ?? 'hvc1';
    return this.findingsFor(codecOfEntry(entry.slice(0, 4)) ?? (isNewerCodec(entry) ? entry.slice(0, 4) : entry));
  }

  *readMedia(
    source: MediaSource,
    local: ReadonlySet<Representation>,
    partOf: (rendition: Rendition) => TrackPart,
  ): Generator<void> {
    // An operation point needs the findings on the media too, and so a reading of its own.
    const summaries = this.context.target.points.length === 0 ? this.context.settings.summaries : undefined;
    for (const representation of this.set.representations) {
      const known = summaries?.of(representation, source);
      if (known) {
        this.media.push({ actual: known, fixed: known, unconditionallyFixed: known });
        continue;
      }
      const summary = new MediaSummary();
      const setting: Mp4Setting = {
        place: representation.place,
        ...partOf(representation),
        findingsFor: (codec) => this.findingsFor(codec),
        onSample: (sample, startsSegment, track) => summary.sample(sample, startsSegment, track),
      };
      if (local.has(representation)) {
        const reader = new Mp4Files(this.context, setting, () => summary.beginSegment());
        yield* readRendition(representation, source, reader, (outcome) => this.checkFile(outcome, representation));
      } else if (isEncryptedWhole(representation)) this.checkPresence(representation, source);
      this.media.push(summary.media());
    }
  }

  /** Runs the rules on the set and its Representations, once the media has been read. */
  check(): void {
    const { findings } = this;
    const actual = this.signalling('actual');
    if (findings.traits.length === 0) {
      const transfers = actual.properties.flatMap(({ key, value }) => (key === 'transferCharacteristics' ? value : []));
      for (const own of actual.representations) {
        const values = valuesOf(actual, own);
        findings.traits.push({ ...values, codecs: readCodecs(values.codecs), transfer: Math.max(1, ...transfers) });
      }
    }
    findings.sawVideo &&= this.complete;
    this.mediaErrors = new Map(findings.candidates.map((candidate) => [candidate, candidate.findings.errors]));
    // A claim that is not met will be removed, so a second `fix` could not go by it.
    const claims = claimsIn(actual.attributes.profiles, this.context.target.claims);
    this.closestByMedia = findings.closest(claims.filter((claim) => this.meets(claim, actual)));
    if (findings.given && this.complete && !this.inReach(findings.given, 'fixed'))
      this.withdrawConditionalFixes(findings.given);
    const set = this.signalling('fixed');
    for (const candidate of findings.candidates)
      this.checkSignalling(candidate.findings, set, this.aimOf(this.writtenFor(candidate, 'fixed'), 'fixed'));
    this.closest = findings.closest(claimsOf(set, this.context.target.claims));
  }

  conclude(): void {
    this.findings.conclude(this.context, this.set.place, this.closest);
  }

  /** What the manifest says, with the media that edits to it have to be true of. Each call gives a copy. */
  signalling(state: MediaState): SetSignalling {
    const representations = this.stated.representations.map((own, i) => ({
      ...own,
      media: this.media[i]?.actual,
      fixedMedia: state === 'fixed' ? this.media[i]?.fixed : undefined,
    }));
    return { ...this.stated, representations };
  }

  /** The candidate whose edits `fix` makes. */
  chosen(state: MediaState): CandidateFindings {
    const held = this.context.target.given ? (this.findings.given ?? this.closestByMedia) : this.closest;
    return this.writtenFor(held as CandidateFindings, state);
  }

  aimOf(candidate: Candidate, state: MediaState): Aim | undefined {
    return candidate.setProfile && { profile: candidate.setProfile, inReach: this.inReach(candidate, state) };
  }

  /** Whether nothing that is known of the media bars an operation point for good. */
  inReach(candidate: Candidate, state: MediaState): boolean {
    const { point } = candidate;
    if (!this.complete) {
      const set = overFixedMedia(this.signalling(state));
      return codecsOfSet(set).every(
        ({ codecs }) => codecs.codec === point?.codec && codecs.profileIdc === point.profileIdc,
      );
    }
    // A brand only sums up the other errors.
    const passes = ({ finding, subject, conditional }: Entry): boolean =>
      subject === 'fileType' || (finding.fixable && (state === 'fixed' || !conditional));
    return this.mediaErrors.get(candidate)?.every(passes) ?? false;
  }

  /** The set with this signalling, over its media as it is. `attains` says whether it meets a candidate once it is fixed. */
  claimant(signalling: SetSignalling, chosen: Candidate, attains?: boolean): Claimant {
    const known = new Map<Claim, boolean>();
    const meets = (claim: Claim): boolean => {
      if (!known.has(claim)) known.set(claim, this.meets(claim, signalling));
      return known.get(claim) === true;
    };
    const { complete } = this;
    const { setProfile, waived } = chosen;
    const mayClaim = setProfile && complete && !waived && (attains ?? meets(setProfile));
    return { element: this.set.element, signalling, complete, meets, attains: mayClaim ? setProfile : undefined };
  }

  /** Of files that cannot be read, it can still be told whether they are there. */
  private checkPresence(representation: Representation, source: MediaSource): void {
    for (const file of filesOf(representation, source)) {
      const isMissing = file.url.protocol === 'file:' && !representation.dynamic && !source.exists(file.url);
      if (isMissing) this.checkFile({ file, name: source.nameOf(file.url), problem: MISSING }, representation);
    }
  }

  private checkFile({ file, name, problem, length, stray }: FileOutcome, { place }: Representation): void {
    const hasRanges = length !== undefined && file.ranges.length > 0;
    const ranges = hasRanges && { strayRange: stray && `${stray.name} ${showSpan(stray)}` };
    this.findings.check('segment', { name, problem, ...ranges }, { ...place, segment: name });
    if (problem) this.context.refuse(`${name}: ${problem}`);
    if (!stray) return;
    this.strayRange ??= `line ${stray.line}: ${strayRange(stray, name, length ?? 0, 'box')}; package the media again`;
    this.context.refuse(this.strayRange);
  }

  /** One Representation is not relabelled when another keeps the set from the operation point. */
  private withdrawConditionalFixes({ findings }: CandidateFindings): void {
    for (const { finding, conditional } of findings.errors) finding.fixable &&= !conditional;
    for (const media of this.media) if (media) media.fixed = media.unconditionallyFixed;
  }

  private meets(claim: Claim, signalling: SetSignalling): boolean {
    const candidate = this.findings.candidates.find(({ setProfile }) => setProfile === claim);
    if (!candidate || this.mediaErrors.get(candidate)?.length) return false;
    const findings = new Findings(candidate.rules);
    this.checkSignalling(findings, signalling);
    return findings.errors.length === 0;
  }

  private checkSignalling(findings: Findings, set: SetSignalling, aim?: Aim): void {
    findings.check('adaptationSet', { set, aim }, this.set.place);
    for (const [i, representation] of set.representations.entries())
      findings.check('representation', { set, representation }, this.set.representations[i].place);
  }

  /** A set that cannot meet the given operation point is written for its closest, so that it keeps the receivers that it has. */
  private writtenFor(candidate: CandidateFindings, state: MediaState): CandidateFindings {
    const outOfReach = candidate === this.findings.given && !this.inReach(candidate, state);
    return outOfReach ? (this.closestByMedia as CandidateFindings) : candidate;
  }

  private findingsFor(codec: string): FindingsByOperationPoint {
    const { place, representations } = this.set;
    if (!isNewerCodec(codec))
      this.opened?.check('codec', { codec }, representations[this.media.length]?.place ?? place);
    this.opened ??= this.context.streamFindings(codec, place);
    return this.opened;
  }
}
