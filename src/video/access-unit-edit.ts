/** Lossless edits to the NAL units of one access unit, whatever carries it. */

import { type AccessUnit, audOf } from './access-unit.ts';
import type { ParameterSetKind } from './codec.ts';
import { CODECS } from './codec.ts';
import type { HdrSei } from './hdr-metadata.ts';
import { absentSets } from './in-band-sets.ts';
import { isParameterSet, type Nal } from './nal.ts';
import type { ParameterSet } from './parameter-sets.ts';
import { withHdrValues, writeHdrSei } from './sei-edit.ts';

/** What a rule asks for. */
export interface AccessUnitEdit {
  /** It begins with an AUD that has the TemporalId of its slices (H.265 7.4.2.2). */
  aud?: boolean;
  /** It holds the active parameter sets, and every other PPS in force, which later pictures may use. */
  repeatSets?: boolean;
  removeSets?: readonly Nal[];
  /** New bytes for SEI NAL units. */
  replaceSei?: ReadonlyMap<Nal, Buffer>;
  /** The values for the HDR messages that it holds, and the messages that it gains. */
  hdrSei?: { values: HdrSei; added: HdrSei };
}

/** Puts NAL units ahead of `nal`, or in its place. A container's writer applies it. */
export interface NalEdit {
  nal: Nal;
  replace: boolean;
  units: Buffer[];
}

export interface ParameterSetSource {
  inForce(): ParameterSet[];
  /** A parameter set as it is to be written, which may be as it is. */
  edited(kind: ParameterSetKind, bytes: Buffer): Buffer;
}

/** The NAL edits that carry out `edit` and bring the parameter sets up to date, in stream order. */
export function nalEdits(accessUnit: AccessUnit, edit: AccessUnitEdit, sets: ParameterSetSource): NalEdit[] {
  const { codec, prefix, firstSlice, laterSets, temporalId } = accessUnit;
  const { hdrSei } = edit;
  const edits: NalEdit[] = [];
  const lacking = edit.repeatSets ? setsToRepeat(accessUnit, sets) : [];
  for (const nal of [...prefix, firstSlice, ...laterSets]) {
    if (nal.kind === 'AUD') continue;
    // A set goes in ahead of the first unit that may depend on it.
    const due = lacking.splice(0, lacking.filter(({ kind }) => rank(kind) < rank(nal.kind)).length);
    if (due.length > 0)
      edits.push({ nal, replace: false, units: due.map(({ kind, bytes }) => sets.edited(kind, bytes)) });
    // H.265 D.3.1: buffering period and picture timing SEI come first, so new messages come last.
    const added = hdrSei && nal === firstSlice ? writeHdrSei(codec, hdrSei.added, temporalId) : [];
    if (added.length > 0) edits.push({ nal, replace: false, units: added });
    const sei = (hdrSei && withHdrValues(codec, nal, hdrSei.values)) ?? edit.replaceSei?.get(nal);
    if (sei) edits.push({ nal, replace: true, units: [sei] });
    if (!isParameterSet(nal.kind) || !nal.whole) continue;
    const units = edit.removeSets?.includes(nal) ? [] : [sets.edited(nal.kind, nal.bytes)];
    if (!units[0]?.equals(nal.bytes)) edits.push({ nal, replace: true, units });
  }
  return edit.aud ? audEdits(accessUnit, edits) : edits;
}

function rank(kind: string): number {
  return { VPS: 0, SPS: 1, PPS: 2 }[kind] ?? 3;
}

/** `others`, with the edits that make an access unit begin with an AUD that has the TemporalId of its slices. */
export function audEdits(accessUnit: AccessUnit, others: NalEdit[] = []): NalEdit[] {
  const { codec, temporalId, first, prefix, partial } = accessUnit;
  const aud = audOf(accessUnit);
  if (partial || (aud && !aud.whole) || (aud === first && aud.temporalId === temporalId)) return others;
  const bytes = aud ? Buffer.from(aud.bytes) : CODECS[codec].writeAud(temporalId);
  if (codec === 'hevc') bytes[1] = temporalId + 1;
  if (!aud) return [{ nal: first, replace: false, units: [bytes] }, ...others];
  if (aud !== first && !accessUnit.isTimedByAud)
    return [{ nal: first, replace: false, units: [bytes] }, ...others, { nal: aud, replace: true, units: [] }];
  // The AUD has to stay where it is, so what came ahead of it goes behind it.
  const early = prefix.slice(0, prefix.indexOf(aud));
  const moved = early.flatMap((nal) => {
    const edits = others.filter((edit) => edit.nal === nal);
    return [...edits.flatMap(({ units }) => units), ...(edits.some(({ replace }) => replace) ? [] : [nal.bytes])];
  });
  return [
    ...early.map((nal) => ({ nal, replace: true, units: [] })),
    { nal: aud, replace: true, units: [bytes, ...moved] },
    ...others.filter(({ nal }) => !early.includes(nal)),
  ];
}

function setsToRepeat(accessUnit: AccessUnit, sets: ParameterSetSource): { kind: ParameterSetKind; bytes: Buffer }[] {
  const active = absentSets(accessUnit).map((kind) => ({ kind, bytes: accessUnit.sets[kind]?.bytes as Buffer }));
  const held = [...active, ...accessUnit.prefix];
  const others = sets
    .inForce()
    .filter((set) => set.kind === 'PPS' && !held.some(({ bytes }) => bytes.equals(set.bytes)));
  return [...active, ...others];
}
