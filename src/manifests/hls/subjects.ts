/** Visits every subject of the HLS rules. `check` reports their findings, and `fix` makes their edits. */

import type { Place } from '../../events.ts';
import type { Facts, Subject } from '../../rules/rule.ts';
import { groupOf, ladderFacts } from './ladder.ts';
import type { Measurements } from './measure.ts';
import type { Variant } from './playlist.ts';
import { mediaPlaylistFacts, segmentFacts } from './playlist-facts.ts';
import { type HlsPresentation, isRemote, type NamedPlaylist, type OpenDocument, playlistsOf } from './presentation.ts';
import { isAudioOrVideo } from './rules/shared.ts';

export interface SubjectVisitor {
  /** `playlist` is the one that an edit would be made to. */
  visit<On extends Subject>(subject: On, facts: Facts[On], playlist: NamedPlaylist, at: Place): void;
  /** Whether to go through every segment and tag too. No rule on them has an edit. */
  inDetail: boolean;
}

/** `open` gives the files beside the playlists, whose names a new playlist must not take. */
export function visitSubjects(
  presentation: HlsPresentation,
  measurements: Measurements,
  open: OpenDocument,
  visitor: SubjectVisitor,
): void {
  const { entry, links } = presentation;
  const { visit } = visitor;
  const playlists = mediaPlaylistFacts(presentation, measurements);
  for (const named of playlistsOf(presentation)) {
    visit('playlist', { playlist: named.playlist }, named, { playlist: named.name });
    if (visitor.inDetail) visitText(named, visitor);
  }
  const placeOf = ({ tag, uri }: Variant): Place => ({ playlist: entry.name, line: tag.value.line, variant: uri });
  for (const [variant, link] of links)
    if (!isRemote(variant)) visit('link', { variant, ...link }, entry, placeOf(variant));

  const played = [...playlists.values()].filter(isAudioOrVideo);
  const siblings = {
    reference: played.find(({ kind }) => kind === 'video'),
    longestTarget: played.reduce((longest, { playlist }) => Math.max(longest, playlist.targetDuration ?? 0), 0),
    isAlone: !entry.playlist.isMultivariant,
  };
  for (const [named, media] of playlists) {
    visit('mediaPlaylist', { media, ...siblings }, named, { playlist: media.name });
    for (const facts of visitor.inDetail ? segmentFacts(media, siblings.reference) : []) {
      const at = { playlist: media.name, line: facts.segment.line };
      if (media.kind !== 'iFrames') visit('mediaSegment', facts, named, at);
      else if (facts.file && media.contents?.video.length) visit('iFrameSegment', facts, named, at);
    }
  }
  if (siblings.isAlone) return;

  const ladder = ladderFacts(presentation, playlists, open);
  for (const facts of [...ladder.variants, ...ladder.iFrames]) visit('variant', facts, entry, placeOf(facts.variant));
  visit('ladder', ladder, entry, { playlist: entry.name });
}

function visitText(named: NamedPlaylist, { visit }: SubjectVisitor): void {
  const { playlist, name } = named;
  const groups = new Set(playlist.tags.filter((tag) => tag.name === 'MEDIA').map(groupOf));
  for (const fault of [...playlist.faults, undefined])
    visit('playlistFault', { fault }, named, { playlist: name, line: fault?.line });
  for (const tag of playlist.tags)
    visit('playlistTag', { tag, playlist, groups }, named, { playlist: name, line: tag.value.line });
}
