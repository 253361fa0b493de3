/** `fix` for one movie box and the items that go with it, once its opening is known. */

import type { EntryPlan } from '../../analysis/mp4/entry-plan.ts';
import { SequenceNumbers } from '../../analysis/mp4/sequence-numbers.ts';
import { NO_BYTES } from '../../bits/bytes.ts';
import type { Notifier } from '../../events.ts';
import { type Box, type BoxField, endOf } from '../../mp4/box.ts';
import { firstEntry, type Movie, type Track, videoTracks } from '../../mp4/movie.ts';
import type { Item } from '../../mp4/reader.ts';
import type { SampleEntry } from '../../mp4/sample-entry.ts';
import { indexedTrack, readSegmentIndex } from '../../mp4/segment-index.ts';
import type { BoxEditor } from '../../mp4/write/box-editor.ts';
import { FragmentEditor } from '../../mp4/write/fragment-editor.ts';
import { type IndexEdit, movedRandomAccessIndex } from '../../mp4/write/indexes.ts';
import { editMovie, withBrands } from '../../mp4/write/movie-editor.ts';
import type { OutputFile } from '../../mp4/write/output-file.ts';
import type { BrandsEdit } from '../../rules/mp4/facts.ts';
import type { RuleFix, RuleSet } from '../../targets/rule-set.ts';
import type { Target } from '../../targets/target.ts';
import { TrackFixer } from './track-fixer.ts';

export interface MoviePlan {
  movie: Movie;
  target: Target;
  entries: ReadonlyMap<SampleEntry, EntryPlan>;
  brands: readonly RuleFix<BrandsEdit>[];
  keepsNumbering?: boolean;
}

/** The rules for what all tracks share are those of the first video track. */
export function rulesOfMovie(movie: Movie, target: Target): RuleSet | undefined {
  const [track] = videoTracks(movie);
  return track && target.rulesToFix(firstEntry(track).codec);
}

export function movieFixes(movie: Movie, target: Target): RuleFix<{ clear: BoxField[] }>[] {
  return videoTracks(movie).flatMap((track) =>
    target.rulesToFix(firstEntry(track).codec).fixes('movie', { movie, track }),
  );
}

export class MovieFixer {
  private readonly plan: MoviePlan;
  private readonly notifier: Notifier;
  private readonly rules: RuleSet | undefined;
  readonly tracks: readonly TrackFixer[];
  private readonly numbers: SequenceNumbers;
  private sawFileType = false;

  constructor(plan: MoviePlan, notifier: Notifier) {
    const { movie, target, entries } = plan;
    this.plan = plan;
    this.notifier = notifier;
    this.rules = rulesOfMovie(movie, target);
    this.tracks = videoTracks(movie).map((track) => new TrackFixer(track, entries, target, notifier));
    this.numbers = new SequenceNumbers(plan.keepsNumbering);
  }

  write(item: Item, file: OutputFile): void {
    const { bytes } = item;
    const { rules } = this;
    const starting = file.starts.next(item);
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
    const { movie, target, entries } = this.plan;
    const clear = this.reported(movieFixes(movie, target)).flatMap((edit) => edit.clear);
    for (const { fixes, track } of entries.values()) this.reported(fixes, track);
    return editMovie(clear, entries.values());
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
    if (box.type === 'ssix')
      this.notifier.warning('ssix', 'the byte ranges in ssix are not brought up to date', { offset: box.start });
    if (box.type === 'mfra') return movedRandomAccessIndex(box, bytes, file.offsets);
    if (box.type !== 'ftyp') return bytes;
    this.sawFileType = true;
    return this.branded(box) ?? bytes;
  }
}
