/** `check` and `inspect` for an HLS presentation. */

import type { Plots } from '../../media/plots.ts';
import type { Pass } from '../../pass/pass.ts';
import type { MediaSource } from '../media-source.ts';
import { measureMedia } from './measure.ts';
import { brokenLink, type HlsPresentation, type OpenDocument } from './presentation.ts';
import type { MediaPlaylistFacts, SiblingFacts, VariantFacts } from './rules/facts.ts';
import { visitSubjects } from './subjects.ts';
import { type VariantInfo, variantInfo } from './variant-info.ts';

/** Yields after each chunk of media, so that its driver can attend to other things. */
export function* analysePlaylists(
  presentation: HlsPresentation,
  source: MediaSource,
  open: OpenDocument,
  pass: Pass,
): Generator<void> {
  const { findings, plots } = pass;
  const variants: VariantInfo[] = [];
  pass.extras.variants = variants;
  pass.refuse(brokenLink(presentation));
  const remote = presentation.entry.playlist.variants.filter(({ isRemote }) => isRemote);
  pass.isPartial = remote.length > 0;
  if (remote.length > 0) {
    const unread = `${remote.length} of the media playlists ${remote.length > 1 ? 'are' : 'is'} remote, and not fetched`;
    findings.check('playlistMedia', { unread }, { playlist: presentation.entry.name });
  }
  const measurements = yield* measureMedia(presentation, source, pass);
  visitSubjects(presentation, measurements, open, {
    inDetail: true,
    visit(subject, facts, _, at) {
      findings.check(subject, facts, at);
      if (subject === 'variant') variants.push(variantInfo(facts as VariantFacts));
      if (subject === 'mediaPlaylist' && plots) plotBitRate((facts as SiblingFacts).media, plots);
    },
  });
}

function plotBitRate({ name, segments }: MediaPlaylistFacts, plots: Plots): void {
  let time = 0;
  for (const { segment, bytes = Number.NaN } of segments) {
    const rate = (8 * bytes) / segment.duration / 1e6;
    if (Number.isFinite(rate)) plots.add(name, 'Segment bit rate', 'Mbit/s', time, rate);
    time += Math.max(0, segment.duration);
  }
}
