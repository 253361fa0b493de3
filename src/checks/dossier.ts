/** All that is learnt about one input. `check` and `inspect` each show a part of it. */
import { Notifier, type Place } from '../events.ts';
import type { Limits } from '../limits.ts';
import { type Finding, Findings } from '../rules/findings.ts';
import type { OperationPoint, OperationPointName } from '../rules/ts26116/operation-points.ts';
import type { GreenStatic } from '../ts/descriptors/green.ts';
import type { HdrWcgIdc } from '../video/dynamic-range.ts';
import type { ColourDescription } from '../video/vui.ts';
import { Plots } from './plots.ts';
import type { VideoInfo } from './video-info.ts';

export interface AnalysisOptions {
  op?: OperationPoint;
  tstd?: boolean;
  /** The colour that `fix` is to assert. */
  colour?: ColourDescription;
  hdrWcgIdc?: HdrWcgIdc;
  /** Gather what the HTML report plots. */
  plots?: boolean;
  limits: Limits;
}

/** How a stream, a track or an Adaptation Set stands against TS 26.116. */
export interface Assessment {
  at: Place;
  /** The operation point that its findings are against. */
  operationPoint: OperationPointName;
  /** Whether that was asked for, or is the closest. */
  chosen: 'given' | 'closest';
  /** The operation points that it meets. */
  meets: OperationPointName[];
  operatingMode: string | null;
  /** The operation points whose receivers must play it. */
  receivers: OperationPointName[];
}

export interface GreenInfo extends Partial<GreenStatic> {
  pid: number;
  accessUnits: number;
  firstPts: number | null;
  lastPts: number | null;
}

const MAX_ENTRIES = 1000;

export class Dossier {
  readonly options: AnalysisOptions;
  readonly findings: Findings;
  readonly video: VideoInfo[] = [];
  readonly green: GreenInfo[] = [];
  readonly assessments: Assessment[] = [];
  /** Why something was not checked. */
  readonly notes: string[] = [];
  readonly plots: Plots | undefined;
  /** Its warnings become notes. */
  readonly notifier = new Notifier({ change() {}, warning: ({ message }) => this.note(message) });
  readonly onFinding: ((finding: Finding) => void) | undefined;

  constructor(options: AnalysisOptions, onFinding?: (finding: Finding) => void) {
    this.options = options;
    this.onFinding = onFinding;
    this.findings = new Findings(onFinding);
    this.plots = options.plots ? new Plots() : undefined;
  }

  note(message: string): void {
    if (this.notes.length < MAX_ENTRIES && !this.notes.includes(message)) this.notes.push(message);
  }

  /** A live stream may gain and lose streams for ever; only so many are listed. */
  addVideo(info: VideoInfo): void {
    if (this.video.length < MAX_ENTRIES) this.video.push(info);
  }
}
