/** `fix` for fragmented MP4. The init segment is held until the first fragment shows what the video is. */
import type { Consumer, Sink } from '../bits/bytes.ts';
import { HevcSignalError } from '../errors.ts';
import { Notifier, SILENT } from '../events.ts';
import { enforce, type Limits } from '../limits.ts';
import {
  compatibleBrands,
  fragmentingCommand,
  isEncrypted,
  isWhollyFragmented,
  type Movie,
  TV_BRAND,
  videoTracks,
} from './movie.ts';
import type { OffsetMap } from './offset-map.ts';
import { type Item, keptItem, Mp4Reader, missingInit } from './reader.ts';
import { type PlanOptions, planTrack } from './repair/entry-plan.ts';
import { type Plans, repairMovie } from './repair/movie-repair.ts';
import { MovieWriter, OutputFile } from './repair/writer.ts';
import { TrackReader } from './track-reader.ts';

export interface Mp4FixOptions extends PlanOptions {
  limits: Limits;
  /** Whether the first fragment keeps its number, as in a segment or a live window. */
  keepsNumbering?: boolean;
  /** Whether these files in pieces, an init segment and a first fragment as repaired, meet an operation point. */
  meetsOperationPoint(files: Buffer[][]): boolean;
}

/** An item and where it goes; with no item, the end of that file. */
interface Routed {
  file: OutputFile;
  item?: Item;
  onEnd?(): void;
}

export class Mp4Fixer implements Consumer {
  private readonly options: Mp4FixOptions;
  private readonly notifier: Notifier;
  private readonly reader: Mp4Reader;
  private file: OutputFile | undefined;
  private offsets: OffsetMap | undefined;
  private writer: MovieWriter | undefined;
  /** What has come since the start of an init segment, while its repairs are undecided. */
  private held: Routed[] = [];
  private heldBytes = 0;
  private movie: Movie | undefined;

  constructor(options: Mp4FixOptions, notifier: Notifier) {
    this.options = options;
    this.notifier = notifier;
    this.reader = new Mp4Reader(options.limits, (item) => this.take(item));
  }

  /** Starts on a file. The map of its offsets is whole once `endFile` has called back. */
  beginFile(sink: Sink): OffsetMap {
    this.file = new OutputFile(sink, this.notifier);
    this.offsets = this.file.offsets;
    return this.offsets;
  }

  /** Of the last file. */
  get movedAfter(): number | undefined {
    return this.offsets?.movedAfter;
  }

  push(bytes: Buffer): void {
    this.reader.push(bytes);
  }

  room(): Buffer | undefined {
    return this.reader.room();
  }

  /** `onEnd` is called when the file has been written, which for an init segment is during the next file. */
  endFile(onEnd?: () => void): void {
    this.reader.end();
    if (this.file) this.route({ file: this.file, onEnd });
    this.file = undefined;
  }

  end(): void {
    this.endFile();
    if (!this.writer) this.release();
  }

  private take(item: Item): void {
    const startsInit = item.kind === 'movie' || (item.kind === 'box' && item.box.type === 'ftyp');
    if (startsInit && this.movie) {
      if (!this.writer) this.release();
      this.writer = undefined;
      this.movie = undefined;
    }
    if (item.kind === 'movie') this.movie = item.movie;
    const strayData = !this.movie && item.kind === 'bulk' && item.header.type === 'mdat';
    if (strayData || (item.kind === 'movie' && !isWhollyFragmented(item.movie))) {
      throw new HevcSignalError(
        'REFUSED',
        `its samples are not all in fragments; fragment it with: ${fragmentingCommand()}`,
      );
    }
    const routed = { file: this.file as OutputFile, item };
    this.route(routed);
    if (this.writer) return;
    if (this.movie && (item.kind === 'movie' || item.kind === 'fragment') && this.hasSeenEveryTrack(this.movie))
      this.release();
    else routed.item = keptItem(item);
  }

  private route(routed: Routed): void {
    const { item } = routed;
    if (this.writer) play(this.writer, routed);
    else {
      this.heldBytes += item?.bytes.length ?? 0;
      enforce(
        this.options.limits,
        'maxFragmentBytes',
        this.heldBytes - (item?.bytes.length ?? 0),
        'the size of what comes ahead of the first video fragment',
      );
      this.held.push(routed);
    }
  }

  private hasSeenEveryTrack(movie: Movie): boolean {
    const trafs = this.held.flatMap(({ item }) => (item?.kind === 'fragment' ? item.fragment.trafs : []));
    const seen = trafs.filter(({ runs }) => runs.some(({ samples }) => samples.length > 0)).map(({ track }) => track);
    return (
      videoTracks(movie).every((track) => seen.includes(track)) ||
      (trafs.length > MAX_WAIT && seen.some(({ isVideo }) => isVideo))
    );
  }

  private release(): void {
    const { movie, held, options } = this;
    if (!movie) throw missingInit();
    const firstNumber = options.keepsNumbering ? undefined : 1;
    const brand = this.deservesBrand(movie, firstNumber);
    const plans = this.plan(movie);
    if (options.separateInit) this.warnOfInit(movie, plans);
    else if ([...plans.values()].some(({ withheld }) => withheld === 'no samples')) {
      const problem =
        'the parameter sets are left as they are, since the samples that must agree with them are elsewhere';
      this.notifier.warning('init-alone', `${problem}; fix the manifest, or the init segment and its segments joined`);
    }
    this.writer = new MovieWriter({ movie, plans, brand, firstNumber }, this.notifier);
    this.held = [];
    this.heldBytes = 0;
    for (const routed of held) play(this.writer, routed);
  }

  private plan(movie: Movie): Plans {
    return new Map(
      videoTracks(movie).flatMap((track) => {
        const reader = new TrackReader(track);
        const fragments = this.held.flatMap(({ item }) => (item?.kind === 'fragment' ? [item.fragment] : []));
        const first = fragments.find(({ trafs }) =>
          trafs.some((traf) => traf.track === track && traf.runs.some(({ samples }) => samples.length > 0)),
        );
        return [...planTrack(track, first ? [...reader.samplesOf(first, true)] : [], this.options)];
      }),
    );
  }

  private deservesBrand(movie: Movie, firstNumber: number | undefined): boolean {
    if (videoTracks(movie).length === 0) {
      this.notifier.warning('no-video', 'the file has no HEVC or H.264 track; it passes through unchanged');
      return false;
    }
    const branded = this.held.some(
      ({ item }) => item?.kind === 'box' && item.box.type === 'ftyp' && compatibleBrands(item.box).includes(TV_BRAND),
    );
    if (branded || this.options.separateInit) return false;
    const reason = this.whyNoBrand(movie, firstNumber);
    if (reason) this.notifier.warning('no-brand', `the brand ${TV_BRAND} is not added: ${reason}`);
    return reason === undefined;
  }

  /** Repairs what is held once on trial, and has the result checked. */
  private whyNoBrand(movie: Movie, firstNumber: number | undefined): string | undefined {
    if (videoTracks(movie).some(isEncrypted)) return 'encrypted samples cannot be shown to meet an operation point';
    if (!this.held.some(({ item }) => item?.kind === 'fragment'))
      return 'there is no fragment to show what the video is';
    const silent = new Notifier(SILENT);
    const writer = new MovieWriter({ movie, plans: this.plan(movie), brand: true, firstNumber }, silent);
    const trials = new Map<OutputFile, { file: OutputFile; pieces: Buffer[] }>();
    for (const { file, item } of this.held) {
      const pieces: Buffer[] = [];
      const trial = trials.get(file) ?? { file: new OutputFile(collectingSink(pieces), silent), pieces };
      trials.set(file, trial);
      if (item) writer.write(item, trial.file);
    }
    for (const { file } of trials.values()) file.end();
    const meets = this.options.meetsOperationPoint([...trials.values()].map(({ pieces }) => pieces));
    return meets ? undefined : 'the video meets no operation point even when repaired; run check to see why';
  }

  private warnOfInit(movie: Movie, plans: Plans): void {
    const bytes = this.held.find(({ item }) => item?.kind === 'movie')?.item?.bytes;
    const withheld = [...plans.values()].some((plan) => plan.withheld === 'separate init');
    if (!withheld && (!bytes || repairMovie(movie, bytes, plans, () => {}).equals(bytes))) return;
    this.notifier.warning(
      'init-not-repaired',
      'the init segment needs repairs too, and --init only reads it; fix the manifest, or the two joined',
    );
  }
}

/** Track fragments after which a second video track that has not begun is no longer waited for. */
const MAX_WAIT = 64;

function play(writer: MovieWriter, { file, item, onEnd }: Routed): void {
  if (item) writer.write(item, file);
  else {
    file.end();
    onEnd?.();
  }
}

function collectingSink(pieces: Buffer[]): Sink {
  return {
    write: (bytes) => pieces.push(bytes),
    reserve(length) {
      const gap = Buffer.alloc(length);
      pieces.push(gap);
      return (bytes) => bytes.copy(gap);
    },
  };
}
