/** `check` and `inspect`, for any input. */

import { InputPass, type InputSetting } from '../engine/input-pass.ts';
import { type CheckOptions, type InspectOptions, knownOptions, readingSettingsOf } from '../engine/options.ts';
import { type Inspection, inspectionOf, type Report } from '../engine/report.ts';
import type { Plots } from '../media/plots.ts';
import type { Settings } from '../pass/settings.ts';
import { isHttp } from '../storage/address.ts';
import { type Input, openInput, type Source, type StandardInput } from '../storage/input.ts';
import { runSteps } from '../storage/pacing.ts';
import { targetOf } from '../targets/list.ts';
import type { JobContext } from './context.ts';
import { checkPresentation } from './presentation/check.ts';

export interface CheckContext extends JobContext {
  /** Gather what the plots of the HTML report need. */
  plots?: boolean;
}

/** Runs a pass that writes nothing over an open input, and leaves the input open. */
export async function analyse(
  input: Input,
  settings: Settings,
  hooks: InputSetting,
  context: JobContext,
): Promise<InputPass> {
  const { store } = input;
  const analyser = new InputPass(settings, { ...hooks, store });
  try {
    await input.feed(analyser, context);
    analyser.end();
    await runSteps(analyser.remainingSteps(), store?.length, context);
    return analyser;
  } finally {
    analyser.close();
  }
}

async function read(input: Input, settings: Settings, context: CheckContext): Promise<InputPass> {
  const where = input.remoteFolder ?? input.path;
  let manifest: Buffer | undefined;
  const onDocument = (bytes: Buffer): void => {
    manifest = bytes;
  };
  const hooks = { plots: context.plots, ...(where ? { onDocument } : { isPiped: true }) };
  const analyser = await analyse(input, settings, hooks, context).finally(() => input.close());
  if (where && manifest) await checkPresentation(where, manifest, analyser.pass, context);
  return analyser;
}

/** What each command makes of an open input. */
export const READINGS = {
  async check(input: Input, settings: Settings, context: CheckContext): Promise<{ report: Report; plots?: Plots }> {
    const analyser = await read(input, settings, context);
    return { report: analyser.report(input.name), plots: analyser.pass.plots };
  },
  async inspect(input: Input, settings: Settings, context: CheckContext): Promise<{ report: Inspection }> {
    // An inspection has no verdict, so it stays with the generic target even if the input claims an operation point.
    const { pass } = await read(input, { ...settings, target: targetOf('generic') }, context);
    return { report: inspectionOf(pass, input.name) };
  },
};

type Readings = typeof READINGS;

async function run<Command extends keyof Readings>(
  command: Command,
  source: Source | URL | StandardInput,
  settings: Settings,
  context: CheckContext,
): Promise<Awaited<ReturnType<Readings[Command]>>> {
  const given = source instanceof URL ? source.href : source;
  // A job that is confined to a folder reaches no server, and `openInput` refuses the URL.
  const result =
    typeof given === 'string' && isHttp(given) && context.root === undefined
      ? (await import('./remote/remote.ts')).runRemote(command, given, settings, context)
      : READINGS[command](await openInput(given), settings, context);
  return (await result) as Awaited<ReturnType<Readings[Command]>>;
}

export function runCheck(
  source: Source | URL | StandardInput,
  settings: Settings,
  context: CheckContext,
): Promise<{ report: Report; plots?: Plots }> {
  return run('check', source, settings, context);
}

export async function runInspect(
  source: Source | URL | StandardInput,
  settings: Settings,
  context: JobContext,
): Promise<Inspection> {
  return (await run('inspect', source, settings, context)).report;
}

/** Checks a file, a presentation by its manifest or playlist, either of those by its URL, bytes or a stream. */
export async function check(input: Source | URL, options: CheckOptions = {}): Promise<Report> {
  const known = knownOptions(options);
  return (await runCheck(input, readingSettingsOf(known), { signal: known.signal })).report;
}

/** Says what the video of an input is. */
export async function inspect(input: Source | URL, options: InspectOptions = {}): Promise<Inspection> {
  const known = knownOptions(options);
  return runInspect(input, readingSettingsOf(known), { signal: known.signal });
}
