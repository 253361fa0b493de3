/** Runs clause 4 of TS 26.116 over one video stream, whatever carries it. */
import type { Place } from '../events.ts';
import type { PointRule } from '../rules/rule.ts';
import {
  periodRules,
  pictureRules,
  type RateFacts,
  randomAccessRules,
  rateRules,
  syntaxRules,
} from '../rules/ts26116/pictures.ts';
import { lowestLevelRules, sequenceRules } from '../rules/ts26116/sequence.ts';
import { vuiRules } from '../rules/ts26116/vui.ts';
import { effectiveTransfer, type VideoFormat, vuiFrameRate } from '../video/format.ts';
import { isRandomAccess } from '../video/picture.ts';
import type { HdrSei } from '../video/sei.ts';
import { LevelMeter } from './level-meter.ts';
import type { Traits, Verdicts } from './verdicts.ts';
import type { Logged, VideoLog } from './video-log.ts';

export interface Carriage {
  /** What `fix` makes of a format; absent when it does not rewrite this stream. */
  repaired?(format: VideoFormat): VideoFormat;
  /** When alone `fix` would edit the access units, and the parameter sets. */
  frozen?: { pictures?: string; sets?: string };
  /** Whether the container holds the parameter sets in place of the access units. */
  outOfBand: boolean;
}

const MAX_TRAITS = 64;

export class VideoJudge {
  private readonly verdicts: Verdicts;
  private readonly log: VideoLog;
  private format: VideoFormat | undefined;
  /** The format as it was when the current run of pictures began. */
  private stretchFormat: VideoFormat | undefined;
  private levels: { meter: LevelMeter; format: VideoFormat; at: Place } | undefined;
  private readonly traits: Traits[] = [];
  private opening: HdrSei | undefined;
  private usesHlgSei = false;
  private decodable = false;
  private latest: Logged | undefined;
  private periods = { count: 0, seconds: 0, points: 0 };

  constructor(verdicts: Verdicts, log: VideoLog, containerRateRules: readonly PointRule<RateFacts>[] = []) {
    this.verdicts = verdicts;
    this.log = log;
    log.onStretch = (stretch) => {
      const vuiRate = this.stretchFormat && vuiFrameRate(this.stretchFormat.sps);
      verdicts.judge([...rateRules, ...containerRateRules], { stretch, vuiRate }, stretch.at);
      this.stretchFormat = this.format;
    };
  }

  problem(problem: string, at: Place): void {
    this.verdicts.judge(syntaxRules, { problem }, at);
  }

  picture(logged: Logged, carriage: Carriage): void {
    const { picture, at, step } = logged;
    const { verdicts } = this;
    const frozen = carriage.frozen?.pictures ?? carriage.repaired === undefined;
    if (step) this.levels?.meter.add(step.bytes, step.seconds);
    if (picture.format && picture.format !== this.format) this.newFormat(picture.format, at, carriage);
    if (picture.afterLoss) this.opening = undefined;
    if (picture.startsSequence) this.opening = picture.partial ? undefined : picture.sei;
    this.decodable = picture.irap || (this.decodable && !picture.afterLoss);
    this.usesHlgSei ||= picture.sei.preferredTransfer !== undefined;
    this.latest = logged;
    verdicts.sawVideo ||= picture.format !== undefined;
    if (picture.partial) return;

    if (this.decodable && picture.missing)
      this.problem(`a picture needs a ${picture.missing} that the stream has not carried`, at);
    verdicts.judge(pictureRules, { picture, opening: this.opening }, at, { frozen });
    if (!isRandomAccess(picture)) return;
    verdicts.judge(randomAccessRules, { picture, outOfBand: carriage.outOfBand, usesHlgSei: this.usesHlgSei }, at, {
      frozen,
    });
    verdicts.judge(periodRules, { seconds: logged.sinceRandomAccess }, at);
    if (this.periods.points++ > 0 && logged.sinceRandomAccess > 0) {
      this.periods.count++;
      this.periods.seconds += logged.sinceRandomAccess;
    }
  }

  /** Follows the end of the log. */
  end(place: Place, carriage: Carriage): void {
    const { log, latest, periods, verdicts } = this;
    if (!this.format && log.firstFormat) this.newFormat(log.firstFormat, place, carriage);
    if (this.format) verdicts.judge(syntaxRules, {}, place);
    else if (latest && this.decodable) this.problem('the stream has no SPS that can be read', place);
    this.judgeLevel();
    if (latest && log.time > 0) {
      const mean = Math.max(periods.seconds / Math.max(1, periods.count), log.time / Math.max(1, periods.points));
      verdicts.judge(
        periodRules,
        { seconds: isRandomAccess(latest.picture) ? 0 : latest.sinceRandomAccess, mean },
        latest.at,
      );
    }
    verdicts.traits.push(...this.traits.map((traits) => ({ ...traits, frameRate: log.frameRate })));
  }

  private newFormat(format: VideoFormat, at: Place, { repaired, frozen }: Carriage): void {
    const { sps } = format;
    const before = this.format;
    this.format = format;
    this.stretchFormat ??= format;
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
    this.verdicts.judge([...sequenceRules, ...vuiRules], format, at, {
      frozen: frozen?.sets ?? !repaired,
      mended: repaired?.(format),
    });
    this.judgeLevel();
    this.levels = { meter: new LevelMeter(sps), format, at };
  }

  private judgeLevel(): void {
    if (!this.levels || !this.latest) return;
    const { meter, format, at } = this.levels;
    const rate = Math.max(vuiFrameRate(format.sps) ?? 0, this.log.frameRate ?? 0);
    if (rate > 0)
      this.verdicts.judge(lowestLevelRules, { levelIdc: format.sps.levelIdc, lowestIdc: meter.lowest(rate) }, at);
  }
}
