/**
 * The findings of one video stream or Adaptation Set. Which operation point is the closest is known only at the end,
 * so the rules of each run side by side. A target without operation points has one set of findings.
 */

import type { Place } from '../events.ts';
import { isNewerCodec } from '../media/codec-strings.ts';
import type { Facts, Subject } from '../rules/rule.ts';
import { type Answer, type Entry, type Finding, Findings, type Tally } from './findings.ts';
import type { Assessment, OperationPoint, OperationPoints, Traits } from './operation-points.ts';
import type { Candidate, Target } from './target.ts';

export interface CandidateFindings extends Candidate {
  findings: Findings;
}

export class StreamFindings {
  readonly candidates: CandidateFindings[];
  /** The candidate that `--op` names, if it is of the stream's codec. */
  readonly given: CandidateFindings | undefined;
  readonly traits: Traits[] = [];
  /** False until a picture with a known format is read. Without one, no operation point is reported as met. */
  sawVideo = false;
  /** The candidate that `--op` names, if it is of another codec. Its only finding is that mismatch. */
  private readonly mismatched: CandidateFindings | undefined;
  /** The candidate to report, if that is known from the start. Only its findings reach `onFinding` at once. */
  private readonly certain: CandidateFindings | undefined;
  private readonly points: OperationPoints | undefined;

  constructor(target: Target, codec: string, at: Place, onFinding?: (finding: Finding) => void) {
    const open = (candidate: Candidate): CandidateFindings => ({
      ...candidate,
      findings: new Findings(
        candidate.rules,
        !candidate.point || candidate.point === target.given ? onFinding : undefined,
      ),
    });
    this.candidates = target.candidates(codec).map(open);
    this.points = target.definition.points;
    this.given = this.candidates.find(({ point }) => point && point === target.given);
    this.mismatched =
      target.given && !this.given && !isNewerCodec(codec) ? open(target.candidate(target.given)) : undefined;
    this.certain = this.mismatched ?? this.candidates.find(({ point }) => !point || point === target.given);
    this.check('codec', { codec }, at);
    this.mismatched?.findings.check('codec', { codec }, at);
  }

  /** Runs `checks`, and returns their violations under all candidates, except those of a nested `tally`. */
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

  check<On extends Subject>(subject: On, facts: Facts[On], at: Place, answer?: Answer<On>): void {
    const { candidates } = this;
    for (let i = 0; i < candidates.length; i++) candidates[i].findings.check(subject, facts, at, answer);
  }

  revise<On extends Subject>(subject: On, at: Place, answer: Answer<On>): void {
    for (const { findings } of this.candidates) findings.revise(subject, at, answer);
  }

  /** The candidates that have no unfixable error for which `counts` is true. With `--op`, only that one is tried. */
  reachable(counts: (entry: Entry) => boolean): Candidate[] {
    if (this.mismatched) return [];
    const lasts = (entry: Entry): boolean => !entry.finding.fixable && counts(entry);
    return (this.given ? [this.given] : this.candidates).filter(({ findings }) => !findings.errors.some(lasts));
  }

  /**
   * Ranks the candidates: first those that are met, then those that are met after fixing; among equals, by how well the
   * traits fit, by the fewest unfixable errors, by whether the input claims them, by the fewest errors, and by size.
   */
  closest(claimed: readonly (OperationPoint | undefined)[] = []): CandidateFindings {
    const scored = this.candidates.map((candidate) => {
      const { errors } = candidate.findings;
      const lasting = errors.filter(({ finding }) => !finding.fixable);
      const isClaimed = claimed.includes(candidate.point);
      const misfits = (candidate.point && this.points?.misfits(candidate.point, this.traits)) ?? [];
      const unmet = this.sawVideo && !candidate.waived ? [Math.sign(errors.length), Math.sign(lasting.length)] : [1, 1];
      // Media errors rank first, so that editing a manifest does not change which candidate is chosen.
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
    const { points } = this;
    if (!point || !points) return;
    const meets = this.candidates.flatMap((candidate) =>
      this.sawVideo && candidate.point && !candidate.waived && candidate.findings.errors.length === 0
        ? candidate.point.name
        : [],
    );
    const largest = (key: 'height' | 'frameRate'): number =>
      this.traits.reduce((most, traits) => Math.max(most, traits[key] ?? 0), 0);
    const mode = largest('height') > 0 ? points.modeOf(point, largest('height'), largest('frameRate')) : undefined;
    report.assessments.push({
      at,
      operationPoint: point.name,
      chosen: this.certain ? 'given' : 'closest',
      meets,
      operatingMode: mode?.name ?? null,
      receivers: points.receiversOf(meets),
    });
  }
}

const OF_A_MANIFEST: readonly Subject[] = ['adaptationSet', 'representation', 'rendition', 'renditions', 'profiles'];

/** Whether a finding is about the media, and not about the manifest. */
export function isOfMedia({ subject }: Entry): boolean {
  return !OF_A_MANIFEST.includes(subject);
}
