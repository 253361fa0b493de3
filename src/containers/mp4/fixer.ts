/** `fix` for fragmented MP4. The init segment is held until the first fragment shows what the video is. */

import type { Consumer, Relocate, Sink } from '../../bits/bytes.ts';
import type { OffsetMap } from '../../bits/offset-map.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { enforce } from '../../limits.ts';
import { forMovie, Target } from '../../targets/target.ts';
import { MovieFixer } from './movie-fixer.ts';
import { Opening } from './opening.ts';
import { brandsIn, type Mp4FixSetting, planMovie } from './plan.ts';
import { isWhollyFragmented, type Movie, NOT_FRAGMENTED } from './read/movie.ts';
import { type Item, keptItem, Mp4Reader, missingInit } from './read/reader.ts';
import { OutputFile } from './write/output-file.ts';

/** An item and where it goes; with no item, the end of that file. */
interface Routed {
  file: OutputFile;
  item?: Item;
  onEnd?(): void;
}

export interface FragmentSetting extends Omit<Mp4FixSetting, 'target'> {
  /** Whether the brands of the first movie choose the target, where none is named. In a presentation they do not. */
  heedsBrand?: boolean;
}

export class Mp4Fixer implements Consumer {
  private readonly setting: FragmentSetting;
  private target: Target | undefined;
  private readonly notifier: Notifier;
  private readonly reader: Mp4Reader;
  private file: OutputFile | undefined;
  private offsets: OffsetMap | undefined;
  private fixer: MovieFixer | undefined;
  /** What has come since the start of an init segment, until its opening has ended. */
  private held: Routed[] = [];
  private heldBytes = 0;
  private opened: { movie: Movie; file?: string; opening: Opening } | undefined;
  private fileName: string | undefined;

  constructor(setting: FragmentSetting, notifier: Notifier) {
    this.setting = setting;
    this.notifier = notifier;
    this.reader = new Mp4Reader(setting.settings.limits, (item) => this.take(item));
  }

  /** Starts on a file. The map of its offsets is whole once `endFile` has called back. */
  beginFile(sink: Sink, name?: string): OffsetMap {
    this.fileName = name;
    this.file = new OutputFile(sink);
    this.offsets = this.file.offsets;
    return this.offsets;
  }

  /** Of the last file. */
  get movedAfter(): number | undefined {
    return this.offsets?.movedAfter;
  }

  get relocate(): Relocate {
    return (offset) => this.offsets?.mapExactly(offset);
  }

  push(bytes: Buffer): void {
    this.reader.push(bytes);
  }

  /** `onEnd` is called when the file has been written, which for an init segment is during the next file. */
  endFile(onEnd?: () => void): void {
    this.reader.end();
    if (this.file) this.route({ file: this.file, onEnd });
    this.file = undefined;
  }

  end(): void {
    this.endFile();
    this.endMovie();
  }

  private endMovie(): void {
    if (!this.fixer) this.release();
    this.fixer?.end();
  }

  private take(item: Item): void {
    const startsInit = item.kind === 'movie' || (item.kind === 'box' && item.box.type === 'ftyp');
    if (startsInit && this.opened) {
      this.endMovie();
      this.fixer = undefined;
      this.opened = undefined;
    }
    if (item.kind === 'movie')
      this.opened = { movie: item.movie, file: this.fileName, opening: new Opening(item.movie) };
    const strayData = !this.opened && item.kind === 'bulk' && item.header.type === 'mdat';
    if (strayData || (item.kind === 'movie' && !isWhollyFragmented(item.movie))) {
      throw new HevcSignalError('REFUSED', NOT_FRAGMENTED);
    }
    const routed = { file: this.file as OutputFile, item };
    this.route(routed);
    if (this.fixer) return;
    this.opened?.opening.take(item);
    if (this.opened?.opening.ended) this.release();
    else routed.item = keptItem(item);
  }

  private route(routed: Routed): void {
    const { item } = routed;
    if (this.fixer) deliver(this.fixer, routed);
    else {
      this.heldBytes += item?.bytes.length ?? 0;
      enforce(
        this.setting.settings.limits,
        'maxFragmentBytes',
        this.heldBytes - (item?.bytes.length ?? 0),
        'the size of what comes ahead of the first video fragment',
      );
      this.held.push(routed);
    }
  }

  private release(): void {
    const { opened, held } = this;
    if (!opened) throw missingInit();
    const opening = held.map(({ item }) => item);
    const { settings, heedsBrand } = this.setting;
    this.target ??= new Target(heedsBrand ? forMovie(settings, opened.movie, brandsIn(opening)) : settings, 'fix');
    const plan = planMovie({ ...opened, opening }, { ...this.setting, target: this.target }, this.notifier);
    this.fixer = new MovieFixer(plan, this.notifier);
    this.held = [];
    this.heldBytes = 0;
    for (const routed of held) deliver(this.fixer, routed);
  }
}

function deliver(fixer: MovieFixer, { file, item, onEnd }: Routed): void {
  if (item) fixer.write(item, file);
  else {
    fixer.endFile();
    file.end();
    onEnd?.();
  }
}
