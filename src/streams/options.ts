/** The options of the library, which are the command line's flags in camelCase, and their checking. */
import { readFileSync, statSync } from 'node:fs';
import { HevcSignalError } from '../errors.ts';
import { enforce, type Limits, resolveLimits } from '../limits.ts';
import { type OperationPoint, type OperationPointName, operationPoint } from '../rules/ts26116/operation-points.ts';
import { withIo } from '../system-errors.ts';
import { COLOURS, type ColourName } from '../video/colour.ts';
import type { HdrWcgIdc } from '../video/dynamic-range.ts';
import type { ColourDescription } from '../video/vui.ts';

export interface CommonOptions extends Partial<Limits> {
  signal?: AbortSignal;
}

export interface InspectOptions extends CommonOptions {
  /** The init segment of a media segment: its path, or its bytes. */
  init?: string | Uint8Array;
}

export interface CheckOptions extends InspectOptions {
  /** An operation point of TS 26.116, by name or URN. */
  op?: OperationPointName | (string & {});
  /** Run the buffer models of a transport stream. */
  tstd?: boolean;
  /** Count warnings against `ok`. */
  strict?: boolean;
  /** The value that the descriptors are meant to have, as it was given to `fix`. */
  hdrWcgIdc?: HdrWcgIdc;
}

export interface FixOptions extends InspectOptions {
  op?: OperationPointName | (string & {});
  /** Signal this value, whatever the bitstream shows. */
  hdrWcgIdc?: HdrWcgIdc;
  /** Write the HEVC timing and HRD descriptor. */
  timingDescriptor?: boolean;
  sampleEntry?: 'hvc1' | 'hev1';
  /** Assert the colour of the video, and write it into the VUI. */
  colour?: ColourName;
  /** Another spelling of `colour`. */
  color?: ColourName;
}

export interface Settings {
  limits: Limits;
  op?: OperationPoint;
  init?: Buffer;
  hdrWcgIdc?: HdrWcgIdc;
  timingDescriptor: boolean;
  sampleEntry?: 'hvc1' | 'hev1';
  colour?: ColourDescription;
  tstd: boolean;
  strict: boolean;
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

export function settingsOf(options: FixOptions & CheckOptions): Settings {
  const limits = resolveLimits(options);
  const colour = colourName(options);
  return {
    limits,
    op: options.op === undefined ? undefined : operationPoint(options.op),
    init: options.init === undefined ? undefined : initBytes(options.init, limits),
    hdrWcgIdc: choice('--hdr-wcg-idc', options.hdrWcgIdc, [0, 1, 2, 3] as const),
    timingDescriptor: options.timingDescriptor ?? false,
    sampleEntry: choice('--sample-entry', options.sampleEntry, ['hvc1', 'hev1'] as const),
    colour: colour && COLOURS[colour],
    tstd: options.tstd ?? false,
    strict: options.strict ?? false,
  };
}

function initBytes(init: string | Uint8Array, limits: Limits): Buffer {
  if (typeof init !== 'string') return Buffer.from(init);
  return withIo(`read the init segment ${init}`, () => {
    enforce(limits, 'maxBoxBytes', statSync(init).size, `the size of the init segment ${init}`);
    return readFileSync(init);
  });
}
