/** Checks one video stream against the bitstream rules, in any container. */

import type { Place } from '../events.ts';
import type { Logged, VideoLog } from '../media/video-log.ts';
import type { Subject } from '../rules/rule.ts';
import type { RuleFix } from '../rules/rule-set.ts';
import { type AccessUnit, isRap } from '../video/access-unit.ts';
import type { AccessUnitEdit } from '../video/access-unit-edit.ts';
import { BT2020_TRANSFER, colourOf, effectiveTransfer } from '../video/colour.ts';
import { type VideoFormat, vuiFrameRate } from '../video/format.ts';
import type { RateRun } from '../video/frame-rate.ts';
import type { HdrSei } from '../video/hdr-metadata.ts';
import type { Vps } from '../video/hevc/vps.ts';
import { askOfAccessUnit } from './access-unit.ts';
import type { Obstacle } from './findings.ts';
import { LevelMeter } from './level-meter.ts';
import type { Traits } from './operation-points.ts';
import type { ParameterSetFixer } from './parameter-set-fixer.ts';
import type { Ask } from './pass.ts';
import type { StreamFindings } from './stream-findings.ts';

/** What the container adds to the facts. */
export interface Carriage {
  /** Whether the container holds the parameter sets in place of the access units. */
  outOfBand: boolean;
  parameterSets: ParameterSetFixer;
  /** Why the writer cannot edit the access units, and why not the parameter sets. */
  obstacles: { accessUnits?: Obstacle; parameterSets?: Obstacle };
}

const MAX_TRAITS = 64;

/** How far apart the pictures of one kind are. */
class Spacing {
  private points = 0;
  private periods = 0;
  private seconds = 0;

  /** Counts a picture that comes this long after the one before. */
  add(seconds: number): void {
    if (this.points++ === 0 || seconds <= 0) return;
    this.periods++;
    this.seconds += seconds;
  }

  /** The ends of the stream count only where they raise the mean, so a short last GOP hides nothing. */
  mean(duration: number): number {
    return Math.max(this.seconds / Math.max(1, this.periods), duration / Math.max(1, this.points));
  }
}

export class VideoChecker {
  private readonly findings: StreamFindings;
  private readonly ask: Ask;
  private readonly log: VideoLog;
  /** A container's own rule subject that is also checked with the facts of `rateRun`. */
  private readonly rateSubject: Subject | undefined;
  private format: VideoFormat | undefined;
  /** The format as it was when the current run of pictures began. */
  private runFormat: VideoFormat | undefined;
  private levels: { meter: LevelMeter; at: Place } | undefined;
  private readonly traits: Traits[] = [];
  private sequenceSei: HdrSei | undefined;
  private usesHlgSei = false;
  /** The random access points of transfer 14 ahead of the first alternative transfer characteristics SEI. */
  private withoutHlgSei: { count: number; at: Place } | undefined;
  private decodable = false;
  private latest: Logged | undefined;
  private readonly raps = new Spacing();
  private readonly idrs = new Spacing();
  /** The time of the latest IDR picture. */
  private idrAt = 0;

  constructor(findings: StreamFindings, ask: Ask, log: VideoLog, rateSubject?: Subject) {
    this.findings = findings;
    this.ask = ask;
    this.log = log;
    this.rateSubject = rateSubject;
    log.onRun = (run) => this.checkRun(run);
  }

  problem(problem: string, at: Place): void {
    this.findings.check('syntax', { problem }, at);
  }

  /** Feeds the level meter. A picture that can break no rule needs nothing more. */
  follow(logged: Logged): void {
    if (logged.step) this.levels?.meter.add(logged.step.bytes, logged.step.seconds);
    this.latest = logged;
  }

  /** `follow` for evenly spaced pictures that end with `last`. `sizes` has the size of the picture before each. */
  followAll(last: Logged, sizes: readonly number[]): void {
    const meter = this.levels?.meter;
    const seconds = last.step?.seconds ?? 0;
    for (let i = 0; meter && i < sizes.length; i++) meter.add(sizes[i], seconds);
    this.latest = last;
  }

  /** `follow` for a RAP that repeats the previous RAP, whose findings have been counted already. */
  followRap(logged: Logged): void {
    this.follow(logged);
    this.checkAmongRaps(logged);
  }

  /** Returns the fixes that the writer is to make. */
  accessUnit(logged: Logged, carriage: Carriage): readonly RuleFix<AccessUnitEdit>[] {
    const { accessUnit, at } = logged;
    const { findings } = this;
    this.follow(logged);
    if (accessUnit.format && accessUnit.format !== this.format)
      this.newFormat(accessUnit.format, at, carriage, accessUnit.sets.VPS);
    if (accessUnit.afterLoss) this.sequenceSei = undefined;
    if (accessUnit.startsSequence) this.sequenceSei = accessUnit.partial ? undefined : accessUnit.sei;
    this.decodable = accessUnit.irap || (this.decodable && !accessUnit.afterLoss);
    if (!this.usesHlgSei && accessUnit.sei.preferredTransfer !== undefined) this.foundHlgSei();
    findings.sawVideo ||= accessUnit.format !== undefined;
    if (accessUnit.partial) return [];

    if (this.decodable && accessUnit.missing)
      this.problem(`a picture needs a ${accessUnit.missing} that the stream has not carried`, at);
    const facts = { accessUnit, sequenceSei: this.sequenceSei };
    const fixes = askOfAccessUnit(this.ask, facts, carriage.outOfBand, at, carriage.obstacles.accessUnits);
    if (isRap(accessUnit)) this.checkAmongRaps(logged);
    return fixes;
  }

  /** Call it after the log has ended. */
  end(place: Place, carriage: Carriage): void {
    const { log, latest, findings } = this;
    if (!this.format && log.firstFormat) this.newFormat(log.firstFormat, place, carriage);
    if (this.format) findings.check('syntax', {}, place);
    else if (latest && this.decodable) this.problem('the stream has no SPS that can be read', place);
    this.checkLevel();
    for (const { format, at } of log.time > 0 ? log.formats : [])
      findings.check('neededLevel', { sps: format.sps, lowest: log.levels.lowest }, at);
    if (latest && log.time > 0) {
      const mean = { ofRaps: this.raps.mean(log.time), ofIdrs: this.idrs.mean(log.time) };
      findings.check(
        'rapPeriod',
        { seconds: isRap(latest.accessUnit) ? 0 : latest.sinceRandomAccess, mean },
        latest.at,
      );
    }
    findings.traits.push(...this.traits.map((traits) => ({ ...traits, frameRate: log.frameRates.at(-1) })));
  }

  private checkRun(run: RateRun<Place>): void {
    const vuiRate = this.runFormat && vuiFrameRate(this.runFormat.sps);
    this.runFormat = this.format;
    this.findings.check('rateRun', { run, vuiRate }, run.at);
    if (this.rateSubject) this.findings.check(this.rateSubject, { run, vuiRate }, run.at);
  }

  private checkAmongRaps({ accessUnit, at, sinceRandomAccess: seconds }: Logged): void {
    this.checkTransfer14(accessUnit, at);
    this.findings.check('rapPeriod', { seconds }, at);
    this.raps.add(seconds);
    if (accessUnit.picture !== 'IDR') return;
    this.idrs.add(this.log.time - this.idrAt);
    this.idrAt = this.log.time;
  }

  private checkTransfer14({ format, sei: { preferredTransfer } }: AccessUnit, at: Place): void {
    if (!format || colourOf(format.sps).transferCharacteristics !== BT2020_TRANSFER) return;
    const { usesHlgSei } = this;
    this.findings.check('transfer14Rap', { preferredTransfer, usesHlgSei }, at);
    if (usesHlgSei) return;
    this.withoutHlgSei ??= { count: 0, at };
    this.withoutHlgSei.count++;
  }

  /** A bitstream with the alternative transfer characteristics SEI needs it at every RAP, the earlier ones included. */
  private foundHlgSei(): void {
    const { count = 0, at = {} } = this.withoutHlgSei ?? {};
    this.usesHlgSei = true;
    for (let i = 0; i < count; i++) this.findings.check('transfer14Rap', { usesHlgSei: true, inHindsight: true }, at);
  }

  private newFormat(format: VideoFormat, at: Place, { parameterSets, obstacles }: Carriage, vps?: Vps): void {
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

    const obstacle = obstacles.parameterSets;
    this.findings.check(
      'format',
      { ...format, ...parameterSets.container },
      at,
      obstacle ?? { written: [parameterSets.written(format)] },
    );
    if (vps) this.findings.check('vps', { vps, format }, at, obstacle);
    this.checkLevel();
    this.levels = { meter: new LevelMeter(sps), at };
  }

  private checkLevel(): void {
    if (!this.levels) return;
    const { meter, at } = this.levels;
    this.findings.check('level', meter.facts, at);
  }
}
