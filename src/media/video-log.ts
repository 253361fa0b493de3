/** Logs the formats, the frame rate and the elapsed time of one video stream, for `inspect` and for the plots. */

import { inMilliseconds, type Place } from '../events.ts';
import { type AccessUnit, isRap } from '../video/access-unit.ts';
import type { Codec } from '../video/codec.ts';
import type { VideoFormat } from '../video/format.ts';
import { FrameRateMeter, type RateRun } from '../video/frame-rate.ts';
import { HDR_SEI_KINDS, type HdrSei, sameMessage } from '../video/hdr-metadata.ts';
import type { LayerSlice } from '../video/hevc/layer-sets.ts';
import type { Vps } from '../video/hevc/vps.ts';
import { LevelFit } from '../video/level-fit.ts';
import { MAX_PICTURE_RATE } from '../video/levels.ts';
import type { Plots } from './plots.ts';
import type { VideoEntry } from './track.ts';
import {
  dolbyVisionInfo,
  type FormatInfo,
  formatInfo,
  NOT_SHOWN,
  rateOf,
  rpuInfo,
  signalledBy,
  subjectOf,
  type VideoInfo,
} from './video-info.ts';

/** A picture, with its place in the input and in time. */
export interface Logged {
  accessUnit: AccessUnit;
  at: Place;
  /** Seconds since the picture before it, and that picture's bytes; absent after a break. */
  step?: { seconds: number; bytes: number };
  /** Seconds since the latest random access point, or since the start. */
  sinceRandomAccess: number;
}

export const MAX_CHANGES = 100;
/** The rounding error that is allowed in a sum of frame durations, in seconds. */
const ROUNDING = 1e-6;

export class VideoLog {
  readonly info: VideoInfo;
  readonly meter: FrameRateMeter<Place>;
  readonly levels: LevelFit;
  firstFormat: VideoFormat | undefined;
  /** The formats that pictures have had. One that only gains SEI or RPUs is listed once, as it ends up. */
  readonly formats: { format: VideoFormat; vps?: Vps; at: Place; boxes?: HdrSei }[] = [];
  /** Of the slices in layers above 0, the first that lacks a parameter set, or else the last. */
  layerSlice: { slice: LayerSlice; at: Place } | undefined;
  /** Seconds from the first picture, running on across breaks. */
  time = 0;
  onRun: ((run: RateRun<Place>) => void) | undefined;

  private readonly place: Place;
  private readonly timescale: number;
  private readonly plots: Plots | undefined;
  private sampleEntry: VideoEntry | undefined;
  private format: VideoFormat | undefined;
  private shown: FormatInfo | undefined;
  /** The latest picture that had a decode time, and how many had come before it. */
  private previous: { ticks: number; position: number; pictures: number } | undefined;
  private latestStep = 0;
  private randomAccessAt = 0;
  private second = { start: 0, bytes: 0 };

  constructor(codec: Codec, place: Place, timescale: number, plots: Plots | undefined, levels = new LevelFit(codec)) {
    this.levels = levels;
    this.place = place;
    this.timescale = timescale;
    this.plots = plots;
    this.meter = new FrameRateMeter(timescale, (run) => this.onRun?.(run));
    this.info = {
      ...place,
      codec,
      ...formatInfo(undefined),
      frameRate: null,
      signalledHdrWcgIdc: null,
      dolbyVisionConfiguration: null,
      ...rpuInfo([]),
      ...signalledBy({}),
      ...NOT_SHOWN,
      pictures: 0,
      changes: [],
    };
  }

  get frameRate(): number | undefined {
    return rateOf(this.meter.longest?.rate, this.firstFormat);
  }

  /** Each frame rate that the stream has had, in ascending order. */
  get frameRates(): number[] {
    return this.meter.rates(this.frameRate);
  }

  /** Whether the pictures so far last this long. Those without times are taken to come at the highest rate. */
  lasts(seconds: number | undefined): boolean {
    if (seconds === undefined) return false;
    return this.time + this.latestStep >= seconds - ROUNDING || this.info.pictures >= seconds * MAX_PICTURE_RATE;
  }

  /** `ticks` is the decode time, and `position` the bytes of the stream ahead of it. */
  accessUnit(
    accessUnit: AccessUnit,
    ticks: number | undefined,
    where: Place,
    { sampleEntry, position = accessUnit.first.position }: { sampleEntry?: VideoEntry; position?: number } = {},
  ): Logged {
    if (accessUnit.afterLoss) this.interrupt();
    const { previous } = this;

    const step =
      previous && ticks !== undefined
        ? { seconds: Math.max(0, ticks - previous.ticks) / this.timescale, bytes: position - previous.position }
        : undefined;
    const { pictures } = this.info;
    if (step && previous) this.levels.add(step.bytes, step.seconds, pictures - previous.pictures);
    this.levels.use(accessUnit.format?.sps, accessUnit.sets.PPS);
    if (ticks !== undefined) this.previous = { ticks, position, pictures };
    this.latestStep = step?.seconds ?? 0;
    this.time += this.latestStep;
    const at = this.placeAt(where, this.time);
    const randomAccess = isRap(accessUnit);
    const sinceRandomAccess = this.time - this.randomAccessAt;
    if (randomAccess) this.randomAccessAt = this.time;
    this.info.pictures++;
    this.sampleEntry = sampleEntry;
    this.meter.add(ticks, randomAccess, at);
    if (accessUnit.format && accessUnit.format !== this.format) {
      this.list(accessUnit.format, accessUnit.sets.VPS, at);
      this.newFormat(accessUnit.format, at);
    }
    if (accessUnit.layerSlice && !this.layerSlice?.slice.missing)
      this.layerSlice = { slice: accessUnit.layerSlice, at };
    if (this.plots) this.plot(this.plots, step?.bytes ?? 0, randomAccess ? sinceRandomAccess : 0);
    return { accessUnit, at, step, sinceRandomAccess };
  }

  /**
   * A fast path: logs a run of pictures like `latest`, which is no RAP, spaced `ticks` apart. `sizes` has the bytes of
   * the picture before each, and `where` is the place of the last. Undefined if they must be logged one by one.
   */
  repeat(latest: Logged, sizes: readonly number[], ticks: number, where: Place): Logged | undefined {
    const { previous } = this;
    if (!previous || this.plots) return undefined;
    const count = sizes.length;
    const seconds = ticks / this.timescale;
    let { time } = this;
    let { position } = previous;
    for (let i = 0; i < count; i++) {
      time += seconds;
      position += sizes[i];
    }
    const at = this.placeAt(where, time);
    if (!this.meter.addEvenly(count, ticks, at)) return undefined;
    for (let i = 0; i < count; i++) this.levels.add(sizes[i], seconds);
    this.previous = { ticks: previous.ticks + count * ticks, position, pictures: previous.pictures + count };
    this.latestStep = seconds;
    this.time = time;
    this.info.pictures += count;
    const step = { seconds, bytes: sizes[count - 1] };
    return { accessUnit: latest.accessUnit, at, step, sinceRandomAccess: time - this.randomAccessAt };
  }

  /** Marks a discontinuity in the decode times. */
  interrupt(): void {
    this.meter.end();
    this.previous = undefined;
    this.randomAccessAt = this.time;
  }

  /** `fallback` is the format as far as it is known without a picture. */
  end(fallback?: VideoFormat, sampleEntry = this.sampleEntry): void {
    this.meter.end();
    this.sampleEntry = sampleEntry;
    if (!this.format) this.levels.use(fallback?.sps);
    this.levels.end();
    if (!this.format && fallback) this.newFormat(fallback, this.place);
    const rate = this.frameRate;
    this.info.frameRate = rate === undefined ? null : +rate.toFixed(3);
    const { frameRates } = this;
    if (frameRates.length > 1) this.info.frameRates = frameRates.map((one) => +one.toFixed(3));
    this.info.dolbyVisionConfiguration = dolbyVisionInfo(this.formats[0]?.format, rate);
    Object.assign(this.info, rpuInfo(this.formats.map(({ format }) => format)));
    if (sampleEntry) Object.assign(this.info, signalledBy(sampleEntry));
    if (this.plots && this.time - this.second.start >= 0.5) this.plotRate(this.plots);
  }

  private placeAt(where: Place, time: number): Place {
    const at: Place = Object.assign({}, this.place, where);
    at.time = inMilliseconds(time);
    return at;
  }

  private list(format: VideoFormat, vps: Vps | undefined, at: Place): void {
    const last = this.formats.at(-1);
    const keeps = (key: keyof VideoFormat): boolean =>
      last?.format[key] === undefined || sameMessage(last.format[key], format[key]);
    if (last?.format.sps === format.sps && keeps('preferredTransfer') && HDR_SEI_KINDS.every(keeps))
      last.format = format;
    else if (this.formats.length < MAX_CHANGES) this.formats.push({ format, vps, at, boxes: this.sampleEntry?.hdr });
  }

  private newFormat(format: VideoFormat, at: Place): void {
    const info = formatInfo(format, this.sampleEntry);
    const sameStream = format.sps === this.format?.sps && info.hdrWcgIdc === this.shown?.hdrWcgIdc;
    // Signs of HDR that follow the slices, or come a few pictures in, belong to the stream as it begins.
    const gains = sameStream && this.info.changes.length === 0 && this.info.pictures <= 2;
    if (!this.format || gains) Object.assign(this.info, info);
    else if (JSON.stringify(info) === JSON.stringify(this.shown)) {
      this.format = format;
      return;
    } else if (this.info.changes.length < MAX_CHANGES) this.info.changes.push({ ...info, at });
    const text = `${info.width}x${info.height}, ${info.profile}${info.hdrWcgReason ? `, ${info.hdrWcgReason}` : ''}`;
    if (!gains) this.plots?.change({ subject: subjectOf(this.place), time: this.time, text });
    this.firstFormat ??= format;
    this.format = format;
    this.shown = info;
  }

  private plot(plots: Plots, bytes: number, interval: number): void {
    this.second.bytes += bytes;
    if (this.time - this.second.start >= 0.9999) this.plotRate(plots);
    if (interval > 0) plots.add(subjectOf(this.place), 'Random access interval', 's', this.time, interval);
  }

  private plotRate(plots: Plots): void {
    const { start, bytes } = this.second;
    const rate = (bytes * 8) / (this.time - start) / 1e6;
    plots.add(subjectOf(this.place), 'Bit rate over each second', 'Mbit/s', start, rate);
    this.second = { start: this.time, bytes: 0 };
  }
}
