/** What the reader of each container is given, for the segments of one media playlist. */

import type { Place } from '../../events.ts';
import type { AnalysisContext } from '../../pass/pass.ts';
import type { TrackPart } from '../continuation.ts';
import type { MediaSummary } from '../segments/media-summary.ts';
import type { ContentMeter } from './content-meter.ts';

export interface SegmentSetting {
  meter: ContentMeter;
  part: TrackPart;
  /** Given where a manifest may list the same MP4 segments. */
  summary?: MediaSummary;
  /** Starts on media that is checked as one stream. */
  openPart(): AnalysisContext;
  /** That has ended. `placeOf` turns its places into places in the segments. */
  closePart(part: AnalysisContext, placeOf: (at: Place) => Place): void;
}
