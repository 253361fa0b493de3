/** `check` and `inspect`, for any input. */

import { InputPass, type InputSetting } from '../engine/input-pass.ts';
import { type CheckOptions, type InspectOptions, knownOptions, readingSettingsOf } from '../engine/options.ts';
import { type Inspection, inspectionOf, type Report } from '../engine/report.ts';
import type { Plots } from '../media/plots.ts';
import type { Settings } from '../pass/settings.ts';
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

async function read(
  source: Source | StandardInput,
  settings: Settings,
  context: CheckContext,
): Promise<{ analyser: InputPass; name: string }> {
  const input = await openInput(source);
  const { path, name } = input;
  let manifest: Buffer | undefined;
  const onDocument = (bytes: Buffer): void => {
    manifest = bytes;
  };
  const hooks = { plots: context.plots, ...(path ? { onDocument } : { isPiped: true }) };
  const analyser = await analyse(input, settings, hooks, context).finally(() => input.close());
  if (path && manifest) await checkPresentation(path, manifest, analyser.pass, context);
  return { analyser, name };
}

export async function runCheck(
  source: Source | StandardInput,
  settings: Settings,
  context: CheckContext,
): Promise<{ report: Report; plots?: Plots }> {
  const { analyser, name } = await read(source, settings, context);
  return { report: analyser.report(name), plots: analyser.pass.plots };
}

export async function runInspect(
  source: Source | StandardInput,
  settings: Settings,
  context: JobContext,
): Promise<Inspection> {
  // An inspection has no verdict, so it stays with the generic target even if the input claims an operation point.
  const { analyser, name } = await read(source, { ...settings, target: targetOf('generic') }, context);
  return inspectionOf(analyser.pass, name);
}

/** Checks a file, a presentation by the path of its manifest or playlist, bytes or a stream. */
export async function check(input: Source, options: CheckOptions = {}): Promise<Report> {
  const known = knownOptions(options);
  return (await runCheck(input, readingSettingsOf(known), { signal: known.signal })).report;
}

/** Says what the video of an input is. */
export async function inspect(input: Source, options: InspectOptions = {}): Promise<Inspection> {
  const known = knownOptions(options);
  return runInspect(input, readingSettingsOf(known), { signal: known.signal });
}
