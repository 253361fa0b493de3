/** `fix` for one MP4 file. Fragments are fixed as they arrive, and samples listed in moov once the input has ended. */

import type { Spooled } from '../../bits/byte-store.ts';
import { type ByteStore, readStored } from '../../bits/byte-store.ts';
import type { Consumer, Relocate, Sink } from '../../bits/bytes.ts';
import type { OffsetMap } from '../../bits/offset-map.ts';
import type { PassIo } from '../../pass/input-format.ts';
import type { Pass } from '../../pass/pass.ts';
import { ListedFixer } from './listed-fixer.ts';
import { fileOf } from './movie-pass.ts';
import { Mp4Pass } from './pass.ts';
import { FragmentEnds } from './read/fragment-ends.ts';
import { isWhollyFragmented, NOT_FRAGMENTED } from './read/movie.ts';
import { TopLevel } from './read/top-level.ts';

const REPLAY_BYTES = 1 << 20;

export class Mp4FileFixer implements Consumer {
  private readonly pass: Pass;
  private readonly file: { sink: Sink; isStored: boolean };
  private readonly spool: Spooled;
  private readonly input: { store: ByteStore; topLevel: TopLevel };
  private readonly fragmentEnds: FragmentEnds | undefined;
  /** Either `fragmented` or `isListed` is set once the layout of the file is known. */
  private fragmented: Mp4Pass | undefined;
  private isListed = false;
  private offsets: OffsetMap | undefined;
  /** How many bytes have been pushed. */
  private length = 0;

  constructor(pass: Pass, sink: Sink, io: PassIo) {
    this.pass = pass;
    this.file = { sink, isStored: io.store !== undefined };
    this.spool = io.spool();
    this.fragmentEnds = io.store && new FragmentEnds(io.store);
    const store = io.store ?? this.spool;
    this.input = { store, topLevel: new TopLevel(store, pass.settings.limits) };
  }

  get hasEnough(): boolean {
    return this.isListed && this.file.isStored;
  }

  get movedAfter(): number | undefined {
    return this.offsets?.movedAfter;
  }

  get relocate(): Relocate {
    return (offset) => this.offsets?.mapExactly(offset);
  }

  chunkLength(offset: number): number | undefined {
    return this.fragmented && this.fragmentEnds?.chunkLength(offset);
  }

  push(bytes: Buffer): void {
    if (this.fragmented) {
      this.fragmented.push(bytes);
      return;
    }
    const { store, topLevel } = this.input;
    store.keep(bytes, this.length);
    this.length += bytes.length;
    if (this.isListed) return;
    const listsSamples = topLevel.listsSamples(store.length as number);
    if (listsSamples) this.chooseListed();
    else if (listsSamples === false) this.replay(store);
  }

  end(): void {
    const { store, topLevel } = this.input;
    // The layout is still unknown if the input ends within a box, or with a movie box that runs to its end.
    if (!this.fragmented && !this.isListed) {
      if (isWhollyFragmented(topLevel.finish(this.length).movie)) this.replay(store);
      else this.chooseListed();
    }
    this.fragmented?.end();
  }

  remainingSteps(): Generator<number | undefined> | undefined {
    const { input } = this;
    if (!this.isListed) return undefined;
    const file = fileOf(undefined, this.file.sink);
    this.offsets = file.output?.offsets;
    return new ListedFixer({ ...input, ...input.topLevel.finish(input.store.length as number) }, file, this.pass).run();
  }

  close(): void {
    this.spool.close();
  }

  private chooseListed(): void {
    this.isListed = true;
    if (this.pass.target.points.length > 0) this.pass.refuse(NOT_FRAGMENTED);
  }

  /** Starts the pass over a fragmented file, and feeds it the bytes that have been pushed so far. */
  private replay(store: ByteStore): void {
    const fixer = new Mp4Pass(this.pass);
    this.fragmented = fixer;
    this.offsets = fixer.beginFile(undefined, this.file.sink);
    for (let at = 0; at < this.length; at += REPLAY_BYTES)
      fixer.push(readStored(store, at, Math.min(REPLAY_BYTES, this.length - at)));
    this.close();
  }
}
