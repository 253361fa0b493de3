/** What the segments of a rendition are found to hold. */

import type { Rpu } from '../../video/dolby-vision.ts';
import type { Deadlines } from './deadlines.ts';
import type { SegmentFormat } from './formats.ts';
import type { VideoTraits } from './traits.ts';

/** A track that has no `VideoTraits`. */
export interface OtherFormat {
  kind: 'video' | 'audio' | 'text';
  container: SegmentFormat;
  /** Its sample entry or stream type, and its codec string if that is known. */
  type: string;
  codecs?: string;
}

export interface Contents {
  video: VideoTraits[];
  others: OtherFormat[];
  /** Each frame rate that the video sustains. */
  frameRates: number[];
  /** What the Dolby Vision RPUs show, if the video has any. */
  rpu?: Pick<Rpu, 'profile'>;
  hasHdr10Plus: boolean;
  /** Whether it has HDR10+, or some of its metadata is unread or may be encrypted. */
  mayHaveHdr10Plus: boolean;
  /** Whether its SEI carries an LCEVC enhancement. */
  isEnhanced: boolean;
}

/** The decode times of a segment's video, or else of its first audio or text track, in seconds. */
export interface Times {
  first: number;
  last: number;
  /** Where the last sample ends. Only MP4 says so. */
  end?: number;
  /** The shortest and the longest step between decode times. */
  shortest: number;
  longest: number;
  /** In MP4: the earliest and the latest presentation time of a sample, after the edit list. */
  earliest?: number;
  latest?: number;
}

export interface SegmentContent {
  /** Where it lies in its file. */
  offset: number;
  end: number;
  container: SegmentFormat;
  /** The ids and types of its video and audio tracks, and how many of them are audio. */
  tracks?: { names: string; audio: number };
  times?: Times;
  /** In MP4: how many of its bytes a decoder needs by when. */
  deadlines?: Deadlines;
  /** The format of its first picture, and what kind of picture that is. */
  video?: VideoTraits;
  start?: 'IDR' | 'other RAP' | 'open GOP' | 'no RAP';
  /** Of a transport stream: whether it has a PAT, the offset after its first PMT, and how many programs it has. */
  hasPat?: boolean;
  tablesEnd?: number;
  programs?: number;
  /** In fMP4: why a track fragment cannot be played apart from the rest of its file, such as a missing tfdt. */
  fragmentFault?: string;
  /** In WebVTT: whether the segment has X-TIMESTAMP-MAP. */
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
  /** Its name in a report. */
  name: string;
  segments: SegmentContent[];
  keyframes: Keyframe[];
  /** Set where nothing is known of the file from this offset on. */
  readUpTo?: number;
}
