/** The sample entry: its type and its colr box. */

import { bodyAt, VISUAL_ENTRY_BYTES } from '../../mp4/box.ts';
import { type ColourInformation, isTrueColour, showColourBox, trueColour } from '../../mp4/colour-box.ts';
import { isDolbyVisionEntry } from '../../mp4/dolby-vision.ts';
import { fragmentingCommand } from '../../mp4/movie.ts';
import { withCompleteness } from '../../mp4/record-edit.ts';
import {
  type EntryEdit,
  editedEntry,
  entryType,
  hevcEntryType,
  isOutOfBand,
  isProfile5,
  lackingSets,
  outOfBandType,
  type SampleEntry,
} from '../../mp4/sample-entry.ts';
import { list } from '../../phrases.ts';
import { BT2020_TRANSFER, type ColourName, effectiveTransfer } from '../../video/colour.ts';
import type { Codec } from '../../video/nal.ts';
import { sameUnit } from '../../video/nal.ts';
import { type Fix, rule, violation } from '../rule.ts';
import { statingColourHint } from '../video/hints.ts';
import type { FirstSamples } from './facts.ts';
import { recordFromSamples } from './first-samples.ts';

export const type = rule({
  id: 'mp4/sample-entry',
  on: 'movie',
  summary: 'The sample entry is hvc1 or hev1, or avc1 or avc3.',
  check({ track }, { codec, types: allowed }: { codec: Codec; types: string[] }) {
    const other = track.descriptions.map(entryType).find((type) => !allowed.includes(type));
    // Only Dolby Vision with a base layer that stands alone can take the other name.
    const renames = track.entries.some((entry) => entry?.codec === codec && entry.dolbyVision?.compatibilityId);
    return (
      (other !== undefined || track.descriptions.length === 0) &&
      violation(`the sample entry is ${other ?? 'missing'}, and must be ${list(allowed, 'or')}`, {
        hint: renames ? `remux it with: ${fragmentingCommand(allowed[0])}` : undefined,
      })
    );
  },
});

export const typeRequested = rule({
  id: 'mp4/sample-entry-requested',
  on: 'sampleEntry',
  fixable: true,
  summary: 'With `fix --sample-entry`, the sample entry has that type, or its counterpart for Dolby Vision.',
  check({ entry, first }, requested: { type: 'hvc1' | 'hev1' }) {
    const type = hevcEntryType(isDolbyVisionEntry(entry.type), isOutOfBand(requested.type));
    if (entry.type === type) return;
    return violation(`the sample entry is ${entry.type}, and --sample-entry is ${requested.type}`, {
      fix: convert(entry, first, type),
    });
  },
});

function convert(entry: SampleEntry, first: FirstSamples, type: string): Fix<EntryEdit> {
  const record = isOutOfBand(type)
    ? (recordFromSamples(editedEntry(entry, { type }), first) ?? entry.record)
    : entry.record && withCompleteness(entry.record, false);
  return { change: `converted ${entry.type} to ${type}`, edit: { type, record } };
}

export const outOfBandEntry = rule({
  id: 'mp4/out-of-band-entry',
  on: 'sampleEntry',
  fixable: true,
  summary: 'The sample entry is hvc1, avc1 or dvh1, which holds the parameter sets.',
  check({ entry, first }) {
    if (entry.outOfBand) return;
    const type = outOfBandType(entry.type);
    const fix = first.mayMoveSets && convert(entry, first, type);
    const held = fix ? editedEntry(entry, fix.edit) : entry;
    const holdsAll = first.inBandSets.every((set) => held.nals.some(({ bytes }) => sameUnit(bytes, set.bytes)));
    return violation(`the sample entry is ${entry.type}; ${type} is recommended`, {
      fix: holdsAll && lackingSets(held).length === 0 && fix,
    });
  },
});

export const encryptionPattern = rule({
  id: 'mp4/encryption-pattern',
  on: 'sampleEntry',
  summary: 'Encrypted video has one block in ten encrypted.',
  applies: ({ entry }) => entry.encrypted,
  check({ entry }) {
    // ISO/IEC 23001-7 8.2: default_crypt_byte_block and default_skip_byte_block share the sixth byte of tenc.
    const pattern = bodyAt(entry.box.body.subarray(VISUAL_ENTRY_BYTES), 'sinf', 'schi', 'tenc')?.[5] ?? 0;
    return pattern !== 0x19 && violation(`the encryption pattern is ${pattern >> 4}:${pattern & 15}, and must be 1:9`);
  },
});

interface ColourParameters {
  /** Whether the video is meant as SDR, whatever transfer an SEI message prefers. */
  asSdr?: boolean;
  colours?: readonly ColourName[];
}

/** False when the first samples do not settle the colour, or colr has it already. */
function writeColour(entry: SampleEntry, first: FirstSamples, { asSdr }: ColourParameters): Fix<EntryEdit> | false {
  const { format, showsTransfer } = first;
  if (!format || (!showsTransfer && effectiveTransfer(format) === BT2020_TRANSFER)) return false;
  const colour = trueColour(format, entry, asSdr);
  if (!colour || (entry.colour && showColourBox(entry.colour) === showColourBox(colour))) return false;
  return { change: `wrote ${showColourBox(colour)} in colr`, edit: { colour } };
}

export const colourBoxPresent = rule({
  id: 'mp4/colour-box-present',
  on: 'sampleEntry',
  fixable: true,
  summary: 'The sample entry has a colr box with code points.',
  // The samples of Dolby Vision profile 5 are in a colour that only its RPUs describe.
  applies: ({ entry, first }) => !isProfile5(entry, first.format),
  check({ entry, first, colourChanges }, parameters: ColourParameters) {
    if (entry.colour) return;
    if (colourChanges) return violation('the sample entry has no colr box, and no one box is true of all its samples');
    return violation('the sample entry has no colr box', {
      fix: writeColour(entry, first, parameters),
      hint: statingColourHint(parameters),
    });
  },
});

export const colourBox = rule({
  id: 'mp4/colour-box',
  on: 'entryFormat',
  fixable: true,
  summary: 'colr has the colour of the bitstream.',
  applies: ({ entry }) => entry.colour !== undefined,
  check({ entry, first, format }, parameters: ColourParameters) {
    const show = (colour: ColourInformation | undefined): string | undefined => colour && showColourBox(colour);
    const isTrue = (colour: ColourInformation | undefined): boolean =>
      colour !== undefined && isTrueColour(colour, format, entry.quickTime);
    if (isTrue(entry.colour)) return;
    const fix = writeColour(entry, first, parameters);
    return violation(`colr says ${show(entry.colour)}, and the bitstream is ${show(trueColour(format, entry))}`, {
      fix: fix && isTrue(fix.edit.colour) && fix,
    });
  },
});
