/** The options of the library, which are the command line's flags in camelCase, and their checking. */

import { HevcSignalError } from '../errors.ts';
import { enforce, type Limits, resolveLimits } from '../limits.ts';
import { nearest } from '../nearest.ts';
import type { OperationPointName } from '../pass/operation-points.ts';
import type { Settings } from '../pass/settings.ts';
import type { Target } from '../pass/target.ts';
import type { TableOptions } from '../rules/table.ts';
import { readWhole } from '../storage/files.ts';
import { statsOf } from '../storage/paths.ts';
import { operationPoint } from '../targets/3gpp/operation-points.ts';
import { rulesIn } from '../targets/catalogue.ts';
import type { TargetName } from '../targets/list.ts';
import { TARGET_NAMES, TARGET_OF_POINTS, targetOf } from '../targets/list.ts';
import { COLOURS, type ColourName } from '../video/colour.ts';
import type { HdrWcgIdc } from '../video/dynamic-range.ts';
import { type HdrOptions, hdrSeiOf } from './hdr-options.ts';

export interface CommonOptions extends Partial<Limits> {
  signal?: AbortSignal;
}

interface InputOptions extends CommonOptions {
  /** The init segment of a media segment: its path, or its bytes. */
  init?: string | Uint8Array;
}

export interface InspectOptions extends InputOptions {
  /** Read only so many seconds. A report then claims no operation point. */
  duration?: number;
}

/** Which rules apply, and so what is fixed. */
export interface TargetOptions {
  /** By default `generic`, or `3gpp` for a fragmented file or a manifest that claims it. */
  target?: TargetName;
  /** An operation point of TS 26.116, by name or URN. It implies the target `3gpp`. */
  op?: OperationPointName | (string & {});
  /** The ids of rules that are neither checked nor fixed. */
  ignore?: readonly string[];
}

export interface CheckOptions extends InspectOptions, TargetOptions {
  /** Run the buffer models of a transport stream. */
  tstd?: boolean;
  /** Count warnings against `ok`. */
  strict?: boolean;
  /** The value that the descriptors are meant to have, as it was given to `fix`. */
  hdrWcgIdc?: HdrWcgIdc;
}

export interface FixOptions extends InputOptions, TargetOptions, HdrOptions {
  /** Signal this value, whatever the bitstream shows. */
  hdrWcgIdc?: HdrWcgIdc;
  /** Write the HEVC timing and HRD descriptor. */
  timingDescriptor?: boolean;
  sampleEntry?: 'hvc1' | 'hev1';
  /** Assert the colour of the video, and write it into the VUI. */
  colour?: ColourName;
  /** Another spelling of `colour`. */
  color?: ColourName;
  /** Rebuild a missing Dolby Vision record or descriptor from the RPU. */
  dolbyVision?: boolean;
}

/** One of `choices`, in any letter case. */
export function choice<T extends string | number>(flag: string, value: unknown, choices: readonly T[]): T | undefined {
  if (value === undefined) return undefined;
  const found = choices.find((candidate) => `${candidate}`.toLowerCase() === `${value}`.trim().toLowerCase());
  if (found === undefined)
    throw new HevcSignalError('USAGE', `${flag} takes one of ${choices.join(', ')}, not '${value}'`);
  return found;
}

export function colourName({ colour, color }: Pick<FixOptions, 'colour' | 'color'>): ColourName | undefined {
  return choice('--colour', colour ?? color, Object.keys(COLOURS) as ColourName[]);
}

/** One of `names`, in any letter case. A misspelt one gets the nearest. */
function known<Name extends string>(what: string, word: string, names: readonly Name[], more: string): Name {
  const found = names.find((name) => name === word.trim().toLowerCase());
  if (found) return found;
  throw new HevcSignalError(
    'USAGE',
    `there is no ${what} '${word}'; the nearest is ${nearest(word, names)}, and ${more}`,
  );
}

export function targetName(word: string | undefined): TargetName | undefined {
  return word === undefined ? undefined : known('target', word, TARGET_NAMES, `all are ${TARGET_NAMES.join(', ')}`);
}

function targetFor(options: TargetOptions, tableOptions: TableOptions): Target {
  const target = targetName(options.target);
  const op = options.op === undefined ? undefined : operationPoint(options.op);
  if (op && target && target !== TARGET_OF_POINTS)
    throw new HevcSignalError(
      'USAGE',
      `--op belongs to the target ${TARGET_OF_POINTS}, not to ${target}; leave out one of them`,
    );
  const words = [options.ignore ?? []].flat();
  const ids = words.length > 0 ? rulesIn().map(({ id }) => id) : [];
  const ignore = [...new Set(words.map((word) => known('rule', word, ids, 'hevc-signal rules lists all')))];
  return targetOf(target, { ...tableOptions, op, ignore });
}

export function settingsOf(options: FixOptions & CheckOptions): Settings {
  const limits = resolveLimits(options);
  const colour = colourName(options);
  const tableOptions = {
    hdrWcgIdc: choice('--hdr-wcg-idc', options.hdrWcgIdc, [0, 1, 2, 3] as const),
    timingDescriptor: options.timingDescriptor ?? false,
    sampleEntry: choice('--sample-entry', options.sampleEntry, ['hvc1', 'hev1'] as const),
    colour: colour && COLOURS[colour],
    hdrSei: hdrSeiOf(options),
    dolbyVision: options.dolbyVision ?? false,
  };
  return {
    limits,
    target: targetFor(options, tableOptions),
    init: options.init === undefined ? undefined : initBytes(options.init, limits),
    ...tableOptions,
    tstd: options.tstd ?? false,
    strict: options.strict ?? false,
  };
}

/** For `check` and `inspect`. `fix` has to read everything, and so do the checks that it makes. */
export function readingSettingsOf(options: CheckOptions): Settings {
  const duration = options.duration ?? undefined;
  if (duration !== undefined && !(duration > 0 && Number.isFinite(duration)))
    throw new HevcSignalError('USAGE', '--duration takes a number of seconds above 0');
  return { ...settingsOf(options), duration };
}

function initBytes(init: string | Uint8Array, limits: Limits): Buffer {
  if (typeof init !== 'string') return Buffer.from(init);
  enforce(limits, 'maxBoxBytes', statsOf(init)?.size ?? 0, `the size of the init segment ${init}`);
  return readWhole(init, `the init segment ${init}`);
}
