/** What the segments of a media playlist are found to hold. */

import { countUpTo } from '../../bits/number-queue.ts';
import type { Dimensions } from '../../containers/mp4/read/sample-entry.ts';
import type { DolbyVisionRecord } from '../../video/dolby-vision.ts';
import type { Codec } from '../../video/nal.ts';
import type { PlaylistSegment } from './playlist.ts';
import type { Container } from './segment-formats.ts';

export interface VideoTraits extends Dimensions {
  codec: Codec;
  container: Container;
  /** RFC 6381. */
  codecs: string;
  /** `brand` is that of a compatible base layer, if the record agrees with the video. */
  dolbyVision?: DolbyVisionRecord & { codecs: string; brand?: string };
  /** Whether it is Dolby Vision profile 5, by its record or by its RPUs. */
  isProfile5: boolean;
  profileIdc: number;
  levelIdc: number;
  highTier: boolean;
  /** With the crop of its sample entry, in square samples, and turned as its track says. */
  display: Dimensions;
  colourPrimaries: number;
  /** With the alternative transfer characteristics SEI, and without it. */
  transfer: number;
  vuiTransfer: number;
}

/** A track that is neither HEVC nor H.264. */
export interface OtherFormat {
  kind: 'video' | 'audio' | 'text';
  container: Container;
  /** Its sample entry or stream type, and its codec string if that is known. */
  type: string;
  codecs?: string;
}

export interface Contents {
  video: VideoTraits[];
  others: OtherFormat[];
  /** Each that the video keeps for a while. */
  frameRates: number[];
  /** Whether the video has Dolby Vision RPUs. */
  hasRpu: boolean;
  /** Whether its SEI carries an LCEVC enhancement. */
  isEnhanced: boolean;
}

/** The decode times of a segment's video, or else of its first audio track, in seconds. */
export interface Times {
  first: number;
  last: number;
  /** Where the last sample ends. Only MP4 says so. */
  end?: number;
  /** From one time to the next. */
  shortest: number;
  longest: number;
}

export interface SegmentContent {
  /** Where it lies in its file. */
  offset: number;
  end: number;
  container: Container;
  /** The ids and types of its video and audio tracks, and how many of them are audio. */
  tracks?: { names: string; audio: number };
  times?: Times;
  /** The format of its first picture, and what kind of picture that is. */
  video?: VideoTraits;
  opening?: 'IDR' | 'other RAP' | 'open GOP' | 'no RAP';
  /** Of a transport stream: whether it has a PAT, the offset after its first PMT, and how many programs it has. */
  hasPat?: boolean;
  tablesEnd?: number;
  programs?: number;
  /** Of fMP4: what keeps it from being played apart from the rest of its file. */
  fragmentFault?: string;
  /** Of WebVTT. */
  hasTimestampMap?: boolean;
}

/** An I picture, with the bytes that a player needs for it: in fMP4 from its moof box on, in MPEG-TS whole packets. */
export interface Keyframe {
  from: number;
  to: number;
  /** Its decode time in seconds. */
  time?: number;
  /** Whether decoding can start at it. */
  isRap: boolean;
}

/** Both lists are in the order of the file. */
export interface FileContent {
  segments: SegmentContent[];
  keyframes: Keyframe[];
  /** Set where nothing is known of the file from this offset on. */
  readUpTo?: number;
}

/** A media segment, with what is known of it. */
export interface MeasuredSegment {
  segment: PlaylistSegment;
  bytes?: number;
  file?: FileContent;
  content?: SegmentContent;
}

export function keyframesIn({ keyframes }: FileContent, from: number, to: number): Keyframe[] {
  const countBelow = (offset: number): number => countUpTo(keyframes, offset - 1, (own) => own.from);
  return keyframes.slice(countBelow(from), countBelow(to)).filter((own) => own.to <= to);
}

export function joinContents(all: readonly Contents[]): Contents {
  const distinct = <T>(items: T[]): T[] => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
  return {
    video: distinct(all.flatMap(({ video }) => video)),
    others: distinct(all.flatMap(({ others }) => others)),
    frameRates: distinct(all.flatMap(({ frameRates }) => frameRates)),
    hasRpu: all.some(({ hasRpu }) => hasRpu),
    isEnhanced: all.some(({ isEnhanced }) => isEnhanced),
  };
}

export function hasKind({ video, others }: Contents, kind: OtherFormat['kind']): boolean {
  return (kind === 'video' && video.length > 0) || others.some((format) => format.kind === kind);
}

/**
 * The seconds by which a segment begins after the one before it ends, or before it; 0 if it runs on. A transport stream
 * does not say how long its last sample lasts, so a gap that is no longer than its others, or than EXTINF allows, is none.
 */
export function timeJump(previous: MeasuredSegment, { content }: MeasuredSegment): number {
  const [before, now] = [previous.content?.times, content?.times];
  if (!before || !now) return 0;
  const step = Math.max(before.longest, now.longest);
  const jump = now.first - (before.end ?? before.last + step);
  if (now.first <= before.last) return jump || -step;
  if (before.end !== undefined) return jump > step / 2 ? jump : 0;
  return jump > step && now.first - before.first > previous.segment.duration * 1.01 + step ? jump : 0;
}
