/** `fix`, from any input to any output. */

import { mkdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Dossier } from '../checks/dossier.ts';
import { type Format, type Report, reportOf } from '../checks/report.ts';
import { HevcSignalError } from '../errors.ts';
import { type Notice, type NoticeListener, Notifier } from '../events.ts';
import { Analyser } from '../streams/analyser.ts';
import { type Detecting, detect } from '../streams/detect.ts';
import { createFixer } from '../streams/fixer.ts';
import { knownOptions } from '../streams/given-options.ts';
import { gatherManifest } from '../streams/manifest-reader.ts';
import { type FixOptions, type Settings, settingsOf } from '../streams/options.ts';
import { withIo } from '../system-errors.ts';
import { runCheck } from './check.ts';
import { DocumentGuard } from './documents/guard.ts';
import { type Input, openInput, type Source, type StandardInput } from './input.ts';
import { type Output, openOutput, type StandardOutput, writeWhole } from './output.ts';
import { refuseTextOverMedia, refuseToReplace } from './overwrite.ts';
import { namesFolder, realTarget } from './paths.ts';
import { checkPresentation } from './presentation.ts';
import { fixPresentation } from './presentation-repair.ts';
import { pour } from './rewrite.ts';
import type { JobSetting } from './setting.ts';

export interface FixResult {
  input: string;
  /** The file or the manifest that was written; `-` for standard output. */
  output: string;
  format: Format;
  changes: Notice[];
  warnings: Notice[];
  /** With `op`: the check of the output. */
  report?: Report;
}

export interface FixJob extends FixOptions, JobSetting {
  /** Told of each notice as it comes. */
  listener?: NoticeListener;
  /** Check the output even without `op`, and how. */
  verify?: { tstd: boolean };
}

/** A live stream may go on giving notices for ever; only so many are kept. */
const MAX_NOTICES = 1000;

export async function runFix(
  source: Source | StandardInput,
  target: string | StandardOutput,
  job: FixJob,
): Promise<FixResult> {
  const settings = settingsOf(job);
  const changes: Notice[] = [];
  const warnings: Notice[] = [];
  const keep = (list: Notice[], kind: keyof NoticeListener) => (notice: Notice) => {
    if (list.length < MAX_NOTICES) list.push(notice);
    job.listener?.[kind](notice);
  };
  const notifier = new Notifier({ change: keep(changes, 'change'), warning: keep(warnings, 'warning') });
  const input = await openInput(source);
  try {
    const fix = input.path && isManifest(input) ? fixManifest : fixMedia;
    return { input: input.name, ...(await fix(input, target, { settings, notifier }, job)), changes, warnings };
  } finally {
    input.close();
  }
}

type Outcome = Pick<FixResult, 'output' | 'format' | 'report'>;
type Tools = { settings: Settings; notifier: Notifier };

function isManifest({ stats, store }: Input): boolean {
  const length = Math.min(stats?.size ?? 0, 1 << 16);
  const head = store?.read(0, length);
  return head?.subarray(0, 256).includes('<') === true && detect(head, true)?.format === 'dash';
}

async function fixMedia(
  input: Input,
  target: string | StandardOutput,
  { settings, notifier }: Tools,
  job: FixJob,
): Promise<Outcome> {
  const file = typeof target === 'string' && namesFolder(target) ? inFolder(target, input) : target;
  const name = typeof file === 'string' ? file : '-';
  refuseToReplace(file, job.init, 'the init segment');
  const analyser = settings.op || job.verify ? new Analyser({ ...settings, ...job.verify }) : undefined;
  let output: Output | undefined;
  let fixer: Detecting | undefined;
  try {
    output = await openOutput(file, job, input);
    const open = (sink: Parameters<typeof createFixer>[1]): Detecting => {
      fixer = createFixer(settings, sink, notifier);
      return fixer;
    };
    await pour(input, output, open, notifier, job, analyser && ((bytes) => analyser.push(bytes)));
    analyser?.end();
    const { detected, movedAfter } = fixer as Detecting;
    if (detected?.format === 'dash') refuseTextOverMedia(file, 'a manifest');
    const guard = new DocumentGuard(job.documents, { limits: settings.limits, root: job.root, notifier });
    await output.commit((replacement) => guard.allow(replacement, { ...settings, movedAfter }));
  } finally {
    output?.discard();
    analyser?.close();
  }
  return { output: name, format: fixer?.detected?.format as Format, report: analyser?.report(name) };
}

function inFolder(folder: string, { name }: Input): string {
  if (name === '-')
    throw new HevcSignalError(
      'USAGE',
      `${folder} is a folder, and the input has no name to take there; name a file to write`,
    );
  withIo(`make the folder ${folder}`, () => mkdirSync(folder, { recursive: true }));
  return join(folder, basename(name));
}

/** Into a folder, or onto itself, the whole presentation is repaired; to anywhere else, the manifest alone. */
async function fixManifest(input: Input, target: string | StandardOutput, tools: Tools, job: FixJob): Promise<Outcome> {
  const path = input.path as string;
  const { settings, notifier } = tools;
  let bytes: Buffer = Buffer.alloc(0);
  const gatherer = gatherManifest(settings.limits, (whole) => {
    bytes = whole;
  });
  await input.feed(gatherer, { signal: job.signal });
  gatherer.end();

  const inPlace = typeof target === 'string' && realTarget(target) === realTarget(path);
  if (typeof target === 'string' && (inPlace || namesFolder(target))) {
    const output = await fixPresentation(
      { path, bytes, stats: input.stats },
      inPlace ? dirname(path) : target,
      tools,
      job,
    );
    const checked = settings.op || job.verify ? await runCheck(output, { ...job, onProgress: undefined }) : undefined;
    return { output, format: 'dash', report: checked?.report };
  }
  if (settings.colour || settings.sampleEntry) {
    throw new HevcSignalError(
      'USAGE',
      '--colour and --sample-entry change the segments; write the presentation with -o DIR/ or --in-place',
    );
  }
  refuseTextOverMedia(target, 'a manifest');
  const dossier = new Dossier(settings);
  const repaired = (await checkPresentation(path, bytes, dossier, job))(notifier);
  if (dossier.findings.all.some(({ fixable, rule }) => fixable && !rule.startsWith('dash/'))) {
    notifier.warning(
      'segments-not-repaired',
      'the segments need repairs too, and only the manifest is written; use -o DIR/ or --in-place',
    );
  }
  await writeWhole(target, repaired, job);
  const output = typeof target === 'string' ? target : '-';
  const after = settings.op || job.verify ? new Dossier(settings) : undefined;
  if (after) await checkPresentation(path, repaired, after, job);
  return { output, format: 'dash', report: after && reportOf(after, output, 'dash', false) };
}

/**
 * Repairs a file, or a DASH presentation by the path of its manifest. `output` is a file, a folder (one that exists,
 * or a name that ends in a slash), or the input itself.
 */
export async function fixFile(input: string, output: string, options: FixOptions = {}): Promise<FixResult> {
  if (typeof output !== 'string')
    throw new HevcSignalError('USAGE', 'fixFile takes an input path, an output path, and then options');
  return runFix(input, output, knownOptions(options));
}
