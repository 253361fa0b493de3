/** The opening of a movie is its init segment and what follows, up to the first fragment of each video track. */

import { hasSamples } from './read/fragment.ts';
import { type Movie, type Track, videoTracks } from './read/movie.ts';
import type { Item } from './read/reader.ts';

/** Track fragments after which a second video track that has not begun is no longer waited for. */
const MAX_WAIT = 64;

/** Finds the end of the opening. `awaits` picks the video tracks whose first fragment is waited for. */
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

/** Names the opening in messages, since --max-fragment-bytes bounds it too. */
export const AHEAD_OF_VIDEO = 'the size of what comes ahead of the first video fragment';
