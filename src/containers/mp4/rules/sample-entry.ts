/** The sample entry: its type, and how it is encrypted. */

import { entryTypeFor, isDolbyVisionEntry, isOutOfBand, outOfBandType } from '../../../media/entry-types.ts';
import { withCompleteness } from '../../../media/record-edit.ts';
import type { EntryEdit } from '../../../media/track.ts';
import { editedEntry } from '../../../media/track.ts';
import { list } from '../../../phrases.ts';
import { CODEC, derived, listOf, TEXT } from '../../../rules/parameters.ts';
import { type Fix, rule, violation } from '../../../rules/rule.ts';
import { recordFromSamples } from '../../../rules/track/evidence.ts';
import type { Evidence } from '../../../rules/track/facts.ts';
import { bodyAt, VISUAL_ENTRY_BYTES } from '../read/box.ts';
import { fragmentingCommand } from '../read/movie.ts';
import type { SampleEntry } from '../read/sample-entry.ts';
import { entryType } from '../read/sample-entry.ts';

export const type = rule({
  id: 'mp4/sample-entry',
  on: 'movie',
  parameters: { codec: CODEC, types: listOf(TEXT) },
  summary: 'The sample entry is hvc1 or hev1, or avc1 or avc3.',
  check({ track }, { codec, types: allowed }) {
    const other = track.descriptions.map(entryType).find((type) => !allowed.includes(type));
    // Dolby Vision can be relabelled as the plain codec only if its base layer is backward compatible.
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
  on: 'mp4Entry',
  parameters: { type: derived<'hvc1' | 'hev1'>() },
  fixable: true,
  summary: 'With `fix --sample-entry`, the sample entry has that type, or its counterpart for Dolby Vision.',
  check({ entry, evidence }, requested) {
    const type = entryTypeFor('hevc', isDolbyVisionEntry(entry.type), isOutOfBand(requested.type));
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
  on: 'mp4Entry',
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
  on: 'mp4Entry',
  summary: 'Encrypted video has one block in ten encrypted.',
  applies: ({ entry }) => entry.encrypted,
  check({ entry }) {
    // ISO/IEC 23001-7 8.2: default_crypt_byte_block and default_skip_byte_block share the sixth byte of tenc.
    const pattern = bodyAt(entry.box.body.subarray(VISUAL_ENTRY_BYTES), 'sinf', 'schi', 'tenc')?.[5] ?? 0;
    return pattern !== 0x19 && violation(`the encryption pattern is ${pattern >> 4}:${pattern & 15}, and must be 1:9`);
  },
});
