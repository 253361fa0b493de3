/** RFC 8216 section 3: the formats of HLS segments, which only their bytes tell apart. */

import { startsLikeMp4 } from '../../containers/mp4/read/box.ts';
import { BARE_PACKETS, findFraming } from '../../containers/ts/packet/framing.ts';
import { PACKET_BYTES } from '../../containers/ts/packet/packet.ts';
import { malformed } from '../../errors.ts';
import { codecsOfFrame } from '../../media/audio-frames.ts';
import { list } from '../../phrases.ts';

export const SEGMENT_FORMAT_NAMES = { ts: 'MPEG-TS', mp4: 'fMP4', audio: 'packed audio', text: 'WebVTT' } as const;

export type SegmentFormat = keyof typeof SEGMENT_FORMAT_NAMES;

/** Enough for all the sync bytes that show a transport stream, wherever in the first packet they begin. */
export const SEGMENT_HEAD_BYTES = 2048;

/** `head` is the start of a file: SEGMENT_HEAD_BYTES or more, or else all of it. */
export function segmentFormatOf(head: Buffer): SegmentFormat {
  if (startsLikeMp4(head)) return 'mp4';
  if (findFraming(head, 0, PACKET_BYTES, true) === BARE_PACKETS) return 'ts';
  if (head.toString('latin1', 0, 3) === 'ID3' || codecsOfFrame(head)) return 'audio';
  if (/^(\uFEFF?WEBVTT|\s*$)/.test(head.toString('utf8', 0, 16))) return 'text';
  throw malformed(`it is not ${list(Object.values(SEGMENT_FORMAT_NAMES), 'or')}`);
}
