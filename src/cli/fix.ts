import type { Command } from 'commander';
import { type FixOptions, settingsOf } from '../engine/options.ts';
import { locksFor, outputsFor } from '../jobs/batch/outputs.ts';
import { type FixResult, initPathOf, runFix } from '../jobs/fix.ts';
import { notCopied } from '../jobs/presentation/document-files.ts';
import { DocumentIndex } from '../jobs/presentation/document-index.ts';
import { namesDocument } from '../manifests/read.ts';
import { renderFinding } from '../report/text.ts';
import { namesFolder } from '../storage/paths.ts';
import { GROUPS, JOBS_FLAG, withExamples, withOptions } from './flags.ts';
import { findInputsToFix, onInput, outputOf, raiseStatus, sourceOf, usage, VIOLATION } from './running.ts';
import { writingTo } from './signals.ts';
import { hasColour, noticePrinter, printNotice, progressBar, say } from './terminal.ts';

interface Flags extends FixOptions {
  output?: string;
  inPlace?: boolean;
  quiet?: boolean;
  jobs?: number;
}

export function addFix(program: Command): void {
  const command = program
    .command('fix')
    .description('make the signalling say what the video is, without re-encoding')
    .argument('[input...]', 'files, folders or globs (default: standard input)')
    .optionsGroup(GROUPS.output)
    .option('-o, --output <path>', 'a file, or a folder with a slash at its end (default: standard output)')
    .option('--in-place', 'replace each input')
    .option('-q, --quiet', 'say only what is wrong');
  withExamples(
    withOptions(command.optionsGroup(GROUPS.input).option(...JOBS_FLAG), 'fix'),
    'ffmpeg -i master.mov -c:v libx265 -f mpegts - | hevc-signal fix > out.ts',
    'hevc-signal fix --op h265-UHD-HDR in.mp4 -o out.mp4',
    'hevc-signal fix --sample-entry hvc1 --dolby-vision --in-place movie.mp4',
    'hevc-signal fix --remove enhancement-layer film.mkv -o film-8.1.mkv',
    'hevc-signal fix --target 3gpp stream.mpd -o fixed/',
    'hevc-signal fix --target apple --in-place out/main.m3u8',
  ).action(fix);
}

async function fix(names: string[], { output, inPlace, quiet, jobs, ...options }: Flags): Promise<void> {
  const settings = settingsOf(options);
  if (inPlace && output !== undefined) throw usage('give --in-place or -o, not both');
  if (names.includes('-') && names.length > 1) throw usage('standard input cannot be one of several inputs');
  const { inputs, documents, otherPlaylists } = await findInputsToFix(names[0] === '-' ? [] : names, settings.limits);
  if (inPlace && inputs.length === 0) throw usage('--in-place needs a file; standard input cannot be replaced');
  const intoFolder = output !== undefined && inputs.length > 0 && namesFolder(output);
  if (inputs.length > 1 && !inPlace && !intoFolder) throw usage('several inputs need -o DIR/ or --in-place');
  const pairs = inPlace || intoFolder ? outputsFor(inputs, output) : [{ input: inputs[0]?.path ?? names[0], output }];
  const entries = inputs.map(({ path }) => path).filter(namesDocument);
  const scope = { found: documents, fixed: entries };
  // A presentation warns of its own playlists.
  if (intoFolder && entries.length < inputs.length && otherPlaylists.length > 0)
    say(`warning: ${notCopied(otherPlaylists, '.')}`);

  if (pairs.length > 1) {
    const locks = locksFor(pairs.map(({ input }) => input));
    const tasks = pairs.map(({ input, output }) => ({
      command: 'fix' as const,
      input,
      output: output as string,
      lock: locks.get(input),
    }));
    const data = { options: settings.options, scope };
    const { runTasks } = await import('./batches.ts');
    return runTasks(tasks, { jobs, quiet, settings, data }, ({ input }, { fixed }) => {
      for (const warning of fixed?.warnings ?? []) noticePrinter(input).warning(warning);
      if (fixed) sayWhatRemains(fixed);
    });
  }
  const [{ input, output: path }] = pairs;
  const target = outputOf(path, namesDocument(input ?? ''));
  await writingTo(target, (signal) => {
    const source = sourceOf(input, signal === undefined);
    return onInput(input, async () => {
      const listener = noticePrinter(input ?? '-', quiet);
      const fixed = await runFix(source, target, settings, {
        initPath: initPathOf(options),
        signal,
        listener,
        documents: new DocumentIndex(scope),
        onProgress: progressBar(quiet),
      });
      if (!quiet && fixed.changes.length + fixed.warnings.length === 0) say('nothing needed changing', fixed.input);
      sayWhatRemains(fixed);
    });
  });
}

export function sayWhatRemains({ input, report }: Pick<FixResult, 'input' | 'report'>): void {
  if (!report || report.ok) return;
  say('the output is written, and these errors remain:', input);
  for (const finding of report.findings)
    if (finding.severity === 'error') printNotice(renderFinding(finding, hasColour(2)).join('\n'));
  raiseStatus(VIOLATION);
}
