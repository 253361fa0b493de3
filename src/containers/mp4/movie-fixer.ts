/** `fix` for one movie box and the items that go with it, once its opening is known. */

import { NO_BYTES } from '../../bits/bytes.ts';
import type { Notifier } from '../../events.ts';
import { disproof, MisleadingOpening } from '../../pass/survey.ts';
import type { RuleFix, RuleSet } from '../../rules/rule-set.ts';
import { BrandChecker } from './brand-checker.ts';
import type { MoviePlan } from './plan.ts';
import { entryPlans, movieFixes, rulesOfMovie } from './plan.ts';
import { type Box, endOf } from './read/box.ts';
import type { Track } from './read/movie.ts';
import type { Item } from './read/reader.ts';
import { indexedTrack, readSegmentIndex } from './read/segment-index.ts';
import { SequenceNumbers } from './sequence-numbers.ts';
import { TrackFixer } from './track-fixer.ts';
import type { BoxEditor } from './write/box-editor.ts';
import { FragmentEditor } from './write/fragment-editor.ts';
import { type IndexEdit, movedRandomAccessIndex } from './write/indexes.ts';
import { editMovie, withBrands } from './write/movie-editor.ts';
import type { OutputFile } from './write/output-file.ts';

/** A stream may have no end, so whether it still meets an operation point is asked after so many fragments too. */
const FRAGMENTS_BETWEEN_LOOKS = 32;

export class MovieFixer {
  private readonly plan: MoviePlan;
  private readonly notifier: Notifier;
  private readonly rules: RuleSet | undefined;
  readonly tracks: readonly TrackFixer[];
  private readonly numbers: SequenceNumbers;
  /** It goes on checking the movie, where the opening alone has decided on the brand. */
  private readonly brandChecker: BrandChecker | undefined;
  private fragments = 0;
  private sawFileType = false;

  constructor(plan: MoviePlan, notifier: Notifier) {
    const { movie, setting, guessedBrand } = plan;
    this.plan = plan;
    this.notifier = notifier;
    this.rules = rulesOfMovie(movie, setting.target);
    this.tracks = plan.tracks.map((track) => new TrackFixer(track, setting, notifier));
    this.numbers = new SequenceNumbers(setting.keepsNumbering);
    if (guessedBrand === 'added' || (guessedBrand && setting.mayStartOver))
      this.brandChecker = new BrandChecker(movie, { ...setting, isPiped: !setting.mayStartOver });
  }

  write(item: Item, file: OutputFile): void {
    const { bytes } = item;
    const { rules, brandChecker } = this;
    const starting = file.starts.next(item);
    if (item.kind === 'box') for (const track of this.plan.tracks) track.takeBox(item.box);
    brandChecker?.take(item);
    const isDue = item.kind === 'fragment' && ++this.fragments % FRAGMENTS_BETWEEN_LOOKS === 0;
    if (isDue && this.plan.guessedBrand === 'added' && brandChecker?.obstacle) throw this.wrongBrand();
    // A movie without HEVC or AVC passes through.
    if (item.kind === 'bulk' || !rules) file.put([bytes], bytes.length, 0);
    else if (item.kind === 'box' && item.box.type === 'sidx') this.writeIndex(item.box, bytes, rules, file);
    else if (item.kind === 'box') file.put([this.fixedBox(item.box, bytes, file)], bytes.length, endOf(item.box));
    else if (item.kind === 'movie') file.put(this.fixedMovie(bytes), bytes.length, endOf(item.movie.box));
    else {
      const { fragment } = item;
      const editor = new FragmentEditor(fragment);
      for (const edit of this.reported(rules.fixes('fragment', this.numbers.next(fragment))))
        editor.renumber(edit.sequenceNumber);
      for (const track of this.tracks) track.fix(fragment, starting, editor);
      file.indexes.count(fragment);
      const pieces = editor.finish(file.offsets);
      file.put(pieces, bytes.length, fragment.moof.start + bytes.length, editor.resized());
    }
  }

  endFile(): void {
    this.brandChecker?.endFile();
  }

  /** The movie has no more items. It fails if they have shown an edit to be wrong. */
  end(): void {
    const { brandChecker, plan } = this;
    for (const track of this.tracks) track.end();
    if (brandChecker && (brandChecker.end() === undefined) !== (plan.guessedBrand === 'added')) throw this.wrongBrand();
  }

  private wrongBrand(): MisleadingOpening {
    const { guessedBrand, brands } = this.plan;
    return new MisleadingOpening(
      disproof('the movie', guessedBrand === 'added' ? brands[0].change : 'left out a brand'),
    );
  }

  /** Reports each fix, and returns their edits. */
  private reported<Edit>(fixes: readonly RuleFix<Edit>[], track?: Track): Edit[] {
    for (const { change, rule } of fixes)
      this.notifier.change(
        'container',
        track ? `track ${track.id}: ${change}` : change,
        track && { trackId: track.id },
        rule,
      );
    return fixes.map(({ edit }) => edit);
  }

  /** The edits to the movie box, apart from its sample tables. */
  editMovie(): BoxEditor {
    const { movie, setting } = this.plan;
    const entries = entryPlans(this.plan);
    const clear = this.reported(movieFixes(movie, setting.target)).flatMap((edit) => edit.clear);
    for (const { fixes, track } of entries) this.reported(fixes, track);
    return editMovie(clear, entries);
  }

  /** The new ftyp box; undefined unless a brand is added. */
  branded(fileType?: Box): Buffer | undefined {
    const brands = this.reported(this.plan.brands).flatMap(({ addBrands }) => addBrands);
    return brands.length > 0 ? withBrands(brands, fileType?.body) : undefined;
  }

  private fixedMovie(bytes: Buffer): Buffer[] {
    const pieces = this.editMovie().pieces(bytes, this.plan.movie.box.start);
    return [(this.sawFileType ? undefined : this.branded()) ?? NO_BYTES, Buffer.concat(pieces)];
  }

  private writeIndex(box: Box, bytes: Buffer, rules: RuleSet, file: OutputFile): void {
    const { movie } = this.plan;
    const index = readSegmentIndex(box);
    const edit: IndexEdit = Object.assign({}, ...this.reported(rules.fixes('segmentIndex', { index, movie })));
    file.putIndex(index, bytes, edit, indexedTrack(index, movie));
  }

  private fixedBox(box: Box, bytes: Buffer, file: OutputFile): Buffer {
    if (box.type === 'mfra') return movedRandomAccessIndex(box, bytes, file.offsets);
    if (box.type !== 'ftyp') return bytes;
    this.sawFileType = true;
    return this.branded(box) ?? bytes;
  }
}
