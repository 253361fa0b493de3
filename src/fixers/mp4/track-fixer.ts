/** `fix` for the samples of one video track. */

import type { StreamSetting } from '../../analysis/access-unit-fixer.ts';
import type { EntryPlan } from '../../analysis/mp4/entry-plan.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier, Place } from '../../events.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import type { Fragment } from '../../mp4/fragment.ts';
import { firstEntry, type Track } from '../../mp4/movie.ts';
import type { SampleEntry } from '../../mp4/sample-entry.ts';
import type { SampleSource } from '../../mp4/sample-source.ts';
import type { VideoSample } from '../../mp4/track-reader.ts';
import { type FragmentSample, type SampleSkipper, TrackReader } from '../../mp4/track-reader.ts';
import type { FragmentEditor } from '../../mp4/write/fragment-editor.ts';
import type { ListedEditor } from '../../mp4/write/listed-editor.ts';
import type { RuleFix, RuleSet } from '../../targets/rule-set.ts';
import type { Target } from '../../targets/target.ts';
import type { NalEdit } from '../../video/access-unit-edit.ts';
import { FrameRateMeter } from '../../video/frame-rate.ts';
import { warnOfOverwrite, warnOfUnevenRate } from '../video-warnings.ts';

/** A fast path: no rule has an edit for a sample that is only ordinary slices, so such a sample is not read. */
const SKIP_ALL: SampleSkipper = { mostToSkip: () => Number.POSITIVE_INFINITY, skip() {} };

export class TrackFixer {
  private readonly track: Track;
  private readonly plans: ReadonlyMap<SampleEntry, EntryPlan>;
  private readonly rules: RuleSet;
  private readonly notifier: Notifier;
  private readonly reader: TrackReader;
  private readonly skipper = fastPathsOn() ? SKIP_ALL : undefined;

  constructor(track: Track, plans: ReadonlyMap<SampleEntry, EntryPlan>, target: Target, notifier: Notifier) {
    this.track = track;
    this.plans = plans;
    this.rules = target.rulesToFix(firstEntry(track).codec);
    this.notifier = notifier;
    this.reader = new TrackReader(track);
  }

  /** `starting` are the tracks for which the fragment starts a segment. */
  fix(fragment: Fragment, starting: readonly number[], editor: FragmentEditor): void {
    const { reader } = this;
    const { id, entries, timescale } = this.track;
    if (entries.some((entry) => entry && this.plans.get(entry)?.parameterSets.declaredFixedRate))
      reader.meter ??= new FrameRateMeter(timescale);
    for (const sample of reader.samplesOf(fragment, starting.includes(id), this.skipper)) {
      if (sample.first) this.fixFlags(sample, editor);
      this.fixSample(sample, (edits) => editor.editUnits(sample, edits));
    }
    if (reader.meter?.varies)
      warnOfUnevenRate(`track ${id}`, this.notifier, { trackId: id, offset: fragment.moof.start });
  }

  /** Takes the samples that the movie box lists, ahead of any fragment. It yields now and then. */
  *fixListed(source: SampleSource, editor: ListedEditor): Generator<undefined> {
    const editUnits = editor.open(this.track);
    for (const read of this.reader.listed(source, this.skipper)) {
      if (read) this.fixSample(read, (edits) => editUnits(read, edits));
      yield;
    }
  }

  private report(code: string, { change, rule }: RuleFix<unknown>): void {
    const { id } = this.track;
    this.notifier.change(code, `track ${id}: ${change}`, { trackId: id }, rule);
  }

  private fixFlags(read: FragmentSample, editor: FragmentEditor): void {
    const {
      accessUnits: [accessUnit],
      sample: { flags },
    } = read;
    const { fixed: entry } = this.plans.get(read.entry) as EntryPlan;
    for (const fix of accessUnit ? this.rules.fixes('firstSample', { entry, accessUnit, flags }) : []) {
      editor.setFlags(read, fix.edit.flags);
      this.report('container', fix);
    }
  }

  private fixSample(read: VideoSample, editUnits: (edits: readonly NalEdit[]) => void): void {
    const { notifier } = this;
    const { accessUnits, sample, number, problem } = read;
    const { id } = this.track;
    const plan = this.plans.get(read.entry) as EntryPlan;
    const { fixed: entry, parameterSets } = plan;
    const at = { trackId: id, sample: number, offset: sample.start };

    if (entry.encrypted) {
      notifier.warning('encrypted', `track ${id} is encrypted, so only its boxes are fixed`, at);
      return;
    }
    if (problem) notifier.warning('unreadable-sample', `track ${id}: sample ${number} cannot be read (${problem})`, at);
    const setting: Pick<StreamSetting, 'inForce' | 'report'> = {
      inForce: () => this.reader.accessUnits?.sets.all() ?? [],
      report: (fix) => this.report('bitstream', fix),
    };
    for (const accessUnit of accessUnits) {
      const setsAreCopies = plan.setsAreCopies(accessUnit);
      if (entry.outOfBand && !setsAreCopies) this.objectToInBandSets(plan, at);
      if (plan.addsUntrueColour(accessUnit)) this.objectToColour(plan, 'traf' in read, at);
      warnOfOverwrite(accessUnit, parameterSets, notifier, at);
      editUnits(plan.editsTo(accessUnit, setsAreCopies, setting));
    }
  }

  private objectToColour(plan: EntryPlan, isWritten: boolean, at: Place): void {
    if (!isWritten) plan.leaveColourOut();
    const outcome = isWritten
      ? 'the colr box that was added is true only of its start; fix the input with --ignore mp4/colour-box-present'
      : 'it gets no colr box';
    this.notifier.warning(
      'colour-changes',
      `track ${at.trackId} changes its colour at sample ${at.sample}, so ${outcome}`,
      at,
    );
  }

  /** Parameter sets that have to stay in band are a warning, or a refusal if we would be the ones to make it hvc1. */
  private objectToInBandSets(plan: EntryPlan, at: Place): void {
    const refusal = plan.refusalOfOtherSets(at);
    if (refusal) throw new HevcSignalError('REFUSED', refusal);
    const { entry } = plan;
    const problem = `track ${at.trackId}: sample ${at.sample} has parameter sets that differ from the sample entry's`;

    this.notifier.warning('in-band-sets', `${problem}${entry.codec === 'hevc' ? '; use --sample-entry hev1' : ''}`, at);
  }
}
