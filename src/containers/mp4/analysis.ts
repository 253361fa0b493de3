/** `check` and `inspect` for ISO BMFF: a file, or an init segment and the files that follow it. */

import type { ByteStore, WholeStore } from '../../bits/byte-store.ts';
import type { Consumer } from '../../bits/bytes.ts';
import { attempt, HevcSignalError } from '../../errors.ts';
import type { Place } from '../../events.ts';
import { StoredSamples } from '../../media/sample-source.ts';
import type { Blocked } from '../../pass/findings.ts';
import type { AnalysisContext } from '../../pass/pass.ts';
import type { FindingsByOperationPoint } from '../../pass/stream-findings.ts';
import type { MovieEvidence } from '../../pass/survey.ts';
import { disproof } from '../../pass/survey.ts';
import type { RuleFix } from '../../rules/rule-set.ts';
import { runToEnd } from '../../steps.ts';
import { forMovie } from '../../targets/target.ts';
import { BrandChecker, brandFix } from './brand-checker.ts';
import { MovieChecker, type MovieSetting } from './movie-checker.ts';
import { type BoxHeader, boxError, MAX_BOXES } from './read/box.ts';
import { strayOffsets } from './read/file-offsets.ts';
import { endOfFirstSeconds, firstSamples } from './read/listed-opening.ts';
import {
  compatibleBrands,
  isEncrypted,
  isWhollyFragmented,
  type Movie,
  NOT_FRAGMENTED,
  videoTracks,
} from './read/movie.ts';
import { boxBegunBy, type Item, Mp4Reader, missingInit } from './read/reader.ts';
import { entryType } from './read/sample-entry.ts';
import { SegmentStarts } from './read/segment-starts.ts';
import { SECOND_MOVIE } from './read/top-level.ts';
import type { BrandsEdit } from './rules/facts.ts';
import { WHEN_FRAGMENTED } from './track.ts';

export interface Mp4Setting
  extends Pick<MovieSetting, 'separateInit' | 'partOfTrack' | 'keepsNumbering' | 'place' | 'onSample'> {
  /** Absent in a presentation, whose files have to be fragmented. */
  store?: ByteStore;
  /** Whether `fix` would have the input from a pipe, and so could not read fragments twice. */
  isPiped?: boolean;
  /** In a presentation: the findings of the Adaptation Set, which the caller concludes. */
  findingsFor?(codec: string): FindingsByOperationPoint;
  /** Told of each item, ahead of its being checked. */
  onItem?(item: Item): void;
}

interface FileType {
  brands: string[];
  at: Place;
}

export class Mp4Analysis implements Consumer {
  private readonly context: AnalysisContext;
  private readonly setting: Mp4Setting;
  private readonly reader: Mp4Reader;
  private readonly starts = new SegmentStarts();
  /** Of the latest movie box. `brand` and `opening` are there if `fix` would decide on a brand from the opening alone. */
  private current:
    | {
        checker: MovieChecker;
        brand?: RuleFix<BrandsEdit>;
        opening?: BrandChecker;
        known?: MovieEvidence;
        fileType?: FileType;
        listsSamples: boolean;
      }
    | undefined;
  private nextFileType: FileType | undefined;
  private listedSamplesDue = false;
  /** The offset from which the input holds no listed sample that is to be read. */
  private spoolUpTo = Number.POSITIVE_INFINITY;
  /** Those outside fragments. */
  private readonly mdats: BoxHeader[] = [];
  private file: Place = {};

  constructor(context: AnalysisContext, setting: Mp4Setting = {}) {
    this.context = context;
    this.setting = setting;
    this.reader = new Mp4Reader(context.settings.limits, (item) => this.take(item));
  }

  get hasMovie(): boolean {
    return this.current !== undefined;
  }

  get hasEnough(): boolean {
    return this.reader.stopped;
  }

  /** Names the file that follows. */
  beginFile(segment: string): void {
    this.setFile({ segment });
  }

  push(bytes: Buffer): void {
    this.reader.push(bytes);
  }

  /** Reads one file from a store, in place of `push` and `endFile`. It yields now and then, with the offset that it is at. */
  *pullFile(store: WholeStore): Generator<number> {
    yield* this.reader.pull(store);
    this.endFile();
  }

  /** The same for the last or only file, in place of `end` too. */
  *pull(store: WholeStore): Generator<number | undefined> {
    yield* this.pullFile(store);
    yield* this.listedSteps();
    this.end();
  }

  endFile(): void {
    this.current?.checker.endFile();
    this.current?.opening?.endFile();
    this.starts.reset();
    this.setFile({});
    this.reader.end();
  }

  /** A file is missing or unreadable, so the next need not follow on from the one before. */
  skipFile(): void {
    this.reader.reset();
    this.endFile();
    this.current?.checker.skipFile();
  }

  /** The times of the next fragment need not follow on from those of the one before. */
  interrupt(): void {
    for (const { log } of this.current?.checker.tracks ?? []) log.interrupt();
  }

  end(): void {
    this.endFile();
    if (!this.current) throw missingInit();
    this.closeMovie();
  }

  private setFile(file: Place): void {
    this.file = file;
    if (this.current) this.current.checker.file = file;
  }

  private placeOf(offset: number): Place {
    return { ...this.setting.place, ...this.file, offset };
  }

  private take(item: Item): void {
    this.setting.onItem?.(item);
    if (item.kind === 'fragment') this.readListedSamples();
    const starting = this.starts.next(item);
    this.current?.checker.take(item, starting);
    this.current?.opening?.take(item);
    if (item.kind === 'movie') this.openMovie(item.movie);
    else if (item.kind === 'box' && item.box.type === 'ftyp')
      this.nextFileType = { brands: compatibleBrands(item.box), at: this.placeOf(item.box.start) };
    else if (item.kind === 'bulk' && item.header.type === 'mdat' && (!this.current || this.listedSamplesDue)) {
      if (boxBegunBy(item) && this.mdats.length < MAX_BOXES) this.mdats.push(item.header);
      this.setting.store?.keep(item.bytes, item.offset);
    }
    const isSpooled =
      item.kind === 'bulk' && this.listedSamplesDue && item.offset + item.bytes.length >= this.spoolUpTo;
    this.reader.stopped ||= isSpooled || this.current?.checker.hasEnough === true;
  }

  private openMovie(movie: Movie): void {
    this.closeMovie();
    const { context, nextFileType: fileType } = this;
    if (context.format === 'mp4' && !this.current)
      context.heedClaim(forMovie(context.settings, movie, fileType?.brands ?? []));
    const { plots, target } = context;
    const listsSamples = !isWhollyFragmented(movie);
    const blocked = this.refuseListed(movie, listsSamples);
    const { duration, survey } = context.settings;
    const known = survey?.of(movie, this.file.segment);
    const isPiped = this.setting.isPiped && !listsSamples;
    const setting = {
      ...this.setting,
      known,
      isPiped,
      target,
      blocked,
      duration,
      plots,
      findingsFor: this.findingsFor.bind(this),
      refuse: context.refuse.bind(context),
    };
    const checker = new MovieChecker(movie, setting, this.file);
    const brand = isPiped ? brandFix(movie, target, fileType?.brands ?? []) : undefined;
    this.current = {
      checker,
      fileType,
      listsSamples,
      known,
      brand,
      opening: brand && new BrandChecker(movie, { ...setting, openingOnly: true }),
    };
    this.nextFileType = undefined;
    this.listedSamplesDue = listsSamples;
    if (listsSamples && duration !== undefined && this.setting.store)
      this.spoolUpTo = Math.max(...videoTracks(movie).map((track) => endOfFirstSeconds(track, duration)));
    for (const track of videoTracks(movie))
      if (isEncrypted(track)) context.note(`track ${track.id} is encrypted, so its slices are not read`);
    for (const { id, descriptions, isVideo, entries } of movie.tracks) {
      if (!isVideo || entries.some(Boolean)) continue;
      context.hasOtherVideo = true;
      context.note(`track ${id} is ${descriptions.map(entryType)[0] ?? 'empty'}, which is neither HEVC nor H.264`);
    }
    if (checker.tracks.length === 0) this.checkOtherVideo(movie);
  }

  /** `fix` takes listed samples only in a file of their own, and for a target that allows them. */
  private refuseListed(movie: Movie, listsSamples: boolean): Blocked {
    const { context, current, setting } = this;
    if (current && (listsSamples || current.listsSamples)) context.refuse(boxError(movie.box, SECOND_MOVIE).message);
    if (!listsSamples || (setting.store && !setting.separateInit && !context.target.needsFragments)) return undefined;
    context.refuse(NOT_FRAGMENTED);
    return WHEN_FRAGMENTED;
  }

  private findingsFor(codec: string, place: Place): FindingsByOperationPoint {
    return this.setting.findingsFor?.(codec) ?? this.context.streamFindings(codec, place);
  }

  private checkOtherVideo(movie: Movie): void {
    const track = movie.tracks.find(({ isVideo }) => isVideo);
    if (!track) {
      this.context.notifier.warning('no-video', 'the file has no video track, so nothing is checked');
      return;
    }
    const at = { ...this.placeOf(movie.box.start), trackId: track.id };
    const findings = this.findingsFor(track.descriptions.map(entryType)[0] ?? 'unknown', at);
    findings.check('movie', { movie, track }, at, true);
    if (!this.setting.findingsFor) findings.conclude(this.context, { trackId: track.id });
  }

  /** The samples that the movie box lists come ahead of those in fragments. */
  private readListedSamples(): void {
    if (this.listedSamplesDue) runToEnd(this.listedSteps());
  }

  private *listedSteps(): Generator<number | undefined> {
    const { store } = this.setting;
    const { context, current } = this;
    if (!this.listedSamplesDue || !store || !current) return;
    this.listedSamplesDue = false;
    const { movie, tracks } = current.checker;
    const source = new StoredSamples(store, context.settings.limits);
    for (const checker of tracks) {
      const opening = firstSamples(checker.reader.track, source);
      if (opening.length > 0) checker.plan.open(opening);
      for (const read of checker.reader.listed(source, checker.skipperAt(this.file))) {
        if (read) checker.sample(read, this.file);
        if (checker.hasEnough) break;
        yield read?.sample.start;
      }
    }
    if (context.settings.duration !== undefined) return;
    const stray = attempt(() => strayOffsets(movie, this.mdats));
    context.refuse(stray instanceof HevcSignalError ? stray.message : stray);
  }

  private closeMovie(): void {
    if (!this.current) return;
    this.readListedSamples();
    const { checker, brand, opening, known, fileType, listsSamples } = this.current;
    const blocked = this.setting.separateInit || listsSamples;
    for (const track of checker.tracks) track.end();
    const ofOpening = opening?.end();
    const obstacle = ofOpening ?? known?.obstacle ?? checker.obstacle;
    if (known) Object.assign(known, { isRead: true, obstacle });
    if (brand && !ofOpening && obstacle && !blocked) this.context.refuse(disproof('the movie', brand.change));
    for (const track of checker.tracks) {
      track.findings.check(
        'fileType',
        { brands: fileType?.brands ?? [], obstacle },
        fileType?.at ?? this.placeOf(0),
        blocked,
      );
      if (!this.setting.findingsFor) track.findings.conclude(this.context, track.setting.place);
      this.context.addVideo(track.log, track.refuses);
    }
  }
}
