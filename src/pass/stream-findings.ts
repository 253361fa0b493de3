/**
 * The findings of one video stream or Adaptation Set. Which operation point is the closest is known only at the end,
 * so the rules of each run side by side. A target without operation points has one set of findings.
 */

import type { Place } from '../events.ts';
import { fastPathsOn } from '../fast-paths.ts';
import type { Claim } from '../manifests/dash/profiles.ts';
import type { Codecs } from '../media/codec-strings.ts';
import { isNewerCodec, realLevel } from '../media/codec-strings.ts';
import type { Facts, Subject } from '../rules/rule.ts';
import type { OperationPoint, OperationPointName } from '../targets/3gpp/operation-points.ts';
import { operatingMode, receiversOf, suitsTransfer } from '../targets/3gpp/operation-points.ts';
import type { Candidate, Target } from '../targets/target.ts';
import type { Entry } from './findings.ts';
import { type Blocked, type Finding, Findings, isOfMedia, type Tally } from './findings.ts';
import { Screen } from './screen.ts';

/** How a stream, a track or an Adaptation Set stands against TS 26.116. */
export interface Assessment {
  at: Place;
  /** The operation point that its findings are against. */
  operationPoint: OperationPointName;
  /** Whether that was asked for, or is the closest. */
  chosen: 'given' | 'closest';
  /** The operation points that it meets. */
  meets: OperationPointName[];
  operatingMode: string | null;
  /** The operation points whose receivers must play it. */
  receivers: OperationPointName[];
}

/** What an operation point has to fit. What is unknown fits any. */
export interface Traits {
  transfer?: number;
  bitDepth?: number;
  width?: number;
  height?: number;
  frameRate?: number;
  /** Of a Representation whose media is not at hand. */
  codecs?: Codecs;
}

export interface CandidateFindings extends Candidate {
  findings: Findings;
}

export class FindingsByOperationPoint {
  readonly candidates: CandidateFindings[];
  /** The candidate that the user names, unless it is of another codec. */
  readonly given: CandidateFindings | undefined;
  readonly traits: Traits[] = [];
  /** False when there was no video to go by, so that no operation point can be said to be met. */
  sawVideo = false;
  /** The candidate that the user names, if it is of another codec. Its one finding says so. */
  private readonly mismatched: CandidateFindings | undefined;
  /** The candidate whose findings are told of as they are made, which needs it to be known from the start. */
  private readonly certain: CandidateFindings | undefined;
  private readonly screen: Screen | undefined;

  constructor(target: Target, codec: string, at: Place, onFinding?: (finding: Finding) => void) {
    const open = (candidate: Candidate): CandidateFindings => ({
      ...candidate,
      findings: new Findings(
        candidate.rules,
        !candidate.point || candidate.point === target.given ? onFinding : undefined,
      ),
    });
    this.candidates = target.candidates(codec).map(open);
    if (this.candidates.length > 1 && fastPathsOn())
      this.screen = new Screen(this.candidates.map(({ rules }) => rules));
    this.given = this.candidates.find(({ point }) => point && point === target.given);
    this.mismatched =
      target.given && !this.given && !isNewerCodec(codec) ? open(target.candidate(target.given)) : undefined;
    this.certain = this.mismatched ?? this.candidates.find(({ point }) => !point || point === target.given);
    this.check('codec', { codec }, at);
    this.mismatched?.findings.check('codec', { codec }, at);
  }

  /** Makes some checks, and returns their violations under all candidates. Those of a call within it are left out. */
  tally(checks: () => void): Tally {
    const { candidates } = this;
    const outer = candidates[0]?.findings.tally;
    const tally: Tally = [];
    for (let i = 0; i < candidates.length; i++) candidates[i].findings.tally = tally;
    try {
      checks();
    } finally {
      for (let i = 0; i < candidates.length; i++) candidates[i].findings.tally = outer;
    }
    return tally;
  }

  check<On extends Subject>(subject: On, facts: Facts[On], at: Place, blocked?: Blocked): void {
    const { candidates } = this;
    if (this.screen?.passes(subject, facts)) return;
    for (let i = 0; i < candidates.length; i++)
      candidates[i].findings.check(subject, facts, at, blocked, this.screen?.recall);
  }

  foresee<On extends Subject>(subject: On, facts: Facts[On], at: Place, blocked?: Blocked): void {
    for (const { findings } of this.candidates) findings.foresee(subject, facts, at, blocked);
  }

  block(subjects: readonly Subject[], at: Place, condition: string): void {
    for (const { findings } of this.candidates) findings.block(subjects, at, condition);
  }

  /** The candidates with none but fixable errors in the media of one stream. If one is given, the others do not count. */
  reachable(at: Place): Candidate[] {
    if (this.mismatched) return [];
    const lasts = (entry: Entry): boolean =>
      !entry.finding.fixable &&
      entry.subject !== 'fileType' &&
      isOfMedia(entry) &&
      entry.finding.at.representation === at.representation;
    return (this.given ? [this.given] : this.candidates).filter(({ findings }) => !findings.errors.some(lasts));
  }

  /**
   * One that is met, or else one that is met once the video is fixed. Of those, or without any, it is the smallest that
   * fits with the fewest errors. Of equals, one that the input claims goes first.
   */
  closest(claimed: readonly Claim[] = []): CandidateFindings {
    const scored = this.candidates.map((candidate) => {
      const { errors } = candidate.findings;
      const lasting = errors.filter(({ finding }) => !finding.fixable);
      const isClaimed = claimed.some((claim) => claim === candidate.setProfile);
      const misfits = candidate.point ? this.misfits(candidate.point) : [];
      const unmet = this.sawVideo && !candidate.waived ? [Math.sign(errors.length), Math.sign(lasting.length)] : [1, 1];
      // The errors of the media go first, since edits to a manifest change its own.
      const counts = [lasting.filter(isOfMedia).length, lasting.length];
      return { candidate, score: [...unmet, ...misfits, ...counts, isClaimed ? 0 : 1, errors.length] };
    });
    return scored.sort(
      (a, b) => a.score.map((value, i) => value - b.score[i]).find((difference) => difference !== 0) ?? 0,
    )[0].candidate;
  }

  /** Adds the findings under the given operation point, or else under `closest`, to those of the whole input. */
  conclude(report: { findings: Findings; assessments: Assessment[] }, at: Place, closest = this.closest()): void {
    const { point, findings } = this.certain ?? closest;
    report.findings.absorb(findings, this.certain !== undefined);
    if (!point) return;
    const meets = this.candidates.flatMap((own) =>
      this.sawVideo && own.point && !own.waived && own.findings.errors.length === 0 ? own.point.name : [],
    );
    const largest = (key: 'height' | 'frameRate'): number =>
      this.traits.reduce((most, traits) => Math.max(most, traits[key] ?? 0), 0);
    const mode = largest('height') > 0 ? operatingMode(point, largest('height'), largest('frameRate')) : undefined;
    report.assessments.push({
      at,
      operationPoint: point.name,
      chosen: this.certain ? 'given' : 'closest',
      meets,
      operatingMode: mode?.name ?? null,
      receivers: receiversOf(meets),
    });
  }

  /** For each trait, most important first: 1 if the operation point does not fit it. */
  private misfits(op: OperationPoint): number[] {
    const [widest, tallest] = op.sizes[0];
    const tests: ((traits: Traits) => boolean)[] = [
      ({ transfer }) => transfer === undefined || suitsTransfer(op, transfer),
      ({ bitDepth }) => bitDepth === undefined || op.bitDepths.includes(bitDepth),
      ({ codecs }) => !codecs || codecs.profileIdc === op.profileIdc,
      ({ codecs }) => !codecs || realLevel(codecs) <= op.maxLevelIdc,
      ({ width = 0, height = 0 }) => width <= widest && height <= tallest,
      ({ frameRate = 0 }) => frameRate <= Math.max(...op.frameRates) + 0.01,
    ];
    return tests.map((fits) => (this.traits.every(fits) ? 0 : 1));
  }
}
