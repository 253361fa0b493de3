import type { Command } from 'commander';
import { type InspectOptions, readingSettingsOf } from '../engine/options.ts';
import { runInspect } from '../jobs/check.ts';
import { renderInspection } from '../report/text.ts';
import { printTarget } from './as-target.ts';
import { GROUPS, withExamples, withOptions } from './flags.ts';
import { onInput, printFailure, sourceOf } from './running.ts';
import { hasColour, print, progressBar } from './terminal.ts';

interface Flags extends InspectOptions {
  json?: boolean;
  asTarget?: boolean;
}

export function addInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description('say what the video is, and what is signalled')
    .argument('[input]', 'a file or a URL (default: standard input)')
    .optionsGroup(GROUPS.output)
    .option('--json', 'print JSON')
    .option('--as-target', 'print a target file that requires the video that this good delivery has');
  withExamples(
    withOptions(command, 'inspect'),
    'hevc-signal inspect --duration 1 out.ts',
    'hevc-signal inspect --as-target good/main.m3u8 > house.json',
  ).action(inspect);
}

function inspect(input: string | undefined, { json, asTarget, ...options }: Flags): Promise<void> {
  const source = sourceOf(input, true);
  return onInput(
    input,
    async () => {
      if (asTarget) return printTarget(source, options);
      const inspection = await runInspect(source, readingSettingsOf(options), { onProgress: progressBar() });
      print(json ? JSON.stringify(inspection) : renderInspection(inspection, hasColour(1)));
    },
    json ? printFailure : undefined,
  );
}
