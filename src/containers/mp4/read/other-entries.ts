/** The codec strings of sample entries that are neither HEVC nor H.264. */

import { hexByte, NO_BYTES } from '../../../bits/bytes.ts';
import { BitReader } from '../../../bits/reader.ts';
import { ifReadable } from '../../../errors.ts';
import { codecsOfAudioConfig } from '../../../media/audio-frames.ts';
import type { Box } from './box.ts';
import { bodyAt } from './box.ts';
import { entryType } from './sample-entry.ts';

/** ISO/IEC 14496-12 12.2.3: the bytes of an audio sample entry ahead of its boxes, by QuickTime's version of it. */
const AUDIO_ENTRY_BYTES = [28, 44, 64];
/** The sample entry types that are whole codec strings, with no parameters. */
const WHOLE_STRINGS = ['ac-3', 'ec-3', 'Opus', 'fLaC', 'alac', 'wvtt'];

/** ISO/IEC 14496-1 7.2.2.1 and 7.2.6.6: descriptor tags, and values of objectTypeIndication. */
const ES_DESCRIPTOR = 3;
const DECODER_CONFIG = 4;
const DECODER_SPECIFIC_INFO = 5;
const MPEG4_AUDIO = 0x40;
const MPEG_AUDIO = [0x69, 0x6b];

/** `type` is that of frma if the entry is encrypted. `codecs` is absent if it needs fields that are not parsed. */
export function readOtherEntry(entry: Box): { type: string; codecs?: string } {
  const isAudio = entry.type === 'mp4a' || entry.type === 'enca';
  const boxes = isAudio ? entry.body.subarray(AUDIO_ENTRY_BYTES[entry.body[9]]) : NO_BYTES;
  const type = bodyAt(boxes, 'sinf', 'frma')?.toString('latin1', 0, 4) ?? entryType(entry);
  const esds = type === 'mp4a' ? bodyAt(boxes, 'esds') : undefined;
  if (esds) return { type, codecs: ifReadable(() => codecsOfEsds(esds)) };
  // An image profile of IMSC has another string, and HLS does not take it.
  if (type === 'stpp' && !entry.body.includes('/image')) return { type, codecs: 'stpp.ttml.im1t' };
  return { type, codecs: WHOLE_STRINGS.includes(type) ? type : undefined };
}

function codecsOfEsds(esds: Buffer): string {
  const bits = new BitReader(esds.subarray(4), 'esds');
  const enter = (tag: number): void => {
    if (bits.u(8, 'tag') !== tag) bits.fail(`it lacks descriptor ${tag}`);
    while (bits.u(8, 'sizeOfInstance') >= 0x80);
  };
  enter(ES_DESCRIPTOR);
  bits.skip(16, 'ES_ID');
  const flags = bits.u(8, 'streamPriority');
  if (flags & 0x80) bits.skip(16, 'dependsOn_ES_ID');
  if (flags & 0x40) bits.skip(8 * bits.u(8, 'URLlength'), 'URLstring');
  if (flags & 0x20) bits.skip(16, 'OCR_ES_Id');
  enter(DECODER_CONFIG);
  const objectType = bits.u(8, 'objectTypeIndication');
  if (MPEG_AUDIO.includes(objectType)) return 'mp4a.40.34';
  if (objectType !== MPEG4_AUDIO) return `mp4a.${hexByte(objectType)}`;
  bits.skip(96, 'avgBitrate');
  enter(DECODER_SPECIFIC_INFO);
  return codecsOfAudioConfig(bits.bytes(2, 'AudioSpecificConfig'));
}
