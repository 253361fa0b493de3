/** A target, such as `generic` or `3gpp`, resolved with a job's options into sets of rules. */

import { isNewerCodec } from '../media/codec-strings.ts';
import type { TableOptions } from '../rules/options.ts';
import { mediaFlagsOf } from '../rules/options.ts';
import type { Rule } from '../rules/rule.ts';
import { RuleSet } from '../rules/rule-set.ts';
import type { Row, Table } from '../rules/table.ts';
import { assertedSei } from '../rules/video/hdr-assertion.ts';
import type { Codec } from '../video/codec.ts';
import type { VideoFormat } from '../video/format.ts';
import type { HdrSei } from '../video/hdr-metadata.ts';
import { formatWithout } from '../video/removal.ts';
import type { OperationPoint, OperationPoints } from './operation-points.ts';

export interface TargetDefinition {
  name: string;
  /** Every rule, in the order in which they are run. */
  catalogue: readonly Rule[];
  /** If two tables have a row for one rule, the later table wins. */
  tables(options: TableOptions): Table[];
  /** The rules that the options of `fix` turn on. */
  requests(options: TableOptions): Table[];
  points?: OperationPoints;
  /** A note that every report under this target carries. */
  caveat?: string;
  /** Set if a target file extends the target. */
  amendments?: Amendments;
}

/** What a target of the user's own changes in the one that it extends. */
export interface Amendments {
  /** What a report calls it. */
  name: string;
  /** Gives a table with the file's severities and parameters. */
  amend(table: Table): Table;
  /** The ids of the rules that it turns off. */
  off: readonly string[];
  /** The ids of the rules whose parameters it sets, which so no longer test what their specification says. */
  retuned: readonly string[];
  /** The ids of its requirements. */
  required: readonly string[];
}

export interface TargetChoice extends TableOptions {
  op?: OperationPoint;
  /** The ids of the rules that are neither checked nor fixed. */
  ignore: readonly string[];
  /** Set if the user names no target: the target to switch to if the input claims an operation point. */
  claimable?: TargetDefinition;
}

/** A set of rules that a video stream can be held to: that of one operation point, or a target's only one. */
export interface Candidate {
  point?: OperationPoint;
  rules: RuleSet;
  /** Whether one of the operation point's own requirements is ignored or has other parameters, so that it cannot be claimed. */
  waived: boolean;
}

export class Target {
  readonly definition: TargetDefinition;
  readonly choice: TargetChoice;
  /** The ids of the rules that `--ignore` or a target file turns off. */
  readonly ignored: readonly string[];
  /** The rules that hold whatever the operation point. */
  readonly rules: RuleSet;
  /** The rules that options of `fix` turn on. Their edits are made first, and the other rules see the result. */
  readonly requests: RuleSet;
  /** Whether an option changes signalling on which an init segment and its media segments have to agree. */
  readonly relabelsMedia: boolean;
  private readonly tables: Table[];
  private readonly byPoint = new Map<OperationPoint, Candidate>();
  private readonly variants: Partial<Record<'claimed' | 'withoutRequests', Target>> = {};

  constructor(definition: TargetDefinition, choice: TargetChoice) {
    this.definition = definition;
    this.choice = choice;
    this.relabelsMedia = mediaFlagsOf(choice).length > 0;
    this.ignored = [...new Set([...choice.ignore, ...(definition.amendments?.off ?? [])])];
    this.tables = definition.tables(choice).map((table) => this.amended(table));
    this.rules = new RuleSet(definition.catalogue, this.tables, this.ignored);
    this.requests = new RuleSet(definition.catalogue, definition.requests(choice), this.ignored);
  }

  /** The operation point that `--op` names. */
  get given(): OperationPoint | undefined {
    return this.choice.op;
  }

  /** The ids of a target file's requirements, less those that are ignored. */
  get required(): readonly string[] {
    return this.definition.amendments?.required.filter((id) => !this.ignored.includes(id)) ?? [];
  }

  /** Whether `fix` checks what it has written, because the user asks for more than edits can promise. */
  get checksOutput(): boolean {
    return this.given !== undefined || this.required.length > 0;
  }

  get points(): readonly OperationPoint[] {
    return this.definition.points?.all ?? [];
  }

  /** The target for an input that claims an operation point. */
  get claimed(): Target {
    const { claimable, ...choice } = this.choice;
    this.variants.claimed ??= claimable ? new Target(claimable, choice) : this;
    return this.variants.claimed;
  }

  /** The target for `check`: this one without the options that only `fix` takes. */
  get withoutRequests(): Target {
    const { op, ignore, claimable, hdrWcgIdc, timingDescriptor } = this.choice;
    const hasRequests = this.relabelsMedia || timingDescriptor;
    this.variants.withoutRequests ??= hasRequests
      ? new Target(this.definition, { op, ignore, claimable, hdrWcgIdc })
      : this;
    return this.variants.withoutRequests;
  }

  /** The same target, as if no operation point were given. */
  withoutPoint(): Target {
    return new Target(this.definition, { ...this.choice, op: undefined });
  }

  /** The codec's operation points, smallest first. A codec newer than HEVC gets none; any other without one gets all. */
  candidates(codec: string): Candidate[] {
    if (this.points.length === 0 || isNewerCodec(codec)) return [{ rules: this.rules, waived: false }];
    const ofCodec = this.points.filter((point) => point.codec === codec);
    return (ofCodec.length > 0 ? ofCodec : this.points).map((point) => this.candidate(point));
  }

  candidate(point: OperationPoint): Candidate {
    const known = this.byPoint.get(point);
    if (known) return known;
    const { catalogue, points, amendments } = this.definition;
    const rows = points?.rowsOf(point, this.given) ?? {};
    const rules = new RuleSet(catalogue, [...this.tables, this.amended(rows)], this.ignored);
    const waived = [...this.ignored, ...(amendments?.retuned ?? [])].some((id) => isRequirement(rows[id]));
    const candidate = { point, rules, waived };
    this.byPoint.set(point, candidate);
    return candidate;
  }

  /**
   * The rules whose edits are made to the media. The writer starts before the closest operation point is known. That is
   * safe because, without `--op`, all the points of a codec make the same edits to media.
   */
  rulesToFix(codec: Codec): RuleSet {
    const point = this.given?.codec === codec ? this.given : this.points.find((other) => other.codec === codec);
    return point ? this.candidate(point).rules : this.rules;
  }

  /** The static HDR metadata that `requests` gives video of this format, if any. */
  assertedSei(format: VideoFormat | undefined): HdrSei | undefined {
    return this.requests.edits('prefixSei') ? assertedSei(format, this.choice) : undefined;
  }

  /** A format as `requests` leaves its SEI and its RPUs. It returns `format` itself if no option bears on those. */
  withRequestedUnits(format: VideoFormat): VideoFormat {
    const { remove } = this.choice;
    const sei = this.assertedSei(format);
    const left = remove && this.requests.edits('nalUnit') ? formatWithout(format, remove) : format;
    return sei ? { ...left, ...sei } : left;
  }

  /** Whether Main video may be relabelled as Main 10. */
  get relabelsProfile(): boolean {
    return this.given !== undefined && this.definition.points?.takesRelabelledMain(this.given) === true;
  }

  /** Whether a rule is an error or a warning, and not advice, in any of the target's rule sets. */
  requires(id: string): boolean {
    return this.ruleSets.some((rules) => isRequirement(rules.rowOf(id)));
  }

  get ruleSets(): RuleSet[] {
    return this.points.length > 0 ? this.points.map((point) => this.candidate(point).rules) : [this.rules];
  }

  private amended(table: Table): Table {
    return this.definition.amendments?.amend(table) ?? table;
  }
}

function isRequirement(row: Pick<Row, 'severity'> | false | undefined): boolean {
  return row ? row.severity !== 'advice' : false;
}
