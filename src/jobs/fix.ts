/** `fix`, from any input to any output. */

import { basename, dirname, join } from 'node:path';
import { headOf, type WholeStore } from '../bits/byte-store.ts';
import type { Sink } from '../bits/bytes.ts';
import { ts } from '../containers/ts/container.ts';
import { detect } from '../engine/detect.ts';
import { InputPass } from '../engine/input-pass.ts';
import { type FixOptions, knownOptions, settingsOf } from '../engine/options.ts';
import { type Report, reportOf } from '../engine/report.ts';
import { HevcSignalError } from '../errors.ts';
import { HeldNotices, type Notice, type Notifier } from '../events.ts';
import { gatherDocument } from '../manifests/gather.ts';
import { DOCUMENT_NAMES, type DocumentFormat, isDocumentFormat } from '../manifests/model.ts';
import { Pass } from '../pass/pass.ts';
import type { Settings } from '../pass/settings.ts';
import { MisleadingOpening, Survey } from '../pass/survey.ts';
import { makeFolder } from '../storage/files.ts';
import type { Input, Source, StandardInput } from '../storage/input.ts';
import { isReplaced, type Output, openOutput, type StandardOutput } from '../storage/output.ts';
import { namesFolder, realTarget, refuseAddress } from '../storage/paths.ts';
import type { Format } from '../targets/catalogue.ts';
import { analyse, runCheck } from './check.ts';
import type { JobContext } from './context.ts';
import { gatherNotices } from './notices.ts';
import { refuseTextOverMedia, refuseToReplace } from './overwrite.ts';
import { checkPresentation } from './presentation/check.ts';
import { fixEntryAlone, fixPresentation } from './presentation/fix.ts';
import { checkStaged } from './presentation/staged-check.ts';
import { commitMedia, openSettled, runCore } from './rewrite.ts';

export interface FixResult {
  schemaVersion: 1;
  input: string;
  /** The file, manifest or playlist that was written, or in a dry run would be; `-` for standard output. */
  output: string;
  /** If true, nothing was written, and the other fields say what the real job would do. */
  dryRun: boolean;
  /** False if the output was checked and failed. */
  ok: boolean;
  format: Format;
  changes: Notice[];
  warnings: Notice[];
  /** With `op`, or a target that has requirements: the check of the output. */
  report?: Report;
}

export interface FixContext extends JobContext {
  /** The file that `Settings.init` was read from, which the output must not replace. */
  initPath?: string;
  /** Check the output even without an operation point, and how. */
  verify?: { tstd: boolean };
}

/** The options of `fix` that concern the job's files, and so are no part of `Settings`. */
export function contextOf({ init, dryRun }: Pick<FixOptions, 'init' | 'dryRun'>): FixContext {
  return { initPath: typeof init === 'string' ? init : undefined, dryRun };
}

export async function runFix(
  source: Source | StandardInput,
  target: string | StandardOutput,
  settings: Settings,
  given: FixContext,
): Promise<FixResult> {
  refuseAddress(target);
  const { notifier, changes, warnings } = gatherNotices(given.listener);
  const context = { ...given, notifier };
  const input = await openSettled(source, context);
  try {
    const format = input.path === undefined ? undefined : documentFormatOf(input);
    const outcome = format
      ? await fixEntry(format, input, target, settings, notifier, context)
      : await fixMedia(input, target, settings, notifier, context);
    const { dryRun = false } = context;
    const { report, ...written } = outcome;
    return {
      schemaVersion: 1,
      input: input.name,
      ...written,
      dryRun,
      ok: report?.ok ?? true,
      changes,
      warnings,
      report,
    };
  } finally {
    input.close();
  }
}

type Outcome = Pick<FixResult, 'output' | 'format' | 'report'>;

const HEAD_BYTES = 1 << 16;

function documentFormatOf({ store }: Input): DocumentFormat | undefined {
  const head = store && headOf(store, HEAD_BYTES);
  const format = head && /[<#]/.test(head.toString('latin1', 0, 512)) ? detect(head, true)?.name : undefined;
  return format && isDocumentFormat(format) ? format : undefined;
}

async function fixMedia(
  input: Input,
  target: string | StandardOutput,
  settings: Settings,
  notifier: Notifier,
  given: FixContext,
): Promise<Outcome> {
  const makesFolders = typeof target === 'string' && namesFolder(target);
  const context = { ...given, makesFolders };
  const file = makesFolders ? inFolder(target, input, context) : target;
  refuseToReplace(file, context.initPath, 'the init segment');
  refuseToReplace(file, settings.targetPath, 'the target file');
  if (!input.store || !writesAhead(input.store, settings)) return writeMedia(input, file, settings, notifier, context);
  // Most tracks match their first pictures, so the first attempt has no survey if its output can be discarded.
  if (isReplaced(file) && settings.level !== 'auto') {
    const held = new HeldNotices(notifier);
    try {
      return await writeMedia(input, file, settings, held.notifier, context, true);
    } catch (error) {
      if (!(error instanceof MisleadingOpening)) throw error;
      held.drop();
    } finally {
      held.release();
    }
  }
  const survey = new Survey();
  await analyse(input, { ...settings, survey }, { asRequested: true }, context);
  return writeMedia(input, file, { ...settings, survey }, notifier, context);
}

function writesAhead(store: WholeStore, settings: Settings): boolean {
  const head = headOf(store, HEAD_BYTES);
  // Undetected input is taken as a transport stream, which may begin with more than HEAD_BYTES of junk.
  const format = detect(head, false) ?? ts;
  return format.writesAhead?.(store, settings) ?? false;
}

async function writeMedia(
  input: Input,
  file: string | StandardOutput,
  settings: Settings,
  notifier: Notifier,
  context: FixContext,
  mayStartOver = false,
): Promise<Outcome> {
  const name = typeof file === 'string' ? file : '-';
  const analyser =
    settings.target.checksOutput || context.verify
      ? new InputPass({ ...settings, ...context.verify, survey: undefined })
      : undefined;
  let output: Output | undefined;
  let format: Format;
  try {
    output = await openOutput(file, context, input);
    const open = (sink: Sink): InputPass =>
      new InputPass(settings, { sink, notifier, store: input.store, mayStartOver });
    const core = await runCore(input, output, open, notifier, context, analyser && ((bytes) => analyser.push(bytes)));
    analyser?.end();
    format = core.detected?.name as Format;
    if (isDocumentFormat(format)) refuseTextOverMedia(file, `a ${DOCUMENT_NAMES[format]}`);
    await commitMedia({ input, output, core }, settings, notifier, context);
  } finally {
    await output?.discard();
    analyser?.close();
  }
  return { output: name, format, report: analyser?.report(name) };
}

function inFolder(folder: string, { name }: Input, { dryRun }: FixContext): string {
  if (name === '-')
    throw new HevcSignalError(
      'USAGE',
      `${folder} is a folder, and the input has no name to take there; name a file to write`,
    );
  makeFolder(folder, dryRun);
  return join(folder, basename(name));
}

/** Into a folder or in place, the whole presentation is fixed. To any other output, only the given document is. */
async function fixEntry(
  format: DocumentFormat,
  input: Input,
  target: string | StandardOutput,
  settings: Settings,
  notifier: Notifier,
  context: FixContext,
): Promise<Outcome> {
  const path = input.path as string;
  let bytes: Buffer = Buffer.alloc(0);
  const gatherer = gatherDocument(settings.limits, (whole) => {
    bytes = whole;
  });
  await input.feed(gatherer, { signal: context.signal });
  gatherer.end();
  input.close();
  const entry = { format, path, bytes, version: input.version };
  const checksOutput = settings.target.checksOutput || context.verify;

  const inPlace = typeof target === 'string' && realTarget(target) === realTarget(path);
  if (typeof target === 'string' && (inPlace || namesFolder(target))) {
    const folder = inPlace ? dirname(path) : target;
    const output = join(folder, basename(path));
    const report = await fixPresentation(entry, folder, settings, notifier, context, async (staging) => {
      if (!checksOutput) return undefined;
      if (context.dryRun) return checkStaged({ path: output, format, staging }, settings, context);
      // The stage holds the earlier files, which need not take up room while the output is read.
      await staging.discard();
      return (await runCheck(output, settings, { ...context, onProgress: undefined })).report;
    });
    return { output, format, report };
  }
  refuseToReplace(target, settings.targetPath, 'the target file');
  const fixed = await fixEntryAlone(entry, target, settings, notifier, context);
  const output = typeof target === 'string' ? target : '-';
  const after = checksOutput && new Pass(settings, { format, isPresentation: true });
  if (after) await checkPresentation(path, fixed, after, context);
  return { output, format, report: after && reportOf(after, output) };
}

/**
 * Fixes a file, or a presentation by the path of its manifest or playlist. `output` is a file, a folder (one that exists,
 * or a name that ends in a slash), or the input itself. With `dryRun` the result is the same, and nothing is written.
 */
export async function fixFile(input: string, output: string, options: FixOptions = {}): Promise<FixResult> {
  if (typeof output !== 'string')
    throw new HevcSignalError('USAGE', 'fixFile takes an input path, an output path, and then options');
  const known = knownOptions(options);
  return runFix(input, output, settingsOf(known), { ...contextOf(known), signal: known.signal });
}
