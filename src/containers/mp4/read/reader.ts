/** Reads the top level of an ISO BMFF stream. It holds one fragment at a time, and passes other large boxes on in pieces. */

import type { WholeStore } from '../../../bits/byte-store.ts';
import { type Consumer, copyOf, NO_BYTES } from '../../../bits/bytes.ts';
import { type HevcSignalError, malformed } from '../../../errors.ts';
import { fastPathsOn } from '../../../fast-paths.ts';
import { enforce, type Limits } from '../../../limits.ts';
import { type SampleSource, StoredSamples } from '../../../media/sample-source.ts';
import {
  type Box,
  type BoxHeader,
  bodyStart,
  boxError,
  cutOff,
  cutOffHeader,
  endOf,
  parseBox,
  readBoxHeader,
  requireTextType,
} from './box.ts';
import { endOfRun, type Fragment, readMovieFragment } from './fragment.ts';
import { type Movie, readMovie } from './movie.ts';

/** A piece of the input. The bytes of a fragment or of bulk are valid only during the call; see `keptItem`. */
export type Item =
  | { kind: 'box'; box: Box; bytes: Buffer }
  | { kind: 'movie'; movie: Movie; bytes: Buffer }
  | { kind: 'fragment'; fragment: Fragment; bytes: Buffer }
  | { kind: 'bulk'; header: BoxHeader; offset: number; bytes: Buffer };

/** The top-level boxes that are parsed. Any other outside a fragment is passed on in pieces, as `bulk`. */
const READ_WHOLE = ['ftyp', 'moov', 'moof', 'styp', 'sidx', 'ssix', 'mfra'];

/** The size of a read in `pull`. It doubles until an mdat is stepped over. */
const PULL_BYTES = { least: 1 << 12, most: 1 << 20 };
/** The mean sample size below which one read of a whole fragment is cheaper than a read for each sample. */
const WORTH_A_STEP = 1 << 14;

export class Mp4Reader implements Consumer {
  movie: Movie | undefined;
  /** Once it is set, the rest of the input is ignored, and need not be whole. */
  stopped = false;
  private readonly limits: Limits;
  private readonly onItem: (item: Item) => void;
  private readonly fastPaths = fastPathsOn();
  private offset = 0;
  /** The start of a header that a chunk ended in. */
  private partial = NO_BYTES;
  private current: { header: BoxHeader; held: boolean } | undefined;
  private held = Buffer.allocUnsafeSlow(1 << 16);
  /** Fast path: the caller's chunk, from the start of the held box. It is copied only if `push` ends first. */
  private borrowed: Buffer | undefined;
  private length = 0;
  /** The fragment that is being read, which has no bytes yet. */
  private open: Fragment | undefined;
  /** `pull` reuses the buffers of `stored` and `pulled` from file to file. */
  private stored: SampleSource | undefined;
  private pulled = NO_BYTES;

  constructor(limits: Limits, onItem: (item: Item) => void) {
    this.limits = limits;
    this.onItem = onItem;
  }

  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length && !this.stopped; ) {
      if (!this.current) {
        if (this.length === 0)
          this.borrowed = this.fastPaths && this.partial.length === 0 ? chunk.subarray(at) : undefined;
        const { partial } = this;
        const seen = partial.length > 0 ? Buffer.concat([partial, chunk.subarray(at, at + 16)]) : chunk;
        const from = partial.length > 0 ? 0 : at;
        const header = readBoxHeader(seen, from, this.offset);
        at += (header?.headerSize ?? seen.length - from) - partial.length;
        this.partial = header ? NO_BYTES : copyOf(seen, from);
        if (header) this.take(this.begin(header), header.headerSize, seen, from);
      } else {
        const count = Math.min(chunk.length - at, endOf(this.current.header) - this.offset);
        this.take(this.current, count, chunk, at);
        at += count;
      }
    }
    this.keep();
  }

  /**
   * In place of `push`: reads a whole store, and yields the offset that it has reached. As a fast path it steps over
   * media data. The samples of a fragment are then `stored`, and any other mdat box is passed on with gaps.
   */
  *pull(store: WholeStore): Generator<number> {
    const { length } = store;
    if (store.bytes && length <= PULL_BYTES.most) {
      this.stored = undefined;
      this.push(store.bytes);
      yield this.offset;
      return;
    }
    if (this.fastPaths) this.stored = new StoredSamples(store, this.limits, this.stored?.bytes);
    for (let size = PULL_BYTES.least; this.offset < length && !this.stopped; yield this.offset) {
      const { current, open, offset } = this;
      const isMedia = this.fastPaths && current?.header.type === 'mdat' && (!open || open.stored);
      const rest = isMedia ? Math.min(endOf(current.header), length) - offset : 0;
      if (current && rest > PULL_BYTES.least) {
        this.take(current, rest);
        size = PULL_BYTES.least;
        continue;
      }
      if (this.pulled.length < size) this.pulled = Buffer.allocUnsafeSlow(size);
      const at = offset + this.partial.length;
      const count = store.readInto(this.pulled, at, 0, Math.min(size, length - at));
      if (count === 0) return;
      this.push(this.pulled.subarray(0, count));
      size = Math.min(2 * size, PULL_BYTES.most);
    }
  }

  /** Ends a file. Another may follow, whose offsets count from 0 again. */
  end(): void {
    if (this.stopped) this.reset();
    const { current, offset } = this;
    if (current?.header.size === Number.POSITIVE_INFINITY) {
      current.header.size = offset - current.header.start;
      this.complete(current);
    }
    const { current: cut, partial, open } = this;
    this.reset();
    if (cut) throw cutOff(cut.header, offset - cut.header.start);
    if (partial.length > 0) throw cutOffHeader(offset);
    if (open) throw boxError(open.moof, `has samples up to byte ${open.dataEnd}, and the input ends at byte ${offset}`);
  }

  /** Resumes reading at `offset`, after a moov that has been parsed elsewhere. */
  resume(movie: Movie, offset: number): void {
    this.movie = movie;
    this.offset = offset;
  }

  /** Forgets a file that could not be read to its end. */
  reset(): void {
    this.offset = 0;
    this.length = 0;
    this.partial = NO_BYTES;
    this.borrowed = undefined;
    this.current = undefined;
    this.open = undefined;
  }

  private begin(header: BoxHeader): { header: BoxHeader; held: boolean } {
    requireTextType(header);
    if (this.open && (header.type === 'moof' || header.type === 'moov')) {
      throw boxError(this.open.moof, 'has samples that lie beyond the boxes that follow it');
    }
    this.current = { header, held: this.open !== undefined || READ_WHOLE.includes(header.type) };
    if (this.current.held && header.size !== Number.POSITIVE_INFINITY) this.bound(header, header.size);
    return this.current;
  }

  private bound(header: BoxHeader, size: number): void {
    const { limits } = this;
    const moof = this.open?.moof;
    if (moof)
      enforce(limits, 'maxFragmentBytes', header.start + size - moof.start, 'the size of the fragment', moof.start);
    else enforce(limits, 'maxBoxBytes', size, `the size of the '${header.type}' box`, header.start);
  }

  /** Takes `count` bytes from `at`. Without `bytes`, they are stepped over. */
  private take(current: { header: BoxHeader; held: boolean }, count: number, bytes?: Buffer, at = 0): void {
    const { header } = current;
    if (current.held) {
      if (header.size === Number.POSITIVE_INFINITY) this.bound(header, this.offset + count - header.start);
      if (!this.borrowed && !this.open?.stored) {
        this.makeRoom(this.length + count, this.length);
        bytes?.copy(this.held, this.length, at, at + count);
      }
      this.length += count;
    } else if (bytes) this.onItem({ kind: 'bulk', header, offset: this.offset, bytes: bytes.subarray(at, at + count) });
    else this.onItem({ kind: 'bulk', header, offset: this.offset + count, bytes: NO_BYTES });
    this.offset += count;
    if (this.offset === endOf(header)) this.complete(current);
  }

  private keep(): void {
    const { borrowed, length } = this;
    this.borrowed = undefined;
    if (!borrowed || this.open?.stored) return;
    this.makeRoom(length, 0);
    borrowed.copy(this.held, 0, 0, length);
  }

  /** Grows `held` to fit the rest of the box with some to spare, since untouched pages cost no memory. */
  private makeRoom(needed: number, kept: number): void {
    if (needed <= this.held.length) return;
    const restOfBox = this.current ? endOf(this.current.header) - this.offset : 0;
    const held = Buffer.allocUnsafeSlow(
      Math.ceil(1.5 * Math.max(needed, Math.min(this.length + restOfBox, needed * 64))),
    );
    this.held.copy(held, 0, 0, kept);
    this.held = held;
  }

  private complete({ header, held }: { header: BoxHeader; held: boolean }): void {
    this.current = undefined;
    if (!held) return;
    if (!this.open) this.readWhole(header);
    else if (header.type === 'mdat') this.open.mdats.push(header);
    const { open } = this;
    if (!open || this.offset < open.dataEnd) return;
    if (!open.stored) open.bytes = (this.borrowed ?? this.held).subarray(0, this.length);
    this.open = undefined;
    this.length = 0;
    requireSamplesInMdats(open);
    this.onItem({ kind: 'fragment', fragment: open, bytes: open.bytes });
  }

  private readWhole({ type, start }: BoxHeader): void {
    const bytes = copyOf(this.borrowed ?? this.held, 0, this.length);
    const box = parseBox(bytes, start, this.limits);
    if (type === 'moof') {
      if (!this.movie) throw missingInit();
      this.open = readMovieFragment(box, this.movie, this.limits);
      if (this.stored && isWorthStepping(this.open)) this.open.stored = this.stored;
      return;
    }
    this.length = 0;
    if (type === 'moov') {
      this.movie = readMovie(box);
      this.onItem({ kind: 'movie', movie: this.movie, bytes });
    } else this.onItem({ kind: 'box', box, bytes });
  }
}

function isWorthStepping({ moof, trafs, dataEnd }: Fragment): boolean {
  let samples = 0;
  for (const { track, runs } of trafs) if (track.isVideo) for (const run of runs) samples += run.samples.length;
  return dataEnd - moof.start >= WORTH_A_STEP * samples;
}

function requireSamplesInMdats({ trafs, mdats }: Fragment): void {
  for (const { runs } of trafs) {
    for (const run of runs) {
      const end = endOfRun(run);
      if (end > run.start && !mdats.some((mdat) => run.start >= bodyStart(mdat) && end <= endOf(mdat)))
        throw boxError(run.box, `has samples at byte ${run.start}, outside the 'mdat' boxes of its fragment`);
    }
  }
}

export function missingInit(): HevcSignalError {
  return malformed(
    "it has no 'moov' box ahead of its media; if it is a media segment, name its init segment with --init FILE",
  );
}

/** Copies an item's borrowed bytes, so that it stays valid after the callback. */
export function keptItem(item: Item): Item {
  if (item.kind !== 'fragment' && item.kind !== 'bulk') return item;
  const bytes = copyOf(item.bytes);
  return item.kind === 'bulk' ? { ...item, bytes } : { kind: 'fragment', fragment: { ...item.fragment, bytes }, bytes };
}

/** The top-level box that an item begins with; undefined for the later pieces of a box that is passed on in pieces. */
export function boxBegunBy(item: Item): BoxHeader | undefined {
  if (item.kind === 'bulk') return item.offset === item.header.start ? item.header : undefined;
  if (item.kind === 'box') return item.box;
  return item.kind === 'movie' ? item.movie.box : item.fragment.moof;
}
