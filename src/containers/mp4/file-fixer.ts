/** The core of `fix` for one MP4 file: fragments are fixed as they come, and listed samples once the whole file can be read. */

import { type ByteStore, readStored } from '../../bits/byte-store.ts';
import type { Consumer, Relocate, Sink } from '../../bits/bytes.ts';
import type { OffsetMap } from '../../bits/offset-map.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Settings } from '../../pass/settings.ts';
import { SpooledInput } from '../../storage/spool.ts';
import { Target } from '../../targets/target.ts';
import { Mp4Fixer } from './fixer.ts';
import { ListedFixer } from './listed-fixer.ts';
import { FragmentEnds } from './read/fragment-ends.ts';
import { isWhollyFragmented, NOT_FRAGMENTED } from './read/movie.ts';
import { TopLevel } from './read/top-level.ts';
import { OutputFile } from './write/output-file.ts';

export interface FixerHooks {
  /** The input itself, where it can be read again. Otherwise what has to be is spooled. */
  store?: ByteStore;
  /** Whether the job can start over with a survey, if the first pictures turn out to be no guide to the rest. */
  mayStartOver?: boolean;
}

const REPLAY_BYTES = 1 << 20;

export class Mp4FileFixer implements Consumer {
  private readonly settings: Settings;
  private readonly sink: Sink;
  private readonly notifier: Notifier;
  private readonly hooks: FixerHooks;
  private readonly spool = new SpooledInput();
  private readonly input: { store: ByteStore; topLevel: TopLevel };
  private readonly fragmentEnds: FragmentEnds | undefined;
  /** One of these two is set once the layout is known. */
  private fragmented: Mp4Fixer | undefined;
  private listedTarget: Target | undefined;
  private offsets: OffsetMap | undefined;
  /** How many bytes have been pushed. */
  private length = 0;

  constructor(settings: Settings, sink: Sink, notifier: Notifier, hooks: FixerHooks) {
    this.settings = settings;
    this.sink = sink;
    this.notifier = notifier;
    this.hooks = hooks;
    this.fragmentEnds = hooks.store && new FragmentEnds(hooks.store);
    const store = hooks.store ?? this.spool;
    this.input = { store, topLevel: new TopLevel(store, settings.limits) };
  }

  get hasEnough(): boolean {
    return this.listedTarget !== undefined && this.hooks.store !== undefined;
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
    if (this.listedTarget) return;
    const listsSamples = topLevel.listsSamples(store.length as number);
    if (listsSamples) this.chooseListed();
    else if (listsSamples === false) this.replay(store);
  }

  end(): void {
    if (!this.fragmented && !this.listedTarget) this.settle();
    this.fragmented?.end();
  }

  remainingSteps(): Generator<number | undefined> | undefined {
    const { input, listedTarget: target, settings } = this;
    if (!target) return undefined;
    const file = { ...input, ...input.topLevel.finish(input.store.length as number) };
    const output = new OutputFile(this.sink);
    this.offsets = output.offsets;
    return new ListedFixer(file, output, { settings, target }, this.notifier).run();
  }

  close(): void {
    this.spool.close();
  }

  /** The input has ended within a box, or with a movie box that runs to its end. */
  private settle(): void {
    const { store, topLevel } = this.input;
    if (isWhollyFragmented(topLevel.finish(this.length).movie)) this.replay(store);
    else this.chooseListed();
  }

  private chooseListed(): void {
    this.listedTarget = new Target(this.settings, 'fix');
    if (this.listedTarget.needsFragments) throw new HevcSignalError('REFUSED', NOT_FRAGMENTED);
  }

  /** Gives the fixer of fragments what has come so far. */
  private replay(store: ByteStore): void {
    const { settings } = this;
    const fixer = new Mp4Fixer({ settings, heedsBrand: true, mayStartOver: this.hooks.mayStartOver }, this.notifier);
    this.fragmented = fixer;
    this.offsets = fixer.beginFile(this.sink);
    for (let at = 0; at < this.length; at += REPLAY_BYTES)
      fixer.push(readStored(store, at, Math.min(REPLAY_BYTES, this.length - at)));
    this.close();
  }
}
