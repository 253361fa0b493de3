import type { Command } from 'commander';
import { readingSettingsOf } from '../engine/options.ts';
import type { Report } from '../engine/report.ts';
import { runCheck } from '../jobs/check.ts';
import { contextOf } from '../jobs/fix.ts';
import type { Settings } from '../pass/settings.ts';
import type { Outcome, PlotData } from '../report/outcome.ts';
import { renderReport } from '../report/text.ts';
import { GROUPS, JOBS_FLAG, withExamples, withOptions } from './flags.ts';
import type { ReportFiles, ReportFlags } from './report-files.ts';
import { findInputsToCheck, onInput, raiseStatus, sourceOf, usage, VIOLATION } from './running.ts';
import { hasColour, print, progressBar } from './terminal.ts';

interface Flags extends ReportFlags {
  json?: boolean;
  jobs?: number;
}

/** Plots are most of a page's size, so a page with more inputs than this has none. */
const MAX_INPUTS_WITH_PLOTS = 50;

export function addCheck(program: Command): void {
  const command = program
    .command('check')
    .description('check the signalling against the video and the rules of a target')
    .argument('[input...]', 'files, folders, globs or URLs (default: standard input)')
    .optionsGroup(GROUPS.output)
    .option('--json', 'print one line of JSON for each input')
    .option('--html <file>', 'also write the report as one page, with plots')
    .option('--junit <file>', 'also write the report as JUnit XML, for CI')
    .optionsGroup(GROUPS.input)
    .option(...JOBS_FLAG);
  withExamples(
    withOptions(command, 'check'),
    'hevc-signal check movie.mp4 out/main.m3u8',
    'hevc-signal check --target 3gpp stream.mpd',
    'hevc-signal check --op h265-UHD-HDR out.mp4',
    'hevc-signal check --tstd --html report.html out.ts',
    'hevc-signal check --html qc.html deliveries/',
    'hevc-signal check --target house.json --junit qc.xml https://origin/title/main.m3u8',
  ).action(check);
}

/** The flags that `fix` needs too, to fix what the report calls fixable. */
function givenFlags({ target, targetPath, hdrWcgIdc }: Settings, init: string | undefined): string[] {
  const { op, ignore, claimable } = target.choice;
  const flags = {
    '--op': op?.name,
    '--target': targetPath ?? (op || claimable ? undefined : target.definition.name),
    '--ignore': ignore.join(),
    '--hdr-wcg-idc': hdrWcgIdc,
    '--init': init,
  };
  return Object.entries(flags).flatMap(([flag, value = '']) => (value === '' ? [] : [flag, `${value}`]));
}

async function check(names: string[], { html, junit, ...flags }: Flags): Promise<void> {
  const wanted = (html ?? junit) !== undefined;
  const files = wanted
    ? new (await import('./report-files.ts')).ReportFiles({ ...flags, html, junit }, names)
    : undefined;
  try {
    if (await checkInputs(names, flags, html !== undefined, files)) await files?.write();
  } catch (error) {
    await files?.fail(error);
    throw error;
  }
}

/** Returns false if a signal has stopped it. */
async function checkInputs(
  names: string[],
  { json, jobs, ...options }: Flags,
  hasPage: boolean,
  files?: ReportFiles,
): Promise<boolean> {
  const settings = readingSettingsOf(options);
  if (names.includes('-') && names.length > 1) throw usage('standard input cannot be one of several inputs');
  const given = givenFlags(settings, contextOf(options).initPath);
  const show = (outcome: Outcome, plots?: PlotData): void => {
    files?.add(outcome, plots);
    if (json) print(JSON.stringify(outcome));
    else if (!('error' in outcome)) print(renderReport(outcome, hasColour(1), given));
  };
  const inputs =
    names[0] === '-' ? names : (await findInputsToCheck(names, settings.limits, show)).map(({ path }) => path);
  await files?.begin(inputs);
  const plots = hasPage && inputs.length <= MAX_INPUTS_WITH_PLOTS;
  if (inputs.length > 1) {
    const { runTasks } = await import('./batches.ts');
    const tasks = inputs.map((input) => ({ command: 'check' as const, input, plots }));
    return runTasks(tasks, { jobs, settings, data: { options: settings.options }, onFailure: show }, (_, checked) =>
      show(checked.report as Report, checked.plots),
    );
  }
  if (names.length > 0 && inputs.length === 0) return true;
  const source = sourceOf(inputs[0], true);
  const work = async (): Promise<void> => {
    const checked = await runCheck(source, settings, { plots, onProgress: progressBar() });
    show(checked.report, checked.plots);
    if (!checked.report.ok) raiseStatus(VIOLATION);
  };
  await onInput(inputs[0], work, show);
  return true;
}
