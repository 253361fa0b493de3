/** All that is learnt about one input. `check` and `inspect` each show a part of it. */

import { Notifier, type Place } from '../events.ts';
import { type Finding, Findings } from '../targets/findings.ts';
import { type Assessment, FindingsByOperationPoint } from '../targets/findings-by-operation-point.ts';
import { type Format, Target } from '../targets/target.ts';
import type { GreenStatic } from '../ts/descriptors/green.ts';
import { Plots } from './plots.ts';
import type { Settings } from './settings.ts';
import type { VideoInfo } from './video-info.ts';

export interface AnalysisHooks {
  /** Gather what the HTML report plots. */
  plots?: boolean;
  onFinding?(finding: Finding): void;
  /** With `fix`, the video is checked as the options of `fix` would leave it. */
  command?: 'check' | 'fix';
}

export interface GreenInfo extends Partial<GreenStatic> {
  pid: number;
  accessUnits: number;
  firstPts: number | null;
  lastPts: number | null;
}

const MAX_ENTRIES = 1000;

export class AnalysisContext {
  readonly settings: Settings;
  readonly format: Format;
  readonly target: Target;
  readonly findings: Findings;
  readonly video: VideoInfo[] = [];
  readonly green: GreenInfo[] = [];
  readonly assessments: Assessment[] = [];
  /** Why something was not checked. */
  readonly notes: string[] = [];
  readonly plots: Plots | undefined;
  /** Why `fix` would refuse the input. Then nothing in it is fixable. */
  refusal: string | undefined;
  /** Its warnings become notes. */
  readonly notifier = new Notifier({ change() {}, warning: ({ message }) => this.note(message) });
  private readonly onFinding: ((finding: Finding) => void) | undefined;

  constructor(settings: Settings, format: Format, { plots, onFinding, command = 'check' }: AnalysisHooks = {}) {
    this.settings = settings;
    this.format = format;
    this.target = new Target(settings, format, command);
    this.onFinding = onFinding;
    this.findings = new Findings(this.target.rules, onFinding);
    this.plots = plots ? new Plots() : undefined;
  }

  /** Starts on the findings of one video stream or Adaptation Set. */
  streamFindings(codec: string, at: Place): FindingsByOperationPoint {
    return new FindingsByOperationPoint(this.target, codec, at, this.onFinding);
  }

  note(message: string): void {
    if (this.notes.length < MAX_ENTRIES && !this.notes.includes(message)) this.notes.push(message);
  }

  /** Takes the message with which `fix` would refuse this input, if there is one. */
  refuse(message: string | undefined): void {
    this.refusal ??= message;
  }

  /** A live stream may gain and lose streams for ever; only so many are listed. */
  addVideo(info: VideoInfo): void {
    if (this.video.length < MAX_ENTRIES) this.video.push(info);
  }
}
