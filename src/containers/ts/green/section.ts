/**
 * H.222.0 2.18.1 to 2.18.3: the green access unit and its section. We read the amendment as giving the section the short
 * form and still a CRC at its end, with the bits 0010 ahead of Display_in_PTS.
 */
import { BitReader, repeat } from '../../../bits/reader.ts';
import { BitWriter } from '../../../bits/writer.ts';
import type { GreenStatic } from '../descriptors/green.ts';
import { hasMarkerBits, TIMESTAMP_BYTES, timestampAt, writeTimestamp } from '../pes/timestamps.ts';
import { CRC_BYTES, sealSection } from '../psi/sections.ts';

export const GREEN_TABLE_ID = 0x09;
export const PTS_PREFIX = 0b0010;

/** 2.18.5: bits a second out of TB, the bytes of Eb, and how many seconds ahead of its time a section is complete. */
export const GREEN_RATE = 300_000;
export const GREEN_EB_BYTES = 2048;
export const GREEN_LEAD = 0.1;

export interface QualityLevel {
  maxRgbComponent: number;
  scaledPsnrRgb: number;
}

export interface GreenEntry {
  lowerBound: number;
  /** Present only when `lowerBound` is above 0. */
  upperBound?: number;
  rgbComponentForInfinitePsnr: number;
  qualityLevels: QualityLevel[];
}

export interface GreenAccessUnit {
  pts: number;
  /** One for each pair of interval and variation, intervals outermost. */
  entries: GreenEntry[];
}

export interface GreenHead {
  tableId: number;
  sectionSyntax: boolean;
  pts: { prefix: number; value: number; marked: boolean };
}

export function entryCount({ constantBacklightVoltageTimeIntervals, maxVariations }: GreenStatic): number {
  return constantBacklightVoltageTimeIntervals.length * maxVariations.length;
}

function readerOf(section: Buffer): BitReader {
  return new BitReader(section.subarray(0, -CRC_BYTES), 'green access unit section');
}

/** The part that can be read without the descriptor. */
export function readGreenHead(section: Buffer, bits = readerOf(section)): GreenHead {
  const tableId = bits.u(8, 'table_id');
  const sectionSyntax = bits.flag('section_syntax_indicator');
  bits.skip(15, 'private_section_length');
  const pts = bits.bytes(TIMESTAMP_BYTES, 'Display_in_PTS');
  return {
    tableId,
    sectionSyntax,
    pts: { prefix: pts[0] >> 4, value: timestampAt(pts, 0), marked: hasMarkerBits(pts, 0) },
  };
}

export function readGreenSection(section: Buffer, description: GreenStatic): GreenAccessUnit {
  const bits = readerOf(section);
  const { pts } = readGreenHead(section, bits);
  const levels = bits.u(4, 'num_quality_levels');
  bits.skip(4, 'reserved');
  const entries = repeat(entryCount(description), () => {
    const lowerBound = bits.u(8, 'lower_bound');
    return {
      lowerBound,
      ...(lowerBound > 0 && { upperBound: bits.u(8, 'upper_bound') }),
      rgbComponentForInfinitePsnr: bits.u(8, 'rgb_component_for_infinite_psnr'),
      qualityLevels: repeat(levels, () => ({
        maxRgbComponent: bits.u(8, 'max_rgb_component'),
        scaledPsnrRgb: bits.u(8, 'scaled_psnr_rgb'),
      })),
    };
  });
  if (bits.bitsLeft > 0) bits.fail(`${bits.bitsLeft / 8} bytes are left after the loops that the descriptor gives`);
  return { pts: pts.value, entries };
}

export function writeGreenSection({ pts, entries }: GreenAccessUnit): Buffer {
  const bits = new BitWriter().u(8, GREEN_TABLE_ID).flag(false).flag(false).reserved(2).u(12, 0);
  writeTimestamp(bits, PTS_PREFIX, pts);
  bits.u(4, entries[0]?.qualityLevels.length ?? 0).reserved(4);
  for (const { lowerBound, upperBound, rgbComponentForInfinitePsnr, qualityLevels } of entries) {
    bits.u(8, lowerBound);
    if (upperBound !== undefined) bits.u(8, upperBound);
    bits.u(8, rgbComponentForInfinitePsnr);
    for (const { maxRgbComponent, scaledPsnrRgb } of qualityLevels) bits.u(8, maxRgbComponent).u(8, scaledPsnrRgb);
  }
  return sealSection(bits.finish());
}
