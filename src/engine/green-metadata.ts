/** Green metadata as users write it: JSON Lines, or the same values as objects. */
import { linesOf } from '../bits/text.ts';
import type { GreenStatic } from '../containers/ts/descriptors/green.ts';
import type { NamedUnit } from '../containers/ts/green/scheduler.ts';
import { entryCount, type GreenAccessUnit, type GreenEntry } from '../containers/ts/green/section.ts';
import { TIMESTAMP_WRAP } from '../containers/ts/pes/timestamps.ts';
import { HevcSignalError } from '../errors.ts';
import { chunksOfFile } from '../storage/descriptors.ts';

/** The path of a JSON Lines file; or the static values, then each access unit. */
export type GreenMetadata = string | Iterable<GreenStatic | GreenAccessUnit>;

/** The largest access unit takes a few thousand characters. */
const MAX_LINE_LENGTH = 1 << 20;

/** A value, with the path to it for messages. */
class Field {
  readonly value: unknown;
  readonly where: string;
  private readonly parent: Field | undefined;
  private readonly key: string | number;

  constructor(value: unknown, where: string, parent?: Field, key: string | number = '') {
    this.value = value;
    this.where = where;
    this.parent = parent;
    this.key = key;
  }

  private get path(): string {
    const before = this.parent?.path ?? '';
    return typeof this.key === 'number' ? `${before}[${this.key}]` : `${before}${before && '.'}${this.key}`;
  }

  fail(problem: string): never {
    throw new HevcSignalError('MALFORMED_INPUT', `${this.where}: ${this.path || 'it'} ${problem}`);
  }

  whole(max: number): number {
    const { value } = this;
    if (value === undefined) this.fail('is missing');
    if (!Number.isInteger(value) || (value as number) < 0 || (value as number) > max) {
      this.fail(`is ${JSON.stringify(value)?.slice(0, 40)}, and must be a whole number from 0 to ${max}`);
    }
    return value as number;
  }

  items(min: number, max: number, why = ''): Field[] {
    const { value } = this;
    if (!Array.isArray(value)) this.fail(value === undefined ? 'is missing' : 'must be a list');
    if (value.length < min || value.length > max)
      this.fail(`has ${value.length} items, and must have ${min === max ? max : `at most ${max}`}${why}`);
    return value.map((item, i) => new Field(item, this.where, this, i));
  }

  fields<Name extends string>(...names: Name[]): Record<Name, Field> {
    const { value } = this;
    if (typeof value !== 'object' || value === null || Array.isArray(value))
      this.fail(`must be an object with ${names.join(', ')}`);
    for (const key in value) {
      if (!names.includes(key as Name))
        this.fail(`has the field '${key.slice(0, 60)}', and may have only ${names.join(', ')}`);
    }
    const fields = {} as Record<Name, Field>;
    for (const name of names) fields[name] = new Field((value as Record<Name, unknown>)[name], this.where, this, name);
    return fields;
  }
}

function* recordsOf(metadata: GreenMetadata): Generator<Field> {
  let number = 0;
  if (typeof metadata !== 'string') {
    for (const value of metadata) yield new Field(value, `item ${++number} of the green metadata`);
    return;
  }
  for (const line of linesOf(chunksOfFile(metadata), MAX_LINE_LENGTH)) {
    const where = `line ${++number} of ${metadata}`;
    if (line.trim() === '') continue;
    let value: unknown;
    try {
      value = JSON.parse(line.trim());
    } catch (error) {
      new Field(line, where).fail(`is not one whole JSON value (${(error as Error).message.slice(0, 100)})`);
    }
    yield new Field(value, where);
  }
}

function readStatic(record: Field): GreenStatic {
  const { constantBacklightVoltageTimeIntervals, maxVariations } = record.fields(
    'constantBacklightVoltageTimeIntervals',
    'maxVariations',
  );
  const list = (field: Field): number[] => field.items(0, 3).map((item) => item.whole(0xffff));
  return {
    constantBacklightVoltageTimeIntervals: list(constantBacklightVoltageTimeIntervals),
    maxVariations: list(maxVariations),
  };
}

function readUnit(record: Field, description: GreenStatic): NamedUnit {
  const fields = record.fields('pts', 'entries');
  const pts = fields.pts.whole(TIMESTAMP_WRAP - 1);
  const count = entryCount(description);
  const entries: GreenEntry[] = [];
  for (const item of fields.entries.items(count, count, ', one for each pair of interval and variation')) {
    entries.push(readEntry(item, entries[0]?.qualityLevels.length));
  }
  return { pts, entries, name: `the access unit with PTS ${pts} (${record.where})` };
}

function readEntry(item: Field, levels: number | undefined): GreenEntry {
  const fields = item.fields('lowerBound', 'upperBound', 'rgbComponentForInfinitePsnr', 'qualityLevels');
  const lowerBound = fields.lowerBound.whole(255);
  if (lowerBound === 0 && fields.upperBound.value !== undefined)
    fields.upperBound.fail('is carried only when lowerBound is above 0');
  const qualityLevels =
    levels === undefined
      ? fields.qualityLevels.items(0, 15)
      : fields.qualityLevels.items(levels, levels, ', as the first entry has');
  return {
    lowerBound,
    upperBound: lowerBound > 0 ? fields.upperBound.whole(255) : undefined,
    rgbComponentForInfinitePsnr: fields.rgbComponentForInfinitePsnr.whole(255),
    qualityLevels: qualityLevels.map((level) => {
      const { maxRgbComponent, scaledPsnrRgb } = level.fields('maxRgbComponent', 'scaledPsnrRgb');
      return { maxRgbComponent: maxRgbComponent.whole(255), scaledPsnrRgb: scaledPsnrRgb.whole(255) };
    }),
  };
}

/** Reads the static values now, and each access unit when it is asked for. */
export function openGreenMetadata(metadata: GreenMetadata): {
  description: GreenStatic;
  units: Iterator<NamedUnit>;
  close(): void;
} {
  const records = recordsOf(metadata);
  const close = (): void => void records.return(undefined);
  try {
    const first = records.next();
    if (first.done)
      throw new HevcSignalError(
        'MALFORMED_INPUT',
        'the green metadata is empty; its first line gives the static values',
      );
    const description = readStatic(first.value);
    const units = (function* () {
      for (const record of records) yield readUnit(record, description);
    })();
    return { description, units, close };
  } catch (error) {
    close();
    throw error;
  }
}
