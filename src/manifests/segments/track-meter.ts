/** Measures the fragments of the track that a rendition's times go by. */

import { presentationShift } from '../../containers/mp4/read/edit-list.ts';
import type { TrackFragment } from '../../containers/mp4/read/fragment.ts';
import type { Movie, Track } from '../../containers/mp4/read/movie.ts';
import { isOtherVideo } from '../../containers/mp4/read/movie.ts';
import { readNewerEntry } from '../../containers/mp4/read/newer-entry.ts';
import { ifReadable } from '../../errors.ts';
import type { Sample } from '../../media/track.ts';
import { FrameRateMeter } from '../../video/frame-rate.ts';
import type { SegmentContent } from './contents.ts';
import { addDeadline } from './deadlines.ts';
import type { RenditionSummary } from './summary.ts';
import type { VideoTraits } from './traits.ts';

export class TrackMeter {
  readonly track: Track;
  private readonly summary: RenditionSummary;
  private readonly shift: number;
  /** For AV1, VP9 and VVC: the video of each sample entry, and its frame rate. Other video has a log of its own. */
  private readonly newer: (VideoTraits | undefined)[];
  private readonly rates: FrameRateMeter<undefined> | undefined;

  constructor(movie: Movie, track: Track, summary: RenditionSummary) {
    const { descriptions, tkhd, timescale } = track;
    const entries = descriptions.map((box) => isOtherVideo(track) && ifReadable(() => readNewerEntry(box, tkhd)));
    this.track = track;
    this.summary = summary;
    this.shift = presentationShift(movie, track);
    this.newer = entries.map((entry) => (entry ? summary.addNewer(entry) : undefined));
    this.rates = entries.some(Boolean) ? new FrameRateMeter(timescale) : undefined;
    if (this.rates) summary.logs.add(this);
  }

  get frameRate(): number | undefined {
    return this.rates?.longest?.rate;
  }

  get frameRates(): number[] {
    return this.rates?.rates() ?? [];
  }

  /** Whether a sample entry of the track has been summed up as video of a newer codec. */
  describes(index: number): boolean {
    return this.newer[index] !== undefined;
  }

  /** Takes a track fragment. Returns its first sample, if that is a sync sample of a newer codec. */
  add(traf: TrackFragment, segment: SegmentContent): Sample | undefined {
    const video = this.newer[traf.descriptionIndex - 1];
    const first = video && traf.runs[0]?.samples[0];
    if (first && !segment.video) this.summary.startNewer(segment, video, first.isSync);
    if (this.track.timescale > 0) this.addTimes(traf, segment);
    return first?.isSync ? first : undefined;
  }

  end(): void {
    this.rates?.end();
  }

  /** It runs for every sample of a presentation, so it works in ticks and allocates nothing in its loop. */
  private addTimes({ decodeTime: first, runs }: TrackFragment, segment: SegmentContent): void {
    if (first === undefined) return;
    const { timescale } = this.track;
    const deadlines = segment.deadlines ?? [];
    let time = first;
    let last = -1;
    let shortest = Number.POSITIVE_INFINITY;
    let longest = 0;
    let earliest = Number.POSITIVE_INFINITY;
    let latest = Number.NEGATIVE_INFINITY;
    for (const { samples, compositionOffsets } of runs) {
      for (let i = 0; i < samples.length; i++) {
        const { start, size, duration, isSync } = samples[i];
        const shown = compositionOffsets.length > 0 ? time + compositionOffsets[i] : time;
        shortest = Math.min(shortest, duration);
        longest = Math.max(longest, duration);
        earliest = Math.min(earliest, shown);
        latest = Math.max(latest, shown);
        addDeadline(deadlines, time / timescale, start + size - segment.offset);
        this.rates?.add(time, isSync, undefined);
        last = time;
        time += duration;
      }
    }
    if (last < 0) return;
    const before = segment.times;
    // A list that has grown has room to spare, and this one is kept for each segment.
    segment.deadlines = deadlines.slice();
    segment.times = {
      first: before?.first ?? first / timescale,
      last: last / timescale,
      end: time / timescale,
      shortest: Math.min(shortest / timescale, before?.shortest ?? Number.POSITIVE_INFINITY),
      longest: Math.max(longest / timescale, before?.longest ?? 0),
      earliest: Math.min(earliest / timescale + this.shift, before?.earliest ?? Number.POSITIVE_INFINITY),
      latest: Math.max(latest / timescale + this.shift, before?.latest ?? Number.NEGATIVE_INFINITY),
    };
  }
}
