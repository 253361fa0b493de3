/** Checks one video track: its sample entries, its samples, and the bitstream in them. */

import type { Place } from '../../events.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import type { Plots } from '../../media/plots.ts';
import { isHardToEdit, objectionTo } from '../../media/sample-edits.ts';
import { shownBy } from '../../media/video-info.ts';
import { VideoLog } from '../../media/video-log.ts';
import type { Blocked } from '../../pass/findings.ts';
import type { Refuses } from '../../pass/option-refusals.ts';
import { refusalOfHdrMetadata } from '../../pass/option-refusals.ts';
import { checkShownFormats } from '../../pass/shown-formats.ts';
import type { FindingsByOperationPoint } from '../../pass/stream-findings.ts';
import { disproof } from '../../pass/survey.ts';
import { type EntryPlan, recordSeiOf } from '../../pass/track/header-plan.ts';
import { type Checked, Precedents } from '../../pass/track/precedents.ts';
import { refusalForEntry } from '../../pass/track/refusals.ts';
import type { TrackPlanSetting } from '../../pass/track/track-plan.ts';
import { TrackPlan } from '../../pass/track/track-plan.ts';
import { type Carriage, VideoChecker } from '../../pass/video-checker.ts';
import type { Subject } from '../../rules/rule.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import type { NalEdit } from '../../video/access-unit-edit.ts';
import type { VideoFormat } from '../../video/format.ts';
import { isCra, isLeading, isRasl } from '../../video/hevc/slice.ts';
import type { ParameterSet } from '../../video/parameter-sets.ts';
import { firstEntry, type Movie, type Track } from './read/movie.ts';
import type { SampleEntry } from './read/sample-entry.ts';
import type { FragmentSample } from './read/track-reader.ts';
import { type SampleSkipper, TrackReader, type VideoSample } from './read/track-reader.ts';

export interface TrackSetting extends TrackPlanSetting {
  movie: Movie;
  track: Track;
  /** Where the track is, and where its movie box is. */
  place: Place;
  moviePlace: Place;
  plots?: Plots;
  /** Only the first fragment is read. */
  openingOnly?: boolean;
  /** Whether `fix` would have to write the header of fragments from the first of them. */
  isPiped?: boolean;
  /** Only so many seconds are read. */
  duration?: number;
  /** Set where `fix` would refuse the file. */
  blocked?: Blocked;
  /** Takes the message with which `fix` would refuse the file. */
  refuse?(message: string | undefined): void;
}

/** The conditions on which `fix` makes the edits that it otherwise leaves. */
export const WHEN_FRAGMENTED = 'once the file is fragmented';
const WHEN_CLEAR = 'before the video is encrypted';
const WHEN_JOINED = 'with the init segment and its segments joined';
const WHEN_A_FILE = 'when the input is given as a file';
const whenRemuxed = (reason: string | undefined): string | undefined => reason && `after a remux, as ${reason}`;

function whenNotWithheld({ withheld, pinned }: EntryPlan): string | undefined {
  if (withheld === 'encrypted') return WHEN_CLEAR;
  return withheld === 'pinned' ? whenRemuxed(pinned) : withheld && WHEN_JOINED;
}

/** The subjects whose edits change a sample, or the run that lists it. */
const OF_SAMPLES: readonly Subject[] = ['accessUnit', 'prefixSei', 'rap', 'sample', 'firstSample'];

export class TrackChecker {
  readonly reader: TrackReader;
  readonly log: VideoLog;
  readonly findings: FindingsByOperationPoint;
  readonly setting: TrackSetting;
  readonly plan: TrackPlan;

  private readonly precedents: Precedents | undefined;
  private readonly video: VideoChecker;
  /** Set where `fix` would refuse the file, and where it would not write the init segment. */
  private readonly blocked: Blocked;
  private readonly initBlocked: Blocked;
  /** By sample entry: the latest access unit that held parameter sets. */
  private readonly withSets = new Map<SampleEntry, AccessUnit>();
  /** Whether only leading pictures have followed a CRA picture that opens the fragment. */
  private behindCra = false;
  private latestFormat: { read?: VideoFormat; requested?: VideoFormat } = {};

  constructor(setting: TrackSetting, findings: FindingsByOperationPoint) {
    const { track, place, movie, plots } = setting;
    this.setting = setting;
    this.findings = findings;
    this.reader = new TrackReader(track);
    this.log = new VideoLog(firstEntry(track).codec, place, track.timescale, plots);
    this.video = new VideoChecker(findings, this.log, ['rateRun', 'sampleTiming']);
    if (fastPathsOn()) this.precedents = new Precedents(this.reader, this.log, this.video);
    this.blocked = setting.blocked;
    this.plan = new TrackPlan(movie, track, setting);
    this.reader.meter = this.plan.meter;
    this.initBlocked = this.blocked ?? (setting.separateInit ? WHEN_JOINED : undefined);
  }

  get hasEnough(): boolean {
    return this.log.lasts(this.setting.duration);
  }

  /** What `fix` makes of a sample entry, going by the samples so far. */
  planOf(entry: SampleEntry): EntryPlan {
    return (this.setting.isPiped ? this.plan.written : this.plan.latest).get(entry) as EntryPlan;
  }

  /** For the ordinary samples of a file that have a precedent. */
  skipperAt(where: Place): SampleSkipper | undefined {
    const { precedents } = this;
    const most = this.setting.duration === undefined ? Number.POSITIVE_INFINITY : 1;
    return (
      precedents && {
        mostToSkip: (shape, sample) =>
          this.hasEnough || (!this.behindCra && precedents.covers(shape, sample)) ? most : 0,
        skip: (samples) => this.hasEnough || precedents.countOrdinary(samples, where),
      }
    );
  }

  sample(read: VideoSample | FragmentSample, where: Place): void {
    const { precedents } = this;
    const place = Object.assign({}, where, { offset: read.sample.start, sample: read.number });
    const isNew = this.plan.take(read);
    const { counted } = this.plan.evidence;
    const isPlain = !read.problem && read.accessUnits.length === 1 && !isHardToEdit(read, counted);
    const repeated = isPlain && !isNew && precedents?.countRap(read, place);
    if (repeated) this.checkOpenGop(repeated.accessUnit, 'traf' in read && read.first, repeated.at);
    else if (!precedents) this.checkSample(read, place, counted);
    else {
      let checked: Checked | undefined;
      const tally = this.findings.tally(() => {
        checked = this.checkSample(read, place, counted);
      });
      precedents.learn(read, isPlain && !read.accessUnits[0].awaitsRpu ? checked : undefined, tally);
    }
  }

  end(): void {
    const { movie, track, place, moviePlace, openingOnly, duration, isPiped, refuse } = this.setting;
    this.plan.end(openingOnly || duration !== undefined);
    const latest = [...this.plan.latest.values()];
    const [first] = latest;
    this.log.end(this.log.firstFormat ?? first.formats[0], first.entry);
    Object.assign(this.log.info, shownBy(track, first.entry, this.log.firstFormat));
    this.video.end(moviePlace, this.carriage(this.planOf(first.entry)));
    checkShownFormats(this.log, this.findings);
    if (!this.log.firstFormat && this.log.info.pictures > 0)
      this.video.problem('the track has no SPS that can be read', place);
    this.findings.check('movie', { movie, track }, moviePlace, this.initBlocked);
    const entries = latest.flatMap(({ requested: { entry }, evidence: { formats, hasPictures } }) =>
      hasPictures ? formats.slice(-1).map((format) => ({ entry, format })) : [],
    );
    this.findings.check('usedEntries', { entries }, moviePlace);
    for (const plan of latest) this.checkEntry(plan);
    for (const plan of latest) this.foresee(this.planOf(plan.entry), plan);
    if (isPiped && this.plan.disproved) refuse?.(disproof(`track ${track.id}`, this.plan.disproved));
  }

  /** Says why `fix` would refuse an option for this track, if it would. */
  readonly refuses: Refuses = (options) => {
    for (const plan of this.plan.latest.values()) {
      const refusal =
        refusalForEntry(options, plan, this.setting) ?? refusalOfHdrMetadata(options, plan.formats[0], 'it');
      if (refusal) return refusal;
    }
    // Any option may change the size of a sample.
    return options.op ? undefined : this.plan.evidence.counted;
  };

  /** `counted` is what counts bytes within the sample. Returns its last access unit. */
  private checkSample(
    read: VideoSample | FragmentSample,
    place: Place,
    counted: string | undefined,
  ): Checked | undefined {
    const { sample, accessUnits, problem } = read;
    const { findings } = this;
    const { separateInit, refuse } = this.setting;
    const plan = this.planOf(read.entry);
    const { entry, recordSei } = plan.requested;
    const { evidence } = this.plan.latest.get(read.entry) as EntryPlan;
    const carriage = this.carriage(plan);
    const inFragment = 'traf' in read ? read : undefined;
    let checked: Checked | undefined;
    if (problem) this.video.problem(problem, { ...this.setting.place, ...place });
    for (const asRead of accessUnits) {
      const leads = asRead === accessUnits[0];
      const accessUnit = this.asRequested(asRead, plan);
      const logged = this.log.accessUnit(accessUnit, leads ? read.decodeTime : undefined, place, {
        sampleEntry: entry,
      });
      const { at } = logged;
      this.video.accessUnit(logged, carriage);
      const blocked = carriage.blocked.accessUnits;
      const opensFragment = leads && inFragment?.first === true;
      if (opensFragment)
        findings.check(
          'firstSample',
          { entry, accessUnit, flags: sample.flags },
          at,
          this.blocked ?? whenRemuxed(counted),
        );
      this.checkOpenGop(accessUnit, opensFragment, at);
      const setsAreCopies = this.plan.setsAreCopies(plan, asRead);
      if (read.sets.length > 0) this.withSets.set(read.entry, accessUnit);
      findings.check('sample', { entry, accessUnit, setsAreCopies, separateInit }, at, blocked);
      if (!entry.encrypted) findings.check('prefixSei', { accessUnit }, at, blocked);
      if (!blocked && isHardToEdit(read, counted))
        refuse?.(objectionTo(read, this.editsTo(plan, asRead, setsAreCopies), counted)?.message);
      findings.check('sampleSei', { entry, evidence, sei: accessUnit.sei, recordSei }, at, this.initBlocked);
      checked = { accessUnit, entry };
    }
    return checked;
  }

  private checkEntry(plan: EntryPlan): void {
    const { findings, initBlocked } = this;
    const { evidence, requested } = plan;
    const { entry } = requested;
    const at = this.placeOf(entry);
    for (const format of plan.formats)
      findings.check(
        'entryFormat',
        { entry, evidence, format: requested.parameterSets.fixedFormat(format) },
        at,
        initBlocked,
      );
    findings.check('recordSets', { entry, openingSets: evidence.openingSets }, at, initBlocked);
    findings.check('sampleEntry', plan.factsOf(entry), at, initBlocked);
  }

  /**
   * Puts what `fix` would write to the rules, with the evidence of the `whole` track. Findings were called fixable as
   * they came, and those that are left are not.
   */
  private foresee(plan: EntryPlan, whole: EntryPlan): void {
    const { findings } = this;
    const { fixed: entry, presentationSize, parameterSets, container } = plan;
    const { evidence } = whole;
    const at = this.placeOf(entry);
    const blocked = whenRemuxed(plan.keepsLength) ?? (this.setting.isPiped && WHEN_A_FILE);
    const recordSei = recordSeiOf(entry);
    if (!this.blocked) this.setting.refuse?.(whole.refusal ?? plan.refusal);
    if (plan.pinned) findings.block(OF_SAMPLES, at, whenRemuxed(plan.pinned) as string);
    else if (this.plan.evidence.counted && !this.setting.isPiped)
      findings.block(['firstSample'], at, whenRemuxed(this.plan.evidence.counted) as string);
    for (const format of whole.formats)
      findings.foresee('format', { ...parameterSets.fixedFormat(format), ...container }, at, whenNotWithheld(plan));
    for (const format of evidence.formats) {
      findings.foresee('entryFormat', { entry, evidence, format }, at, blocked);
      findings.foresee('sampleSei', { entry, evidence, sei: format, recordSei }, at, blocked);
    }
    findings.foresee('recordSets', { entry, openingSets: plan.withheld ? evidence.openingSets : [] }, at, blocked);
    findings.foresee('sampleEntry', whole.factsOf(entry, presentationSize), at, blocked);
    const accessUnit = this.withSets.get(plan.entry);
    if (accessUnit && entry.outOfBand && plan.hasRivalSets())
      findings.foresee('sample', { entry, accessUnit, setsAreCopies: false }, at);
  }

  private editsTo(plan: EntryPlan, accessUnit: AccessUnit, setsAreCopies: boolean): readonly NalEdit[] {
    const inForce = (): ParameterSet[] => this.reader.accessUnits?.sets.all() ?? [];
    return plan.editsTo(accessUnit, setsAreCopies, { inForce, report() {} });
  }

  private checkOpenGop({ codec, firstSlice: { type } }: AccessUnit, opensFragment: boolean, at: Place): void {
    if (codec !== 'hevc') return;
    this.behindCra = opensFragment ? isCra(type) : this.behindCra && isLeading(type);
    if (!this.behindCra || !isRasl(type)) return;
    this.behindCra = false;
    this.findings.check('openGop', {}, at);
  }

  /** With the colour and the HDR metadata that the options of `fix` give it. Formats are compared by identity, so the latest is kept. */
  private asRequested(accessUnit: AccessUnit, { requested: { parameterSets } }: EntryPlan): AccessUnit {
    const { format: read, sei } = accessUnit;
    const assertedSei = this.setting.target.assertedSei(read);
    if (!read || !(parameterSets.active || assertedSei)) return accessUnit;
    if (read !== this.latestFormat.read)
      this.latestFormat = { read, requested: { ...parameterSets.fixedFormat(read), ...assertedSei } };
    return { ...accessUnit, format: this.latestFormat.requested, sei: assertedSei ? { ...sei, ...assertedSei } : sei };
  }

  private carriage(plan: EntryPlan): Carriage {
    const { outOfBand, encrypted } = plan.requested.entry;
    const { pinned } = this.plan.latest.get(plan.entry) as EntryPlan;
    const accessUnits = this.blocked ?? (encrypted ? WHEN_CLEAR : whenRemuxed(pinned));
    const parameterSets = accessUnits ?? whenNotWithheld(plan) ?? (outOfBand ? this.initBlocked : undefined);
    return { outOfBand, container: plan.container, blocked: { accessUnits, parameterSets } };
  }

  private placeOf({ box }: SampleEntry): Place {
    return { ...this.setting.moviePlace, offset: box.start };
  }
}
