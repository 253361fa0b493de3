/** `check` and `inspect` for ISO BMFF: a file, or an init segment and the files that follow it. */
import type { Consumer } from '../../bits/bytes.ts';
import { malformed } from '../../errors.ts';
import type { Place } from '../../events.ts';
import { enforce } from '../../limits.ts';
import type { Box } from '../../mp4/box.ts';
import type { Fragment } from '../../mp4/fragment.ts';
import {
  compatibleBrands,
  firstEntry,
  isEncrypted,
  isWhollyFragmented,
  type Movie,
  type Track,
  TV_BRAND,
  videoTracks,
} from '../../mp4/movie.ts';
import { type Item, Mp4Reader, missingInit } from '../../mp4/reader.ts';
import { entryType } from '../../mp4/sample-entry.ts';
import { listedSamples } from '../../mp4/sample-table.ts';
import { readSegmentIndex } from '../../mp4/segment-index.ts';
import { SegmentStarts } from '../../mp4/segment-starts.ts';
import type { FragmentSample } from '../../mp4/track-reader.ts';
import type { PointRule } from '../../rules/rule.ts';
import { indexRules, numberRules, subsegmentRules } from '../../rules/ts26116/fragments.ts';
import { brandRules, movieRules } from '../../rules/ts26116/movie.ts';
import type { Dossier } from '../dossier.ts';
import { Verdicts } from '../verdicts.ts';
import { Subsegments } from './indexes.ts';
import { TrackJudge, type TrackSetting, WHEN_FRAGMENTED } from './track.ts';

/** Gives back bytes that have gone by, for the samples that a movie box lists. */
export interface ByteStore {
  keep(bytes: Buffer, offset: number): void;
  /** Fewer bytes come back if the input does not have them all. */
  read(offset: number, length: number): Buffer;
}

export interface Mp4Setting {
  store?: ByteStore;
  /** Whether the init segment is a file that `fix` would only read. */
  separateInit?: boolean;
  /** Whether fragments need only be consecutive. */
  keepsNumbering?: boolean;
  /** In a presentation: where this is, and the verdicts of its Adaptation Set, which someone else files. */
  place?: Place;
  verdictsFor?(codec: string): Verdicts;
  onSample?(sample: FragmentSample, startsSegment: boolean, judge: TrackJudge): void;
  /** Told where each top-level box begins. */
  onBox?(start: number): void;
}

interface Followed {
  judge: TrackJudge;
  verdicts: Verdicts;
  setting: TrackSetting;
  /** Whether it has the brand, or its first fragment meets an operation point once repaired; unknown until that has come. */
  deservesBrand?: boolean;
}

export class Mp4Analysis implements Consumer {
  private readonly dossier: Dossier;
  private readonly setting: Mp4Setting;
  private readonly reader: Mp4Reader;
  private readonly starts = new SegmentStarts();
  private readonly subsegments: Subsegments;
  private movie: Movie | undefined;
  private tracks: Followed[] = [];
  private brands: { list: string[]; at: Place } | undefined;
  private nextBrands: typeof this.brands;
  private nextNumber: number | undefined;
  private listedSamplesDue = false;
  private file: Place = {};

  constructor(dossier: Dossier, setting: Mp4Setting = {}) {
    this.dossier = dossier;
    this.setting = setting;
    this.reader = new Mp4Reader(dossier.options.limits, (item) => this.take(item));
    this.subsegments = new Subsegments((subsegment, { box }) => this.judge(subsegmentRules, subsegment, box.start));
  }

  get hasMovie(): boolean {
    return this.movie !== undefined;
  }

  /** Names the file that follows. */
  beginFile(segment: string): void {
    this.file = { segment };
  }

  push(bytes: Buffer): void {
    this.reader.push(bytes);
  }

  room(): Buffer | undefined {
    return this.reader.room();
  }

  endFile(): void {
    this.subsegments.endFile();
    this.starts.reset();
    this.file = {};
    this.reader.end();
  }

  /** A file is missing or unreadable, so the next need not follow on from the one before. */
  skipFile(): void {
    this.reader.reset();
    this.endFile();
    this.nextNumber = undefined;
    for (const { judge } of this.tracks) judge.log.interrupt();
  }

  end(): void {
    this.endFile();
    if (!this.movie) throw missingInit();
    this.closeMovie();
  }

  private placeOf(offset: number): Place {
    return { ...this.setting.place, ...this.file, offset };
  }

  /** What is wrong with the file is wrong for each of its video tracks, and is found once. */
  private judge<Facts>(rules: readonly PointRule<Facts>[], facts: Facts, offset: number): void {
    const frozen = this.movie && isWhollyFragmented(this.movie) ? undefined : WHEN_FRAGMENTED;
    for (const verdicts of new Set(this.tracks.map((track) => track.verdicts)))
      verdicts.judge(rules, facts, this.placeOf(offset), { frozen });
  }

  private take(item: Item): void {
    const box =
      item.kind === 'bulk'
        ? item.header
        : item.kind === 'box'
          ? item.box
          : item.kind === 'movie'
            ? item.movie.box
            : item.fragment.moof;
    if (item.kind !== 'bulk' || item.offset === box.start) {
      this.subsegments.item(item, box.start);
      this.setting.onBox?.(box.start);
    }
    const starting = this.starts.next(item);
    if (item.kind === 'fragment') this.takeFragment(item.fragment, starting);
    else if (item.kind === 'movie') this.openMovie(item.movie, item.bytes);
    else if (item.kind === 'box') this.takeBox(item.box);
    else if (box.type === 'mdat' && (!this.movie || this.listedSamplesDue))
      this.setting.store?.keep(item.bytes, item.offset);
  }

  private takeBox(box: Box): void {
    if (box.type === 'ftyp') this.nextBrands = { list: compatibleBrands(box), at: this.placeOf(box.start) };
    if (box.type !== 'sidx' || !this.movie) return;
    const index = readSegmentIndex(box);
    this.judge(indexRules, { index, movie: this.movie }, box.start);
    this.subsegments.follow(index);
  }

  private openMovie(movie: Movie, movieBytes: Buffer): void {
    if (this.movie) this.closeMovie();
    const { dossier } = this;
    const { op, limits } = dossier.options;
    const { separateInit = false, keepsNumbering } = this.setting;
    this.movie = movie;
    this.brands = this.nextBrands;
    this.nextBrands = undefined;
    this.nextNumber = keepsNumbering ? undefined : 1;
    this.listedSamplesDue = !isWhollyFragmented(movie);
    this.tracks = videoTracks(movie).map((track) => {
      const place = { ...this.setting.place, trackId: track.id };
      const setting = {
        movie,
        movieBytes,
        track,
        place,
        moviePlace: { ...this.placeOf(movie.box.start), ...place },
        separateInit,
        op,
        limits,
      };
      const verdicts = this.verdictsFor(firstEntry(track).codec, place);
      if (isEncrypted(track)) dossier.note(`track ${track.id} is encrypted, so its slices are not read`);
      return { judge: new TrackJudge(setting, verdicts, dossier.plots), verdicts, setting };
    });
    for (const { id, descriptions, isVideo, entries } of movie.tracks) {
      if (isVideo && !entries.some(Boolean))
        dossier.note(`track ${id} is ${descriptions.map(entryType)[0] ?? 'empty'}, which is neither HEVC nor H.264`);
    }
    if (this.tracks.length === 0) this.judgeOtherVideo(movie);
  }

  private verdictsFor(codec: string, place: Place): Verdicts {
    return (
      this.setting.verdictsFor?.(codec) ?? new Verdicts(codec, place, this.dossier.options.op, this.dossier.onFinding)
    );
  }

  private judgeOtherVideo(movie: Movie): void {
    const track = movie.tracks.find(({ isVideo }) => isVideo);
    if (!track) {
      this.dossier.note('the file has no video track, so nothing is checked');
      return;
    }
    const at = { ...this.placeOf(movie.box.start), trackId: track.id };
    const verdicts = this.verdictsFor(track.descriptions.map(entryType)[0] ?? 'unknown', at);
    verdicts.judge(movieRules, { movie, track }, at, { frozen: true });
    if (!this.setting.verdictsFor) verdicts.file(this.dossier, { trackId: track.id });
  }

  private takeFragment(fragment: Fragment, starting: readonly number[]): void {
    this.readListedSamples();
    const { sequenceNumber, moof } = fragment;
    const wanted = this.nextNumber ?? sequenceNumber;
    this.nextNumber = (wanted + 1) % 2 ** 32;
    this.judge(numberRules, { sequenceNumber, wanted }, moof.start);
    for (const followed of this.tracks) {
      const { judge } = followed;
      const startsSegment = starting.includes(judge.reader.track.id);
      let samples: Iterable<FragmentSample> = judge.reader.samplesOf(fragment, startsSegment);
      if (!judge.mended) {
        const opening = [...samples];
        if (opening.length === 0) continue;
        judge.open(opening);
        followed.deservesBrand = this.brands?.list.includes(TV_BRAND) || this.tryOpening(followed.setting, fragment);
        samples = opening;
      }
      for (const sample of samples) {
        judge.sample(sample, this.file);
        this.setting.onSample?.(sample, startsSegment && sample.first, judge);
      }
    }
  }

  /** Whether the init segment and this first fragment have only errors that `fix` can mend. */
  private tryOpening(setting: TrackSetting, fragment: Fragment): boolean {
    if (isEncrypted(setting.track)) return false;
    const verdicts = new Verdicts(firstEntry(setting.track).codec, {}, setting.op);
    const trial = new TrackJudge(setting, verdicts);
    const samples = [...trial.reader.samplesOf(fragment, true)];
    trial.open(samples);
    for (const sample of samples) trial.sample(sample, {});
    trial.end();
    return verdicts.canBeMet();
  }

  /** Whether every video track would be given the brand by `fix`. */
  private get deservesBrand(): boolean {
    return this.tracks.length > 0 && this.tracks.every(({ deservesBrand }) => deservesBrand === true);
  }

  private readListedSamples(): void {
    if (!this.listedSamplesDue) return;
    this.listedSamplesDue = false;
    for (const { judge, setting } of this.tracks) this.readListed(judge, setting.track);
  }

  private readListed(judge: TrackJudge, track: Track): void {
    const { store } = this.setting;
    for (const sample of store ? listedSamples(track) : []) {
      enforce(
        this.dossier.options.limits,
        'maxFragmentBytes',
        sample.size,
        `the size of the sample at byte ${sample.start}`,
      );
      const bytes = store?.read(sample.start, sample.size);
      if (bytes?.length !== sample.size)
        throw malformed(`track ${track.id} lists a sample at byte ${sample.start}, beyond the end of the media data`);
      const read = judge.reader.read(sample, sample.descriptionIndex, bytes);
      if (read) judge.sample(read, this.file);
    }
  }

  private closeMovie(): void {
    this.readListedSamples();
    const frozen = this.setting.separateInit || !isWhollyFragmented(this.movie as Movie);
    const encrypted = this.tracks.some(({ setting }) => isEncrypted(setting.track));
    const facts = { brands: this.brands?.list ?? [], deserved: this.deservesBrand, encrypted };
    for (const { judge, verdicts, setting } of this.tracks) {
      judge.end();
      verdicts.judge(brandRules, facts, this.brands?.at ?? this.placeOf(0), { frozen });
      if (!this.setting.verdictsFor) verdicts.file(this.dossier, setting.place);
      this.dossier.addVideo(judge.log.info);
    }
  }
}
