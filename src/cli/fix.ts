import type { Command } from 'commander';
import { type FixOptions, settingsOf } from '../engine/options.ts';
import { locksFor, outputsFor } from '../jobs/batch/outputs.ts';
import { contextOf, type FixResult, runFix } from '../jobs/fix.ts';
import { notCopied } from '../jobs/presentation/document-files.ts';
import { DocumentIndex } from '../jobs/presentation/document-index.ts';
import { namesDocument } from '../manifests/read.ts';
import { renderFinding } from '../report/text.ts';
import { descriptorAt, namesFolder } from '../storage/paths.ts';
import { GROUPS, JOBS_FLAG, withExamples, withOptions } from './flags.ts';
import {
  findInputsToFix,
  onInput,
  outputOf,
  printFailure,
  raiseStatus,
  sourceOf,
  usage,
  VIOLATION,
} from './running.ts';
import { writingTo } from './signals.ts';
import { hasColour, noticePrinter, print, printNotice, progressBar, say } from './terminal.ts';

interface Flags extends FixOptions {
  output?: string;
  inPlace?: boolean;
  json?: boolean;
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
    .option('--json', 'print one line of JSON for each input, with its changes and warnings')
    .option('-q, --quiet', 'say only what is wrong');
  withExamples(
    withOptions(command.optionsGroup(GROUPS.input).option(...JOBS_FLAG), 'fix'),
    'ffmpeg -i master.mov -c:v libx265 -f mpegts - | hevc-signal fix > out.ts',
    'hevc-signal fix --op h265-UHD-HDR in.mp4 -o out.mp4',
    'hevc-signal fix --sample-entry hvc1 --dolby-vision --in-place movie.mp4',
    'hevc-signal fix --remove enhancement-layer film.mkv -o film-8.1.mkv',
    'hevc-signal fix --dry-run library/',
    'hevc-signal fix --target 3gpp stream.mpd -o fixed/',
    'hevc-signal fix --target apple --in-place out/main.m3u8',
  ).action(fix);
}

async function fix(names: string[], { output, inPlace, json, quiet, jobs, ...options }: Flags): Promise<void> {
  const settings = settingsOf(options);
  const { dryRun } = options;
  if (inPlace && output !== undefined) throw usage('give --in-place or -o, not both');
  if (names.includes('-') && names.length > 1) throw usage('standard input cannot be one of several inputs');
  if (json && !dryRun && !inPlace && (output === undefined || output === '-' || descriptorAt(output) === 1))
    throw usage('--json takes standard output, so the media needs -o or --in-place; or give --dry-run');
  const onFailure = json ? printFailure : undefined;
  const paths = names[0] === '-' ? [] : names;
  const { inputs, documents, otherPlaylists } = await findInputsToFix(paths, settings.limits, onFailure);
  if (inPlace && inputs.length === 0) throw usage('--in-place needs a file; standard input cannot be replaced');
  const replacesInputs = inputs.length > 0 && output === undefined && (inPlace || dryRun);
  const intoFolder = output !== undefined && inputs.length > 0 && namesFolder(output);
  if (inputs.length > 1 && !replacesInputs && !intoFolder) throw usage('several inputs need -o DIR/ or --in-place');
  const pairs =
    replacesInputs || intoFolder ? outputsFor(inputs, output) : [{ input: inputs[0]?.path ?? names[0], output }];
  const entries = inputs.map(({ path }) => path).filter(namesDocument);
  const scope = { found: documents, fixed: entries };
  // A presentation warns of its own playlists.
  if (intoFolder && entries.length < inputs.length && otherPlaylists.length > 0)
    say(`warning: ${notCopied(otherPlaylists, '.')}`);
  // A batch lists its changes only in a dry run, which is run for them.
  const hidesChanges = quiet || (pairs.length > 1 && !dryRun);
  const conclude = (fixed: FixResult): void => {
    if (!hidesChanges && fixed.changes.length + fixed.warnings.length === 0)
      say('nothing needed changing', fixed.input);
    if (json) print(JSON.stringify(fixed));
    sayWhatRemains(fixed);
  };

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
    await runTasks(tasks, { jobs, quiet, settings, data, onFailure }, ({ input }, outcome) => {
      const fixed = outcome.fixed as FixResult;
      const printer = noticePrinter(input, hidesChanges);
      for (const change of fixed.changes) printer.change(change);
      for (const warning of fixed.warnings) printer.warning(warning);
      conclude(fixed);
    });
  } else {
    const [{ input, output: path }] = pairs;
    const target = outputOf(path, dryRun || namesDocument(input ?? ''));
    await writingTo(target, (signal) => {
      const source = sourceOf(input, signal === undefined);
      const context = {
        ...contextOf(options),
        signal,
        listener: noticePrinter(input ?? '-', quiet),
        documents: new DocumentIndex(scope),
        onProgress: progressBar(quiet),
      };
      return onInput(input, async () => conclude(await runFix(source, target, settings, context)), onFailure);
    });
  }
  if (dryRun && !quiet) say('this was a dry run: nothing was written');
}

export function sayWhatRemains({
  input,
  report,
  dryRun,
}: Pick<FixResult, 'input' | 'report'> & { dryRun?: boolean }): void {
  if (!report || report.ok) return;
  say(dryRun ? 'these errors would remain:' : 'the output is written, and these errors remain:', input);
  for (const finding of report.findings)
    if (finding.severity === 'error') printNotice(renderFinding(finding, hasColour(2)).join('\n'));
  raiseStatus(VIOLATION);
}
