/** The samples of a video track, in fragments and in the tables of the movie box. */

import type { SampleSkipper, VideoSample } from '../../../media/sample-reader.ts';
import { SampleReader } from '../../../media/sample-reader.ts';
import type { SampleSource } from '../../../media/sample-source.ts';
import { HeldSamples } from '../../../media/sample-source.ts';
import { boxError } from './box.ts';
import type { Fragment, RunSample, TrackFragment, TrackRun } from './fragment.ts';
import type { Track } from './movie.ts';
import type { SampleEntry } from './sample-entry.ts';
import { listedBatches } from './sample-table.ts';

export interface FragmentSample extends VideoSample<SampleEntry> {
  sample: RunSample;
  traf: TrackFragment;
  run: TrackRun;
  /** Whether it is the track's first in its fragment. */
  first: boolean;
}

/** How many samples are read from the sample tables at a time. */
const LISTED_AT_ONCE = 64;

export class TrackReader extends SampleReader<SampleEntry> {
  declare readonly track: Track;

  /** Yields the track's samples in a fragment. The first is never skipped, and is a sync sample if `startsSegment`. */
  *samplesOf(fragment: Fragment, startsSegment: boolean, skipper?: SampleSkipper): Generator<FragmentSample> {
    const source = fragment.stored ?? new HeldSamples(fragment.bytes, fragment.moof.start);
    let first = true;
    for (const traf of fragment.trafs) {
      const { descriptionIndex } = traf;
      if (traf.track !== this.track) continue;
      if (!this.track.descriptions[descriptionIndex - 1]) {
        throw boxError(traf.tfhd, `uses sample description ${descriptionIndex}, which its track does not have`);
      }
      this.decodeTime = traf.decodeTime ?? this.decodeTime;
      for (const run of traf.runs) {
        const { samples } = run;
        for (let i = 0; i < samples.length; ) {
          const skipped = skipper && !first ? this.skipOrdinary(samples, i, descriptionIndex - 1, source, skipper) : 0;
          const read = skipped === 0 && this.read(samples[i], descriptionIndex - 1, source, first && startsSegment);
          if (read) yield Object.assign(read, { sample: samples[i], traf, run, first });
          i += skipped || 1;
          first = false;
        }
      }
    }
  }

  /** The samples that the movie box lists, with undefined for those that are skipped or of another codec. */
  *listed(source: SampleSource, skipper?: SampleSkipper): Generator<VideoSample<SampleEntry> | undefined> {
    for (const samples of listedBatches(this.track, LISTED_AT_ONCE)) {
      const { descriptionIndex } = samples[0];
      for (let i = 0; i < samples.length; ) {
        const skipped = skipper ? this.skipOrdinary(samples, i, descriptionIndex - 1, source, skipper) : 0;
        yield skipped === 0 ? this.read(samples[i], descriptionIndex - 1, source) : undefined;
        i += skipped || 1;
      }
    }
  }
}
