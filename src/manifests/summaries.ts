/**
 * A fast path: what the media playlists of a job have shown of their video, so that a manifest over the same segments
 * need not read them again.
 */

import type { Media } from './dash/signalling.ts';
import { filesOf, type Listing, type Rendition } from './model.ts';

export class Summaries {
  private readonly known: { rendition: Rendition; media: Media }[] = [];

  add(rendition: Rendition, media: Media): void {
    this.known.push({ rendition, media });
  }

  of(representation: Rendition, listing: Listing): Media | undefined {
    return this.known.find(({ rendition }) => playsTheSame(rendition, representation, listing))?.media;
  }
}

/** Whether both play the same whole files, with no discontinuity. */
function playsTheSame(playlist: Rendition, representation: Rendition, listing: Listing): boolean {
  const others = filesOf(representation, listing);
  let breaks = 0;
  for (const { url, role, ranges, starts } of filesOf(playlist, listing)) {
    const other = others.next().value;
    // The first media segment follows nothing.
    if (starts?.[0]?.followsOn === false) breaks++;
    if (url.href !== other?.url.href || role !== other.role || ranges.length + other.ranges.length > 0 || breaks > 1)
      return false;
  }
  return others.next().done === true;
}
