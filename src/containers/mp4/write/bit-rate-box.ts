/** ISO/IEC 14496-12 8.5.2.2: keeps the bounds in btrt true of samples that grow. Those of samples that shrink still hold. */

import type { Box } from '../read/box.ts';
import { fieldOf } from '../read/box.ts';
import type { SampleEntry } from '../read/sample-entry.ts';
import type { BoxEditor } from './box-editor.ts';

/** How the samples of one sample entry grow. */
export interface Growth {
  /** The most bytes that any one gains, and the bytes that they gain each second. */
  perSample: number;
  perSecond: number;
}

const [BUFFER_SIZE_AT, MAX_BITRATE_AT, AVG_BITRATE_AT] = [0, 4, 8];

export function bitRateBox({ box }: SampleEntry): Box | undefined {
  return box.children.find(({ type, body }) => type === 'btrt' && body.length >= 12);
}

/** A field of 0 states nothing, and stays. */
export function followGrowth(editor: BoxEditor, entry: SampleEntry, { perSample, perSecond }: Growth): void {
  const btrt = bitRateBox(entry);
  const raise = (at: number, more: number): void => {
    const stated = btrt && fieldOf(btrt, at, 4);
    if (stated && more > 0) editor.set(btrt, at, 4, Math.min(stated + Math.ceil(more), 2 ** 32 - 1));
  };
  raise(BUFFER_SIZE_AT, perSample);
  raise(MAX_BITRATE_AT, 8 * Math.max(perSample, perSecond));
  raise(AVG_BITRATE_AT, 8 * perSecond);
}

/** Whether a sample of `size` bytes fits bufferSizeDB, and no longer does once it gains `more` bytes beyond those. */
export function outgrowsBuffer(entry: SampleEntry, size: number, more: number): boolean {
  const btrt = more > 0 ? bitRateBox(entry) : undefined;
  const room = btrt ? fieldOf(btrt, BUFFER_SIZE_AT, 4) - size : -1;
  return room >= 0 && more > room;
}
