/**
 * Every option, declared once. The command line's flag, the library's check and type, and what a preset or a queued job
 * may hold all come from here. A flag is the name in kebab-case.
 */

import * as v from 'valibot';
import { NULL_PID } from '../containers/ts/packet/packet.ts';
import { HevcSignalError } from '../errors.ts';
import { LIMITS, type Limits, STALL_SECONDS } from '../limits.ts';
import { itemsOf } from '../media/codec-strings.ts';
import { nearest } from '../nearest.ts';
import type { OperationPointName } from '../pass/operation-points.ts';
import { flagOf, list } from '../phrases.ts';
import type { Schema } from '../rules/parameters.ts';
import { readRequestHeader } from '../storage/http/credentials.ts';
import { operationPoint } from '../targets/3gpp/operation-points.ts';
import { RULES } from '../targets/catalogue.ts';
import { TARGET_NAMES, type TargetName } from '../targets/list.ts';
import { COLOURS, type ColourName } from '../video/colour.ts';
import type { HdrWcgIdc } from '../video/dynamic-range.ts';
import { LEVEL_NUMBERS } from '../video/levels.ts';
import type { Removal } from '../video/removal.ts';
import { REMOVALS } from '../video/removal.ts';
import type { GreenMetadata } from './green-metadata.ts';

export type Command = 'fix' | 'check' | 'inspect' | 'encode' | 'split' | 'inject';

export interface Option<Value = unknown, On extends Command = Command> {
  on: readonly On[];
  /** The schema outputs plain data in its canonical spelling. The message of its first step names the expected type. */
  schema: Schema<unknown>;
  /** For `--help`: the placeholder, the heading, and the text, for all commands or each. No `help` means no flag. */
  value?: string;
  group?: 'input' | 'output' | 'rules' | 'edits' | 'encoding' | 'limits';
  help?: string | Partial<Record<Command, string>>;
  /** Turns the text of a flag into its value. */
  fromText?(text: string, earlier: never): unknown;
  /** Never set. It carries the type that the library takes. */
  type?: Value;
}

/** `Value` is the type that the library documents. The schema may take more, such as another letter case. */
const option =
  <Value>() =>
  <const On extends Command>(
    on: On[],
    schema: Schema<unknown>,
    flag: Omit<Option, 'on' | 'schema' | 'type'> = {},
  ): Option<Value, On> => ({ on, schema, ...flag });

const TEXT = v.string('a string');
const FLAG = v.nullable(v.boolean('true or false'));
const NUMBER = v.union([v.number(), v.nan()], 'a number');

const usage = (message: string): never => {
  throw new HevcSignalError('USAGE', message);
};

/** One of `choices`, in any letter case. */
const choice = <Input>(flag: string, choices: readonly (string | number)[]) =>
  v.transform(
    (value: Input) =>
      choices.find((candidate) => `${candidate}` === `${value}`.trim().toLowerCase()) ??
      usage(`${flag} takes one of ${choices.join(', ')}, not '${value}'`),
  );

/** Finds `word` among `names`, in any letter case. The error for a misspelt word suggests the nearest name. */
function known(what: string, word: string, names: readonly string[], more: string): string {
  return (
    names.find((name) => name === word.trim().toLowerCase()) ??
    usage(`there is no ${what} '${word}'; the nearest is ${nearest(word, names)}, and ${more}`)
  );
}

/** One word or several, each in the spelling that `spell` gives it. */
const wordList = (what: string, spell: (word: string) => string) =>
  v.nullable(
    v.pipe(
      v.union([v.string(), v.array(v.string(what))], what),
      v.transform((words) => [...new Set([words].flat().flatMap(itemsOf).map(spell))]),
    ),
  );

const addItems = (text: string, earlier: string[] = []): string[] => [...earlier, ...itemsOf(text)];

const ruleId = (word: string): string =>
  known(
    'rule',
    word,
    RULES.map(({ id }) => id),
    'hevc-signal rules lists all',
  );

const aboveZero = (problem: string, most = Number.POSITIVE_INFINITY) =>
  v.nullable(
    v.pipe(
      NUMBER,
      v.check((value) => value > 0 && value <= most, problem),
    ),
  );

const COLOUR = v.pipe(TEXT, choice('--colour', Object.keys(COLOURS)));
const COLOUR_HELP = 'bt709, bt2020, bt2100-pq or bt2100-hlg (also --color)';

/** H.222.0 Table 2-3: the first PID that a stream may have. */
const FIRST_PID = 0x10;

const LIMIT_OPTIONS = Object.fromEntries(
  Object.entries(LIMITS).map(([name, [byDefault, what]]) => [
    name,
    option<number>()(
      ['fix', 'check', 'inspect', 'split', 'inject'],
      aboveZero(`${flagOf(name)} takes a number above 0`),
      {
        value: '<n>',
        group: 'limits',
        help: `${what} (default: ${byDefault})`,
        fromText: Number,
      },
    ),
  ]),
) as Record<keyof Limits, Option<number, Exclude<Command, 'encode'>>>;

export const OPTIONS = {
  /** By default `generic`, or `3gpp` for a fragmented file or a manifest that claims it. */
  target: option<TargetName>()(
    ['fix', 'check'],
    v.pipe(
      TEXT,
      v.transform((word) => known('target', word, TARGET_NAMES, `all are ${TARGET_NAMES.join(', ')}`)),
    ),
    {
      value: `<${TARGET_NAMES.join('|')}>`,
      group: 'rules',
      help: 'the rules that apply (default: generic, or 3gpp for an input that claims it)',
    },
  ),
  /** An operation point of TS 26.116, by name or URN. It implies the target `3gpp`. */
  op: option<OperationPointName | (string & {})>()(
    ['fix', 'check'],
    v.pipe(
      TEXT,
      v.transform((name) => operationPoint(name).name),
    ),
    {
      value: '<name>',
      group: 'rules',
      help: {
        fix: 'fix for this TS 26.116 operation point, and check the result; it implies --target 3gpp',
        check: 'the TS 26.116 operation point (default under 3gpp: the closest); it implies --target 3gpp',
      },
    },
  ),
  /** The ids of rules that are neither checked nor fixed. */
  ignore: option<readonly string[]>()(['fix', 'check'], wordList('an array of rule ids', ruleId), {
    value: '<rule,...>',
    group: 'rules',
    help: 'rules that are neither checked nor fixed; may be repeated',
    fromText: addItems,
  }),
  /** Run the buffer models of a transport stream. */
  tstd: option<boolean>()(['check'], FLAG, { group: 'rules', help: 'run the buffer models of a transport stream' }),
  /** Count warnings against `ok`. */
  strict: option<boolean>()(['check'], FLAG, { group: 'rules', help: 'fail on warnings too' }),
  /** For `fix`: signal this value, whatever the bitstream shows. For `check`: the value that was given to `fix`. */
  hdrWcgIdc: option<HdrWcgIdc>()(
    ['fix', 'check'],
    v.pipe(v.union([v.number(), v.string()], 'a number'), choice('--hdr-wcg-idc', [0, 1, 2, 3])),
    {
      value: '<0..3>',
      group: 'edits',
      help: { fix: 'signal this value, whatever the bitstream shows', check: 'the value that was given to fix' },
    },
  ),
  timingDescriptor: option<boolean>()(['fix'], FLAG, {
    group: 'edits',
    help: 'write the HEVC timing and HRD descriptor from the VUI',
  }),
  sampleEntry: option<'hvc1' | 'hev1'>()(['fix'], v.pipe(TEXT, choice('--sample-entry', ['hvc1', 'hev1'])), {
    value: '<hvc1|hev1>',
    group: 'edits',
    help: 'convert the sample entry, and move the parameter sets',
  }),
  /** Assert the colour of the video, and write it into the VUI. */
  colour: option<ColourName>()(['fix', 'encode'], v.nullable(COLOUR), {
    value: '<name>',
    group: 'edits',
    help: {
      fix: `assert the colour of the video: ${COLOUR_HELP}`,
      encode: `the colour of a master that is not tagged: ${COLOUR_HELP}`,
    },
  }),
  /** Another spelling of `colour`. */
  color: option<ColourName>()(['fix', 'encode'], COLOUR, { value: '<name>', help: '' }),
  /** Set the mastering display: `G(x,y)B(x,y)R(x,y)WP(x,y)L(max,min)`, in units of 0.00002 and of 0.0001 cd/m². */
  masterDisplay: option<string>()(['fix', 'encode'], TEXT, {
    value: '<values>',
    group: 'edits',
    help: "set the mastering display, as x265 takes it: 'G(x,y)B(x,y)R(x,y)WP(x,y)L(max,min)'",
  }),
  /** Set the content light level: `CLL,FALL`, in cd/m². */
  maxCll: option<string>()(['fix', 'encode'], TEXT, {
    value: '<cll,fall>',
    group: 'edits',
    help: 'set MaxCLL and MaxFALL, in cd/m²',
  }),
  dolbyVision: option<boolean>()(['fix'], FLAG, {
    group: 'edits',
    help: 'rebuild a Dolby Vision record or descriptor that is missing or wrong, from the RPU and the VUI',
  }),
  /** Assert the range of the samples, and write it into the VUI. */
  range: option<'limited' | 'full'>()(['fix'], v.nullable(v.pipe(TEXT, choice('--range', ['limited', 'full']))), {
    value: '<limited|full>',
    group: 'edits',
    help: 'assert the range of the samples',
  }),
  /** Assert the sample aspect ratio: `W:H`. */
  sar: option<string>()(['fix'], v.nullable(TEXT), {
    value: '<W:H>',
    group: 'edits',
    help: 'assert the sample aspect ratio, such as 4:3',
  }),
  /** Show only the top left of the pictures: `WxH`. */
  crop: option<string>()(['fix'], v.nullable(TEXT), {
    value: '<WxH>',
    group: 'edits',
    help: 'show only the top left of the pictures, such as 1920x1080',
  }),
  /** Set the level, such as 4.1. `auto` is the lowest that the whole stream keeps to, and needs a file. */
  level: option<number | `${number}` | 'auto'>()(
    ['fix'],
    v.nullable(
      v.pipe(
        v.union([v.number(), v.string()], "a number or 'auto'"),
        v.transform((level) => Number(level) || level),
        choice('--level', ['auto', ...LEVEL_NUMBERS]),
      ),
    ),
    { value: '<n|auto>', group: 'edits', help: 'set the level, such as 4.1, or the lowest that the video keeps to' },
  ),
  /** What to take out of the video. */
  remove: option<readonly Removal[]>()(
    ['fix'],
    wordList('an array of kinds', (word) =>
      known('kind of --remove', word, REMOVALS, `all are ${REMOVALS.join(', ')}`),
    ),
    {
      value: '<kind,...>',
      group: 'edits',
      help: `take out ${list(REMOVALS, 'or')}; may be repeated`,
      fromText: addItems,
    },
  ),
  /** Read only so many seconds. A report then claims no operation point. */
  duration: option<number>()(
    ['check', 'inspect'],
    aboveZero('--duration takes a number of seconds above 0', Number.MAX_VALUE),
    {
      value: '<seconds>',
      group: 'input',
      help: 'read only so much of the video',
      fromText: Number,
    },
  ),
  /** The init segment of a media segment: its path, or its bytes. */
  init: option<string | Uint8Array>()(
    ['fix', 'check', 'inspect'],
    v.union([v.string(), v.custom(ArrayBuffer.isView), v.instance(ArrayBuffer)], 'a path or a Uint8Array'),
    { value: '<file>', group: 'input', help: 'the init segment of MP4 media segments' },
  ),
  /** `Name: value`, for each request to the origin of a URL. No other origin is sent it. */
  header: option<string | readonly string[]>()(
    ['check', 'inspect'],
    v.nullable(
      v.pipe(
        v.union([v.string(), v.array(v.string())], "'Name: value', or an array of those"),
        v.transform((headers) => [headers].flat().map((header) => readRequestHeader(header).join(': '))),
      ),
    ),
    {
      value: "<'Name: value'>",
      group: 'input',
      help: 'send this to the origin of the URL, and to no other; may be repeated',
      fromText: (text, earlier: string[] = []) => [...earlier, text],
    },
  ),
  /** The name of a preset, or the path of a preset file. */
  pipeline: option<string>()(['encode'], TEXT, {
    value: '<name|file>',
    group: 'encoding',
    help: 'a preset, or a preset file of your own',
  }),
  /** The path of ffmpeg. */
  ffmpeg: option<string>()(['encode'], v.nullable(TEXT), {
    value: '<path>',
    group: 'encoding',
    help: 'the ffmpeg to run',
  }),
  /** Write nothing. `fix` gives the changes and warnings of the real job, and `encode` its ffmpeg command. */
  dryRun: option<boolean>()(['fix', 'encode'], FLAG, {
    group: 'output',
    help: { fix: 'say what would change, and write nothing', encode: 'print the ffmpeg command, and write nothing' },
  }),
  /** The first TemporalId of each subset; by default the highest. */
  at: option<readonly number[]>()(
    ['split'],
    v.nullable(
      v.pipe(
        v.union([NUMBER, v.array(v.union([v.number(), v.nan()], 'an array of numbers'))], 'an array of numbers'),
        v.transform((ids) => [...new Set([ids].flat())].sort((a, b) => a - b)),
        v.check(
          (ids) => ids.length > 0 && ids.every((id) => [1, 2, 3, 4, 5, 6].includes(id)),
          '--at takes TemporalIds from 1 to 6',
        ),
      ),
    ),
    { value: '<tid...>', help: 'the first TemporalId of each subset (default: the highest)' },
  ),
  metadata: option<GreenMetadata>()(
    ['inject'],
    v.union([v.string(), v.custom((value) => Symbol.iterator in Object(value))], 'a path or an iterable'),
    { value: '<file>', help: 'JSON Lines: the static values, then one line for each access unit' },
  ),
  /** By default, the first free PID above the program's streams. */
  pid: option<number>()(
    ['inject'],
    v.pipe(
      NUMBER,
      v.check(
        (pid) => Number.isInteger(pid) && pid >= FIRST_PID && pid < NULL_PID,
        `--pid takes a number from ${FIRST_PID} to ${NULL_PID - 1}`,
      ),
    ),
    { value: '<pid>', help: 'its PID, as 300 or 0x12c (default: the first free one)', fromText: Number },
  ),
  signal: option<AbortSignal>()(
    ['fix', 'check', 'inspect', 'encode', 'split', 'inject'],
    v.nullable(
      v.custom((value) => 'aborted' in Object(value) && 'addEventListener' in Object(value), 'an AbortSignal'),
    ),
  ),
  ...LIMIT_OPTIONS,
  maxStallSeconds: option<number>()(['check', 'inspect'], aboveZero('--max-stall-seconds takes a number above 0'), {
    value: '<n>',
    group: 'limits',
    help: `seconds that a server may stall before it is asked again (default: ${STALL_SECONDS})`,
    fromText: Number,
  }),
};

export type OptionName = keyof typeof OPTIONS;

/** The options of some commands, by name. */
export function optionsOn(...commands: Command[]): [OptionName, Option][] {
  const all = Object.entries(OPTIONS) as [OptionName, Option][];
  return all.filter(([, { on }]) => commands.some((command) => on.includes(command)));
}

/** The library's type for the options of a command. */
export type OptionsOf<On extends Command> = {
  [Name in OptionName as On extends (typeof OPTIONS)[Name]['on'][number]
    ? Name
    : never]?: (typeof OPTIONS)[Name]['type'];
};
