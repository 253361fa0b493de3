/** Edits to the NAL units of a sample, as bytes, wherever that sample is listed. */
import { NO_BYTES, type Splice, uint } from '../bits/bytes.ts';
import type { NalEdit } from '../video/access-unit-edit.ts';
import type { VideoSample } from './sample-reader.ts';

export function spliceOf({ nal, replace, units }: NalEdit): Splice {
  const pieces = units.flatMap((unit) => [uint(nal.prefixLength, unit.length), unit]);
  return {
    from: nal.start,
    to: replace ? nal.end : nal.start,
    insert: units.length > 0 ? Buffer.concat(pieces) : NO_BYTES,
  };
}

export function growthBy({ nal, replace, units }: NalEdit): number {
  return units.reduce((sum, { length }) => sum + nal.prefixLength + length, replace ? nal.start - nal.end : 0);
}

export function growthByAll(edits: readonly NalEdit[]): number {
  return edits.reduce((sum, edit) => sum + growthBy(edit), 0);
}

/** Whether an edit of this sample may be impossible, so that `objectionTo` has to be asked. */
export function isHardToEdit({ entry }: VideoSample, counted: string | undefined): boolean {
  return entry.record?.lengthSize === 1 || counted !== undefined;
}

/** The reason why a sample cannot be edited, if any. `counted` names a box, such as `subs`, that depends on its size. */
export function objectionTo(
  { sample }: VideoSample,
  edits: readonly NalEdit[],
  counted: string | undefined,
): string | undefined {
  if (edits.some(({ nal, units }) => units.some(({ length }) => length >= 2 ** (8 * nal.prefixLength))))
    return `the sample at byte ${sample.start} has NAL unit lengths too narrow for its parameter sets`;
  if (counted === undefined || !edits.some((edit) => growthBy(edit) !== 0)) return undefined;
  return `${counted}, which the edits would move`;
}
