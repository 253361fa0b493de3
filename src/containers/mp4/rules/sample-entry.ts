/** The sample entry: its type and its colr box. */

import { withCompleteness } from '../../../media/record-edit.ts';
import { list } from '../../../phrases.ts';
import { type Fix, rule, violation } from '../../../rules/rule.ts';
import { recordFromSamples } from '../../../rules/track/evidence.ts';
import { statingColourOption } from '../../../rules/video/hints.ts';
import { BT2020_TRANSFER, type ColourName, effectiveTransfer } from '../../../video/colour.ts';
import { isProfile5 } from '../../../video/dolby-vision.ts';
import type { VideoFormat } from '../../../video/format.ts';
import type { Codec } from '../../../video/nal.ts';
import { bodyAt, VISUAL_ENTRY_BYTES } from '../read/box.ts';
import {
  type ColourInformation,
  isTrueColour,
  keepsUnstated,
  otherColourBox,
  showColourBox,
  trueColour,
} from '../read/colour-box.ts';
import { isDolbyVisionEntry } from '../read/dolby-vision.ts';
import { fragmentingCommand } from '../read/movie.ts';
import {
  type EntryEdit,
  editedEntry,
  entryType,
  hevcEntryType,
  isOutOfBand,
  outOfBandType,
  type SampleEntry,
} from '../read/sample-entry.ts';
import type { EntryFacts, Evidence } from './facts.ts';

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
  check({ entry, evidence }, requested: { type: 'hvc1' | 'hev1' }) {
    const type = hevcEntryType(isDolbyVisionEntry(entry.type), isOutOfBand(requested.type));
    if (entry.type === type) return;
    return violation(`the sample entry is ${entry.type}, and --sample-entry is ${requested.type}`, {
      fix: convert(entry, evidence, type),
    });
  },
});

function convert(entry: SampleEntry, evidence: Evidence, type: string): Fix<EntryEdit> {
  const record = isOutOfBand(type)
    ? (recordFromSamples(editedEntry(entry, { type }), evidence) ?? entry.record)
    : entry.record && withCompleteness(entry.record, false);
  return { change: `converted ${entry.type} to ${type}`, edit: { type, record } };
}

export const outOfBandEntry = rule({
  id: 'mp4/out-of-band-entry',
  on: 'sampleEntry',
  fixable: true,
  summary: 'The sample entry is hvc1, avc1 or dvh1, which holds the parameter sets.',
  check({ entry, evidence, whyInBand }) {
    if (entry.outOfBand) return;
    const type = outOfBandType(entry.type);
    return violation(`the sample entry is ${entry.type}; ${type} is recommended`, {
      fix: !whyInBand && convert(entry, evidence, type),
      hint: whyInBand && `it cannot be converted, as ${whyInBand}`,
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

/** What a colr box should say in place of `stated`. Undefined unless the evidence shows one that is true of every picture. */
function colourOfTrack(
  { entry, evidence }: Pick<EntryFacts, 'entry' | 'evidence'>,
  stated: ColourInformation | undefined,
  { asSdr }: ColourParameters,
): ColourInformation | undefined {
  const { formats, lacksFormats, hasPictures, colourIsGiven } = evidence;
  // Without pictures, transfer 14 may yet turn out to be HLG by SEI.
  const mayBeHlg = !hasPictures && formats.some((format) => effectiveTransfer(format) === BT2020_TRANSFER);
  if ((lacksFormats || mayBeHlg) && !colourIsGiven) return undefined;
  const candidates = formats.flatMap((format) => trueColour(format, stated, entry, asSdr) ?? []);
  // Where a VUI is silent, the box decides how those pictures are shown, and that has to stay as it is.
  const suits = (colour: ColourInformation, format: VideoFormat): boolean =>
    isTrueColour(colour, format, entry) && keepsUnstated(colour, stated, format.sps);
  return [...(stated ? [stated] : []), ...candidates].find((colour) =>
    formats.every((format) => suits(colour, format)),
  );
}

function writeColours(colours: readonly ColourInformation[]): Fix<EntryEdit> {
  return { change: `wrote ${list([...new Set(colours.map(showColourBox))])} in colr`, edit: { colours } };
}

export const colourBoxPresent = rule({
  id: 'mp4/colour-box-present',
  on: 'sampleEntry',
  fixable: true,
  summary: 'The sample entry has a colr box with code points.',
  // The samples of Dolby Vision profile 5 are in a colour that only its RPUs describe.
  applies: ({ entry, evidence }) =>
    ![undefined, ...evidence.formats].some((format) => isProfile5(entry.dolbyVision, format)),
  check(facts, parameters: ColourParameters) {
    const { entry, evidence } = facts;
    if (entry.colours.length > 0) return;
    const lack = 'the sample entry has no colr box';
    const option = statingColourOption(parameters);
    const other = evidence.colourIsGiven ? undefined : otherColourBox(entry.box);
    if (other)
      return violation(
        `${lack} with code points, and one would override its ${other.type === 'gama' ? 'gama' : 'ICC profile'}`,
        { option },
      );
    const colour = colourOfTrack(facts, undefined, parameters);
    if (colour) return violation(lack, { fix: writeColours([colour]) });
    const changes =
      new Set(evidence.formats.map((format) => JSON.stringify(trueColour(format, undefined, entry)))).size > 1;
    return changes ? violation(`${lack}, and no one box is true of all its samples`) : violation(lack, { option });
  },
});

export const colourBox = rule({
  id: 'mp4/colour-box',
  on: 'entryFormat',
  fixable: true,
  summary: 'colr has the colour of the bitstream.',
  applies: ({ entry }) => entry.colours.length > 0,
  check(facts, parameters: ColourParameters) {
    const { entry, format } = facts;
    const untrue = entry.colours.find((colour) => !isTrueColour(colour, format, entry));
    if (!untrue) return;
    const wanted = entry.colours.flatMap((colour) => colourOfTrack(facts, colour, parameters) ?? []);
    const actual = showColourBox(trueColour(format, untrue, entry) as ColourInformation);
    return violation(`colr says ${showColourBox(untrue)}, and the bitstream is ${actual}`, {
      fix: wanted.length === entry.colours.length && writeColours(wanted),
    });
  },
});
