/** The fields that a requirement may speak of, each with the values that a stream can have in it. */

import * as v from 'valibot';
import { ENTRY_TYPES } from '../../media/entry-types.ts';
import { list } from '../../phrases.ts';
import { CODEC, FLAG, fields, listOf, oneOf, optional, type Schema, TEXT, takes } from '../../rules/parameters.ts';
import { AVC_PROFILES } from '../../video/avc/sps.ts';
import { KNOWN_PRIMARIES } from '../../video/hdr-metadata.ts';
import { HEVC_PROFILES } from '../../video/hevc/profile-tier-level.ts';
import type { FormatOfStream, ItemOf } from './types.ts';

class Field<T = unknown> {
  readonly value: Schema<T>;
  /** For a number: the `min` and `max` that it can meet. */
  readonly bounds: v.GenericSchema | undefined;
  /** Whether video that has been read can lack it. */
  mayLack = false;

  constructor(value: Schema<T>, bounds?: v.GenericSchema) {
    this.value = value;
    this.bounds = bounds;
  }
}

/** The type checker holds `videoFields` to this, and so to what `inspect` gives. */
type Described<T> = {
  [Key in keyof T]-?: ItemOf<T[Key]> extends object ? Described<ItemOf<T[Key]>> : Field<ItemOf<T[Key]>>;
};

function number(least: number, most: number, isWhole = true): Field<number> {
  const message = takes(`a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}`);
  const within = v.pipe(v.number(message), v.minValue(least, message), v.maxValue(most, message));
  const bounds = fields({
    min: v.optional(v.pipe(v.number(takes('a number')), v.maxValue(most, takes(`a number up to ${most}`)))),
    max: v.optional(v.pipe(v.number(takes('a number')), v.minValue(least, takes(`a number from ${least} up`)))),
  }) as v.GenericSchema<{ min?: number; max?: number }>;
  return new Field(
    isWhole ? v.pipe(within, v.integer(message)) : within,
    v.pipe(
      bounds,
      v.minEntries(1, 'needs min or max'),
      v.check(({ min = least, max = most }) => min <= max, 'has its min above its max'),
    ),
  );
}

function text(pattern: string, what: string): Field<string> {
  return new Field(v.pipe(v.string(takes(what)), v.regex(new RegExp(`^${pattern}$`), takes(what))));
}

const orAbsent = <T>({ value, bounds }: Field<T>): Field<T> =>
  Object.assign(new Field(value, bounds), { mayLack: true });

function videoFields(): Described<FormatOfStream> {
  const [flag, name] = [new Field(FLAG), orAbsent(new Field(TEXT))];
  const [byte, short, long] = [8, 16, 32].map((bits) => number(0, 2 ** bits - 1));
  const [depth, side, shownSide] = [number(8, 16), number(1, 2 ** 32), number(0, 2 ** 32, false)];
  const [temporalId, pid, hdrWcgIdc] = [number(0, 7), number(0, 0x1fff), orAbsent(number(0, 3))];
  const profiles = [...new Set([HEVC_PROFILES, AVC_PROFILES].flatMap(Object.values))];
  const colour = { colourPrimaries: short, transferCharacteristics: short, matrixCoefficients: short, fullRange: flag };
  const point = { x: short, y: short };
  const masteringDisplay = { displayPrimaries: point, whitePoint: point, maxLuminance: long, minLuminance: long };
  const contentLight = { maxCll: short, maxFall: short };
  const dolbyVision = { profile: byte, level: byte, compatibilityId: byte, enhancementLayer: flag };
  const size = { width: shownSide, height: shownSide };
  return {
    codec: new Field(CODEC),
    codecs: text(
      `(${ENTRY_TYPES.join('|')})(\\.\\w+)*`,
      'a codec string such as "hvc1.2.4.L120.B0", or its first parts',
    ),
    profile: text(
      `(${profiles.join('|')}|profile \\d+)(, (Main|High) tier)?(, level \\d+(\\.\\d*[1-9])?)?`,
      `${list(profiles, 'or')}, which may go on as in "Main 10, Main tier, level 5.1" or "High, level 4"`,
    ),
    width: side,
    height: side,
    frameRate: orAbsent(number(0, 2 ** 32, false)),
    bitDepthLuma: depth,
    bitDepthChroma: depth,
    colourPrimaries: byte,
    transferCharacteristics: byte,
    matrixCoefficients: byte,
    fullRange: flag,
    preferredTransferCharacteristics: orAbsent(byte),
    masteringDisplay,
    masteringPrimaries: orAbsent(new Field(oneOf(...Object.keys(KNOWN_PRIMARIES)))),
    contentLight,
    hdr10Plus: flag,
    dolbyVision: flag,
    dolbyVisionConfiguration: dolbyVision,
    enhancementLayerType: orAbsent(new Field(oneOf('MEL', 'FEL'))),
    activeAreas: { left: short, right: short, top: short, bottom: short },
    hdrWcgIdc,
    hdrWcgReason: name,
    signalledHdrWcgIdc: hdrWcgIdc,
    signalledColours: colour,
    signalledMasteringDisplay: masteringDisplay,
    signalledContentLight: contentLight,
    signalledDolbyVision: dolbyVision,
    signalledSize: size,
    presentationSize: size,
    shownSize: size,
    pictures: number(1, Number.MAX_SAFE_INTEGER),
    layer: { basePid: pid, temporalIdMin: temporalId, temporalIdMax: temporalId },
    pid: orAbsent(pid),
    trackId: orAbsent(long),
    period: name,
    adaptationSet: name,
    representation: name,
    playlist: name,
  };
}

/** The schema of a condition: a value, a list of values, or bounds. */
function conditionOn({ value, bounds, mayLack }: Field): v.GenericSchema {
  const one = (mayLack ? v.nullable(value as v.GenericSchema) : value) as v.GenericSchema;
  return v.union([one, listOf(one) as v.GenericSchema, ...(bounds ? [bounds] : [])]);
}

/** A group of fields, such as `contentLight`, may be absent, and then so is each field in it. */
function conditionsIn(group: object, prefix = ''): [string, v.GenericSchema][] {
  return Object.entries(group).flatMap(([key, inner]): [string, v.GenericSchema][] => {
    const path = prefix + key;
    if (inner instanceof Field) return [[path, conditionOn(prefix ? orAbsent(inner) : inner)]];
    const within = conditionsIn(inner, `${path}.`);
    return [[path, v.null(`takes only null; a dot reaches inside, as in "${within.at(-1)?.[0]}"`)], ...within];
  });
}

/** The schema of `where`, `every` and `some`. */
export function conditionsSchema(): v.GenericSchema {
  const entries = conditionsIn(videoFields()).map(([path, schema]) => [path, optional(schema)]);
  const conditions = fields(Object.fromEntries(entries), 'field') as v.GenericSchema<Record<string, unknown>>;
  return v.pipe(conditions, v.minEntries(1, 'names no field'));
}
