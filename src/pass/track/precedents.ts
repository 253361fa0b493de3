/**
 * Fast path for `check`: a sample that no rule can tell from an earlier one, its precedent, is only counted and timed.
 * That holds for most ordinary samples, and for random access points (RAPs) that repeat their headers.
 */

import type { Place } from '../../events.ts';
import type { Shape } from '../../media/ordinary-samples.ts';
import type { SampleReader, VideoSample } from '../../media/sample-reader.ts';
import type { Sample, VideoEntry } from '../../media/track.ts';
import type { Logged, VideoLog } from '../../media/video-log.ts';
import type { Subject } from '../../rules/rule.ts';
import type { TrackSubjects } from '../../rules/track/facts.ts';
import { type AccessUnit, repeatsHeaders } from '../../video/access-unit.ts';
import { setsOf } from '../../video/in-band-sets.ts';
import { countAgain, type Tally } from '../findings.ts';
import type { VideoChecker } from '../video-checker.ts';

/** An access unit and its sample entry, as the rules saw them. */
export interface Checked {
  accessUnit: AccessUnit;
  entry: VideoEntry;
}

export class Precedents {
  private readonly reader: SampleReader<VideoEntry>;
  /** The subjects whose facts come from the RAP alone. The others depend on its time, or on earlier pictures. */
  private readonly subjects: readonly Subject[];
  private readonly log: VideoLog;
  private readonly video: VideoChecker;
  /** The latest ordinary sample that was read. `passed` is set if it broke no rule and nothing new has come since. */
  private ordinary: { sample: Sample; shape: Shape; passed?: Checked } | undefined;
  /** The latest IRAP picture, while no parameter set has come since, and what the rules found in it. */
  private rap: { read: VideoSample; checked: Checked; tally: Tally } | undefined;

  constructor(
    reader: SampleReader<VideoEntry>,
    log: VideoLog,
    video: VideoChecker,
    { sample, sampleSei }: TrackSubjects,
  ) {
    this.subjects = ['accessUnit', 'rap', 'prefixSei', 'syntax', sample, sampleSei];
    this.reader = reader;
    this.log = log;
    this.video = video;
  }

  /** Records a sample that the rules have checked. `checked` is undefined if it cannot serve as a precedent. */
  learn(read: VideoSample, checked: Checked | undefined, tally: Tally): void {
    const { ordinary, rap } = this;
    if (ordinary?.sample !== read.sample) this.ordinary = undefined;
    else if (tally.length === 0 && !checked?.accessUnit.sei.recoveryPoint) ordinary.passed = checked;
    if (!checked) this.rap = undefined;
    else if (checked.accessUnit.irap)
      this.rap = { read, checked, tally: tally.filter(({ subject }) => this.subjects.includes(subject)) };
    else if (read.entry !== rap?.read.entry || setsOf(checked.accessUnit).length > 0) this.rap = undefined;
  }

  /** Whether ordinary samples of this shape have a precedent. If not, this one may become it. */
  covers(shape: Shape, sample: Sample): boolean {
    if (shape !== 'varied' && shape === this.ordinary?.shape && this.ordinary.passed) return true;
    this.ordinary = { sample, shape };
    return false;
  }

  /** Logs samples of equal duration for which `covers` was true. Call it before the reader moves past them. */
  countOrdinary(samples: readonly Sample[], where: Place): void {
    const { log, video } = this;
    const passed = this.ordinary?.passed;
    const { accessUnit, entry: sampleEntry } = passed as Checked;
    let { number, decodeTime, position } = this.reader;
    const placeOf = (index: number): Place =>
      Object.assign({}, where, { offset: samples[index].start, sample: number + index + 1 });
    const rest = samples.length - 1;
    for (let i = 0; i <= rest; i++) {
      const { size, duration } = samples[i];
      const logged = log.accessUnit(accessUnit, decodeTime, placeOf(i), { sampleEntry, position });
      video.follow(logged);
      if (i === 0 && rest > 0 && this.countEvenly(logged, samples, placeOf(rest))) return;
      decodeTime += duration;
      position += size;
    }
  }

  /** If a sample repeats the latest RAP, counts it, with its findings, and returns it as it is logged. */
  countRap(read: VideoSample, place: Place): Logged | undefined {
    const { rap } = this;
    if (!rap || !repeats(read, rap.read) || !countAgain(rap.tally)) return undefined;
    const { accessUnit, entry: sampleEntry } = rap.checked;
    const { position } = read.accessUnits[0].first;
    const logged = this.log.accessUnit(accessUnit, read.decodeTime, place, { sampleEntry, position });
    this.video.followRap(logged);
    return logged;
  }

  /** Logs all but the first of the samples in one step. Returns false if that would hide a change of frame rate. */
  private countEvenly(first: Logged, samples: readonly Sample[], lastPlace: Place): boolean {
    const sizes: number[] = [];
    for (let i = 0; i < samples.length - 1; i++) sizes.push(samples[i].size);
    const last = this.log.repeat(first, sizes, samples[0].duration, lastPlace);
    if (last) this.video.followAll(last, sizes);
    return last !== undefined;
  }
}

function repeats(read: VideoSample, earlier: VideoSample): boolean {
  return read.entry === earlier.entry && repeatsHeaders(read.accessUnits[0], earlier.accessUnits[0]);
}
