/** Puts one video stream to the rules on the bitstream, whatever carries it. */

import type { Place } from '../events.ts';
import type { Blocked } from '../targets/findings.ts';
import type { FindingsByOperationPoint, Traits } from '../targets/findings-by-operation-point.ts';
import { isRap } from '../video/access-unit.ts';
import { effectiveTransfer, type VideoFormat, vuiFrameRate } from '../video/format.ts';
import type { Vps } from '../video/hevc/vps.ts';
import type { HdrSei } from '../video/sei.ts';
import { LevelMeter } from './level-meter.ts';
import type { ContainerFacts } from './parameter-set-fixer.ts';
import type { Logged, VideoLog } from './video-log.ts';

/** What the container adds to the facts. */
export interface Carriage {
  /** Whether the container holds the parameter sets in place of the access units. */
  outOfBand: boolean;
  container: ContainerFacts;
  blocked: { accessUnits?: Blocked; parameterSets?: Blocked };
}

const MAX_TRAITS = 64;

export class VideoChecker {
  private readonly findings: FindingsByOperationPoint;
  private readonly log: VideoLog;
  private format: VideoFormat | undefined;
  /** The format as it was when the current run of pictures began. */
  private runFormat: VideoFormat | undefined;
  private levels: { meter: LevelMeter; format: VideoFormat; at: Place } | undefined;
  private readonly traits: Traits[] = [];
  private opening: HdrSei | undefined;
  private usesHlgSei = false;
  private decodable = false;
  private latest: Logged | undefined;
  private periods = { count: 0, seconds: 0, points: 0 };

  /** Each run of evenly spaced pictures is checked as each of `rateSubjects`. */
  constructor(
    findings: FindingsByOperationPoint,
    log: VideoLog,
    rateSubjects: ('rateRun' | 'sampleTiming')[] = ['rateRun'],
  ) {
    this.findings = findings;
    this.log = log;
    log.onRun = (run) => {
      const vuiRate = this.runFormat && vuiFrameRate(this.runFormat.sps);
      for (const subject of rateSubjects) findings.check(subject, { run, vuiRate }, run.at);
      this.runFormat = this.format;
    };
  }

  problem(problem: string, at: Place): void {
    this.findings.check('syntax', { problem }, at);
  }

  accessUnit(logged: Logged, carriage: Carriage): void {
    const { accessUnit, at, step } = logged;
    const { findings } = this;
    const blocked = carriage.blocked.accessUnits;
    if (step) this.levels?.meter.add(step.bytes, step.seconds);
    if (accessUnit.format && accessUnit.format !== this.format)
      this.newFormat(accessUnit.format, at, carriage, accessUnit.sets.VPS);
    if (accessUnit.afterLoss) this.opening = undefined;
    if (accessUnit.startsSequence) this.opening = accessUnit.partial ? undefined : accessUnit.sei;
    this.decodable = accessUnit.irap || (this.decodable && !accessUnit.afterLoss);
    this.usesHlgSei ||= accessUnit.sei.preferredTransfer !== undefined;
    this.latest = logged;
    findings.sawVideo ||= accessUnit.format !== undefined;
    if (accessUnit.partial) return;

    if (this.decodable && accessUnit.missing)
      this.problem(`a picture needs a ${accessUnit.missing} that the stream has not carried`, at);
    findings.check('accessUnit', { accessUnit, opening: this.opening }, at, blocked);
    if (!isRap(accessUnit)) return;
    findings.check('rap', { accessUnit, outOfBand: carriage.outOfBand, usesHlgSei: this.usesHlgSei }, at, blocked);
    findings.check('rapPeriod', { seconds: logged.sinceRandomAccess }, at);
    if (this.periods.points++ > 0 && logged.sinceRandomAccess > 0) {
      this.periods.count++;
      this.periods.seconds += logged.sinceRandomAccess;
    }
  }

  /** Follows the end of the log. */
  end(place: Place, carriage: Carriage): void {
    const { log, latest, periods, findings } = this;
    if (!this.format && log.firstFormat) this.newFormat(log.firstFormat, place, carriage);
    if (this.format) findings.check('syntax', {}, place);
    else if (latest && this.decodable) this.problem('the stream has no SPS that can be read', place);
    this.checkLevel();
    if (latest && log.time > 0) {
      const mean = Math.max(periods.seconds / Math.max(1, periods.count), log.time / Math.max(1, periods.points));
      findings.check(
        'rapPeriod',
        { seconds: isRap(latest.accessUnit) ? 0 : latest.sinceRandomAccess, mean },
        latest.at,
      );
    }
    findings.traits.push(...this.traits.map((traits) => ({ ...traits, frameRate: log.frameRate })));
  }

  private newFormat(format: VideoFormat, at: Place, { container, blocked }: Carriage, vps?: Vps): void {
    const { sps } = format;
    const before = this.format;
    this.format = format;
    this.runFormat ??= format;
    if (this.traits.length < MAX_TRAITS) {
      this.traits.push({
        transfer: effectiveTransfer(format),
        bitDepth: sps.bitDepthLuma,
        width: sps.width,
        height: sps.height,
      });
    }
    if (sps === before?.sps && format.framePacking === before.framePacking) return;
    this.usesHlgSei &&= sps === before?.sps;
    this.findings.check('format', { ...format, ...container }, at, blocked.parameterSets);
    if (vps) this.findings.check('vps', { vps, format }, at, blocked.parameterSets);
    this.checkLevel();
    this.levels = { meter: new LevelMeter(sps), format, at };
  }

  private checkLevel(): void {
    if (!this.levels || !this.latest) return;
    const { meter, format, at } = this.levels;
    const rate = Math.max(vuiFrameRate(format.sps) ?? 0, this.log.frameRate ?? 0);
    if (rate > 0) this.findings.check('level', { levelIdc: format.sps.levelIdc, lowestIdc: meter.lowest(rate) }, at);
  }
}
