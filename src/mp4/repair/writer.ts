/** Writes the items of a movie and its fragments, repaired according to plans. */
import type { Sink } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { FrameRateMeter } from '../../video/frame-rate.ts';
import { isRandomAccess } from '../../video/picture.ts';
import { repairPicture, warnOfOverwrite, warnOfUnevenRate } from '../../video/picture-repair.ts';
import { type Box, endOf, writeBox } from '../box.ts';
import type { Fragment } from '../fragment.ts';
import { compatibleBrands, type Movie, type Track, TV_BRAND, videoTracks } from '../movie.ts';
import { OffsetMap } from '../offset-map.ts';
import type { Item } from '../reader.ts';
import { SegmentStarts } from '../segment-starts.ts';
import { type FragmentSample, TrackReader } from '../track-reader.ts';
import { FragmentRepair, trueFirstFlags } from './fragment-repair.ts';
import { repairRandomAccessIndex, SegmentIndexes } from './index-repair.ts';
import { type Plans, repairMovie } from './movie-repair.ts';

/** One file of the output. */
export class OutputFile {
  readonly sink: Sink;
  readonly offsets = new OffsetMap();
  readonly starts = new SegmentStarts();
  readonly indexes: SegmentIndexes;

  constructor(sink: Sink, notifier: Notifier) {
    this.sink = sink;
    this.indexes = new SegmentIndexes(this.offsets, (change) => notifier.change('container', change));
  }

  /** Writes `pieces` in place of the input up to `end`, whose `length` bytes they replace. */
  put(pieces: readonly Buffer[], length: number, end: number): void {
    let written = 0;
    for (const piece of pieces) {
      if (piece.length > 0) this.sink.write(piece);
      written += piece.length;
    }
    if (written !== length) this.offsets.movedAfter = Math.min(this.offsets.movedAfter, end - length);
    this.offsets.grow(end, written - length);
    this.indexes.reach(end);
  }

  end(): void {
    this.indexes.reach(Number.POSITIVE_INFINITY);
  }
}

export interface WriterOptions {
  movie: Movie;
  plans: Plans;
  /** Whether to claim the brand. */
  brand: boolean;
  /** The number of the first fragment; if absent, it keeps its own. */
  firstNumber?: number;
}

export class MovieWriter {
  private readonly options: WriterOptions;
  private readonly notifier: Notifier;
  private readonly readers: TrackReader[];
  private nextNumber: number | undefined;
  private sawFileType = false;

  constructor(options: WriterOptions, notifier: Notifier) {
    this.options = options;
    this.notifier = notifier;
    this.readers = videoTracks(options.movie).map((track) => new TrackReader(track));
    this.nextNumber = options.firstNumber;
  }

  write(item: Item, file: OutputFile): void {
    const { bytes } = item;
    const starting = file.starts.next(item);
    // A movie without HEVC or AVC is none of our business.
    if (item.kind === 'bulk' || this.readers.length === 0) file.put([bytes], bytes.length, 0);
    else if (item.kind === 'box') this.writeBox(item.box, bytes, file);
    else if (item.kind === 'movie') {
      const repaired = repairMovie(item.movie, bytes, this.options.plans, (change, track) =>
        this.say('container', change, track),
      );
      const fileType = this.options.brand && !this.sawFileType ? [this.branded(Buffer.from('iso6\0\0\0\0iso6'))] : [];
      file.put([...fileType, repaired], bytes.length, endOf(item.movie.box));
    } else {
      file.indexes.count(item.fragment);
      file.put(
        this.repairFragment(item.fragment, starting, file.offsets),
        bytes.length,
        item.fragment.moof.start + bytes.length,
      );
    }
  }

  private say(code: string, change: string, track?: Track): void {
    this.notifier.change(code, track ? `track ${track.id}: ${change}` : change, track && { trackId: track.id });
  }

  private branded(fileType: Buffer): Buffer {
    this.say('container', `added the brand ${TV_BRAND}`);
    return writeBox('ftyp', fileType, Buffer.from(TV_BRAND));
  }

  private writeBox(box: Box, bytes: Buffer, file: OutputFile): void {
    let repaired = bytes;
    if (box.type === 'sidx') {
      file.indexes.reserve(box, bytes, this.options.movie, file.sink);
      return;
    }
    if (box.type === 'ftyp') {
      this.sawFileType = true;
      const wellFormed = box.body.length >= 8 && box.body.length % 4 === 0;
      if (this.options.brand && !compatibleBrands(box).includes(TV_BRAND)) {
        repaired = this.branded(wellFormed ? box.body : Buffer.concat([box.body], Math.max(8, box.body.length & ~3)));
      }
    }
    if (box.type === 'mfra') repaired = repairRandomAccessIndex(box, bytes, file.offsets);
    if (box.type === 'ssix')
      this.notifier.warning('ssix', 'the byte ranges in ssix are not brought up to date', { offset: box.start });
    file.put([repaired], bytes.length, endOf(box));
  }

  private repairFragment(fragment: Fragment, starting: readonly number[], offsets: OffsetMap): Buffer[] {
    const repair = new FragmentRepair(fragment);
    const number = this.nextNumber ?? fragment.sequenceNumber;
    this.nextNumber = (number + 1) % 2 ** 32;
    if (repair.renumber(number)) this.say('container', 'renumbered the fragments');
    for (const reader of this.readers) {
      const { id, entries, timescale } = reader.track;
      if (entries.some((entry) => entry && this.options.plans.get(entry)?.repairer.declaredFixedRate))
        reader.meter ??= new FrameRateMeter(timescale);
      for (const sample of reader.samplesOf(fragment, starting.includes(id), true))
        this.repairSample(repair, reader, sample);
      if (reader.meter?.varies)
        warnOfUnevenRate(`track ${id}`, this.notifier, { trackId: id, offset: fragment.moof.start });
    }
    return repair.finish(offsets);
  }

  private repairSample(repair: FragmentRepair, reader: TrackReader, read: FragmentSample): void {
    const { entry, pictures, sample, first } = read;
    const { track } = reader;
    const plan = this.options.plans.get(entry);
    if (!plan) return;
    const flags =
      first && !plan.outOfBand && pictures[0]
        ? trueFirstFlags(sample.flags, pictures[0], entry.encrypted)
        : sample.flags;
    if (flags !== sample.flags) {
      repair.setFlags(read, flags);
      this.say('container', 'corrected the flags of the first sample of fragments', track);
    }
    const at = { trackId: track.id, sample: read.number, offset: sample.start };
    if (entry.encrypted)
      this.notifier.warning('encrypted', `track ${track.id} is encrypted, so only its boxes are repaired`, at);
    if (read.problem)
      this.notifier.warning(
        'unreadable-sample',
        `track ${track.id}: sample ${read.number} cannot be read (${read.problem})`,
        at,
      );
    for (const picture of entry.encrypted ? [] : pictures) {
      const drops = plan.canDropSets(picture);
      if (!drops && plan.outOfBand) {
        const problem = `track ${track.id}: sample ${read.number} has parameter sets that differ from the sample entry's`;
        if (!entry.outOfBand)
          throw new HevcSignalError('REFUSED', `${problem}, so it cannot be hvc1; leave it as hev1`);
        this.notifier.warning(
          'in-band-sets',
          `${problem}${entry.codec === 'hevc' ? '; use --sample-entry hev1' : ''}`,
          at,
        );
      }
      if (picture.irap) warnOfOverwrite(picture, plan.repairer, this.notifier, at);
      const repairs = {
        delimit: 'random-access',
        delimiterIds: true,
        selfContained: !plan.outOfBand && isRandomAccess(picture),
        dropSets: drops,
        setsInForce: () => reader.pictures?.sets.all() ?? [],
        parameterSets: plan.repairer,
      } as const;
      repair.editUnits(
        read,
        repairPicture(picture, repairs, (change) => this.say('bitstream', change, track)),
      );
    }
  }
}
