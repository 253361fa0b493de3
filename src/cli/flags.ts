/** The flags that several commands have. Most are the library's options, and it checks their values. */

import { type Command, InvalidArgumentError, Option } from 'commander';
import { type Command as OptionCommand, optionsOn } from '../engine/option-table.ts';
import { flagOf } from '../phrases.ts';

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It takes a whole number above 0.');
  return Number(text);
}

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError('It takes a number above 0.');
  return value;
}

/** The headings of `--help`. */
export const GROUPS = {
  input: 'Input:',
  output: 'Output:',
  rules: 'Rules:',
  edits: 'Edits that are made only on request:',
  encoding: 'Encoding:',
  limits: 'Limits:',
  queue: 'Queue:',
} as const;

/** The heading for the options of the group `edits`, in the commands that make no edit. */
const EDIT_GROUPS: Partial<Record<OptionCommand, string>> = { check: GROUPS.rules, encode: 'What the master is:' };

/** Adds the flags of the library's options, by default all that `name` takes. */
export function withOptions(command: Command, name: OptionCommand, options = optionsOn(name)): Command {
  for (const [option, { value, group, help, fromText }] of options) {
    if (help === undefined) continue;
    const text = typeof help === 'string' ? help : (help[name] ?? Object.values(help)[0]);
    const flag = new Option([flagOf(option), value ?? []].flat().join(' '), text).hideHelp(text === '');
    if (group) flag.helpGroup((group === 'edits' && EDIT_GROUPS[name]) || GROUPS[group]);
    command.addOption(fromText ? flag.argParser(fromText as (text: string) => unknown) : flag);
  }
  return command;
}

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
