import type { Command } from 'commander';
import type { CommonOptions } from '../engine/options.ts';
import { type GreenInjectOptions, greenExtractCore, greenInjectCore } from '../engine/rewriters.ts';
import { type FilterFlags, filterCommand, runFilter } from './filter.ts';
import { withExamples } from './flags.ts';

const INJECT = 'hevc-signal green inject --metadata green.jsonl in.ts -o out.ts';
const EXTRACT = 'hevc-signal green extract out.ts';

export function addGreen(program: Command): void {
  const green = withExamples(
    program.command('green').description('carry green metadata in a transport stream'),
    INJECT,
    EXTRACT,
  );
  withExamples(filterCommand(green, 'inject', 'add a green metadata component'), INJECT)
    .requiredOption('--metadata <file>', 'JSON Lines: the static values, then one line for each access unit')
    .option('--pid <pid>', 'its PID, as 300 or 0x12c (default: the first free one)', Number)
    .action((input: string | undefined, flags: FilterFlags & GreenInjectOptions) =>
      runFilter(input, flags, greenInjectCore(flags)),
    );
  withExamples(filterCommand(green, 'extract', 'write the green metadata as JSON Lines'), EXTRACT).action(
    (input: string | undefined, flags: FilterFlags & CommonOptions) =>
      runFilter(input, flags, greenExtractCore(flags), true),
  );
}
