import type { Command } from 'commander';
import { type CheckOptions, readingSettingsOf } from '../engine/options.ts';
import type { Report } from '../engine/report.ts';
import { runCheck } from '../jobs/check.ts';
import { contextOf } from '../jobs/fix.ts';
import { refuseTextOverMedia } from '../jobs/overwrite.ts';
import type { Settings } from '../pass/settings.ts';
import { renderReport } from '../report/text.ts';
import { writeWhole } from '../storage/output.ts';
import { realTarget } from '../storage/paths.ts';
import { GROUPS, JOBS_FLAG, withExamples, withOptions } from './flags.ts';
import { findInputsToCheck, onInput, printFailure, raiseStatus, sourceOf, usage, VIOLATION } from './running.ts';
import { writingTo } from './signals.ts';
import { hasColour, print, progressBar } from './terminal.ts';

interface Flags extends CheckOptions {
  json?: boolean;
  html?: string;
  jobs?: number;
}

export function addCheck(program: Command): void {
  const command = program
    .command('check')
    .description('check the signalling against the video and the rules of a target')
    .argument('[input...]', 'files, folders or globs (default: standard input)')
    .optionsGroup(GROUPS.output)
    .option('--json', 'print one line of JSON for each input')
    .option('--html <file>', 'also write the report of one input as a page with plots')
    .optionsGroup(GROUPS.input)
    .option(...JOBS_FLAG);
  withExamples(
    withOptions(command, 'check'),
    'hevc-signal check movie.mp4 out/main.m3u8',
    'hevc-signal check --target 3gpp stream.mpd',
    'hevc-signal check --op h265-UHD-HDR out.mp4',
    'hevc-signal check --tstd --html report.html out.ts',
  ).action(check);
}

/** The flags that `fix` needs too, to fix what the report calls fixable. */
function givenFlags({ target, hdrWcgIdc }: Settings, init: string | undefined): string[] {
  const { op, ignore, claimable } = target.choice;
  const flags = {
    '--op': op?.name,
    '--target': op || claimable ? undefined : target.definition.name,
    '--ignore': ignore.join(),
    '--hdr-wcg-idc': hdrWcgIdc,
    '--init': init,
  };
  return Object.entries(flags).flatMap(([flag, value = '']) => (value === '' ? [] : [flag, `${value}`]));
}

async function check(names: string[], { json, html, jobs, ...options }: Flags): Promise<void> {
  const settings = readingSettingsOf(options);
  if (names.includes('-') && names.length > 1) throw usage('standard input cannot be one of several inputs');
  const onFailure = json ? printFailure : undefined;
  const inputs =
    names[0] === '-' ? names : (await findInputsToCheck(names, settings.limits, onFailure)).map(({ path }) => path);
  const given = givenFlags(settings, contextOf(options).initPath);
  const show = (report: Report): void =>
    print(json ? JSON.stringify(report) : renderReport(report, hasColour(1), given));
  if (inputs.length > 1) {
    if (html !== undefined) throw usage('--html takes one input');
    const { runTasks } = await import('./batches.ts');
    const tasks = inputs.map((input) => ({ command: 'check' as const, input }));
    await runTasks(tasks, { jobs, settings, data: { options }, onFailure }, (_, { report }) => show(report as Report));
    return;
  }
  if (names.length > 0 && inputs.length === 0) return;
  const [input] = inputs;
  const source = sourceOf(input, true);
  if (html !== undefined && typeof source === 'string' && realTarget(html) === realTarget(source))
    throw usage('--html names the input; give the page a name of its own');
  if (html !== undefined) refuseTextOverMedia(html, 'a report');
  await onInput(
    input,
    async () => {
      const { report, plots } = await runCheck(source, settings, {
        plots: html !== undefined,
        onProgress: progressBar(),
      });
      show(report);
      if (!report.ok) raiseStatus(VIOLATION);
      if (html === undefined || !plots) return;
      const { renderHtml } = await import('../report/html.ts');
      await writingTo(html, (signal) => writeWhole(html, Buffer.from(renderHtml(report, plots)), { signal }));
    },
    onFailure,
  );
}
