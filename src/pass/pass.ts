/** All that is learnt about one input. `check` and `inspect` each show a part of it. */

import type { GreenStatic } from '../containers/ts/descriptors/green.ts';
import { Notifier, type Place } from '../events.ts';
import type { Container } from '../manifests/hls/segment-formats.ts';
import type { VariantInfo } from '../manifests/hls/variant-info.ts';
import { concernsHls } from '../manifests/model.ts';
import { Plots } from '../media/plots.ts';
import type { VideoInfo } from '../media/video-info.ts';
import type { VideoLog } from '../media/video-log.ts';
import type { OptionHint } from '../rules/video/hints.ts';
import { type Format, Target } from '../targets/target.ts';
import { type Entry, type Finding, Findings, isOfMedia } from './findings.ts';
import type { Refuses } from './option-refusals.ts';
import type { Settings } from './settings.ts';
import { type Assessment, FindingsByOperationPoint } from './stream-findings.ts';

export interface AnalysisHooks {
  /** Gather what the HTML report plots. */
  plots?: boolean;
  onFinding?(finding: Finding): void;
  /** With `fix`, the video is checked as the options of `fix` would leave it. */
  command?: 'check' | 'fix';
  /** Whether the input has no name by which `fix` could be given it as a file. */
  isPiped?: boolean;
  /** Told of each video stream. */
  onVideo?(log: VideoLog): void;
}

export interface GreenInfo extends Partial<GreenStatic> {
  pid: number;
  accessUnits: number;
  firstPts: number | null;
  lastPts: number | null;
}

const MAX_ENTRIES = 1000;

export class AnalysisContext {
  settings: Settings;
  readonly format: Format;
  readonly command: 'check' | 'fix';
  target: Target;
  readonly findings: Findings;
  readonly video: VideoInfo[] = [];
  readonly green: GreenInfo[] = [];
  readonly assessments: Assessment[] = [];
  /** Of an HLS presentation: its variants, the containers of its segments, and whether some of its media is not read. */
  readonly variants: VariantInfo[] = [];
  readonly containers = new Set<Container>();
  isPartial = false;
  /** Why something was not checked. */
  readonly notes: string[] = [];
  readonly plots: Plots | undefined;
  /** Whether it has video of another codec than HEVC and H.264. */
  hasOtherVideo = false;
  /** Whether `fix` would have the input from a pipe. */
  readonly isPiped: boolean;
  /** Why `fix` would refuse the input. Then nothing in it is fixable. */
  refusal: string | undefined;
  /** Its warnings become notes. */
  readonly notifier = new Notifier({
    change() {},
    warning: (notice) => (this.format !== 'hls' || concernsHls(notice)) && this.note(notice.message),
  });
  private readonly hooks: AnalysisHooks;
  /** One for each of `video`. */
  private readonly refusers: Refuses[] = [];

  constructor(settings: Settings, format: Format, hooks: AnalysisHooks = {}) {
    const { plots, onFinding, command = 'check' } = hooks;
    this.settings = settings;
    this.format = format;
    this.target = new Target(settings, command);
    this.command = command;
    this.hooks = hooks;
    this.isPiped = hooks.isPiped === true;
    this.findings = new Findings(this.target.rules, onFinding);
    this.plots = plots ? new Plots() : undefined;
  }

  /** Takes the settings that follow from what the input claims, ahead of any finding. */
  heedClaim(settings: Settings): void {
    if (settings === this.settings) return;
    this.settings = settings;
    this.target = new Target(settings, this.command);
    this.note('it claims 3GPP TS 26.116, and so is held to that; --target generic leaves the claim unchecked');
  }

  /** Whether a fixer would read all the media without a complaint, and change none of it. */
  get mediaIsSound(): boolean {
    const concernsFixer = (entry: Entry): boolean =>
      isOfMedia(entry) && (entry.finding.fixable || entry.subject === 'syntax');
    return !this.refusal && !this.findings.entries.some(concernsFixer);
  }

  /** Starts on the findings of one video stream or Adaptation Set. */
  streamFindings(codec: string, at: Place): FindingsByOperationPoint {
    return new FindingsByOperationPoint(this.target, codec, at, this.hooks.onFinding);
  }

  note(message: string): void {
    if (this.notes.length < MAX_ENTRIES && !this.notes.includes(message)) this.notes.push(message);
  }

  /** Takes the message with which `fix` would refuse this input, if there is one. */
  refuse(message: string | undefined): void {
    this.refusal ??= message;
  }

  /** A live stream may gain and lose streams for ever; only so many are listed. */
  addVideo(log: VideoLog, refuses: Refuses): void {
    if (this.video.length < MAX_ENTRIES) this.video.push(log.info);
    if (this.refusers.length < MAX_ENTRIES) this.refusers.push(refuses);
    this.hooks.onVideo?.(log);
  }

  /** Whether `fix` would refuse an option. It gives static HDR metadata to those renditions of a presentation that can take it. */
  refusesOption(options: OptionHint['options']): boolean {
    const refuses = (refuser: Refuses): boolean => refuser(options) !== undefined;
    const isPresentation = this.format === 'dash' || this.format === 'hls';
    if (this.refusal) return true;
    return isPresentation && options.hdrSei ? this.refusers.every(refuses) : this.refusers.some(refuses);
  }

  /**
   * Takes in what was learnt of a part of the input. `placeOf` completes its places. A stream that goes on from an
   * earlier part, in the same format, is listed once.
   */
  adopt(part: AnalysisContext, placeOf: (at: Place) => Place): void {
    this.findings.adopt(part.findings, placeOf, () => true);
    this.refusers.push(...part.refusers.slice(0, MAX_ENTRIES - this.refusers.length));
    this.hasOtherVideo ||= part.hasOtherVideo;
    for (const assessment of part.assessments) this.assessments.push({ ...assessment, at: placeOf(assessment.at) });
    const formatOf = (info: VideoInfo): string => JSON.stringify({ ...info, pictures: 0 });
    for (const info of part.video.map((own) => ({ ...placeOf({}), ...own }))) {
      for (const change of info.changes) change.at = placeOf(change.at);
      const earlier = this.video.findLast((own) => own.playlist === info.playlist && formatOf(own) === formatOf(info));
      if (earlier) earlier.pictures += info.pictures;
      else if (this.video.length < MAX_ENTRIES) this.video.push(info);
    }
  }
}
