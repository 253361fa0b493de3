/** Checks one video track: its sample entries, its samples, and the bitstream in them. */

import type { Place } from '../../events.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import { countsWithinSamples } from '../../mp4/file-offsets.ts';
import { presentationSizeOf } from '../../mp4/headers.ts';
import { firstEntry, type Movie, type Track } from '../../mp4/movie.ts';
import type { Dimensions, SampleEntry } from '../../mp4/sample-entry.ts';
import type { FragmentSample } from '../../mp4/track-reader.ts';
import { type SampleSkipper, TrackReader, type VideoSample } from '../../mp4/track-reader.ts';
import { countsWithin } from '../../mp4/write/fragment-editor.ts';
import { isHardToEdit, objectionTo } from '../../mp4/write/sample-edits.ts';
import { largestSize, recordSpss } from '../../rules/mp4/first-samples.ts';
import type { Blocked } from '../../targets/findings.ts';
import type { FindingsByOperationPoint } from '../../targets/findings-by-operation-point.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import type { NalEdit } from '../../video/access-unit-edit.ts';
import type { VideoFormat } from '../../video/format.ts';
import { isCra, isLeading, isRasl } from '../../video/hevc/slice.ts';
import type { ParameterSet } from '../../video/parameter-sets.ts';
import type { Plots } from '../plots.ts';
import { checkShownFormats } from '../shown-formats.ts';
import { type Carriage, VideoChecker } from '../video-checker.ts';
import { VideoLog } from '../video-log.ts';
import { type EntryPlan, type PlanSetting, planTrack, type Withheld } from './entry-plan.ts';
import { type Checked, Precedents } from './precedents.ts';

export interface TrackSetting extends PlanSetting {
  movie: Movie;
  track: Track;
  /** Where the track is, and where its movie box is. */
  place: Place;
  moviePlace: Place;
  plots?: Plots;
  /** Only the first fragment is read. */
  openingOnly?: boolean;
  /** Only so many seconds are read. */
  duration?: number;
  /** Set where `fix` would refuse the file. */
  blocked?: Blocked;
  /** Takes the message with which `fix` would refuse the file. */
  refuse?(message: string | undefined): void;
}

/** The conditions on which `fix` makes the edits that it otherwise leaves. */
export const WHEN_FRAGMENTED = 'once the file is fragmented';
const WHEN: Record<Withheld, string> = {
  encrypted: 'before the video is encrypted',
  'no samples': 'with the init segment and its segments joined',
  'separate init': 'with the init segment and its segments joined',
};

export class TrackChecker {
  readonly reader: TrackReader;
  readonly log: VideoLog;
  readonly findings: FindingsByOperationPoint;
  readonly setting: TrackSetting;
  /** Known once the first samples are. */
  plans: Map<SampleEntry, EntryPlan> | undefined;

  private readonly precedents: Precedents | undefined;
  private readonly video: VideoChecker;
  /** Set where `fix` would refuse the file, and where it would not write the init segment. */
  private readonly blocked: Blocked;
  private readonly initBlocked: Blocked;
  /** What counts bytes within the samples that the movie box lists. */
  private readonly counted: string | undefined;
  private readonly seen = new Map<EntryPlan, { format: VideoFormat; largest?: Dimensions }>();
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
    this.counted = countsWithinSamples(movie, track);
    this.initBlocked = this.blocked ?? (setting.separateInit ? WHEN['separate init'] : undefined);
  }

  get hasEnough(): boolean {
    return this.log.lasts(this.setting.duration);
  }

  /** Takes the samples of the first fragment, ahead of their being checked. */
  open(samples: readonly VideoSample[]): Map<SampleEntry, EntryPlan> {
    this.plans = planTrack(this.setting.track, samples, this.setting);
    return this.plans;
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
    const counted = 'traf' in read ? countsWithin(read.traf) : this.counted;
    const isPlain = !read.problem && read.accessUnits.length === 1 && !isHardToEdit(read, counted);
    const repeated = isPlain && precedents?.countRap(read, place);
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
    const { movie, track, place, moviePlace } = this.setting;
    const plans = [...(this.plans ?? this.open([])).values()];
    const formatOfRecord = ({ entry }: EntryPlan): VideoFormat | undefined =>
      this.reader.configure(entry).formatWithoutAccessUnit();
    this.log.end(this.log.firstFormat ?? formatOfRecord(plans[0]), plans[0].entry);
    this.video.end(moviePlace, this.carriage(plans[0]));
    checkShownFormats(this.log, this.findings);
    if (!this.log.firstFormat && this.log.info.pictures > 0)
      this.video.problem('the track has no SPS that can be read', place);
    this.findings.check('movie', { movie, track }, moviePlace, this.initBlocked);
    const entries = [...this.seen].map(([plan, { format }]) => ({ entry: plan.requested.entry, format }));
    this.findings.check('usedEntries', { entries }, moviePlace);
    for (const plan of plans) {
      const format = this.seen.has(plan) ? undefined : formatOfRecord(plan);
      if (format) this.checkFormat(plan, format);
    }
    for (const plan of plans) this.checkEntry(plan);
  }

  /** `counted` is what counts bytes within the sample. Returns its last access unit. */
  private checkSample(
    read: VideoSample | FragmentSample,
    place: Place,
    counted: string | undefined,
  ): Checked | undefined {
    const { sample, accessUnits, problem } = read;
    const { findings } = this;
    const plan = (this.plans ?? this.open([read])).get(read.entry) as EntryPlan;
    const { entry, recordSei } = plan.requested;
    const { first } = plan;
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
      if (!inFragment && plan.addsUntrueColour(asRead)) plan.leaveColourOut();
      if (accessUnit.format) this.checkFormat(plan, accessUnit.format);
      const opensFragment = leads && inFragment?.first === true;
      if (opensFragment) findings.check('firstSample', { entry, accessUnit, flags: sample.flags }, at, this.blocked);
      this.checkOpenGop(accessUnit, opensFragment, at);
      const setsAreCopies = plan.setsAreCopies(asRead);
      if (!setsAreCopies && !carriage.blocked.accessUnits) this.setting.refuse?.(plan.refusalOfOtherSets(at));
      findings.check('sample', { entry, accessUnit, setsAreCopies }, at, carriage.blocked.accessUnits);
      if (!entry.encrypted) findings.check('prefixSei', { accessUnit }, at, carriage.blocked.accessUnits);
      if (!carriage.blocked.accessUnits && isHardToEdit(read, counted))
        this.setting.refuse?.(objectionTo(read, this.editsTo(plan, asRead, setsAreCopies), counted)?.message);
      findings.check('sampleSei', { entry, first, sei: accessUnit.sei, recordSei }, at, this.initBlocked);
      checked = { accessUnit, entry };
    }
    return checked;
  }

  private checkEntry(plan: EntryPlan): void {
    const { track, separateInit, partOfTrack, openingOnly, duration } = this.setting;
    const { entry } = plan.requested;
    const { first } = plan;
    const at = this.placeOf(entry);
    const facts = {
      track,
      entry,
      first,
      presentationSize: presentationSizeOf(track.tkhd),
      largest: this.seen.get(plan)?.largest,
      largestOfTrack: largestSize([...this.seen.values()].flatMap(({ largest }) => largest ?? [])),
      partOfTrack: separateInit || partOfTrack || openingOnly || duration !== undefined,
      colourChanges: plan.colourChanges,
    };
    this.findings.check('recordSets', { entry, openingSets: first.openingSets }, at, this.initBlocked);
    this.findings.check('sampleEntry', facts, at, this.initBlocked);
    this.findings.foresee('sampleEntry', { ...facts, entry: plan.fixed }, at);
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
  private asRequested(accessUnit: AccessUnit, { requested: { parameterSets }, assertedSei }: EntryPlan): AccessUnit {
    const { format: read, sei } = accessUnit;
    if (!read || !(parameterSets.active || assertedSei)) return accessUnit;
    if (read !== this.latestFormat.read)
      this.latestFormat = { read, requested: { ...parameterSets.fixedFormat(read), ...assertedSei } };
    return { ...accessUnit, format: this.latestFormat.requested, sei: assertedSei ? { ...sei, ...assertedSei } : sei };
  }

  private carriage({ requested, withheld, container }: EntryPlan): Carriage {
    const { outOfBand, encrypted } = requested.entry;
    const accessUnits = this.blocked ?? (encrypted ? WHEN.encrypted : undefined);
    const parameterSets = accessUnits ?? (withheld && WHEN[withheld]) ?? (outOfBand ? this.initBlocked : undefined);
    return { outOfBand, container, blocked: { accessUnits, parameterSets } };
  }

  private checkFormat(plan: EntryPlan, format: VideoFormat): void {
    const before = this.seen.get(plan);
    if (before?.format === format) return;
    const { entry } = plan.requested;
    const { first } = plan;
    const earlier = before?.largest ? [before.largest] : recordSpss(entry, first);
    this.seen.set(plan, { format, largest: largestSize([format.sps, ...earlier]) });
    const fixedFormat = plan.parameterSets.fixedFormat(format);
    this.findings.check('entryFormat', { entry, first, format, fixedFormat }, this.placeOf(entry), this.initBlocked);
    // An edit that suits the first pictures may be wrong for later ones, which the entry suited before.
    if (before)
      this.findings.foresee(
        'entryFormat',
        { entry: plan.fixed, first, format: fixedFormat, fixedFormat },
        this.placeOf(entry),
      );
  }

  private placeOf({ box }: SampleEntry): Place {
    return { ...this.setting.moviePlace, offset: box.start };
  }
}
