/** The RFC 6381 codec strings of audio, from the header of a frame or from its decoder configuration. */

import { BitReader } from '../bits/reader.ts';

/** MPEG-1 and MPEG-2 audio, by the two bits of its layer, as an MPEG-4 audio object type. */
const OBJECT_TYPE_OF_LAYER = [0, 34, 33, 32];
/** ATSC A/52 Annex E: AC-3 has a bsid of at most 10. */
const MAX_AC3_BSID = 10;

/** Undefined unless the bytes begin with a frame of AAC in ADTS, MPEG audio, AC-3 or E-AC-3. */
export function codecsOfFrame(frame: Buffer): string | undefined {
  if (frame.length < 6) return undefined;
  if (frame.readUInt16BE(0) === 0x0b77) return frame[5] >> 3 > MAX_AC3_BSID ? 'ec-3' : 'ac-3';
  if (frame[0] !== 0xff || frame[1] < 0xe0) return undefined;
  // ADTS has a layer of 0, and a profile that is one less than the object type.
  return `mp4a.40.${OBJECT_TYPE_OF_LAYER[(frame[1] >> 1) & 3] || (frame[2] >> 6) + 1}`;
}

/** ISO/IEC 14496-3 1.6.2.1: from an AudioSpecificConfig. */
export function codecsOfAudioConfig(config: Buffer): string {
  const bits = new BitReader(config, 'AudioSpecificConfig');
  const type = bits.u(5, 'audioObjectType');
  return `mp4a.40.${type === 31 ? 32 + bits.u(6, 'audioObjectTypeExt') : type}`;
}

/** RFC 8216 3.4: packed audio is frames behind ID3 tags. Returns what follows those. */
export function afterId3Tags(bytes: Buffer): Buffer {
  let at = 0;
  while (bytes.toString('latin1', at, at + 3) === 'ID3' && at + 10 <= bytes.length)
    at += 10 + bytes.subarray(at + 6, at + 10).reduce((size, byte) => size * 128 + (byte & 127), 0);
  return bytes.subarray(at);
}
