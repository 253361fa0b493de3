/** What the edits to a sample entry are worked out from. */

import type { ConfigRecord } from '../../media/config-record.ts';
import { newRecord, withFormat, withParameterSets } from '../../media/record-edit.ts';
import { lackingSets, type VideoEntry } from '../../media/track.ts';
import type { Codec } from '../../video/codec.ts';
import { isParameterSet, type Nal, sameUnit } from '../../video/nal.ts';
import { parameterSetId, readableSpss, type Sps } from '../../video/parameter-sets.ts';
import type { Evidence } from './facts.ts';

/** The one of `sets` that has the kind and the id of `nal`. Of several, the last is in force. */
export function replacementOf(codec: Codec, nal: Nal, sets: readonly Nal[]): Nal | undefined {
  const { kind } = nal;
  if (!isParameterSet(kind)) return undefined;
  const id = parameterSetId(codec, kind, nal.bytes);
  if (id === undefined) return undefined;
  return sets.findLast((set) => set.kind === kind && parameterSetId(codec, kind, set.bytes) === id);
}

/** The SPSs that pictures use, and those of the record that a picture can use. */
export function knownSpss({ codec, nals }: VideoEntry, { formats, inBandSets, firstSets }: Evidence): Sps[] {
  const replaced = readableSpss(codec, firstSets);
  const ofRecord = readableSpss(codec, nals).filter(({ id }) => !replaced.some((sps) => sps.id === id));
  return [...ofRecord, ...readableSpss(codec, inBandSets), ...formats.map(({ sps }) => sps)];
}

/** The lowest level that covers every SPS that is known. */
export function highestLevel(entry: VideoEntry, evidence: Evidence): number {
  return Math.max(0, ...knownSpss(entry, evidence).map(({ levelIdc }) => levelIdc));
}

/** Whether the record has this parameter set. */
export function holdsSet({ nals }: VideoEntry, set: Buffer): boolean {
  return nals.some(({ bytes }) => sameUnit(bytes, set));
}

/** Rebuilds the record with the first parameter set of each id that a decoder would use. Undefined without an SPS. */
export function recordFromSamples(entry: VideoEntry, evidence: Evidence): ConfigRecord | undefined {
  const { formats, inBandSets, firstSets } = evidence;
  if (formats.length === 0) return undefined;
  const byId = new Map<string, Nal>();
  const current = entry.nals.filter((nal) => !replacementOf(entry.codec, nal, firstSets));
  for (const nal of [...current, ...inBandSets, ...entry.nals]) {
    const id = isParameterSet(nal.kind) ? parameterSetId(entry.codec, nal.kind, nal.bytes) : undefined;
    if (id !== undefined && !byId.has(`${nal.kind}${id}`)) byId.set(`${nal.kind}${id}`, nal);
  }
  const sets = [...byId.values()];
  const [{ sps }] = formats;
  const record = withParameterSets(baseRecord(entry, sps), sets, entry.outOfBand);
  return withFormat(record, sps, highestLevel({ ...entry, nals: sets }, evidence));
}

/** An hvcC that lacks parameter sets is a muxer's placeholder, so its other fields are not trusted either. */
function baseRecord(entry: VideoEntry, sps: Sps): ConfigRecord {
  const { record } = entry;
  if (record && (record.codec === 'avc' || lackingSets(entry).length === 0)) return record;
  return { ...newRecord(sps), ...(record && { lengthSize: record.lengthSize, arrays: record.arrays }) };
}
