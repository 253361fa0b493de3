/** Checks the fMP4 segments of a media playlist, and measures each. */

import type { WholeStore } from '../../bits/byte-store.ts';
import { appended, countUpTo } from '../../bits/number-queue.ts';
import type { Mp4Setting } from '../../containers/mp4/analysis.ts';
import type { Fragment } from '../../containers/mp4/read/fragment.ts';
import type { Movie, Track } from '../../containers/mp4/read/movie.ts';
import { readOtherEntry } from '../../containers/mp4/read/other-entries.ts';
import type { FragmentSample } from '../../containers/mp4/read/track-reader.ts';
import type { AnalysisContext } from '../../pass/pass.ts';
import { isRap } from '../../video/access-unit.ts';
import type { ByteRange, SegmentFile, SegmentStart } from '../model.ts';
import { Mp4Files } from '../segments/mp4-files.ts';
import type { MediaReader } from '../segments/rendition.ts';
import { addTime, segmentAt } from './content-meter.ts';
import type { FileContent, OtherFormat, SegmentContent } from './contents.ts';
import type { SegmentSetting } from './segment-setting.ts';

const KINDS: Partial<Record<string, OtherFormat['kind']>> = { vide: 'video', soun: 'audio' };

export class Mp4Segments implements MediaReader {
  private readonly setting: SegmentSetting;
  private readonly part: AnalysisContext;
  private readonly files: Mp4Files;
  private file: { content: FileContent; name: string; starts: readonly SegmentStart[] } | undefined;
  private movie: { main: Track | undefined; tracks: SegmentContent['tracks'] } | undefined;
  /** The latest fragment: where it begins, and its segment. */
  private fragment: { start: number; segment?: SegmentContent } = { start: 0 };

  constructor(setting: SegmentSetting) {
    this.setting = setting;
    this.part = setting.openPart();
    const listeners: Mp4Setting = {
      onItem: (item) => {
        if (item.kind === 'movie') this.takeMovie(item.movie);
        if (item.kind === 'fragment') this.takeFragment(item.fragment);
      },
      onSample: (sample, startsSegment, track) => {
        this.takeSample(sample, track.reader.track);
        setting.summary?.sample(sample, startsSegment, track);
      },
    };
    this.files = new Mp4Files(this.part, { ...setting.part, ...listeners }, () => setting.summary?.beginSegment());
  }

  read(file: SegmentFile, name: string, store: WholeStore): Iterable<void> {
    this.file = { content: this.setting.meter.beginFile(file, 'mp4'), name, starts: file.starts ?? [] };
    return this.files.read(file, name, store);
  }

  skipFile(): boolean {
    return this.files.skipFile();
  }

  fits(range: ByteRange): boolean {
    return this.files.fits(range);
  }

  end(): void {
    this.files.end();
    this.setting.closePart(this.part, (at) => at);
  }

  private takeMovie(movie: Movie): void {
    const { meter } = this.setting;
    this.part.findings.check('initSection', { movie }, { segment: this.file?.name });
    for (const { handler, descriptions, entries } of movie.tracks) {
      for (const [i, description] of descriptions.entries()) {
        const format = readOtherEntry(description);
        const kind = KINDS[handler] ?? (['stpp', 'wvtt'].includes(format.type) ? 'text' : undefined);
        if (entries[i]) meter.declareVideo('mp4', format.type);
        else if (kind) meter.addFormat({ kind, container: 'mp4', ...format });
      }
    }
    const played = movie.tracks.filter(({ handler }) => KINDS[handler]);
    const names = played
      .map(({ id, handler, descriptions }) => [
        id,
        handler,
        ...descriptions.slice(0, 1).map((own) => readOtherEntry(own).type),
      ])
      .join();
    const audio = played.filter(({ isVideo }) => !isVideo).length;
    this.movie = { main: played.find(({ isVideo }) => isVideo) ?? played[0], tracks: { names, audio } };
  }

  private takeFragment({ moof, trafs }: Fragment): void {
    const { file, movie } = this;
    const segment = file && segmentAt(file.content, moof.start);
    if (segment && segment !== this.fragment.segment) {
      const { followsOn } = file.starts[countUpTo(file.starts, segment.offset, ({ offset }) => offset) - 1];
      if (!followsOn) this.files.interrupt();
    }
    this.fragment = { start: moof.start, segment };
    if (!segment) return;
    segment.tracks = movie?.tracks;
    for (const { track, decodeTime, statesBase, runs } of trafs) {
      if (decodeTime === undefined) segment.fragmentFault = 'has no tfdt';
      else if (statesBase) segment.fragmentFault = 'has an absolute base_data_offset';
      if (track !== movie?.main || decodeTime === undefined || track.timescale === 0) continue;
      let time = decodeTime;
      for (const { samples } of runs) {
        for (const { duration } of samples) {
          addTime(segment, time / track.timescale, duration / track.timescale);
          time += duration;
        }
      }
    }
  }

  private takeSample(
    { accessUnits: [accessUnit], entry, first, sample, decodeTime }: FragmentSample,
    track: Track,
  ): void {
    if (track !== this.movie?.main || !accessUnit) return;
    this.setting.meter.addPicture(accessUnit, this.fragment.segment, { entry, track });
    // A byte range has to begin with the moof box, so only the first picture of a fragment can have one of its own.
    if (!this.file || !first || !(accessUnit.irap || accessUnit.intra)) return;
    const { content } = this.file;
    content.keyframes = appended(content.keyframes, {
      from: this.fragment.start,
      to: sample.start + sample.size,
      time: decodeTime / track.timescale,
      isRap: isRap(accessUnit),
    });
  }
}
