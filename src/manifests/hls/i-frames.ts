/** RFC 8216 4.3.3.6: writes an I-frame playlist, as byte ranges into the segments of a media playlist. */

import { wholeCodecs } from '../codec-list.ts';
import { secondsOfDate } from '../dates.ts';
import type { Contents, Keyframe, SegmentContent } from '../segments/contents.ts';
import { resolutionOf, showBitRate, videoRangeOf } from './attributes.ts';
import { bitRatesOf } from './bit-rates.ts';
import { keyframesIn, type MeasuredSegment } from './contents.ts';
import type { NewPlaylist } from './edits.ts';
import type { Playlist, PlaylistSegment, Variant } from './playlist.ts';
import type { OpenDocument } from './presentation.ts';
import { tagName } from './syntax.ts';
import { showAttributes, type Tag } from './tags.ts';

export interface IFrameSource {
  /** The line of the multivariant playlist that names the media playlist. */
  variant: Variant;
  playlist: Playlist;
  segments: readonly MeasuredSegment[];
  contents: Contents;
}

interface Entry {
  /** The tags to write ahead of its EXTINF. */
  tags: string[];
  uri: string;
  keyframe: Keyframe;
  /** In seconds, by the durations of the media playlist. */
  time: number;
}

/** Marks the I-frame playlists that this tool wrote. Only a file with this line may be overwritten. */
const SIGNATURE = '# I-frame playlist written by hevc-signal';

/** The attributes that an I-frame variant copies from its variant. They say where and on what it may play. */
const INHERITED = ['HDCP-LEVEL', 'ALLOWED-CPC', 'REQ-VIDEO-LAYOUT', 'PATHWAY-ID', 'SCORE'];

/** Undefined if there is no keyframe that a byte range can hold, or the URIs cannot be written without variables. */
export function iFramePlaylist(source: IFrameSource, open: OpenDocument): NewPlaylist | undefined {
  const entries = entriesOf(source);
  const end = source.segments.reduce((sum, { segment }) => sum + segment.duration, 0);
  const segments = entries.map(({ keyframe, time }, i) => ({
    duration: +((entries[i + 1]?.time ?? end) - time).toFixed(6),
    bytes: keyframe.to - keyframe.from,
  }));
  const target = segments.reduce((longest, { duration }) => Math.max(longest, Math.round(duration)), 1);
  const rates = bitRatesOf(segments, target);
  const body = entries.flatMap(({ tags, uri, keyframe }, i) => [
    ...tags,
    `#EXTINF:${segments[i].duration.toFixed(6)},`,
    `#EXT-X-BYTERANGE:${segments[i].bytes}@${keyframe.from}`,
    uri,
  ]);
  const contents = { ...source.contents, others: [] };
  const codecs = wholeCodecs(contents, { unread: [] });
  const { playlist, variant } = source;
  const dateRanges = playlist.tags.flatMap((tag) => (tag.name === 'DATERANGE' ? lineOf(playlist, tag) : []));
  if (!rates || !codecs || [...body, ...dateRanges].some((line) => line.includes('{$'))) return undefined;
  const { uri, url } = freeName(source, open);
  const attributes = showAttributes({
    BANDWIDTH: showBitRate(rates.widePeak),
    'AVERAGE-BANDWIDTH': showBitRate(rates.average),
    CODECS: codecs,
    RESOLUTION: resolutionOf(contents),
    // Of video that states no transfer, only the variant can tell.
    'VIDEO-RANGE': videoRangeOf(contents) ?? variant.tag.attributes['VIDEO-RANGE'],
    ...Object.fromEntries(INHERITED.map((name) => [name, variant.tag.attributes[name]])),
    URI: uri,
  });
  // 6.2.4: the playlists of a presentation have the same type, dates and date ranges.
  const shared = ['DISCONTINUITY-SEQUENCE', 'PLAYLIST-TYPE'].flatMap((name) => playlist.tag(name) ?? []);
  const head = [
    '#EXTM3U',
    '#EXT-X-VERSION:5',
    SIGNATURE,
    `#EXT-X-TARGETDURATION:${target}`,
    '#EXT-X-MEDIA-SEQUENCE:0',
    ...shared.map((tag) => lineOf(playlist, tag)),
    '#EXT-X-I-FRAMES-ONLY',
  ];
  return {
    url,
    tag: `#EXT-X-I-FRAME-STREAM-INF:${attributes}`,
    lines: [...head, ...body, ...dateRanges, '#EXT-X-ENDLIST'],
  };
}

/** Picks an unused name beside the media playlist, so that the same relative URIs lead to the segments. */
function freeName({ variant }: IFrameSource, open: OpenDocument): { uri: string; url: URL } {
  for (let count = 1; ; count++) {
    const ending = `-iframes${count > 1 ? count : ''}.m3u8`;
    const uri = variant.uri.replace(/(\.m3u8?)?(?=[?#]|$)/i, ending);
    const url = new URL(uri, variant.stated.by);
    if (open(url)?.includes(SIGNATURE) !== false) return { uri, url };
  }
}

function entriesOf({ playlist, segments }: IFrameSource): Entry[] {
  const entries: Entry[] = [];
  let tags: string[] = [];
  let time = 0;
  /** The time of the latest discontinuity, until the next keyframe, which is shown from that time. */
  let runStart: number | undefined = 0;
  let before: PlaylistSegment | undefined;
  /** The date of time 0 in milliseconds, by the latest EXT-X-PROGRAM-DATE-TIME. NaN once a keyframe has used it. */
  let origin = Number.NaN;
  for (const { segment, file, content } of segments) {
    if (segment.date !== undefined) origin = 1000 * (secondsOfDate(segment.date) - time);
    else if (segment.discontinuity) origin = Number.NaN;
    if (segment.discontinuity) {
      tags.push('#EXT-X-DISCONTINUITY');
      runStart = time;
    }
    const keyframes = file && content ? keyframesIn(file, content.offset, content.end) : [];
    for (const keyframe of keyframes.filter(({ isRap }) => isRap)) {
      const within = (keyframe.time ?? Number.NaN) - (content?.times?.first ?? Number.NaN);
      if (!(within >= 0 && within < segment.duration)) continue;
      if (segment.keys !== before?.keys) tags.push(...keyTags(playlist, segment, before));
      if (runStart !== undefined || segment.init !== before?.init) tags.push(...mapTags(segment, content));
      const shownFrom = runStart ?? time + within;
      const date = new Date(Math.round(origin + 1000 * shownFrom)).toJSON();
      if (date) tags.push(`#EXT-X-PROGRAM-DATE-TIME:${date}`);
      entries.push({ tags, uri: segment.uri, keyframe, time: shownFrom });
      origin = Number.NaN;
      tags = [];
      runStart = undefined;
      before = segment;
    }
    time += segment.duration;
  }
  return entries;
}

function keyTags(playlist: Playlist, { keys }: PlaylistSegment, before: PlaylistSegment | undefined): string[] {
  if (keys.length === 0) return before?.keys.length ? ['#EXT-X-KEY:METHOD=NONE'] : [];
  return keys.map((tag) => lineOf(playlist, tag));
}

/** The text of a tag of the media playlist, with its variables substituted. */
function lineOf(playlist: Playlist, { name, value }: Tag): string {
  return `#${tagName(name)}:${playlist.substitute(playlist.text.decode(value.text), value.line)}`;
}

/** A transport stream without EXT-X-MAP has its PAT and PMT at the start of each segment. */
function mapTags({ init, uri }: PlaylistSegment, content: SegmentContent | undefined): string[] {
  const tables = content?.tablesEnd === undefined ? undefined : { first: content.offset, last: content.tablesEnd - 1 };
  const range = init ? init.ranges[0] : tables;
  if (!init && !range) return [];
  const BYTERANGE = range && `${(range.last ?? 0) + 1 - range.first}@${range.first}`;
  return [`#EXT-X-MAP:${showAttributes({ URI: init?.uri ?? uri, BYTERANGE })}`];
}
