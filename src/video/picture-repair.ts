/** Lossless repairs to the NAL units of one access unit, whatever carries it. */
import type { Notifier, Place } from '../events.ts';
import { colourOf, overwrites, showColour } from './colour.ts';
import { isParameterSet, type Nal, PARAMETER_SETS, type ParameterSetKind, writeDelimiter } from './nal.ts';
import { type ParameterSet, parameterSetId } from './parameter-sets.ts';
import { delimiterOf, isRandomAccess, type Picture } from './picture.ts';
import type { ParameterSetRepairer } from './sps-repair.ts';

/** Puts NAL units ahead of `nal`, or in its place. */
export interface NalEdit {
  nal: Nal;
  replace: boolean;
  units: Buffer[];
}

export interface PictureRepairs {
  /** Which access units get a delimiter when they lack one. */
  delimit: 'all' | 'random-access' | 'none';
  /** Give each delimiter the TemporalId of its slices (H.265 7.4.2.2). */
  delimiterIds: boolean;
  /** Whether this access unit must hold its parameter sets, each once. */
  selfContained: boolean;
  /** Whether its parameter sets are taken out, because the container has them. */
  dropSets?: boolean;
  /** The sets in force. Where the active ones are put in, so are the other PPSs, which later pictures may use. */
  setsInForce?(): ParameterSet[];
  parameterSets: ParameterSetRepairer;
}

/** The edits to a picture, in stream order. `say` is told of each in words. */
export function repairPicture(picture: Picture, repairs: PictureRepairs, say: (change: string) => void): NalEdit[] {
  if (picture.partial) return [];
  const edits = delimiterEdits(picture, repairs, say);
  const holdsSets = picture.prefix.some(({ kind }) => isParameterSet(kind)) || picture.laterSets.length > 0;
  if (!holdsSets && !repairs.selfContained) return edits;
  const repair = (kind: ParameterSetKind, bytes: Buffer): Buffer => {
    const repaired = repairs.parameterSets.repair(kind, bytes, picture.format);
    repaired.changes.forEach(say);
    return repaired.bytes;
  };
  const lacking = repairs.selfContained ? setsToAdd(picture, repairs) : [];
  const surplus = repairs.selfContained ? surplusSets(picture) : [];

  for (const nal of [...picture.prefix, picture.firstSlice, ...picture.laterSets]) {
    if (nal.kind === 'delimiter') continue;
    // A set goes in ahead of the first unit that may depend on it.
    const due = lacking.filter(({ kind }) => rank(kind) < rank(nal.kind));
    if (due.length > 0) {
      lacking.splice(0, due.length);
      edits.push({ nal, replace: false, units: due.map(({ kind, bytes }) => repair(kind, bytes)) });
      say('repeated the parameter sets at random access points');
    }
    if (!isParameterSet(nal.kind) || !nal.whole) continue;
    if (surplus.includes(nal) || repairs.dropSets) {
      edits.push({ nal, replace: true, units: [] });
      say('removed redundant copies of parameter sets');
      continue;
    }
    const bytes = repair(nal.kind, nal.bytes);
    if (!bytes.equals(nal.bytes)) edits.push({ nal, replace: true, units: [bytes] });
  }
  return edits;
}

function rank(kind: string): number {
  return { VPS: 0, SPS: 1, PPS: 2 }[kind] ?? 3;
}

function delimiterEdits(picture: Picture, repairs: PictureRepairs, say: (change: string) => void): NalEdit[] {
  const { codec, temporalId, first } = picture;
  const delimiter = delimiterOf(picture);
  if (!delimiter && (repairs.delimit === 'all' || (repairs.delimit === 'random-access' && isRandomAccess(picture)))) {
    say('inserted access unit delimiters');
    return [{ nal: first, replace: false, units: [writeDelimiter(codec, temporalId)] }];
  }
  if (delimiter?.whole && repairs.delimiterIds && delimiter.temporalId !== temporalId) {
    say('gave access unit delimiters the TemporalId of their pictures');
    const corrected = Buffer.from(delimiter.bytes);
    corrected[1] = temporalId + 1;
    return [{ nal: delimiter, replace: true, units: [corrected] }];
  }
  return [];
}

/** The active parameter sets that are not in the access unit itself. */
export function absentSets({ codec, prefix, sets }: Picture): ParameterSetKind[] {
  return PARAMETER_SETS[codec].filter((kind) => !prefix.some((nal) => sets[kind]?.bytes.equals(nal.bytes)));
}

function setsToAdd(picture: Picture, { setsInForce }: PictureRepairs): { kind: ParameterSetKind; bytes: Buffer }[] {
  const absent = absentSets(picture);
  if (absent.length === 0 || absent.some((kind) => !picture.sets[kind])) return [];
  const active = absent.map((kind) => ({ kind, bytes: picture.sets[kind]?.bytes as Buffer }));
  const held = [...active, ...picture.prefix];
  const others = setsInForce?.().filter(
    (set) => set.kind === 'PPS' && !held.some(({ bytes }) => bytes.equals(set.bytes)),
  );
  return [...active, ...(others ?? [])];
}

/** Each VPS and SPS that a later one in the same access unit replaces or repeats, so that nothing needs it. */
export function surplusSets({ codec, prefix }: Picture): Nal[] {
  return (['VPS', 'SPS'] as const).flatMap((kind) => {
    const units = prefix.filter((nal) => nal.kind === kind);
    if (units.length < 2) return [];
    const ids = units.map((nal) => parameterSetId(codec, kind, nal.bytes));
    // Of identical copies the first stays, since a PPS between them depends on it.
    const last = (i: number): Nal => units[ids.lastIndexOf(ids[i])];
    return units.filter(
      (nal, i) => ids[i] !== undefined && nal !== units.find((other) => other.bytes.equals(last(i).bytes)),
    );
  });
}

/** Warns when the colour that the user asserts replaces one that the stream states. */
export function warnOfOverwrite(picture: Picture, repairer: ParameterSetRepairer, notifier: Notifier, at: Place): void {
  const stated = picture.format && colourOf(picture.format.sps);
  const wanted = repairer.policy.colour;
  if (!stated || !wanted || !overwrites(stated, wanted)) return;
  const message = `--colour overwrites the stated colour ${showColour(stated)} with ${showColour(wanted)}`;
  notifier.warning('colour-overwritten', message, at);
}

/** Warns that the frame rate has changed after it was declared fixed, which cannot be taken back in a stream. */
export function warnOfUnevenRate(subject: string, notifier: Notifier, at: Place): void {
  const message = `${subject}: the frame rate was declared fixed from its first pictures, and later ones are unevenly spaced`;
  notifier.warning('uneven-frame-rate', `${message}; encode again with -fps_mode cfr`, at);
}
