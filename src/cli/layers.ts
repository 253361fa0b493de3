import type { Command } from 'commander';
import { type CommonOptions, checkedOptions } from '../engine/options.ts';
import { layerMergeCore, layerSplitCore } from '../engine/rewriters.ts';
import { type FilterFlags, filterCommand, runFilter } from './filter.ts';
import { withExamples } from './flags.ts';

const SPLIT = 'hevc-signal layers split in.ts --at 1 2 -o layered.ts';
const MERGE = 'hevc-signal layers merge layered.ts -o out.ts';

export function addLayers(program: Command): void {
  const layers = withExamples(
    program.command('layers').description('carry temporal layers on separate PIDs'),
    SPLIT,
    MERGE,
  );
  withExamples(
    filterCommand(layers, 'split', 'move the upper temporal sub-layers to PIDs of their own', 'split'),
    SPLIT,
  ).action(split);
  withExamples(
    filterCommand(layers, 'merge', 'bring the temporal subsets back onto the PID of their base'),
    MERGE,
  ).action((input: string | undefined, flags: FilterFlags & CommonOptions) =>
    runFilter(input, flags, layerMergeCore(checkedOptions(flags))),
  );
}

/** `--at` takes every word after it, so in `--at 1 in.ts` the last of them is the input. */
function split(input: string | undefined, flags: FilterFlags & CommonOptions & { at?: string[] }): Promise<void> {
  const words = flags.at && [...flags.at];
  const trailing =
    input === undefined && words && words.length > 1 && !/^[\d,]+$/.test(words[words.length - 1])
      ? words.pop()
      : undefined;
  const at = words?.flatMap((word) => word.split(',')).map(Number);
  return runFilter(input ?? trailing, flags, layerSplitCore(checkedOptions({ ...flags, at })));
}
