/** Fast path: tells from the heads of its NAL units that a sample holds nothing but an ordinary picture. */

import { readUint } from '../bits/bytes.ts';
import { CODECS, isIrap } from '../video/codec.ts';
import { FIRST_WITH_PPS_0, LATER_WITH_PPS_0, sliceStartOf } from '../video/hevc/slice.ts';
import { readNalHeader } from '../video/nal.ts';
import { lengthSizeOf, type VideoEntry } from './track.ts';

/**
 * An ordinary sample is only slices that are not IRAP, their suffixes, and an AUD of their sub-layer. Two that have
 * the same shape, other than `varied`, look the same to every rule: one HEVC picture with PPS 0, no RPU and no
 * other layer.
 */
export type Shape = 'slices' | 'AUD and slices' | 'varied';

/** Undefined if the sample from `from` up to `to` is not ordinary. */
export function shapeOf(entry: VideoEntry, bytes: Buffer, from: number, to: number): Shape | undefined {
  const { codec } = entry;
  const prefixLength = lengthSizeOf(entry);
  let shape: Shape = codec === 'hevc' ? 'slices' : 'varied';
  let subLayer: number | undefined;
  let hasSlice = false;
  let at = from;
  while (at + prefixLength < to) {
    const leads = at === from;
    const headerAt = at + prefixLength;
    at = headerAt + readUint(bytes, at, prefixLength);
    const { kind, type, temporalId } = readNalHeader(codec, bytes, headerAt, Math.min(at, to));
    if (kind === 'suffix' || kind === 'rpu' || kind === 'layerSlice') {
      if (kind !== 'suffix' || !hasSlice) shape = 'varied';
      continue;
    }
    subLayer ??= temporalId;
    if (temporalId !== subLayer || (kind === 'slice' ? isIrap(CODECS[codec].pictureType(type)) : kind !== 'AUD'))
      return undefined;
    const firstAt = headerAt + CODECS.hevc.headerBytes;
    if (kind === 'AUD') shape = leads && shape === 'slices' ? 'AUD and slices' : 'varied';
    else if (firstAt >= at || sliceStartOf(bytes[firstAt]) !== (hasSlice ? LATER_WITH_PPS_0 : FIRST_WITH_PPS_0))
      shape = 'varied';
    hasSlice ||= kind === 'slice';
  }
  if (at !== to) return undefined;
  return hasSlice ? shape : 'varied';
}
