/** The flags that several commands have. Their values are checked by the library, whose options they become. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_LIMITS, type Limits, limitFlag } from '../limits.ts';
import { TARGET_NAMES } from '../targets/list.ts';

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It takes a whole number above 0.');
  return Number(text);
}

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError('It takes a number above 0.');
  return value;
}

const LIMIT_HELP: Record<keyof Limits, string> = {
  maxHoldBytes: 'bytes of a transport stream held back for an SPS',
  maxHoldSeconds: 'seconds of a transport stream held back for an SPS',
  maxBoxBytes: 'bytes of one moov, moof or index box',
  maxBoxDepth: 'levels of box nesting',
  maxFragmentBytes: 'bytes of one fragment',
  maxFragmentSamples: 'samples in one fragment',
  maxManifestBytes: 'bytes of a manifest or a playlist',
  maxSegments: 'segments of a presentation',
  maxRenditions: 'playlists that a multivariant playlist names',
};

export const HOLD_LIMITS = ['maxHoldBytes', 'maxHoldSeconds'] as const;

/** The headings of `--help`. */
export const GROUPS = {
  input: 'Input:',
  output: 'Output:',
  rules: 'Rules:',
  edits: 'Edits that are made only on request:',
  queue: 'Queue:',
} as const;

export function withLimits(command: Command, names = Object.keys(LIMIT_HELP) as readonly (keyof Limits)[]): Command {
  for (const name of names) {
    const help = `${LIMIT_HELP[name]} (default: ${DEFAULT_LIMITS[name]})`;
    command.addOption(new Option(`${limitFlag(name)} <n>`, help).argParser(Number).helpGroup('Limits:'));
  }
  return command;
}

export function withColour(command: Command, help: string): Command {
  return command
    .option('--colour <name>', `${help}: bt709, bt2020, bt2100-pq or bt2100-hlg (also --color)`)
    .addOption(new Option('--color <name>').hideHelp());
}

export function withHdrFlags(command: Command): Command {
  return command
    .option(
      '--master-display <values>',
      "set the mastering display, as x265 takes it: 'G(x,y)B(x,y)R(x,y)WP(x,y)L(max,min)'",
    )
    .option('--max-cll <cll,fall>', 'set MaxCLL and MaxFALL, in cd/m²');
}

function ruleList(text: string, earlier: string[] = []): string[] {
  const ids = text.split(',').map((id) => id.trim());
  return [...earlier, ...ids.filter(Boolean)];
}

/** The flags that choose the rules. */
export function withTargetFlags(command: Command, opHelp: string): Command {
  return command
    .optionsGroup(GROUPS.rules)
    .option(
      `--target <${TARGET_NAMES.join('|')}>`,
      'the rules that apply (default: generic, or 3gpp for an input that claims it)',
    )
    .option('--op <name>', `${opHelp}; it implies --target 3gpp`)
    .option('--ignore <rule,...>', 'rules that are neither checked nor fixed; may be repeated', ruleList);
}

export function withFixFlags(command: Command): Command {
  command
    .optionsGroup(GROUPS.edits)
    .option('--hdr-wcg-idc <0..3>', 'signal this value, whatever the bitstream shows')
    .option('--timing-descriptor', 'write the HEVC timing and HRD descriptor from the VUI')
    .option('--sample-entry <hvc1|hev1>', 'convert the sample entry, and move the parameter sets');
  return withHdrFlags(withColour(command, 'assert the colour of the video')).option(
    '--dolby-vision',
    'rebuild a missing Dolby Vision record or descriptor from the RPU',
  );
}

export function withCheckFlags(command: Command): Command {
  return command
    .optionsGroup(GROUPS.rules)
    .option('--tstd', 'run the buffer models of a transport stream')
    .option('--strict', 'fail on warnings too');
}

export const INIT_FLAG = ['--init <file>', 'the init segment of MP4 media segments'] as const;
export const DURATION_FLAG = ['--duration <seconds>', 'read only so much of the video', positiveNumber] as const;
export const JOBS_FLAG = [
  '-j, --jobs <n>',
  'threads for several inputs (default: one for each core)',
  positiveInteger,
] as const;

export function withExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText(
    'after',
    `\nExample${examples.length > 1 ? 's' : ''}:\n${examples.map((example) => `  ${example}`).join('\n')}`,
  );
}
