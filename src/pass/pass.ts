/**
 * One reading of an input. A container supplies facts, and the pass runs the rules on them. For `fix` the writer
 * applies the edits. For `check` and `inspect` the same writer only says what it would fix, and the findings are kept.
 */

import { refuseIf } from '../errors.ts';
import { type Notice, Notifier, type Place, SILENT } from '../events.ts';
import { Plots } from '../media/plots.ts';
import { streamPlace, type VideoInfo } from '../media/video-info.ts';
import type { VideoLog } from '../media/video-log.ts';
import type { EditOf, Facts, Subject } from '../rules/rule.ts';
import type { RuleFix, RuleSet } from '../rules/rule-set.ts';
import type { OptionHint } from '../rules/video/hints.ts';
import { type Entry, type Finding, Findings, type Obstacle } from './findings.ts';
import type { Assessment } from './operation-points.ts';
import type { Refuses } from './option-refusals.ts';
import type { Settings } from './settings.ts';
import { isOfMedia, StreamFindings } from './stream-findings.ts';
import { MisleadingOpening } from './survey.ts';
import type { Target } from './target.ts';

export interface PassSetting {
  /** The name of the input's format. */
  format: string;
  /** Set only for `fix`. It receives the writer's changes and warnings. */
  notifier?: Notifier;
  /** Whether the edits that options such as `--colour` request are taken as made. `notifier` implies this. */
  asRequested?: boolean;
  /** Whether the job can start over with a survey. If so, the pass also stops for an edit that it has missed. */
  mayStartOver?: boolean;
  /** For `check`: whether the input is a pipe or a stream, which `fix` could not read twice. */
  isPiped?: boolean;
  /** Whether the input is a DASH or HLS presentation, or the media of one. */
  isPresentation?: boolean;
  /** Gather what the HTML report plots. */
  plots?: boolean;
  /** Which of the reader's warnings become notes of the report; by default all. */
  isNoted?(warning: Notice): boolean;
  onFinding?(finding: Finding): void;
  /** Told of each video stream. */
  onVideo?(log: VideoLog): void;
}

/** Report fields that only some formats have. Each format adds its own by module augmentation. */
// biome-ignore lint/suspicious/noEmptyInterface: the formats add to it
export interface Extras {}

/** A video stream or rendition that the input has, and that `video` does not describe in full. */
export interface UnreadVideo {
  at: Place;
  /** Whether it is known to be neither HEVC nor H.264. */
  isOtherCodec: boolean;
}

const MAX_ENTRIES = 1000;

export class Pass {
  settings: Settings;
  target: Target;
  readonly setting: PassSetting;
  /** Whether the edits are written. If they are not, the findings are kept. */
  readonly writes: boolean;
  /** Takes the writer's changes and warnings. */
  readonly notifier: Notifier;
  /** Takes warnings about what cannot be read. In a report they are notes. */
  readonly unread: Notifier;
  readonly findings: Findings;
  readonly video: VideoInfo[] = [];
  readonly unreadVideo: UnreadVideo[] = [];
  readonly extras: Extras = {};
  readonly assessments: Assessment[] = [];
  /** Why something was not checked. */
  readonly notes: string[] = [];
  readonly plots: Plots | undefined;
  /** For HLS: the containers of the segments that were read. */
  readonly segmentFormats = new Set<string>();
  /** Whether some of the media of a presentation is not read. */
  isPartial = false;
  /** Whether the input has video in a codec other than HEVC and H.264. */
  hasOtherVideo = false;
  /** Why `fix` would refuse the input. If this is set, no finding is fixable. */
  refusal: string | undefined;
  /** For each video stream, the function that says whether `fix` would refuse an option. */
  private readonly refusers: Refuses[] = [];

  constructor(settings: Settings, setting: PassSetting) {
    const { notifier, asRequested, plots, onFinding, isNoted = () => true } = setting;
    this.settings = settings;
    this.setting = setting;
    this.writes = notifier !== undefined;
    this.target = notifier || asRequested ? settings.target : settings.target.withoutRequests;
    this.notifier = notifier ?? new Notifier(SILENT);
    this.unread =
      notifier ?? new Notifier({ ...SILENT, warning: (notice) => isNoted(notice) && this.note(notice.message) });
    this.findings = new Findings(this.target.rules, onFinding);
    this.plots = plots ? new Plots() : undefined;
  }

  /** Switches to the 3GPP target, as the input claims an operation point. Call it before any finding is recorded. */
  heedClaim(): void {
    if (this.target.claimed === this.target) return;
    this.target = this.target.claimed;
    this.settings = { ...this.settings, target: this.settings.target.claimed };
    this.note('it claims 3GPP TS 26.116, and so is held to that; --target generic leaves the claim unchecked');
  }

  /** Whether a writer would read all the media without a complaint, and change none of it. */
  get mediaIsSound(): boolean {
    const concernsWriter = (entry: Entry): boolean =>
      isOfMedia(entry) && (entry.finding.fixable || entry.subject === 'syntax');
    return !this.refusal && !this.findings.entries.some(concernsWriter);
  }

  /** Creates the findings of one video stream or Adaptation Set. */
  streamFindings(codec: string, at: Place): StreamFindings {
    return new StreamFindings(this.target, codec, at, this.setting.onFinding);
  }

  /** Returns the function that runs `rules` on the facts of a stream, and records into `findings` if given. */
  asker(rules: RuleSet, findings?: Pick<StreamFindings, 'check'>): Ask {
    const { writes } = this;
    return (subject, facts, at, obstacle) => {
      findings?.check(subject, facts, at, obstacle);
      return writes && !obstacle ? rules.fixes(subject, facts) : NO_FIXES;
    };
  }

  note(message: string): void {
    if (this.notes.length < MAX_ENTRIES && !this.notes.includes(message)) this.notes.push(message);
  }

  /** Given a message, `fix` fails with it. `check` records it as the refusal, and reads on. */
  refuse(message: string | false | undefined): void {
    if (this.writes) refuseIf(message);
    this.refusal ??= message || undefined;
  }

  /** Later pictures have disproved a written header. `fix` throws; `check` records a refusal for a piped input. */
  startOver(message: string, isReadOnce = this.setting.isPiped): void {
    if (this.writes) throw new MisleadingOpening(message);
    if (isReadOnce) this.refuse(message);
  }

  /** A live stream may gain and lose streams for ever; only so many are listed. */
  addVideo(log: VideoLog, refuses: Refuses): void {
    this.list(log.info);
    if (this.refusers.length < MAX_ENTRIES) this.refusers.push(refuses);
    this.setting.onVideo?.(log);
  }

  addUnreadVideo(at: Place, isOtherCodec = false): void {
    if (this.unreadVideo.length < MAX_ENTRIES) this.unreadVideo.push({ at, isOtherCodec });
  }

  /** Whether `fix` would refuse an option. In a presentation, static HDR metadata needs only one rendition to take it. */
  refusesOption(options: OptionHint['options']): boolean {
    const refuses = (refuser: Refuses): boolean => refuser(options) !== undefined;
    if (this.refusal) return true;
    return this.setting.isPresentation && options.hdrSei ? this.refusers.every(refuses) : this.refusers.some(refuses);
  }

  /**
   * Merges in the results of a pass over a part of the input. `placeOf` adds the part's place to its places. A stream
   * that continues from an earlier part in the same format is listed once.
   */
  adopt(part: Pass, placeOf: (at: Place) => Place): void {
    this.findings.adopt(part.findings, placeOf, () => true);
    this.refusers.push(...part.refusers.slice(0, MAX_ENTRIES - this.refusers.length));
    this.hasOtherVideo ||= part.hasOtherVideo;
    for (const { at, isOtherCodec } of part.unreadVideo) this.addUnreadVideo(placeOf(at), isOtherCodec);
    for (const assessment of part.assessments) this.assessments.push({ ...assessment, at: placeOf(assessment.at) });
    const formatOf = (info: VideoInfo): string => JSON.stringify({ ...info, pictures: 0 });
    for (const info of part.video.map((video) => ({ ...placeOf({}), ...video }))) {
      for (const change of info.changes) change.at = placeOf(change.at);
      const earlier = this.video.findLast(
        (video) => video.playlist === info.playlist && formatOf(video) === formatOf(info),
      );
      if (earlier) earlier.pictures += info.pictures;
      else this.list(info);
    }
  }

  private list(info: VideoInfo): void {
    if (this.video.length < MAX_ENTRIES) this.video.push(info);
    else this.addUnreadVideo(streamPlace(info));
  }
}

/**
 * Runs the rules on some facts, and records their findings with the writer's `obstacle`. Returns the fixes that the
 * writer is to make: none if there is an obstacle, or if the pass writes nothing.
 */
export type Ask = <On extends Subject>(
  subject: On,
  facts: Facts[On],
  at: Place,
  obstacle?: Obstacle,
) => readonly RuleFix<EditOf<On>>[];

const NO_FIXES: readonly never[] = [];
