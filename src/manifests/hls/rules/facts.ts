/** What the rules on an HLS presentation look at. */

import type { Movie } from '../../../containers/mp4/read/movie.ts';
import type { FileFacts } from '../../rules.ts';
import type { Contents, OtherFormat } from '../../segments/contents.ts';
import type { BitRates } from '../bit-rates.ts';
import type { MeasuredSegment } from '../contents.ts';
import type { NewPlaylist, PlaylistEdit } from '../edits.ts';
import type { Playlist, Variant } from '../playlist.ts';
import type { NamedPlaylist } from '../presentation.ts';
import type { Fault } from '../syntax.ts';
import type { Tag } from '../tags.ts';

export interface MediaPlaylistFacts extends NamedPlaylist {
  /** What the media holds, or if that was not read, what the tag that names it says. Absent when neither tells. */
  kind?: 'video' | 'audio' | 'subtitles' | 'iFrames';
  segments: MeasuredSegment[];
  /** The sum of the EXTINF durations. */
  seconds: number;
  /** Absent unless all its media has been read. */
  contents?: Contents;
  /** Absent unless it has ended, and the size of each segment is known. */
  rates?: BitRates;
  /** Whether EXT-X-INDEPENDENT-SEGMENTS applies to it. */
  isIndependent: boolean;
}

/** A media playlist among the others of its presentation. */
export interface SiblingFacts {
  media: MediaPlaylistFacts;
  /** The first playlist of video, or else of audio, which the others are compared with. */
  reference?: MediaPlaylistFacts;
  /** The longest target duration among the video and audio playlists. */
  longestTarget: number;
  /** The first playlist that has each of the tags that all must share. */
  firstWith: ReadonlyMap<string, MediaPlaylistFacts | undefined>;
  /** Whether the multivariant playlist could say that all its segments are independent. */
  allOpenWithIdr: boolean;
  /** Whether it was given by itself, with no multivariant playlist. */
  isAlone: boolean;
}

export interface SegmentFacts extends MeasuredSegment {
  media: MediaPlaylistFacts;
  /** The segment before it, unless a discontinuity or a gap lies between them. */
  previous?: MeasuredSegment;
  /** In seconds: the largest error in the summed EXTINF of any run of segments that ends here, and one frame. */
  drift?: { seconds: number; frame: number };
}

/** An EXT-X-STREAM-INF or EXT-X-I-FRAME-STREAM-INF tag, with all that a player may play for it. */
export interface VariantFacts {
  variant: Variant;
  attributes: Tag['attributes'];
  isIFrames: boolean;
  media?: MediaPlaylistFacts;
  /** The contents of the variant's playlist and of its groups, as far as they have been read. */
  contents: Contents;
  unread: OtherFormat['kind'][];
  /** The highest bit rates of any playable combination of renditions. */
  rates?: BitRates;
  /** Whether any variant of the presentation is HDR. */
  amongHdr: boolean;
}

export interface LadderFacts {
  playlist: Playlist;
  mediaPlaylists: MediaPlaylistFacts[];
  /** The EXT-X-STREAM-INF variants. `video` are those among them that are known to have video. */
  variants: VariantFacts[];
  video: VariantFacts[];
  iFrames: VariantFacts[];
  /** Whether all the video has been read. */
  isWhole: boolean;
  /** The missing I-frame playlists that `fix` can write, each with the variant that it is made from. */
  writable(): { of: VariantFacts; playlist: NewPlaylist }[];
}

export interface PlaylistFacts {
  playlist: Playlist;
  /** Its EXT-X-MEDIA tags, by `groupOf`. */
  groups: ReadonlyMap<string, readonly Tag[]>;
}

export interface HlsFacts {
  playlist: PlaylistFacts;
  /** Each syntax fault of a playlist, and then once without a fault, so that the rules count as exercised. */
  playlistFault: { fault?: Fault };
  playlistTag: PlaylistFacts & { tag: Tag };
  /** Each playlist that the multivariant playlist names, unless it is remote. */
  link: { variant: Variant; to?: NamedPlaylist; problem?: string };
  /** Each playlist. `unread` says why some of its media is not read. */
  playlistMedia: { unread?: string };
  /** Each file of a media playlist, and again each that has byte ranges, at the line of the first that does not fit. */
  listedFile: FileFacts;
  rangedFile: FileFacts;
  initSection: { movie: Movie };
  /** Each join of two MPEG-TS segments, and again with `pid` for each continuity counter that jumps there. */
  segmentCounters: { pid?: number };
  mediaPlaylist: SiblingFacts;
  /** Each segment. For one of an I-frame playlist, `content` has only the container, its tables and its faults. */
  mediaSegment: SegmentFacts;
  iFrameSegment: MeasuredSegment;
  variant: VariantFacts;
  ladder: LadderFacts & Pick<SiblingFacts, 'allOpenWithIdr'>;
}

export interface HlsEdits {
  playlist: PlaylistEdit;
  playlistTag: PlaylistEdit;
  segmentCounters: { renumber: true };
  mediaPlaylist: PlaylistEdit;
  variant: PlaylistEdit;
  ladder: PlaylistEdit;
}

declare module '../../../rules/rule.ts' {
  interface Facts extends HlsFacts {}
  interface Edits extends HlsEdits {}
}
