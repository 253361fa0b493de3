/** ISO/IEC 14496-12 8.5.2.2: raises the bounds in btrt when samples grow. If samples shrink, the old bounds hold. */

import type { Box } from '../read/box.ts';
import { fieldOf } from '../read/box.ts';
import type { SampleEntry } from '../read/sample-entry.ts';
import type { BoxEditor } from './box-editor.ts';

/** How the samples of one sample entry grow. */
export interface Growth {
  /** In bytes: the largest gain of any one sample, and the gain of all samples per second. */
  perSample: number;
  perSecond: number;
}

const [BUFFER_SIZE_AT, MAX_BITRATE_AT, AVG_BITRATE_AT] = [0, 4, 8];

export function bitRateBox({ box }: SampleEntry): Box | undefined {
  return box.children.find(({ type, body }) => type === 'btrt' && body.length >= 12);
}

/** Raises bufferSizeDB, maxBitrate and avgBitrate. A field that is 0 states nothing, and stays 0. */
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

/** Whether a sample of `size` bytes fits bufferSizeDB, but would not with `more` bytes added. */
export function outgrowsBuffer(entry: SampleEntry, size: number, more: number): boolean {
  const btrt = more > 0 ? bitRateBox(entry) : undefined;
  const room = btrt ? fieldOf(btrt, BUFFER_SIZE_AT, 4) - size : -1;
  return room >= 0 && more > room;
}
