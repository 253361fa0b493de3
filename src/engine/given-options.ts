/** Checks the options that a caller gives the library, who may not have had a type checker. */
import type { EventEmitter } from 'node:events';
import { HevcSignalError } from '../errors.ts';
import type { Notice } from '../events.ts';
import { LIMIT_NAMES } from '../limits.ts';
import { nearest } from '../nearest.ts';

/** What an option takes, in words, and the test for it. Its value is checked where it is used. */
type Kind = [takes: string, fits: (value: unknown) => boolean];

const orNull = ([takes, fits]: Kind): Kind => [takes, (value) => value === null || fits(value)];
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

const TEXT: Kind = ['a string', (value) => typeof value === 'string'];
const NUMBER: Kind = ['a number', (value) => typeof value === 'number'];
const FLAG = orNull(['true or false', (value) => typeof value === 'boolean']);

/** One options object may serve several functions, so each knows the names of all. Null is as good as absent in some. */
const KINDS: Record<string, Kind> = {
  target: TEXT,
  op: TEXT,
  ignore: orNull(['an array of rule ids', (value) => [value].flat().every(TEXT[1])]),
  init: [
    'a path or a Uint8Array',
    (value) => TEXT[1](value) || ArrayBuffer.isView(value) || value instanceof ArrayBuffer,
  ],
  duration: orNull(NUMBER),
  tstd: FLAG,
  strict: FLAG,
  hdrWcgIdc: [NUMBER[0], (value) => NUMBER[1](value) || TEXT[1](value)],
  timingDescriptor: FLAG,
  sampleEntry: TEXT,
  colour: orNull(TEXT),
  color: TEXT,
  masterDisplay: TEXT,
  maxCll: TEXT,
  dolbyVision: FLAG,
  at: orNull(['an array of numbers', (value) => [value].flat().every(NUMBER[1])]),
  metadata: ['a path or an iterable', (value) => TEXT[1](value) || (isObject(value) && Symbol.iterator in value)],
  pid: NUMBER,
  pipeline: TEXT,
  ffmpeg: orNull(TEXT),
  dryRun: FLAG,
  signal: orNull(['an AbortSignal', (value) => isObject(value) && 'aborted' in value && 'addEventListener' in value]),
  ...Object.fromEntries(LIMIT_NAMES.map((name) => [name, orNull(NUMBER)])),
};

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'an array' : `${typeof value === 'object' ? 'an' : 'a'} ${typeof value}`;
}

/** The options that the library knows, and a warning for each of the others. */
function readOptions<T extends object>(given: T | undefined): { options: T; unknown: Notice[] } {
  if (given !== undefined && (!isObject(given) || Array.isArray(given)))
    throw new HevcSignalError('USAGE', `the options are an object, not ${typeOf(given)}`);
  const all = (given ?? {}) as Record<string, unknown>;
  const known = Object.entries(KINDS).filter(([name]) => all[name] !== undefined);
  for (const [name, [takes, fits]] of known)
    if (!fits(all[name]))
      throw new HevcSignalError('USAGE', `the option ${name} takes ${takes}, not ${typeOf(all[name])}`);
  const unknown = Object.keys(all)
    .filter((name) => !Object.hasOwn(KINDS, name))
    .map((name) => {
      const message = `there is no option ${name}, so it is ignored; the nearest is ${nearest(name, Object.keys(KINDS))}`;
      return { code: 'unknown-option', message, at: {} };
    });
  return { options: Object.fromEntries(known.map(([name]) => [name, all[name]])) as T, unknown };
}

/** A job that runs for every file would otherwise repeat its warning for every file. */
const warned = new Set<string>();

function warnProcess({ code, message }: Notice): void {
  if (!warned.has(message)) process.emitWarning(message, { type: 'HevcSignalWarning', code });
  warned.add(message);
}

/** For a function that has no events. */
export function knownOptions<T extends object>(given: T | undefined): T {
  const { options, unknown } = readOptions(given);
  unknown.forEach(warnProcess);
  return options;
}

/** Makes a stream from the known options. The others are told of once the caller has had time to listen. */
export function withKnownOptions<T extends object, Stream extends EventEmitter>(
  given: T | undefined,
  create: (options: T) => Stream,
): Stream {
  const { options, unknown } = readOptions(given);
  const stream = create(options);
  for (const notice of unknown) process.nextTick(() => stream.emit('warning', notice) || warnProcess(notice));
  return stream;
}
