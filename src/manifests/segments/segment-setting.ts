/** What the reader of each container is given, for the segments of one rendition. */

import type { MovieSetting } from '../../containers/mp4/movie-pass.ts';
import type { Movie } from '../../containers/mp4/read/movie.ts';
import type { Place } from '../../events.ts';
import type { Pass } from '../../pass/pass.ts';
import type { RenditionSummary } from './summary.ts';

export interface SegmentSetting {
  summary: RenditionSummary;
  /** What the pass over MP4 needs to know of the rendition. */
  part: MovieSetting;
  /** Opens the pass for a run of segments that is checked as one stream. */
  openPart(): Pass;
  /** Called with each moov box and the name of its file. */
  onMovie?(movie: Movie, part: Pass, name: string): void;
  /** Called when such a run has ended. `placeOf` maps a place in the stream to one in a segment. */
  closePart?(part: Pass, placeOf: (at: Place) => Place): void;
}
