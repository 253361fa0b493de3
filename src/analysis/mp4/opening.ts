/**
 * The opening of a movie is its init segment and what follows, up to the first fragment of each video track. `fix` has
 * to write the init segment knowing no more, so a brand rests on the opening alone, for `check` as for `fix`.
 */

import { hasSamples } from '../../mp4/fragment.ts';
import { isEncrypted, type Movie, type Track, videoTracks } from '../../mp4/movie.ts';
import type { Item } from '../../mp4/reader.ts';
import { SegmentStarts } from '../../mp4/segment-starts.ts';
import type { Obstacle } from '../../rules/mp4/facts.ts';
import { FindingsByOperationPoint } from '../../targets/findings-by-operation-point.ts';
import { MovieChecker, type MovieSetting } from './movie-checker.ts';

/** Track fragments after which a second video track that has not begun is no longer waited for. */
const MAX_WAIT = 64;

/** Tells where the opening ends. */
export class Opening {
  private readonly awaited: Set<Track>;
  private trackFragments = 0;
  private sawVideo = false;

  constructor(movie: Movie, awaits: (track: Track) => boolean = () => true) {
    this.awaited = new Set(videoTracks(movie).filter(awaits));
  }

  get ended(): boolean {
    return this.awaited.size === 0 || (this.sawVideo && this.trackFragments > MAX_WAIT);
  }

  take(item: Item): void {
    for (const traf of item.kind === 'fragment' ? item.fragment.trafs : []) {
      this.trackFragments++;
      if (!hasSamples(traf)) continue;
      this.awaited.delete(traf.track);
      this.sawVideo ||= traf.track.isVideo;
    }
  }
}

/** Runs the rules on the opening, to see whether it meets an operation point once their edits are made. */
export class OpeningChecker {
  private readonly opening: Opening;
  private readonly checker: MovieChecker;
  private readonly starts = new SegmentStarts();
  private readonly encrypted: boolean;
  private sawFragment = false;

  constructor(
    movie: Movie,
    { target, keepsNumbering, partOfTrack }: Pick<MovieSetting, 'target' | 'keepsNumbering' | 'partOfTrack'>,
  ) {
    const findingsFor = (codec: string): FindingsByOperationPoint => new FindingsByOperationPoint(target, codec, {});
    this.opening = new Opening(movie);
    this.checker = new MovieChecker(movie, { target, keepsNumbering, partOfTrack, findingsFor, openingOnly: true });
    this.encrypted = videoTracks(movie).some(isEncrypted);
  }

  /** Takes each item after the movie box, and passes over those after the opening. */
  take(item: Item): void {
    if (this.opening.ended || this.encrypted) return;
    this.sawFragment ||= item.kind === 'fragment';
    this.opening.take(item);
    this.checker.take(item, this.starts.next(item));
  }

  endFile(): void {
    this.checker.endFile();
    this.starts.reset();
  }

  /** Returns what keeps the movie from an operation point, if anything. */
  end(): Obstacle | undefined {
    const { tracks } = this.checker;
    if (this.encrypted) return 'encrypted';
    if (!this.sawFragment) return 'no samples';
    this.endFile();
    for (const track of tracks) track.end();
    const reachable = tracks.map(({ findings }) => findings.reachable());
    if (reachable.some(({ length }) => length === 0)) return 'errors';
    return reachable.some((candidates) => candidates.every(({ waived }) => waived)) ? 'ignored rule' : undefined;
  }
}
