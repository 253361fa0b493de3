/** Visits every subject of the HLS rules. `check` reports their findings, and `fix` makes their edits. */

import type { Place } from '../../events.ts';
import type { Facts, Subject } from '../../rules/rule.ts';
import { segmentAt } from '../segments/summary.ts';
import { groupOf, ladderFacts } from './ladder.ts';
import type { Measurements } from './measure.ts';
import type { Variant } from './playlist.ts';
import { mediaPlaylistFacts, segmentFacts } from './playlist-facts.ts';
import { type HlsPresentation, type NamedPlaylist, type OpenDocument, playlistsOf } from './presentation.ts';
import type { SegmentFacts } from './rules/facts.ts';
import { isAudioOrVideo, isMeasured, opensWithIdr } from './rules/shared.ts';
import type { Tag } from './tags.ts';

export interface SubjectVisitor {
  /** `playlist` is the one that an edit would be made to. */
  visit<On extends Subject>(subject: On, facts: Facts[On], playlist: NamedPlaylist, at: Place): void;
  /** Whether to go through every segment and syntax fault too. No rule on them has an edit. */
  inDetail: boolean;
}

/** RFC 8216 6.2.4: if one media playlist has one of these, the others must have it too. */
const SHARED_TAGS = ['PLAYLIST-TYPE', 'PROGRAM-DATE-TIME', 'SERVER-CONTROL'];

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
  for (const named of playlistsOf(presentation)) visitText(named, visitor);
  const placeOf = ({ tag, uri }: Variant): Place => ({ playlist: entry.name, line: tag.value.line, variant: uri });
  for (const [variant, link] of links)
    if (!variant.isRemote) visit('link', { variant, ...link }, entry, placeOf(variant));

  const all = [...playlists.values()];
  const played = all.filter(isAudioOrVideo);
  const ladder = entry.playlist.isMultivariant ? ladderFacts(presentation, playlists, open) : undefined;
  const allOpenWithIdr =
    ladder !== undefined &&
    isMeasured(ladder) &&
    played.every((media) => media.kind !== 'video' || opensWithIdr(media));
  const siblings = {
    reference: played.find(({ kind }) => kind === 'video') ?? played[0],
    longestTarget: played.reduce((longest, { playlist }) => Math.max(longest, playlist.targetDuration ?? 0), 0),
    firstWith: new Map(SHARED_TAGS.map((tag) => [tag, all.find(({ playlist }) => playlist.has(tag))])),
    allOpenWithIdr,
    isAlone: !ladder,
  };
  for (const [named, media] of playlists) {
    visit('mediaPlaylist', { media, ...siblings }, named, { playlist: media.name });
    for (const facts of visitor.inDetail ? segmentFacts(media, siblings.reference) : []) {
      const at = { playlist: media.name, line: facts.segment.line };
      const isIFrame = media.kind === 'iFrames';
      visit('mediaSegment', isIFrame ? iFrameFacts(facts) : facts, named, at);
      if (isIFrame && facts.file && media.contents?.video.length) visit('iFrameSegment', facts, named, at);
    }
  }
  if (!ladder) return;

  for (const facts of [...ladder.variants, ...ladder.iFrames]) visit('variant', facts, entry, placeOf(facts.variant));
  visit('ladder', { ...ladder, allOpenWithIdr }, entry, { playlist: entry.name });
}

function visitText(named: NamedPlaylist, { visit, inDetail }: SubjectVisitor): void {
  const { playlist, name } = named;
  const groups = new Map<string, Tag[]>();
  for (const tag of playlist.tagsNamed('MEDIA'))
    if (!groups.get(groupOf(tag))?.push(tag)) groups.set(groupOf(tag), [tag]);
  visit('playlist', { playlist, groups }, named, { playlist: name });
  for (const fault of inDetail ? [...playlist.faults, undefined] : [])
    visit('playlistFault', { fault }, named, { playlist: name, line: fault?.line });
  for (const tag of playlist.tags)
    visit('playlistTag', { tag, playlist, groups }, named, { playlist: name, line: tag.value.line });
}

/**
 * An I-frame segment is one picture, so nothing runs on from it to the next. A player takes its PAT and PMT from the
 * start of its file (4.3.3.6).
 */
function iFrameFacts({ segment, bytes, file, media }: SegmentFacts): SegmentFacts {
  const within = file && segmentAt(file, segment.ranges[0]?.first ?? 0);
  if (!within) return { segment, bytes, media };
  const { offset, end, container, fragmentFault } = within;
  const { hasPat, tablesEnd, programs } = file.segments[0];
  return { segment, bytes, media, content: { offset, end, container, fragmentFault, hasPat, tablesEnd, programs } };
}
