/** The commands that take one transport stream and write one output. */

import type { Command } from 'commander';
import { type Option, type OptionName, optionsOn } from '../engine/option-table.ts';
import type { OpenCore } from '../engine/rewriters.ts';
import { Notifier } from '../events.ts';
import { refuseTextOverMedia, refuseToReplace } from '../jobs/overwrite.ts';
import { rewrite } from '../jobs/rewrite.ts';
import { GROUPS, withOptions } from './flags.ts';
import { onInput, outputOf, sourceOf } from './running.ts';
import { writingTo } from './signals.ts';
import { noticePrinter, progressBar } from './terminal.ts';

export interface FilterFlags {
  output?: string;
  quiet?: boolean;
}

export function filterCommand(
  parent: Command,
  name: string,
  description: string,
  options?: 'split' | 'inject',
): Command {
  const command = parent
    .command(name)
    .description(description)
    .argument('[input]', 'a transport stream (default: standard input)')
    .optionsGroup(GROUPS.output)
    .option('-o, --output <file>', 'where to write (default: standard output)')
    .option('-q, --quiet', 'say only what is wrong')
    .optionsGroup('Options:');
  // Of the limits, only those on holding apply to a transport stream.
  const isTaken = ([option, { group }]: [OptionName, Option]): boolean =>
    group === 'limits' ? option.startsWith('maxHold') : options !== undefined;
  return withOptions(command, 'split', optionsOn(options ?? 'split').filter(isTaken));
}

export function runFilter(
  input: string | undefined,
  { output, quiet, metadata }: FilterFlags & { metadata?: unknown },
  open: OpenCore,
  isText = false,
): Promise<void> {
  const target = outputOf(output, isText);
  if (isText) refuseTextOverMedia(target, 'metadata');
  refuseToReplace(target, metadata, 'the green metadata');
  return writingTo(target, (signal) => {
    const source = sourceOf(input, signal === undefined);
    const notifier = new Notifier(noticePrinter(input ?? '-', quiet));
    return onInput(input, () => rewrite(source, target, open, notifier, { signal, onProgress: progressBar(quiet) }));
  });
}
