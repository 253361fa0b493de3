/** What the edits to a sample entry are worked out from. */

import type { ConfigRecord } from '../../mp4/config-record.ts';
import type { Track } from '../../mp4/movie.ts';
import { newRecord, withFormat, withParameterSets } from '../../mp4/record-edit.ts';
import { type Dimensions, lackingSets, type SampleEntry } from '../../mp4/sample-entry.ts';
import type { Codec } from '../../video/nal.ts';
import { isParameterSet, type Nal } from '../../video/nal.ts';
import { parameterSetId, readableSpss, type Sps } from '../../video/parameter-sets.ts';
import type { FirstSamples } from './facts.ts';

/** The one of `sets` that has the kind and the id of `nal`. Of several, the last is in force. */
export function replacementOf(codec: Codec, nal: Nal, sets: readonly Nal[]): Nal | undefined {
  const { kind } = nal;
  if (!isParameterSet(kind)) return undefined;
  const id = parameterSetId(codec, kind, nal.bytes);
  if (id === undefined) return undefined;
  return sets.findLast((set) => set.kind === kind && parameterSetId(codec, kind, set.bytes) === id);
}

/** The SPSs of the record that a picture can use. */
export function recordSpss({ codec, nals }: SampleEntry, { openingSets }: FirstSamples): Sps[] {
  const replaced = readableSpss(codec, openingSets);
  return readableSpss(codec, nals).filter(({ id }) => !replaced.some((sps) => sps.id === id));
}

/** Those, and the SPSs of the first samples. */
export function knownSpss(entry: SampleEntry, first: FirstSamples): Sps[] {
  return [...recordSpss(entry, first), ...readableSpss(entry.codec, first.inBandSets)];
}

/** The SPSs in the records of a track's other sample entries. */
export function otherSpss({ entries }: Track, entry: SampleEntry): Sps[] {
  return entries.flatMap((other) => (other && other.box !== entry.box ? readableSpss(other.codec, other.nals) : []));
}

export function largestSize(sizes: readonly Dimensions[]): Dimensions | undefined {
  const largest = (key: keyof Dimensions): number => Math.max(...sizes.map((size) => size[key]));
  return sizes.length > 0 ? { width: largest('width'), height: largest('height') } : undefined;
}

/** The lowest level that covers every SPS that is known. */
export function highestLevel(entry: SampleEntry, first: FirstSamples): number {
  return Math.max(first.format?.sps.levelIdc ?? 0, ...knownSpss(entry, first).map(({ levelIdc }) => levelIdc));
}

/** The record with the first parameter set of each id, those in band taking precedence. Absent without an SPS. */
export function recordFromSamples(entry: SampleEntry, first: FirstSamples): ConfigRecord | undefined {
  if (!first.format) return undefined;
  const byId = new Map<string, Nal>();
  for (const nal of [...first.inBandSets, ...entry.nals]) {
    const id = isParameterSet(nal.kind) ? parameterSetId(entry.codec, nal.kind, nal.bytes) : undefined;
    if (id !== undefined && !byId.has(`${nal.kind}${id}`)) byId.set(`${nal.kind}${id}`, nal);
  }
  const sets = [...byId.values()];
  const { sps } = first.format;
  const record = withParameterSets(baseRecord(entry, sps), sets, entry.outOfBand);
  return withFormat(record, sps, highestLevel({ ...entry, nals: sets }, first));
}

/** An hvcC that lacks parameter sets is a muxer's placeholder, so its other fields are not trusted either. */
function baseRecord(entry: SampleEntry, sps: Sps): ConfigRecord {
  const { record } = entry;
  if (record && (record.codec === 'avc' || lackingSets(entry).length === 0)) return record;
  return { ...newRecord(sps), ...(record && { lengthSize: record.lengthSize, arrays: record.arrays }) };
}
