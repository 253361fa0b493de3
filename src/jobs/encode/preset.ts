/** Encoding presets: those in pipelines/, and files of the user's own. */

import { basename, dirname, join } from 'node:path';
import * as v from 'valibot';
import { decodeText } from '../../bits/text.ts';
import { type FixOptions, settingsOf } from '../../engine/options.ts';
import { isTargetPath } from '../../engine/target-option.ts';
import { HevcSignalError } from '../../errors.ts';
import { resolveInPackage } from '../../packages.ts';
import type { OperationPoint } from '../../pass/operation-points.ts';
import type { Settings } from '../../pass/settings.ts';
import { namesIn, readWhole } from '../../storage/files.ts';
import { statsOf } from '../../storage/paths.ts';
import { findOperationPoint, OPERATION_POINTS } from '../../targets/3gpp/operation-points.ts';
import { parseJson, repeatedKey } from '../../targets/file/json.ts';
import type { TargetFile } from '../../targets/file/types.ts';

export interface Preset {
  name: string;
  description: string;
  container: 'mp4' | 'ts' | 'hls';
  /** The operation point gives the codec, colours, sizes, rates and levels. A ladder has that of its first variant. */
  op: OperationPoint;
  /** What the output is fixed and checked with. Only under the target `3gpp` does it have an operation point. */
  settings: Settings;
  /** The `-preset` of x264 or x265. */
  speed: string;
  /** The CRF of MP4 output, whose bit rate varies. */
  crf?: number;
  /** In kbit/s: the constant rate of video in MPEG-TS, or its ceiling in MP4. */
  videoBitrate?: number;
  /** In kbit/s, for each channel. */
  audioBitrate: number;
  maxHeight?: number;
  /** The ladder of an HLS preset. */
  variants?: PresetVariant[];
}

export interface PresetVariant {
  op: OperationPoint;
  /** In kbit/s: the average rate of its video. */
  videoBitrate: number;
  maxHeight?: number;
  maxFrameRate?: number;
}

const SPEEDS = ['ultrafast', 'superfast', 'veryfast', 'faster', 'fast', 'medium', 'slow', 'slower', 'veryslow'];
const MAX_PRESET_BYTES = 1 << 16;

const oneOf = <const T extends string>(choices: readonly T[]) => {
  const message = `must be one of ${choices.join(', ')}`;
  return v.pipe(v.string(message), v.trim(), v.toLowerCase(), v.picklist(choices, message));
};

const between = (min: number, max: number) => {
  const message = `must be a number from ${min} to ${max}`;
  return v.pipe(v.number(message), v.minValue(min, message), v.maxValue(max, message));
};

const NO_SUCH_POINT = `must be one of ${OPERATION_POINTS.map(({ name }) => name).join(', ')}`;

const OP = v.pipe(
  v.string(NO_SUCH_POINT),
  v.transform((name) => findOperationPoint(name) as OperationPoint),
  v.check((op) => op !== undefined, NO_SUCH_POINT),
);
const VIDEO_BITRATE = between(50, 800_000);
const MAX_HEIGHT = v.optional(between(240, 4320));

const NO_RULE_LIST = 'must be a list of rule ids, as hevc-signal rules prints them';

const COMMON_FIELDS = {
  description: v.optional(v.string('must be text'), ''),
  container: oneOf(['mp4', 'ts', 'hls']),
  // These two are options of `fix`, which checks the names in them.
  target: v.optional(v.unknown()),
  ignore: v.optional(v.array(v.string(NO_RULE_LIST), NO_RULE_LIST)),
  speed: v.optional(oneOf(SPEEDS), 'medium'),
  audioBitrate: v.optional(between(16, 256), 64),
};
const FILE_FIELDS = {
  ...COMMON_FIELDS,
  op: OP,
  crf: v.optional(between(1, 51), 22),
  videoBitrate: v.optional(VIDEO_BITRATE),
  maxHeight: MAX_HEIGHT,
};
const VARIANT_FIELDS = {
  op: OP,
  videoBitrate: VIDEO_BITRATE,
  maxHeight: MAX_HEIGHT,
  maxFrameRate: v.optional(between(30, 60)),
};
const NO_LADDER = 'must be a list of 1 to 32 objects, such as [{"op": "h264-Full-HD", "videoBitrate": 2000}]';
const LADDER_FIELDS = {
  ...COMMON_FIELDS,
  container: oneOf(['hls']),
  variants: v.pipe(
    v.array(v.strictObject(VARIANT_FIELDS, NO_LADDER), NO_LADDER),
    v.minLength(1, NO_LADDER),
    v.maxLength(32, NO_LADDER),
  ),
};

export function extensionOf({ container }: Preset): string {
  return container === 'hls' ? 'm3u8' : container;
}

function presetFolder(): string {
  return join(dirname(resolveInPackage('hevc-signal/package.json')), 'pipelines');
}

export function listPresets(): Preset[] {
  const names = namesIn(presetFolder()).flatMap((file) => (file.endsWith('.json') ? basename(file, '.json') : []));
  return names.sort().map((name) => readPreset(join(presetFolder(), `${name}.json`)));
}

export function builtInPreset(name: string): Preset | undefined {
  const wanted = (findOperationPoint(name)?.name ?? name).toLowerCase();
  return listPresets().find((preset) => preset.name.toLowerCase() === wanted);
}

export function loadPreset(nameOrPath: string): Preset {
  const preset = builtInPreset(nameOrPath);
  if (preset) return preset;
  if (statsOf(nameOrPath)?.isFile()) return readPreset(nameOrPath);
  throw new HevcSignalError('USAGE', `'${nameOrPath}' is neither a preset nor a file; encode --list shows the presets`);
}

function readPreset(path: string): Preset {
  const fail = (problem: string): never => {
    throw new HevcSignalError('USAGE', `the preset ${path} ${problem}`);
  };
  if ((statsOf(path)?.size ?? 0) > MAX_PRESET_BYTES) fail('is too large to be one; a preset is a few lines of JSON');
  const text = decodeText(readWhole(path));
  const json = parseJson(text, fail);
  const repeat = repeatedKey(text, 'target');
  if (repeat) fail(repeat);
  if (typeof json !== 'object' || json === null || Array.isArray(json)) return fail('must be a JSON object');
  const isLadder = 'variants' in json || ('container' in json && v.is(oneOf(['hls']), json.container));
  const known = isLadder ? LADDER_FIELDS : FILE_FIELDS;
  const result = v.safeParse(isLadder ? v.strictObject(LADDER_FIELDS) : v.strictObject(FILE_FIELDS), json);
  if (!result.success) return fail(problemOf(result.issues, Object.keys(known)));
  const { target: given, ignore, ...fields } = result.output;
  if (isTargetPath(given)) fail('has a bad target: a preset holds the content of a target file, and not its path');
  const name = basename(path, '.json');
  const target = withDefaults(given, { name, extends: isLadder ? 'apple' : '3gpp' });
  const { op } = 'variants' in fields ? fields.variants[0] : fields;
  const settings = outputSettings(op, { target, ignore } as FixOptions, fail);
  if (isLadder && settings.target.given) fail('has a bad target: HLS is written for apple or generic');
  return { ...fields, name, op, settings };
}

/** A target of the preset's own extends the one that the preset would have without it, unless it names another. */
function withDefaults(target: unknown, defaults: Pick<TargetFile, 'name' | 'extends'>): unknown {
  if (target === undefined) return defaults.extends;
  return typeof target === 'object' && target !== null && !Array.isArray(target) ? { ...defaults, ...target } : target;
}

/** An unknown field is told first, since it may be a misspelling of one that is missing. */
function problemOf(issues: readonly v.BaseIssue<unknown>[], fields: readonly string[]): string {
  const issue = issues.find(({ expected }) => expected === 'never') ?? issues[0];
  const field =
    v
      .getDotPath(issue)
      ?.replace(/^variants\.(\d+)/, 'variants[$1]')
      .replace(/^ignore\..*/, 'ignore') ?? '';
  const allowed = field.startsWith('variants[') ? Object.keys(VARIANT_FIELDS) : fields;
  if (issue.expected === 'never') return `has the field '${field}', and may have only ${allowed.join(', ')}`;
  const value = issue.path?.at(-1)?.value;
  return value === undefined
    ? `lacks the field ${field}`
    : `has ${JSON.stringify(value)} for ${field}, which ${issue.message}`;
}

function outputSettings(
  op: OperationPoint,
  { target, ignore }: FixOptions,
  fail: (problem: string) => never,
): Settings {
  const resolve = (field: string, options: FixOptions): Settings => {
    try {
      return settingsOf(options);
    } catch (error) {
      if (!(error instanceof HevcSignalError)) throw error;
      return fail(`has a bad ${field}: ${error.message}`);
    }
  };
  const is3gpp = resolve('target', { target }).target.points.length > 0;
  const options = { target, op: is3gpp ? op.name : undefined };
  const settings = resolve('target', options);
  return ignore ? resolve('ignore', { ...options, ignore }) : settings;
}
