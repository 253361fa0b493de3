/** `check` and `inspect`, for any input. */
import type { Plots } from '../checks/plots.ts';
import { type Inspection, inspectionOf, type Report } from '../checks/report.ts';
import { Analyser } from '../streams/analyser.ts';
import { knownOptions } from '../streams/given-options.ts';
import { type CheckOptions, type InspectOptions, settingsOf } from '../streams/options.ts';
import { openInput, type Pacing, type Source, type StandardInput } from './input.ts';
import { checkPresentation } from './presentation.ts';
import type { JobSetting } from './setting.ts';

export interface CheckJob extends CheckOptions, JobSetting {
  plots?: boolean;
}

async function analyse(source: Source | StandardInput, job: CheckJob): Promise<{ analyser: Analyser; name: string }> {
  const settings = settingsOf(job);
  const input = await openInput(source);
  const { path, store, name } = input;
  let manifest: Buffer | undefined;
  const onManifest = (bytes: Buffer): void => {
    manifest = bytes;
  };
  const analyser = new Analyser(settings, { plots: job.plots, ...(store && { store }), ...(path && { onManifest }) });
  try {
    await input.feed(analyser, job);
    analyser.end();
  } finally {
    analyser.close();
    input.close();
  }
  if (path && manifest) await checkPresentation(path, manifest, analyser.dossier, job);
  return { analyser, name };
}

export async function runCheck(
  source: Source | StandardInput,
  job: CheckJob,
): Promise<{ report: Report; plots?: Plots }> {
  const { analyser, name } = await analyse(source, job);
  return { report: analyser.report(name), plots: analyser.dossier.plots };
}

export async function runInspect(source: Source | StandardInput, job: InspectOptions & Pacing): Promise<Inspection> {
  const { analyser, name } = await analyse(source, job);
  return inspectionOf(analyser.dossier, name, analyser.format);
}

/** Judges a file, a DASH presentation by the path of its manifest, bytes or a stream. */
export async function check(input: Source, options: CheckOptions = {}): Promise<Report> {
  return (await runCheck(input, knownOptions(options))).report;
}

/** Says what the video of an input is. */
export async function inspect(input: Source, options: InspectOptions = {}): Promise<Inspection> {
  return runInspect(input, knownOptions(options));
}
