/** Judges one video track: its sample entries, its samples, and the bitstream in them. */
import type { Place } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { parseBox } from '../../mp4/box.ts';
import { firstEntry, isWhollyFragmented, type Movie, readMovie, type Track } from '../../mp4/movie.ts';
import { type EntryPlan, planTrack, type Withheld } from '../../mp4/repair/entry-plan.ts';
import { repairMovie } from '../../mp4/repair/movie-repair.ts';
import { readableSpss, type SampleEntry } from '../../mp4/sample-entry.ts';
import { TrackReader, type VideoSample } from '../../mp4/track-reader.ts';
import { firstSampleRules, recordSeiRules, sampleRules, sampleTimingRules } from '../../rules/ts26116/fragments.ts';
import { entryFormatRules, entryRules, movieRules } from '../../rules/ts26116/movie.ts';
import type { OperationPoint } from '../../rules/ts26116/operation-points.ts';
import { conformingPolicy } from '../../rules/ts26116/repair-policy.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { Sps } from '../../video/parameter-sets.ts';
import type { Plots } from '../plots.ts';
import type { Verdicts } from '../verdicts.ts';
import { type Carriage, VideoJudge } from '../video-judge.ts';
import { VideoLog } from '../video-log.ts';

export interface TrackSetting {
  movie: Movie;
  movieBytes: Buffer;
  track: Track;
  /** Where the track is, and where its movie box is. */
  place: Place;
  moviePlace: Place;
  /** Whether the init segment is a file that `fix` would only read. */
  separateInit: boolean;
  op?: OperationPoint;
  limits: Limits;
}

/** The conditions on which `fix` makes the repairs that it otherwise leaves. */
export const WHEN_FRAGMENTED = 'once the file is fragmented';
const WHEN: Record<Withheld, string> = {
  encrypted: 'before the video is encrypted',
  'no samples': 'with the init segment and its segments joined',
  'separate init': 'with the init segment and its segments joined',
};

export class TrackJudge {
  readonly reader: TrackReader;
  readonly log: VideoLog;
  /** What `fix` would make of the track's sample entries, once the first samples are known. */
  mended: { movie: Movie; track: Track; plans: Map<SampleEntry, EntryPlan> } | undefined;

  private readonly setting: TrackSetting;
  private readonly verdicts: Verdicts;
  private readonly video: VideoJudge;
  /** Set where `fix` would refuse the file, or would not write its init segment. */
  private readonly frozen: string | undefined;
  private readonly initFrozen: string | undefined;
  private readonly seen = new Map<SampleEntry, { format?: VideoFormat; sps?: Sps; width: number; height: number }>();

  constructor(setting: TrackSetting, verdicts: Verdicts, plots?: Plots) {
    const { track, place, movie } = setting;
    this.setting = setting;
    this.verdicts = verdicts;
    this.reader = new TrackReader(track);
    this.log = new VideoLog(firstEntry(track).codec, place, track.timescale, plots);
    this.video = new VideoJudge(verdicts, this.log, sampleTimingRules);
    this.frozen = isWhollyFragmented(movie) ? undefined : WHEN_FRAGMENTED;
    this.initFrozen = this.frozen ?? (setting.separateInit ? WHEN['separate init'] : undefined);
  }

  /** Takes the samples of the first fragment, ahead of their being judged. */
  open(samples: readonly VideoSample[]): NonNullable<TrackJudge['mended']> {
    const { movie, movieBytes, track, op, limits, separateInit } = this.setting;
    const plans = planTrack(track, samples, { policy: conformingPolicy(op), separateInit });
    const bytes = repairMovie(movie, movieBytes, plans, () => {});
    const repaired = readMovie(parseBox(bytes, movie.box.start, limits));
    this.mended = { movie: repaired, track: repaired.tracks[movie.tracks.indexOf(track)], plans };
    return this.mended;
  }

  sample(read: VideoSample & { first?: boolean }, where: Place): void {
    const { entry, sample, pictures, problem } = read;
    const { verdicts, frozen, initFrozen } = this;
    const { plans } = this.mended ?? this.open([read]);
    const plan = plans.get(entry) as EntryPlan;
    const carriage = this.carriage(entry);
    const place = { ...where, offset: sample.start, sample: read.number };
    if (problem) this.video.problem(problem, { ...this.setting.place, ...place });
    for (const picture of pictures) {
      const leads = picture === pictures[0];
      const logged = this.log.picture(picture, leads ? read.decodeTime : undefined, place, entry);
      this.video.picture(logged, carriage);
      if (picture.format) this.judgeFormat(entry, picture.format);
      const declared = this.reader.pictures?.declared ?? {};
      const firstFlags = read.first && leads ? sample.flags : undefined;
      const facts = { entry, picture, firstFlags, canDropSets: plan.canDropSets(picture), declared };
      verdicts.judge(firstSampleRules, facts, logged.at, { frozen });
      verdicts.judge(sampleRules, facts, logged.at, { frozen: carriage.frozen?.pictures });
      const { masteringDisplay = declared.masteringDisplay, contentLight = declared.contentLight } = plan.addedSei;
      verdicts.judge(recordSeiRules, facts, logged.at, {
        frozen: initFrozen,
        mended: { ...facts, declared: { masteringDisplay, contentLight } },
      });
    }
  }

  end(): void {
    const { movie, track, place, moviePlace } = this.setting;
    const mended = this.mended ?? this.open([]);
    const frozen = this.initFrozen;
    const first = firstEntry(track);
    this.log.end(this.log.firstFormat ?? this.reader.configure(first).formatWithoutPicture(), first);
    this.video.end(moviePlace, this.carriage(first));
    if (!this.log.firstFormat && this.log.info.pictures > 0)
      this.video.problem('the track has no SPS that can be read', place);
    this.verdicts.judge(movieRules, { movie, track }, moviePlace, { frozen, mended });
    for (const entry of mended.plans.keys()) {
      const format = this.seen.has(entry) ? undefined : this.reader.configure(entry).formatWithoutPicture();
      if (format) this.judgeFormat(entry, format);
      const { sps, width, height } = this.seen.get(entry) ?? {};
      const facts = { track, entry, sps, largest: width && height ? { width, height } : undefined };
      const at = { ...moviePlace, offset: entry.box.start };
      const repaired = sps && mended.plans.get(entry)?.repairer.repairedSps({ sps, framePacking: false });
      this.verdicts.judge(entryRules, facts, at, {
        frozen,
        mended: { ...facts, track: mended.track, entry: this.mendedEntry(entry), sps: repaired },
      });
    }
  }

  mendedEntry(entry: SampleEntry): SampleEntry {
    return this.mended?.track.entries[this.setting.track.entries.indexOf(entry)] ?? entry;
  }

  /** What `fix` makes of a format under a sample entry. */
  repaired(entry: SampleEntry, format: VideoFormat): VideoFormat {
    return this.mended?.plans.get(entry)?.repairer.repairedFormat(format) ?? format;
  }

  private carriage(entry: SampleEntry): Carriage {
    const { outOfBand, encrypted } = entry;
    const plan = this.mended?.plans.get(entry);
    if (!plan) return { outOfBand };
    const pictures = this.frozen ?? (encrypted ? WHEN.encrypted : undefined);
    const sets = pictures ?? (plan.withheld && WHEN[plan.withheld]) ?? (outOfBand ? this.initFrozen : undefined);
    return { outOfBand, frozen: { pictures, sets }, repaired: (format) => plan.fullRepairer.repairedFormat(format) };
  }

  private judgeFormat(entry: SampleEntry, format: VideoFormat): void {
    const before = this.seen.get(entry);
    if (before?.format === format) return;
    const spss = [format.sps, ...(before ? [] : readableSpss(entry.codec, entry.nals))];
    const largest = (key: 'width' | 'height'): number => Math.max(before?.[key] ?? 0, ...spss.map((sps) => sps[key]));
    this.seen.set(entry, {
      format,
      sps: before?.sps ?? format.sps,
      width: largest('width'),
      height: largest('height'),
    });
    const mended = { entry: this.mendedEntry(entry), format: this.repaired(entry, format) };
    this.verdicts.judge(
      entryFormatRules,
      { entry, format },
      { ...this.setting.moviePlace, offset: entry.box.start },
      { frozen: this.initFrozen, mended },
    );
  }
}
