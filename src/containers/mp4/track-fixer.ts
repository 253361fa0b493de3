/** `fix` for the samples of one video track. */

import { refuseIf } from '../../errors.ts';
import type { Notifier, Place } from '../../events.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import { growthByAll, objectionTo } from '../../media/sample-edits.ts';
import type { SampleSource } from '../../media/sample-source.ts';
import type { StreamSetting } from '../../pass/access-unit-fixer.ts';
import { disproof, MisleadingOpening } from '../../pass/survey.ts';
import type { EntryPlan } from '../../pass/track/header-plan.ts';
import { refusalForEntry } from '../../pass/track/refusals.ts';
import type { TrackPlan } from '../../pass/track/track-plan.ts';
import { warnOfOverwrite } from '../../pass/video-warnings.ts';
import type { RuleFix, RuleSet } from '../../rules/rule-set.ts';
import type { NalEdit } from '../../video/access-unit-edit.ts';
import type { Mp4FixSetting } from './plan.ts';
import type { Fragment } from './read/fragment.ts';
import type { Track } from './read/movie.ts';
import { firstEntry, fragmentingCommand } from './read/movie.ts';
import type { SampleEntry } from './read/sample-entry.ts';
import type { FragmentSample, SampleSkipper, VideoSample } from './read/track-reader.ts';
import { TrackReader } from './read/track-reader.ts';
import { outgrowsBuffer } from './write/bit-rate-box.ts';
import type { FragmentEditor } from './write/fragment-editor.ts';
import type { ListedEditor } from './write/listed-editor.ts';

/** A fast path: no rule has an edit for a sample that is only ordinary slices, so such a sample is not read. */
const SKIP_ALL: SampleSkipper = { mostToSkip: () => Number.POSITIVE_INFINITY, skip() {} };
/** A record has to be true of every RPU, and only a sample of a varied shape can have one. */
const SKIP_ALL_BUT_RPUS: SampleSkipper = {
  mostToSkip: (shape) => (shape === 'varied' ? 0 : Number.POSITIVE_INFINITY),
  skip() {},
};

export class TrackFixer {
  private readonly track: Track;
  private readonly plan: TrackPlan;
  private readonly setting: Mp4FixSetting;
  private readonly rules: RuleSet;
  private readonly notifier: Notifier;
  private readonly reader: TrackReader;
  private readonly skipper: SampleSkipper | undefined;

  constructor(plan: TrackPlan, setting: Mp4FixSetting, notifier: Notifier) {
    const { track } = plan;
    const { target } = setting;
    this.track = track;
    this.plan = plan;
    this.setting = setting;
    this.rules = target.rulesToFix(firstEntry(track).codec);
    this.notifier = notifier;
    this.reader = new TrackReader(track);
    this.reader.meter = plan.meter;
    if (fastPathsOn()) this.skipper = target.rebuildsDolbyVision ? SKIP_ALL_BUT_RPUS : SKIP_ALL;
  }

  /** `starting` are the tracks for which the fragment starts a segment. */
  fix(fragment: Fragment, starting: readonly number[], editor: FragmentEditor): void {
    for (const read of this.reader.samplesOf(fragment, starting.includes(this.track.id), this.skipper)) {
      const edits = this.editsTo(read);
      if (read.first) this.fixFlags(read, editor);
      if (edits.length === 0) continue;
      const { entry, growth } = this.planOf(read);
      if (outgrowsBuffer(entry, read.sample.size, growthByAll(edits) - (growth?.perSample ?? 0)))
        refuseIf(
          `the sample at byte ${read.sample.start} would outgrow bufferSizeDB in btrt; remux it with: ${fragmentingCommand()}`,
        );
      editor.editUnits(read, edits);
    }
  }

  /** Takes the samples that the movie box lists, ahead of any fragment. It yields now and then. */
  *fixListed(source: SampleSource, editor: ListedEditor): Generator<undefined> {
    const { reader, track } = this;
    const gains = new Map<EntryPlan, { most: number; total: number }>();
    for (const read of reader.listed(source, this.skipper)) {
      const edits = read ? this.editsTo(read) : [];
      if (read && edits.length > 0) {
        const { most, total } = gains.get(this.planOf(read)) ?? { most: 0, total: 0 };
        const gained = growthByAll(edits);
        gains.set(this.planOf(read), { most: Math.max(most, gained), total: total + gained });
        editor.editUnits(track, read, edits);
      }
      yield;
    }
    for (const [plan, { most, total }] of gains)
      plan.growth = { perSample: most, perSecond: reader.decodeTime && (total * track.timescale) / reader.decodeTime };
  }

  /** The track has no more samples. */
  end(): void {
    this.plan.end();
    this.verify();
  }

  private planOf({ entry }: VideoSample): EntryPlan {
    return this.plan.written.get(entry) as EntryPlan;
  }

  /** Fails if the samples so far call for another header than the one that is written, and that matters. */
  private verify(): void {
    const { plan, setting } = this;
    for (const latest of plan.latest.values()) {
      refuseIf(refusalForEntry(setting.settings, latest, setting));
      if (latest.refusal) throw new MisleadingOpening(latest.refusal);
    }
    if (plan.disproved || (setting.mayStartOver && plan.isOutdated))
      throw new MisleadingOpening(disproof(`track ${this.track.id}`, plan.disproved ?? 'left out an edit'));
  }

  private report(code: string, { change, rule }: RuleFix<unknown>): void {
    const { id } = this.track;
    this.notifier.change(code, `track ${id}: ${change}`, { trackId: id }, rule);
  }

  /** New flags may lengthen the run that lists the sample. */
  private fixFlags(read: FragmentSample, editor: FragmentEditor): void {
    const [accessUnit] = read.accessUnits;
    if (!accessUnit || this.plan.evidence.counted || this.planOf(read).pinned) return;
    for (const fix of this.rules.fixes('firstSample', {
      entry: this.planOf(read).fixed,
      accessUnit,
      flags: read.sample.flags,
    })) {
      editor.setFlags(read, fix.edit.flags);
      this.report('container', fix);
    }
  }

  private editsTo(read: VideoSample): NalEdit[] {
    const { notifier } = this;
    const { accessUnits, sample, number, problem } = read;
    const { id } = this.track;
    if (this.plan.take(read)) this.verify();
    const plan = this.planOf(read);
    const { fixed: entry, parameterSets } = plan;
    const { pinned } = this.plan.latest.get(read.entry) as EntryPlan;
    const at = { trackId: id, sample: number, offset: sample.start };
    if (entry.encrypted) {
      notifier.warning('encrypted', `track ${id} is encrypted, so only its boxes are fixed`, at);
      return [];
    }
    if (problem) notifier.warning('unreadable-sample', `track ${id}: sample ${number} cannot be read (${problem})`, at);
    const setting: Pick<StreamSetting, 'inForce' | 'report'> = {
      inForce: () => this.reader.accessUnits?.sets.all() ?? [],
      report: (fix) => pinned || this.report('bitstream', fix),
    };
    const edits = accessUnits.flatMap((accessUnit) => {
      const setsAreCopies = this.plan.setsAreCopies(plan, accessUnit);
      if (entry.outOfBand && !setsAreCopies) this.warnOfInBandSets(entry, at);
      warnOfOverwrite(accessUnit, parameterSets, notifier, at);
      return plan.editsTo(accessUnit, setsAreCopies, setting);
    });
    if (edits.length === 0) return edits;
    if (pinned) {
      notifier.warning('media-kept', `edits that would move the media are left out, as ${pinned}`, at);
      return [];
    }
    const objection = objectionTo(read, edits, this.plan.evidence.counted);
    if (objection) throw objection;
    return edits;
  }

  private warnOfInBandSets({ codec }: SampleEntry, at: Place): void {
    const problem = `track ${at.trackId} has parameter sets that differ from the sample entry's, so they stay in its samples`;
    const remedy = codec === 'hevc' && !this.setting.separateInit ? '; --sample-entry hev1 makes that legal' : '';
    this.notifier.warning('in-band-sets', problem + remedy, at);
  }
}
