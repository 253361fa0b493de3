import type { Command } from 'commander';
import { type CommonOptions, checkedOptions } from '../engine/options.ts';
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
  withExamples(filterCommand(green, 'inject', 'add a green metadata component', 'inject'), INJECT).action(
    (input: string | undefined, flags: FilterFlags & GreenInjectOptions) =>
      runFilter(input, flags, greenInjectCore(checkedOptions(flags))),
  );
  withExamples(filterCommand(green, 'extract', 'write the green metadata as JSON Lines'), EXTRACT).action(
    (input: string | undefined, flags: FilterFlags & CommonOptions) =>
      runFilter(input, flags, greenExtractCore(checkedOptions(flags)), true),
  );
}
