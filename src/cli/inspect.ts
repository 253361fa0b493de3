import type { Command } from 'commander';
import { type InspectOptions, readingSettingsOf } from '../engine/options.ts';
import { runInspect } from '../jobs/check.ts';
import { renderInspection } from '../report/text.ts';
import { GROUPS, withExamples, withOptions } from './flags.ts';
import { onInput, printFailure, sourceOf } from './running.ts';
import { hasColour, print, progressBar } from './terminal.ts';

export function addInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description('say what the video is, and what is signalled')
    .argument('[input]', 'a file (default: standard input)')
    .optionsGroup(GROUPS.output)
    .option('--json', 'print JSON');
  withExamples(withOptions(command, 'inspect'), 'hevc-signal inspect --duration 1 out.ts').action(inspect);
}

function inspect(input: string | undefined, { json, ...options }: InspectOptions & { json?: boolean }): Promise<void> {
  const source = sourceOf(input, true);
  return onInput(
    input,
    async () => {
      const inspection = await runInspect(source, readingSettingsOf(options), { onProgress: progressBar() });
      print(json ? JSON.stringify(inspection) : renderInspection(inspection, hasColour(1)));
    },
    json ? printFailure : undefined,
  );
}
