import type { Command } from 'commander';
import type { EncodeOptions } from '../jobs/encode/options.ts';
import { shellLine } from '../report/next-step.ts';
import { sayWhatRemains } from './fix.ts';
import { GROUPS, withExamples, withOptions } from './flags.ts';
import { onInput, outputOf, usage } from './running.ts';
import { interruptible } from './signals.ts';
import { noticePrinter, print, progressBar } from './terminal.ts';

interface Flags extends EncodeOptions {
  output?: string;
  list?: boolean;
  quiet?: boolean;
}

export function addEncode(program: Command): void {
  const command = program
    .command('encode')
    .description('encode a master with ffmpeg to a conforming file')
    .argument('[input]', 'the master')
    .optionsGroup(GROUPS.encoding)
    .option('--list', 'list the presets')
    .optionsGroup(GROUPS.output)
    .option('-o, --output <path>', 'a file, or a folder with a slash at its end (default: standard output)')
    .option('-q, --quiet', 'say only what is wrong');
  withExamples(
    withOptions(command, 'encode'),
    'hevc-signal encode master.mov --pipeline h265-UHD-HDR -o out.mp4',
  ).action(encode);
}

async function encode(input: string | undefined, { output, list, quiet, ...options }: Flags): Promise<void> {
  if (list) {
    const { listPresets } = await import('../jobs/encode/preset.ts');
    const lines = listPresets().map(({ name, description }) => name.padEnd(24) + description);
    return print(lines.join('\n'));
  }
  if (input === undefined || input === '-') throw usage('name the master to encode; it has to be a file');
  const target = outputOf(output, options.dryRun);
  const [{ runEncode }, { encodeSettingsOf }] = await Promise.all([
    import('../jobs/encode/run.ts'),
    import('../jobs/encode/settings.ts'),
  ]);
  await interruptible((signal) =>
    onInput(input, async () => {
      // The changes that fix makes are part of the preset, so only warnings are printed.
      const result = await runEncode(input, target, encodeSettingsOf(options), {
        signal,
        listener: noticePrinter(input, true),
        onProgress: progressBar(quiet),
      });
      if (options.dryRun) print(shellLine(result.command));
      sayWhatRemains(result);
    }),
  );
}
