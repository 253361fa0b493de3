/**
 * A fast path: caches the summary of each HLS media playlist, so that an MPD over the same segments need not read them
 * again.
 */

import { filesOf, type Listing, type Rendition } from '../model.ts';
import type { RenditionSummary } from './summary.ts';

export class Summaries {
  private readonly known: { rendition: Rendition; summary: RenditionSummary }[] = [];

  add(rendition: Rendition, summary: RenditionSummary): void {
    this.known.push({ rendition, summary });
  }

  of(representation: Rendition, listing: Listing): RenditionSummary | undefined {
    return this.known.find(({ rendition }) => playsTheSame(rendition, representation, listing))?.summary;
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

declare module '../../pass/settings.ts' {
  interface Settings {
    summaries?: Summaries;
  }
}
