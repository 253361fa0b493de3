/** Runs the rules on a movie for `fix`, to see whether it meets an operation point once their edits are made. */

import { FindingsByOperationPoint } from '../../pass/stream-findings.ts';
import type { RuleFix } from '../../rules/rule-set.ts';
import type { Target } from '../../targets/target.ts';
import type { MovieSetting } from './movie-checker.ts';
import { MovieChecker } from './movie-checker.ts';
import { Opening } from './opening.ts';
import type { Movie } from './read/movie.ts';
import { firstEntry, videoTracks } from './read/movie.ts';
import type { Item } from './read/reader.ts';
import { SegmentStarts } from './read/segment-starts.ts';
import type { BrandsEdit, Obstacle } from './rules/facts.ts';

export class BrandChecker {
  private readonly opening: Opening | undefined;
  private readonly checker: MovieChecker;
  private readonly starts = new SegmentStarts();

  /** With `openingOnly` it passes over the items after the opening. */
  constructor(
    movie: Movie,
    setting: Pick<MovieSetting, 'target' | 'keepsNumbering' | 'partOfTrack' | 'isPiped' | 'openingOnly'>,
  ) {
    const { target, keepsNumbering, partOfTrack, isPiped, openingOnly } = setting;
    const findingsFor = (codec: string): FindingsByOperationPoint => new FindingsByOperationPoint(target, codec, {});
    this.opening = openingOnly ? new Opening(movie) : undefined;
    this.checker = new MovieChecker(movie, { target, keepsNumbering, partOfTrack, isPiped, openingOnly, findingsFor });
  }

  /** Going by the findings so far. Some come only at the end. */
  get obstacle(): Obstacle | undefined {
    return this.checker.obstacle;
  }

  /** Takes each item after the movie box. */
  take(item: Item): void {
    if (this.opening?.ended) return;
    this.opening?.take(item);
    this.checker.take(item, this.starts.next(item));
  }

  endFile(): void {
    this.checker.endFile();
    this.starts.reset();
  }

  end(): Obstacle | undefined {
    this.endFile();
    for (const track of this.checker.tracks) track.end();
    return this.obstacle;
  }
}

/** The edit that adds the brand of the target, if the movie lacks that. */
export function brandFix(movie: Movie, target: Target, brands: readonly string[]): RuleFix<BrandsEdit> | undefined {
  const [track] = videoTracks(movie);
  return track && target.rulesToFix(firstEntry(track).codec).fixes('fileType', { brands })[0];
}
