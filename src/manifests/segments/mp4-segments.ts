/** Reads the fMP4 files of a rendition as one movie with its fragments, and sums them up. */

import type { WholeStore } from '../../bits/byte-store.ts';
import { appended, countUpTo } from '../../bits/number-queue.ts';
import { Mp4Pass } from '../../containers/mp4/pass.ts';
import type { Box } from '../../containers/mp4/read/box.ts';
import type { Fragment } from '../../containers/mp4/read/fragment.ts';
import type { Movie, Track } from '../../containers/mp4/read/movie.ts';
import { readOtherEntry } from '../../containers/mp4/read/other-entries.ts';
import { boxBegunBy, type Item } from '../../containers/mp4/read/reader.ts';
import { readSegmentIndex } from '../../containers/mp4/read/segment-index.ts';
import type { FragmentSample } from '../../containers/mp4/read/track-reader.ts';
import type { Mp4TrackPass } from '../../containers/mp4/track-pass.ts';
import type { Sample } from '../../media/track.ts';
import type { Pass } from '../../pass/pass.ts';
import { isRap } from '../../video/access-unit.ts';
import type { ByteRange, SegmentFile, SegmentStart } from '../model.ts';
import type { FileContent, OtherFormat, SegmentContent } from './contents.ts';
import type { MediaReader } from './rendition.ts';
import type { SegmentSetting } from './segment-setting.ts';
import { segmentAt } from './summary.ts';
import { TrackMeter } from './track-meter.ts';

const KINDS: Partial<Record<string, OtherFormat['kind']>> = { vide: 'video', soun: 'audio' };

export class Mp4Segments implements MediaReader {
  private readonly setting: SegmentSetting;
  private readonly part: Pass;
  private readonly core: Mp4Pass;
  private file: { content: FileContent; starts?: readonly SegmentStart[] } | undefined;
  private movie: { main: TrackMeter | undefined; tracks: SegmentContent['tracks'] } | undefined;
  /** The latest fragment: where it begins, and its segment. */
  private fragment: { start: number; segment?: SegmentContent } = { start: 0 };
  /** The offsets in the current file of each top-level box and of its end, and those at which byte ranges begin. */
  private boxes: number[] = [];
  private rangeStarts: number[] = [];
  /** Whether a file, or a byte range of one, has begun since the latest picture. */
  private segmentIsDue = true;

  constructor(setting: SegmentSetting) {
    const { summary } = setting;
    this.setting = setting;
    this.part = setting.openPart();
    this.core = new Mp4Pass(this.part, {
      ...setting.part,
      onItem: (item) => this.takeItem(item),
      samples: { needsNext: () => summary.needsNext, sample: (...given) => this.takeSample(...given) },
    });
  }

  get hasEnough(): boolean {
    return this.core.hasEnough;
  }

  *read(file: SegmentFile, name: string, store: WholeStore): Generator<void> {
    this.file = { content: this.setting.summary.beginFile(file, name, 'mp4'), starts: file.starts };
    this.boxes = [];
    this.rangeStarts = file.ranges.map(({ first }) => first).sort((a, b) => a - b);
    this.core.beginFile(name);
    for (const _ of this.core.pullFile(store)) yield;
    this.boxes.push(store.length);
  }

  skipFile(): boolean {
    this.core.skipFile();
    return this.core.hasMovie;
  }

  fits({ first, last, isIFrame }: ByteRange): boolean {
    const { boxes } = this;
    if (isIFrame) return (last ?? 0) < boxes[boxes.length - 1];
    return isAmong(boxes, first) && (last === undefined || isAmong(boxes, last + 1));
  }

  end(): void {
    this.movie?.main?.end();
    if (this.core.hasMovie) this.core.end();
    this.setting.closePart?.(this.part, (at) => at);
  }

  private takeItem(item: Item): void {
    const box = boxBegunBy(item);
    if (box) this.boxes.push(box.start);
    if (box && (box.start === 0 || isAmong(this.rangeStarts, box.start))) this.segmentIsDue = true;
    if (item.kind === 'movie') this.takeMovie(item.movie);
    if (item.kind === 'fragment') this.takeFragment(item.fragment);
    if (item.kind === 'box' && item.box.type === 'sidx' && !this.file?.starts) this.takeIndex(item.box);
  }

  /** In a file whose segments no document lists, the subsegments take their place. */
  private takeIndex(sidx: Box): void {
    const { segments = [] } = this.file?.content ?? {};
    for (const { start: offset, end, toIndex } of readSegmentIndex(sidx).references)
      if (!toIndex && offset >= (segments.at(-1)?.end ?? 0)) segments.push({ offset, end, container: 'mp4' });
  }

  private takeMovie(movie: Movie): void {
    const { summary } = this.setting;
    this.setting.onMovie?.(movie, this.part, this.file?.content.name ?? '');
    const played = movie.tracks.filter(({ handler }) => KINDS[handler]);
    const main = played.find(({ isVideo }) => isVideo) ?? played[0] ?? movie.tracks[0];
    const meter = main && new TrackMeter(movie, main, summary);
    this.movie?.main?.end();
    for (const track of movie.tracks) {
      for (const [i, description] of track.descriptions.entries()) {
        const format = readOtherEntry(description);
        const kind = KINDS[track.handler] ?? (['stpp', 'wvtt'].includes(format.type) ? 'text' : undefined);
        if (track.entries[i]) summary.declareVideo('mp4', format.type);
        else if (kind && !(track === main && meter.describes(i)))
          summary.addOther({ kind, container: 'mp4', ...format });
      }
    }
    const firstType = ({ descriptions }: Track): string[] =>
      descriptions.slice(0, 1).map((box) => readOtherEntry(box).type);
    const names = played.map((track) => [track.id, track.handler, ...firstType(track)]).join();
    const audio = played.filter(({ isVideo }) => !isVideo).length;
    this.movie = { main: meter, tracks: { names, audio } };
  }

  private takeFragment({ moof, trafs }: Fragment): void {
    const { file, movie } = this;
    const { segments } = file?.content ?? {};
    // A file with neither listed segments nor an index is one segment.
    if (segments?.length === 0 && !file?.starts) segments.push({ offset: moof.start, end: Infinity, container: 'mp4' });
    const segment = file && segmentAt(file.content, moof.start);
    if (segment && file.starts && segment !== this.fragment.segment) {
      const { followsOn } = file.starts[countUpTo(file.starts, segment.offset, ({ offset }) => offset) - 1];
      if (!followsOn) this.core.interrupt();
    }
    this.fragment = { start: moof.start, segment };
    if (!segment) return;
    segment.tracks = movie?.tracks;
    for (const traf of trafs) {
      if (traf.decodeTime === undefined) segment.fragmentFault = 'has no tfdt';
      else if (traf.statesBase) segment.fragmentFault = 'has an absolute base_data_offset';
      const keyframe = traf.track === movie?.main?.track && movie.main.add(traf, segment);
      if (keyframe) this.addKeyframe(keyframe, traf.decodeTime && traf.decodeTime / traf.track.timescale, true);
    }
  }

  /** A byte range has to begin with the moof box, so only the first picture of a fragment can have one of its own. */
  private addKeyframe({ start, size }: Sample, time: number | undefined, isRap: boolean): void {
    if (!this.file) return;
    const { content } = this.file;
    content.keyframes = appended(content.keyframes, { from: this.fragment.start, to: start + size, time, isRap });
  }

  private takeSample(read: FragmentSample, startsSubsegment: boolean, { track, video, reader }: Mp4TrackPass): void {
    const { entry, first, sample, decodeTime } = read;
    const [accessUnit] = read.accessUnits;
    if (track !== this.movie?.main?.track || !accessUnit) return;
    const { summary } = this.setting;
    const starts = this.segmentIsDue ? 'segment' : startsSubsegment ? 'subsegment' : undefined;
    this.segmentIsDue = false;
    if (video.checked) summary.logs.add(video.checked.log);
    summary.addPicture(
      { accessUnit, within: this.fragment.segment, starts, recordSei: reader.accessUnits?.recordSei },
      { entry, track, plan: () => video.planOf(entry) },
    );
    if (first && (accessUnit.irap || accessUnit.intra))
      this.addKeyframe(sample, decodeTime / track.timescale, isRap(accessUnit));
  }
}

function isAmong(sorted: readonly number[], offset: number): boolean {
  return sorted[countUpTo(sorted, offset, Number) - 1] === offset;
}
