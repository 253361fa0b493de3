/** The targets, and the rules that one of them puts on a job. */

import type { Movie } from '../containers/mp4/read/movie.ts';
import { isWhollyFragmented } from '../containers/mp4/read/movie.ts';
import type { Manifest } from '../manifests/dash/manifest.ts';
import type { Claim } from '../manifests/dash/profiles.ts';
import { claimsIn, claimsOf, profilesOf } from '../manifests/dash/profiles.ts';
import type { SetProfile } from '../manifests/dash/rules/facts.ts';
import { readSignalling } from '../manifests/dash/signalling.ts';
import { isNewerCodec } from '../media/codec-strings.ts';
import { RuleSet } from '../rules/rule-set.ts';
import type { Row, Table, TableOptions } from '../rules/table.ts';
import { assertedSei } from '../rules/video/hdr-assertion.ts';
import type { VideoFormat } from '../video/format.ts';
import type { HdrSei } from '../video/hdr-metadata.ts';
import type { Codec } from '../video/nal.ts';
import { OPERATION_POINTS, type OperationPoint, TV_BRAND, takesRelabelledMain } from './3gpp/operation-points.ts';
import { setProfileOf } from './3gpp/set-profile.ts';
import { threeGppRows } from './3gpp/table.ts';
import { appleTable } from './apple/table.ts';
import type { Unchecked } from './apple/unchecked.ts';
import { APPLE_UNCHECKED } from './apple/unchecked.ts';
import { genericTable } from './generic.ts';
import { relabelsMedia, requestTable } from './requests.ts';

export { type OperationPoint, type OperationPointName, operationPoint } from './3gpp/operation-points.ts';

interface Definition {
  table(options: TableOptions): Table;
  /** For a target with operation points: the rows that each adds to the table. `given` is the one that `--op` names. */
  rowsOf?(point: OperationPoint, given: OperationPoint | undefined): Table;
  /** What a report has to say of the target, and the clauses that it leaves out. */
  caveat?: string;
  unchecked?: readonly Unchecked[];
}

const TARGETS = {
  generic: { table: genericTable },
  '3gpp': { table: genericTable, rowsOf: threeGppRows },
  apple: {
    table: appleTable,
    caveat: "this is not Apple's own validator; rules --target apple lists the items that are not checked",
    unchecked: APPLE_UNCHECKED,
  },
} satisfies Record<string, Definition>;

export type TargetName = keyof typeof TARGETS;
export const TARGET_NAMES = Object.keys(TARGETS) as TargetName[];

/** The target that an operation point implies. */
export const TARGET_OF_POINTS: TargetName = '3gpp';

export type Format = 'ts' | 'mp4' | 'dash' | 'annexb' | 'hls';

export interface TargetSettings extends TableOptions {
  /** Absent when none is asked for. It is then `generic`, unless the input claims another. */
  target?: TargetName;
  op?: OperationPoint;
  /** The ids of the rules that are neither checked nor fixed. */
  ignore: readonly string[];
}

/** A set of rules that a video stream can be held to: that of one operation point, or a target's only one. */
export interface Candidate {
  point?: OperationPoint;
  rules: RuleSet;
  /** Whether one of the operation point's own requirements is ignored, so that it cannot be claimed. */
  waived: boolean;
  setProfile?: SetProfile;
}

export class Target {
  readonly name: TargetName;
  readonly ignored: readonly string[];
  readonly given: OperationPoint | undefined;
  /** The operation points that it has, if any. */
  readonly points: readonly OperationPoint[];
  /** The rules that hold whatever the operation point. */
  readonly rules: RuleSet;
  /** What the options of `fix` ask for. Their edits are made first, and the other rules see the result. */
  readonly requests: RuleSet;
  private readonly definition: Definition;
  private readonly options: TableOptions;
  private readonly byPoint = new Map<OperationPoint, Candidate>();

  /** For `check`, options that only `fix` takes ask for nothing. */
  constructor(settings: TargetSettings, command: 'check' | 'fix') {
    const { op, ignore, hdrWcgIdc } = settings;
    const options = command === 'fix' ? settings : { hdrWcgIdc };
    this.name = settings.target ?? (op ? TARGET_OF_POINTS : 'generic');
    this.ignored = ignore;
    this.given = op;
    this.definition = TARGETS[this.name];
    this.points = this.definition.rowsOf ? OPERATION_POINTS : [];
    this.options = options;
    this.rules = new RuleSet(this.definition.table(options), ignore);
    this.requests = new RuleSet(requestTable(options), ignore);
  }

  /** Those of the codec's operation points, smallest first. None is asked of a newer codec, and an older one gets all. */
  candidates(codec: string): Candidate[] {
    if (this.points.length === 0 || isNewerCodec(codec)) return [{ rules: this.rules, waived: false }];
    const own = this.points.filter((point) => point.codec === codec);
    return (own.length > 0 ? own : this.points).map((point) => this.candidate(point));
  }

  candidate(point: OperationPoint): Candidate {
    const known = this.byPoint.get(point);
    if (known) return known;
    const rows = this.definition.rowsOf?.(point, this.given) ?? {};
    const candidate = {
      point,
      rules: new RuleSet(rows, this.ignored, this.rules),
      waived: this.ignored.some((id) => isRequirement(rows[id as keyof Table])),
      setProfile: setProfileOf(point),
    };
    this.byPoint.set(point, candidate);
    return candidate;
  }

  /**
   * The rules that `fix` runs on media. It has to begin before the closest operation point is known, so all those of a
   * codec have the same edits to media, unless one is given.
   */
  rulesToFix(codec: Codec): RuleSet {
    const point = this.given?.codec === codec ? this.given : this.points.find((own) => own.codec === codec);
    return point ? this.candidate(point).rules : this.rules;
  }

  /** The static HDR metadata that `requests` gives video of this format, if any. */
  assertedSei(format: VideoFormat | undefined): HdrSei | undefined {
    return this.requests.edits('prefixSei') ? assertedSei(format, this.options) : undefined;
  }

  /** Whether an option asks for the media to say something else of itself. */
  get relabelsMedia(): boolean {
    return relabelsMedia(this.options);
  }

  get sampleEntry(): TableOptions['sampleEntry'] {
    return this.options.sampleEntry;
  }

  get rebuildsDolbyVision(): boolean {
    return this.options.dolbyVision === true;
  }

  /** Whether it takes only MP4 whose samples are all in fragments. */
  get needsFragments(): boolean {
    return this.points.length > 0;
  }

  /** What a manifest can claim under it. */
  get claims(): Claim[] {
    return this.points.map(setProfileOf);
  }

  /** Whether a rule is more than advice in any set of rules that it has. */
  requires(id: string): boolean {
    return this.ruleSets.some((rules) => isRequirement(rules.rowOf(id)));
  }

  /** Every set of rules that it has. */
  get ruleSets(): RuleSet[] {
    return this.points.length > 0 ? this.points.map((point) => this.candidate(point).rules) : [this.rules];
  }
}

function isRequirement(row: Pick<Row, 'severity'> | false | undefined): boolean {
  return row ? row.severity !== 'advice' : false;
}

export function limitsOf(name: TargetName): Pick<Definition, 'caveat' | 'unchecked'> {
  const { caveat, unchecked }: Definition = TARGETS[name];
  return { caveat, unchecked };
}

/** The settings for a movie. A fragmented one that has the brand of TS 26.116 is held to that, unless a target is named. */
export function forMovie<Given extends TargetSettings>(
  settings: Given,
  movie: Movie,
  brands: readonly string[],
): Given {
  return heedingClaim(settings, isWhollyFragmented(movie) && brands.includes(TV_BRAND));
}

/** The same for a manifest, which claims TS 26.116 by an operation point in any @profiles. */
export function forManifest<Given extends TargetSettings>(settings: Given, manifest: Manifest): Given {
  const known = OPERATION_POINTS.map(setProfileOf);
  const ofSets = manifest.sets.flatMap((set) => claimsOf(readSignalling(set), known));
  return heedingClaim(settings, claimsIn(profilesOf(manifest), known).length + ofSets.length > 0);
}

function heedingClaim<Given extends TargetSettings>(settings: Given, isClaimed: boolean): Given {
  return isClaimed && !settings.target && !settings.op ? { ...settings, target: TARGET_OF_POINTS } : settings;
}

/** Whether `fix` may relabel Main video as Main 10 under these settings. */
export function relabelsProfile({ op }: Pick<TargetSettings, 'op'>): boolean {
  return takesRelabelledMain(op);
}
