/** Checks the options that a caller gives, who may not have had a type checker, and resolves them to settings. */

import type { EventEmitter } from 'node:events';
import * as v from 'valibot';
import { HevcSignalError } from '../errors.ts';
import type { Notice } from '../events.ts';
import { enforce, type Limits, limitsOf } from '../limits.ts';
import { nearest } from '../nearest.ts';
import type { Settings } from '../pass/settings.ts';
import type { TableOptions } from '../rules/options.ts';
import { readWhole } from '../storage/files.ts';
import { refuseAddress, statsOf } from '../storage/paths.ts';
import { operationPoint } from '../targets/3gpp/operation-points.ts';
import { TARGET_OF_POINTS, targetOf } from '../targets/list.ts';
import { COLOURS } from '../video/colour.ts';
import { hdrSeiOf } from './hdr-options.ts';
import { OPTIONS, type OptionsOf } from './option-table.ts';
import { readCrop, readSar } from './size-options.ts';

export type FixOptions = OptionsOf<'fix'>;
export type CheckOptions = OptionsOf<'check'>;
export type InspectOptions = OptionsOf<'inspect'>;
export type CommonOptions = Pick<FixOptions, 'signal' | keyof Limits>;

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'an array' : `${typeof value === 'object' ? 'an' : 'a'} ${typeof value}`;
}

/** Validates the options that the library knows, and returns them in their canonical spelling. Null counts as absent. */
export function checkedOptions<T extends object>(given: T = {} as T): T {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new HevcSignalError('USAGE', `the options are an object, not ${typeOf(given)}`);
  const checked: Record<string, unknown> = {};
  for (const [name, { schema }] of Object.entries(OPTIONS)) {
    const value = given[name as keyof T];
    if (value === undefined) continue;
    const { output, issues: [issue] = [] } = v.safeParse(schema as v.GenericSchema, value);
    if (issue?.kind === 'schema')
      throw new HevcSignalError('USAGE', `the option ${name} takes ${issue.message}, not ${typeOf(value)}`);
    if (issue) throw new HevcSignalError('USAGE', issue.message);
    if (output !== null) checked[name] = output;
  }
  const { color, ...options } = checked;
  return (color ? { colour: color, ...options } : options) as T;
}

/** Warnings for unknown options. One object may serve several functions, so an option of any function is known. */
function unknownOptions(given: object = {}): Notice[] {
  return Object.keys(given)
    .filter((name) => !Object.hasOwn(OPTIONS, name))
    .map((name) => {
      const message = `there is no option ${name}, so it is ignored; the nearest is ${nearest(name, Object.keys(OPTIONS))}`;
      return { code: 'unknown-option', message, at: {} };
    });
}

/** A job that runs for every file would otherwise repeat its warning for every file. */
const warned = new Set<string>();

function warnProcess({ code, message }: Notice): void {
  if (!warned.has(message)) process.emitWarning(message, { type: 'HevcSignalWarning', code });
  warned.add(message);
}

/** Validates the options of a function that has no events. Unknown ones become process warnings. */
export function knownOptions<T extends object>(given: T | undefined): T {
  const options = checkedOptions(given);
  unknownOptions(given).forEach(warnProcess);
  return options;
}

/** Makes a stream from the known options. Warnings of unknown ones wait a tick, so that the caller can listen. */
export function withKnownOptions<T extends object, Stream extends EventEmitter>(
  given: T | undefined,
  create: (options: T) => Stream,
): Stream {
  const stream = create(checkedOptions(given));
  for (const notice of unknownOptions(given))
    process.nextTick(() => stream.emit('warning', notice) || warnProcess(notice));
  return stream;
}

/** Leaves out `duration`, because `fix` and the check of its output have to read everything. */
export function settingsOf(given: FixOptions & CheckOptions): Settings {
  const options = checkedOptions(given);
  const { target, op, ignore = [], init, tstd, strict } = options;
  if (op && target && target !== TARGET_OF_POINTS)
    throw new HevcSignalError(
      'USAGE',
      `--op belongs to the target ${TARGET_OF_POINTS}, not to ${target}; leave out one of them`,
    );
  const limits = limitsOf(options);
  const requests = {
    hdrWcgIdc: options.hdrWcgIdc,
    timingDescriptor: options.timingDescriptor,
    sampleEntry: options.sampleEntry,
    colour: options.colour && COLOURS[options.colour],
    hdrSei: hdrSeiOf(options),
    dolbyVision: options.dolbyVision,
    fullRange: options.range && options.range === 'full',
    sar: options.sar === undefined ? undefined : readSar(options.sar),
    crop: options.crop === undefined ? undefined : readCrop(options.crop),
    level: options.level as TableOptions['level'],
    remove: options.remove?.length ? options.remove : undefined,
  };
  if (requests.dolbyVision && requests.remove?.includes('dolby-vision'))
    throw new HevcSignalError('USAGE', 'give --dolby-vision or --remove dolby-vision, not both');
  return {
    options,
    limits,
    target: targetOf(target, { ...requests, op: op === undefined ? undefined : operationPoint(op), ignore }),
    init: init === undefined ? undefined : initBytes(init, limits),
    ...requests,
    tstd,
    strict,
  };
}

/** The settings of `check` and `inspect`, which take `duration`. */
export function readingSettingsOf(options: CheckOptions): Settings {
  return { ...settingsOf(options), duration: options.duration ?? undefined };
}

function initBytes(init: string | Uint8Array, limits: Limits): Buffer {
  if (typeof init !== 'string') return Buffer.from(init);
  refuseAddress(init);
  enforce(limits, 'maxBoxBytes', statsOf(init)?.size ?? 0, `the size of the init segment ${init}`);
  return readWhole(init, `the init segment ${init}`);
}
