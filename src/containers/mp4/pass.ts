/**
 * The pass over ISO BMFF: a file, or an init segment and the files that follow it. A writer that cannot go back holds
 * the init segment until the first fragment of each track has shown what the video is.
 */

import type { ByteStore, WholeStore } from '../../bits/byte-store.ts';
import type { Consumer, Relocate, Sink } from '../../bits/bytes.ts';
import type { OffsetMap } from '../../bits/offset-map.ts';
import { attempt, HevcSignalError } from '../../errors.ts';
import { enforce } from '../../limits.ts';
import { StoredSamples } from '../../media/sample-source.ts';
import type { Pass } from '../../pass/pass.ts';
import { runToEnd } from '../../steps.ts';
import type { FileItem, MovieHeader, MovieSetting } from './movie-pass.ts';
import { fileOf, MoviePass } from './movie-pass.ts';
import { AHEAD_OF_VIDEO, Opening } from './opening.ts';
import { checkOtherVideo } from './other-video.ts';
import type { BoxHeader } from './read/box.ts';
import { boxError, MAX_BOXES } from './read/box.ts';
import { strayOffsets } from './read/file-offsets.ts';
import { endOfFirstSeconds, firstSamples } from './read/listed-opening.ts';
import type { Movie } from './read/movie.ts';
import { compatibleBrands, isWhollyFragmented, NOT_FRAGMENTED, videoTracks } from './read/movie.ts';
import type { Item } from './read/reader.ts';
import { boxBegunBy, keptItem, Mp4Reader, missingInit } from './read/reader.ts';
import { SECOND_MOVIE } from './read/top-level.ts';

export interface Mp4Setting extends MovieSetting {
  /** Where `check` reads the samples that moov lists. Absent in DASH and HLS, whose files must be fragmented. */
  store?: ByteStore;
  /** Called with each item before the rules see it. */
  onItem?(item: Item): void;
}

interface Held extends FileItem {
  onEnd?(): void;
}

export class Mp4Pass implements Consumer {
  private readonly pass: Pass;
  private readonly setting: Mp4Setting;
  private readonly reader: Mp4Reader;
  private file = fileOf();
  private offsets: OffsetMap | undefined;
  private fileType: MovieHeader['fileType'];
  /** The latest movie box, and its pass once that has begun. */
  private header: MovieHeader | undefined;
  private movie: MoviePass | undefined;
  /** The items that are held back until the opening ends. `opening` is set once their moov has been read. */
  private held: { items: Held[]; bytes: number; opening?: Opening } | undefined;
  private movies = 0;
  private listedSamplesDue = false;
  /** The offset from which the input holds no listed sample that is to be read. */
  private spoolUpTo = Number.POSITIVE_INFINITY;
  /** The mdat boxes outside fragments, in which the listed samples must lie. */
  private readonly mdats: BoxHeader[] = [];

  constructor(pass: Pass, setting: Mp4Setting = {}) {
    this.pass = pass;
    this.setting = setting;
    this.reader = new Mp4Reader(pass.settings.limits, (item) => this.take(item));
    if (pass.writes) this.held = { items: [], bytes: 0 };
  }

  get hasMovie(): boolean {
    return this.header !== undefined;
  }

  get hasEnough(): boolean {
    return this.reader.stopped;
  }

  /** `movedAfter` and `relocate` describe the latest file only. */
  get movedAfter(): number | undefined {
    return this.offsets?.movedAfter;
  }

  get relocate(): Relocate {
    return (offset) => this.offsets?.mapExactly(offset);
  }

  /** Begins a file. Returns the map from input to output offsets, which is complete once `endFile` calls `onEnd`. */
  beginFile(name?: string, sink?: Sink): OffsetMap | undefined {
    this.file = fileOf(name, sink);
    this.offsets = this.file.output?.offsets;
    return this.offsets;
  }

  push(bytes: Buffer): void {
    this.reader.push(bytes);
  }

  /** Reads one file from a store, in place of `push` and `endFile`. Yields the offset reached. */
  *pullFile(store: WholeStore): Generator<number> {
    yield* this.reader.pull(store);
    this.endFile();
  }

  /** Like `pullFile`, for the last or only file. It also reads the listed samples and calls `end`. */
  *pull(store: WholeStore): Generator<number | undefined> {
    yield* this.pullFile(store);
    yield* this.listedSteps();
    this.end();
  }

  /** `onEnd` is called when the file has been written, which for an init segment is during the next file. */
  endFile(onEnd?: () => void): void {
    // A box that runs to the end of the file is complete only now.
    this.reader.end();
    this.route({ file: this.file, onEnd });
    this.file = fileOf();
  }

  /** A file is missing or unreadable, so the next need not follow on from the one before. */
  skipFile(): void {
    this.reader.reset();
    this.endFile();
    this.movie?.interrupt(true);
  }

  /** Allows a jump in decode time at the next fragment. */
  interrupt(): void {
    this.movie?.interrupt(false);
  }

  end(): void {
    this.endFile();
    if (!this.header) throw missingInit();
    this.endMovie();
  }

  private take(item: Item): void {
    const { pass, file } = this;
    this.setting.onItem?.(item);
    if (item.kind === 'fragment') this.readListedSamples();
    if (item.kind === 'movie') this.beginMovie(item.movie);
    else if (item.kind === 'box' && item.box.type === 'ftyp') {
      if (pass.writes) this.endMovie();
      this.fileType = {
        brands: compatibleBrands(item.box),
        at: { ...this.setting.place, ...file.place, offset: item.box.start },
      };
    } else if (item.kind === 'bulk' && item.header.type === 'mdat' && (!this.header || this.listedSamplesDue)) {
      if (pass.writes) pass.refuse(NOT_FRAGMENTED);
      if (boxBegunBy(item) && this.mdats.length < MAX_BOXES) this.mdats.push(item.header);
      this.setting.store?.keep(item.bytes, item.offset);
    }
    this.route({ file, item });
    const isSpooled =
      item.kind === 'bulk' && this.listedSamplesDue && item.offset + item.bytes.length >= this.spoolUpTo;
    this.reader.stopped ||= isSpooled || this.movie?.hasEnough === true;
  }

  private route(next: Held): void {
    const { held } = this;
    if (!held) {
      this.deliver(next);
      return;
    }
    const { item } = next;
    held.items.push(next);
    if (!item) return;
    const { limits } = this.pass.settings;
    const tooMuch = held.bytes > limits.maxFragmentBytes;
    if (this.pass.writes) enforce(limits, 'maxFragmentBytes', held.bytes, AHEAD_OF_VIDEO);
    this.pass.refuse(tooMuch && `${AHEAD_OF_VIDEO} is above --max-fragment-bytes`);
    held.bytes += item.bytes.length;
    held.opening?.take(item);
    if (tooMuch || held.opening?.ended) this.release();
    else next.item = keptItem(item);
  }

  private deliver({ file, item, onEnd }: Held): void {
    if (item) this.movie?.take(item, file);
    else {
      this.movie?.endFile();
      file.output?.end();
      onEnd?.();
    }
  }

  private release(): void {
    const { held, header } = this;
    if (!held || !header) return;
    this.held = undefined;
    this.movie = new MoviePass(this.pass, header, this.setting, held.items);
    this.movie.open(held.items);
    for (const next of held.items) this.deliver(next);
  }

  private beginMovie(movie: Movie): void {
    const { pass, setting, file, fileType, header: earlier } = this;
    const { duration } = pass.settings;
    const listsSamples = !isWhollyFragmented(movie);
    this.endMovie();
    const brand = pass.target.claimed.definition.points?.brand;
    const mayClaim = this.movies++ === 0 && !pass.setting.isPresentation && !listsSamples;
    if (mayClaim && brand && fileType?.brands.includes(brand)) pass.heedClaim();
    if (earlier && (listsSamples || !isWhollyFragmented(earlier.movie)) && !pass.writes)
      pass.refuse(boxError(movie.box, SECOND_MOVIE).message);
    // Samples listed in moov are fixed only in a standalone file, and only if the target has no operation point.
    const needsFragments = listsSamples && (!setting.store || setting.separateInit || pass.target.points.length > 0);
    if (needsFragments) pass.refuse(NOT_FRAGMENTED);
    const header = { movie, file, fileType, obstacle: needsFragments ? WHEN_FRAGMENTED : undefined };
    this.header = header;
    this.fileType = undefined;
    this.listedSamplesDue = listsSamples;
    if (listsSamples && duration !== undefined && setting.store)
      this.spoolUpTo = Math.max(...videoTracks(movie).map((track) => endOfFirstSeconds(track, duration)));
    if (!pass.writes) checkOtherVideo(pass, header, setting);
    if (pass.writes || (pass.setting.isPiped && !listsSamples))
      this.held = { items: [], bytes: 0, ...this.held, opening: new Opening(movie) };
    else this.movie = new MoviePass(pass, header, setting);
  }

  private endMovie(): void {
    if (!this.header) return;
    this.release();
    this.readListedSamples();
    this.movie?.end();
    this.movie = undefined;
    this.header = undefined;
    if (this.pass.writes) this.held = { items: [], bytes: 0 };
  }

  /** The samples that the movie box lists come ahead of those in fragments. */
  private readListedSamples(): void {
    if (this.listedSamplesDue) runToEnd(this.listedSteps());
  }

  private *listedSteps(): Generator<number | undefined> {
    const { store } = this.setting;
    const { pass, movie } = this;
    if (!this.listedSamplesDue || !store || !movie) return;
    this.listedSamplesDue = false;
    const source = new StoredSamples(store, pass.settings.limits);
    for (const track of movie.tracks) {
      const first = firstSamples(track.track, source);
      if (first.length > 0) track.video.open(first);
      yield* track.listed(source, this.file.place);
    }
    if (pass.settings.duration !== undefined) return;
    const stray = attempt(() => strayOffsets(movie.movie, this.mdats));
    pass.refuse(stray instanceof HevcSignalError ? stray.message : stray);
  }
}

const WHEN_FRAGMENTED = 'once the file is fragmented';
