/** The findings of one stream under each operation point of its codec, from which the closest is chosen at the end. */
import type { Place } from '../events.ts';
import { type Finding, Findings, type Remedy } from '../rules/findings.ts';
import type { PointRule } from '../rules/rule.ts';
import {
  OPERATION_POINTS,
  type OperationPoint,
  type OperationPointName,
  operatingMode,
  receiversOf,
  suitsTransfer,
} from '../rules/ts26116/operation-points.ts';
import { codecRules } from '../rules/ts26116/sequence.ts';
import type { Dossier } from './dossier.ts';

/** What an operation point has to fit. What is unknown fits any. */
export interface Traits {
  transfer?: number;
  bitDepth?: number;
  width?: number;
  height?: number;
  frameRate?: number;
}

export class Verdicts {
  readonly traits: Traits[] = [];
  /** False when there was no video to go by, so that no operation point can be said to be met. */
  sawVideo = false;
  private readonly byPoint = new Map<OperationPoint, Findings>();
  private readonly given: OperationPoint | undefined;
  /** The operation point that was asked for, if it is of another codec. */
  private readonly foreign: Findings | undefined;

  /** With an operation point given, its findings are told of as they are made. */
  constructor(codec: string, at: Place, given?: OperationPoint, onFinding?: (finding: Finding) => void) {
    this.given = given;
    const own = OPERATION_POINTS.filter((op) => op.codec === codec);
    for (const op of own.length > 0 ? own : OPERATION_POINTS)
      this.byPoint.set(op, new Findings(op === given ? onFinding : undefined));
    this.admit(codec, at);
    if (!given || this.byPoint.has(given)) return;
    this.foreign = new Findings(onFinding);
    this.foreign.judgeIn(given, codecRules, { codec }, at);
  }

  judge<Facts>(
    rules: readonly PointRule<Facts>[],
    facts: Facts,
    at: Place,
    remedy?: Remedy<Facts> | ((op: OperationPoint) => Remedy<Facts>),
  ): void {
    for (const [op, findings] of this.byPoint)
      findings.judgeIn(op, rules, facts, at, typeof remedy === 'function' ? remedy(op) : remedy);
  }

  /** The operation points with no error, or with none but those that `excused` passes. */
  met(excused: (finding: Finding) => boolean = () => false): OperationPointName[] {
    return this.sawVideo
      ? [...this.byPoint.keys()].filter((op) => this.errorsUnder(op)?.every(excused)).map((op) => op.name)
      : [];
  }

  /** Undefined for an operation point of another codec. */
  errorsUnder(op: OperationPoint): Finding[] | undefined {
    return this.byPoint.get(op)?.errors;
  }

  /** Another stream joins, as a Representation does its Adaptation Set. */
  admit(codec: string, at: Place): void {
    this.judge(codecRules, { codec }, at);
  }

  /** Whether the given operation point, or else any, is met once `fix` has done what it can. */
  canBeMet(): boolean {
    const met = this.met(({ fixable }) => fixable);
    return this.given ? met.includes(this.given.name) : met.length > 0;
  }

  chosen(claimed: readonly OperationPoint[] = []): OperationPoint {
    return this.given ?? this.closest(claimed);
  }

  /** The smallest that fits with the fewest errors. Of equals, one that is `claimed` goes first. */
  closest(claimed: readonly OperationPoint[] = []): OperationPoint {
    const scored = [...this.byPoint].map(([op, { errors }]) => ({
      op,
      score: [
        ...this.misfits(op),
        errors.filter(({ fixable }) => !fixable).length,
        claimed.includes(op) ? 0 : 1,
        errors.length,
      ],
    }));
    return scored.sort(
      (a, b) => a.score.map((value, i) => value - b.score[i]).find((difference) => difference !== 0) ?? 0,
    )[0].op;
  }

  /** Enters the findings under one operation point in the dossier. */
  file(dossier: Dossier, at: Place, op = this.chosen()): void {
    dossier.findings.absorb(this.foreign ?? (this.byPoint.get(op) as Findings), this.given !== undefined);
    const meets = this.met();
    const largest = (key: 'height' | 'frameRate'): number =>
      Math.max(0, ...this.traits.map((traits) => traits[key] ?? 0));
    const mode = largest('height') > 0 ? operatingMode(op, largest('height'), largest('frameRate')) : undefined;
    const chosen = this.given ? 'given' : 'closest';
    dossier.assessments.push({
      at,
      operationPoint: op.name,
      chosen,
      meets,
      operatingMode: mode?.name ?? null,
      receivers: receiversOf(meets),
    });
  }

  private misfits(op: OperationPoint): number[] {
    const [widest, tallest] = op.sizes[0];
    const tests: ((traits: Traits) => boolean)[] = [
      ({ transfer }) => transfer === undefined || suitsTransfer(op, transfer),
      ({ bitDepth }) => bitDepth === undefined || op.bitDepths.includes(bitDepth),
      ({ width = 0, height = 0 }) => width <= widest && height <= tallest,
      ({ frameRate = 0 }) => frameRate <= Math.max(...op.frameRates) + 0.01,
    ];
    return tests.map((fits) => (this.traits.every(fits) ? 0 : 1));
  }
}
