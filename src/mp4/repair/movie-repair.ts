/** TS 26.116 5.1.2: the repairs to a movie box. */
import { BT2020_TRANSFER } from '../../video/colour.ts';
import { effectiveTransfer } from '../../video/format.ts';
import type { Sps } from '../../video/parameter-sets.ts';
import { type Box, childOf, VISUAL_ENTRY_BYTES, widthOf, writeBox } from '../box.ts';
import { type ColourInformation, findColourBox, showColourBox, trueColour, writeColourBox } from '../colour-box.ts';
import { RECORD_BOXES, writeRecord } from '../config-record.ts';
import { fieldsOf } from '../fields.ts';
import { firstEntry, type Movie, type Track } from '../movie.ts';
import { ENTRY_SIZE_AT, type SampleEntry } from '../sample-entry.ts';
import { BoxEditor } from './box-editor.ts';
import type { EntryPlan } from './entry-plan.ts';
import { trueRecord } from './record-repair.ts';

export type Plans = ReadonlyMap<SampleEntry, EntryPlan>;
type Say = (change: string, track?: Track) => void;

const FIXED_POINT = 0x10000;

export function repairMovie(movie: Movie, bytes: Buffer, plans: Plans, say: Say): Buffer {
  const editor = new BoxEditor();
  const zeroDuration = (box: Box, fieldsBefore: number, track?: Track): void => {
    if (editor.set(box, 4 + 2 * widthOf(box) + 4 * fieldsBefore, widthOf(box), 0))
      say(`set the duration in ${box.type} to 0`, track);
  };
  zeroDuration(movie.mvhd, 1);
  for (const track of movie.tracks) {
    const tell = (change: string): void => say(change, track);
    zeroDuration(track.tkhd, 2, track);
    zeroDuration(track.mdhd, 1, track);
    const stsz = childOf(track.stbl, 'stsz');
    if (stsz && editor.set(stsz, 4, 4, 0)) tell('set sample_size in stsz to 0');
    const { vmhd } = track;
    if (vmhd && [editor.set(vmhd, 0, 1, 0), editor.set(vmhd, 4, 2, 0), editor.set(vmhd, 6, 6, 0)].includes(true))
      tell('cleared vmhd');
    for (const entry of track.entries) {
      const plan = entry && plans.get(entry);
      if (!plan) continue;
      repairEntry(editor, plan, tell);
      if (entry === firstEntry(track)) repairPresentationSize(editor, track, plan, tell);
    }
  }
  return Buffer.concat(editor.pieces(bytes, movie.box.start));
}

/** The largest cropped size. In band, larger pictures of the same shape may be still to come, so such a size stays. */
function plannedSize({ entry, spss, outOfBand }: EntryPlan): { width: number; height: number } {
  if (spss.length === 0) return entry;
  const width = Math.max(...spss.map((sps) => sps.width));
  const height = Math.max(...spss.map((sps) => sps.height));
  const sameShape = Math.abs(entry.width / entry.height - width / height) < 0.005;
  return !outOfBand && sameShape && entry.width > width && entry.height > height ? entry : { width, height };
}

/** Transfer 14 may be HLG, by an SEI message that only the samples show. */
function plannedColour({ entry, format, hasPictures, repairer }: EntryPlan): ColourInformation | undefined {
  if (!format) return undefined;
  const mayBeHlg = !hasPictures && effectiveTransfer(format) === BT2020_TRANSFER && !repairer.policy.colour;
  return mayBeHlg ? undefined : trueColour(format, entry.colour, repairer.policy.conform?.sdr);
}

function repairEntry(editor: BoxEditor, plan: EntryPlan, say: Say): void {
  const { entry } = plan;
  const { box } = entry;
  if (plan.type !== entry.type) {
    editor.rename(box, plan.type);
    say(`converted ${entry.type} to ${plan.type}`);
  }
  const { width, height } = plannedSize(plan);
  if (editor.set(box, ENTRY_SIZE_AT, 4, width * FIXED_POINT + height))
    say(`set the size of the sample entry to ${width}x${height}`);

  const put = (old: Box | undefined, bytes: Buffer): void =>
    old ? editor.replace(old, bytes) : editor.addChild(box, bytes, VISUAL_ENTRY_BYTES);
  const record = trueRecord(plan);
  const type = RECORD_BOXES[entry.codec];
  if (record && !(entry.record && writeRecord(entry.record).equals(writeRecord(record)))) {
    put(childOf(box, type), writeBox(type, writeRecord(record)));
    for (const { kind, bytes } of entry.nals)
      for (const change of plan.repairer.repair(kind, bytes, plan.usage).changes) say(change);
    say(
      `rewrote ${type} from the parameter sets${Object.values(plan.addedSei).some(Boolean) ? ' and the HDR SEI' : ''}`,
    );
  }
  const colour = plannedColour(plan);
  if (colour && !(entry.colour && showColourBox(entry.colour) === showColourBox(colour))) {
    put(findColourBox(box), writeColourBox(colour));
    say(`wrote ${showColourBox(colour)} in colr`);
  }
}

/** The size in square pixels, or undefined if `stated` is it. A clean aperture crops in ways that are left alone. */
export function truePresentationSize(
  stated: { width: number; height: number },
  entry: Pick<SampleEntry, 'box' | 'width' | 'height' | 'pixelAspect'>,
  sps: Sps | undefined,
): { width: number; height: number } | undefined {
  const [h, v] = entry.pixelAspect ?? sps?.vui?.aspectRatio?.sar ?? [1, 1];
  const near = (value: number, wanted: number): boolean => Math.abs(value - wanted) <= (h === v ? 0 : 1);
  const widened = { width: (entry.width * h) / v, height: entry.height };
  const isTrue =
    (near(stated.width, widened.width) && stated.height === entry.height) ||
    (stated.width === entry.width && near(stated.height, (entry.height * v) / h));
  return isTrue || childOf(entry.box, 'clap') || widened.width >= FIXED_POINT - 1 ? undefined : widened;
}

export function presentationSize({ tkhd }: Track): { width: number; height: number } {
  const { width, height } = fieldsOf('tkhd', tkhd);
  return { width: width / FIXED_POINT, height: height / FIXED_POINT };
}

function repairPresentationSize(editor: BoxEditor, track: Track, plan: EntryPlan, say: Say): void {
  const { width, height } = plannedSize(plan);
  const size = truePresentationSize(presentationSize(track), { ...plan.entry, width, height }, plan.format?.sps);
  if (!size || track.entries.length > 1) return;
  const at = 3 * widthOf(track.tkhd) + 64;
  editor.set(track.tkhd, at, 4, Math.round(size.width * FIXED_POINT));
  editor.set(track.tkhd, at + 4, 4, size.height * FIXED_POINT);
  say(`set the size in tkhd to ${Math.round(size.width)}x${size.height}`);
}
