/** `encode`: from a master, through ffmpeg, `fix` and `check`, to a conforming file. */

import { accessSync, constants } from 'node:fs';
import { HevcSignalError } from '../../errors.ts';
import type { Notice } from '../../events.ts';
import type { StandardOutput } from '../../io/output.ts';
import { statsOf } from '../../io/paths.ts';
import { showSize } from '../../rules/video/constraints.ts';
import { throwIfAborted, withIo } from '../../system-errors.ts';
import type { JobContext } from '../context.ts';
import { runFix } from '../fix.ts';
import { refuseToReplace } from '../overwrite.ts';
import { encodeArguments } from './arguments.ts';
import { asRefusal, confiningOptions } from './confine.ts';
import { commandLine, runFfmpeg } from './ffmpeg.ts';
import type { EncodeResult } from './options.ts';
import { makeFolderOf, outputFile } from './output.ts';
import { planEncode } from './plan.ts';
import { probe } from './probe.ts';
import type { EncodeSettings } from './settings.ts';

/** An encode is a whole stream, with no next segment for its continuity counters to join. */
const concernsEncode = ({ code }: Notice): boolean => code !== 'counters-shifted';

export async function runEncode(
  input: string,
  target: string | StandardOutput,
  { preset, presetPath, colour, program, dryRun }: EncodeSettings,
  { signal, onProgress, listener, root, jobTag }: JobContext,
): Promise<EncodeResult> {
  withIo('read it', () => accessSync(input, constants.R_OK));
  if (!statsOf(input)?.isFile())
    throw new HevcSignalError('USAGE', 'encode reads its master more than once, so that has to be a file');
  const file = typeof target === 'string' ? outputFile(input, target, preset, root) : target;
  refuseToReplace(file, presetPath, 'its preset');
  throwIfAborted(signal);
  const before = root === undefined ? [] : await confiningOptions(input, root, signal);
  const master = await probe({ program, input, before }, signal)
    .catch((error: unknown) => Promise.reject(asRefusal(error)))
    .finally(() => throwIfAborted(signal));
  const plan = planEncode(master, preset, colour);
  const invocation = {
    program,
    input,
    before: ['-v', 'error', '-stats', ...before],
    after: encodeArguments(master, preset, plan),
  };
  const command = commandLine(invocation);
  const output = typeof file === 'string' ? file : '-';
  const enlarged = plan.size[0] > master.width && plan.size[1] > master.height;
  const message = `the master is ${master.width}x${master.height}, and is enlarged to ${showSize(plan.size)}, the least that ${preset.name} allows`;
  const warnings: Notice[] = enlarged ? [{ code: 'enlarged', message, at: {} }] : [];
  for (const warning of warnings) listener?.warning(warning);
  if (dryRun) return { input, output, command, warnings };
  // `queue add -o DIR/` hands the worker the path of a file in that folder.
  if (typeof file === 'string' && (file !== target || root !== undefined)) makeFolderOf(file);

  const follow = (line: string): void => {
    const [, hours, minutes, seconds] = /time=(\d+):(\d+):([\d.]+)/.exec(line) ?? [];
    if (seconds)
      onProgress?.({
        done: Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds),
        total: master.duration,
        unit: 'seconds',
      });
  };
  // ffmpeg starts only once the output is open, and its failure is then the failure of the input.
  async function* encoded(): AsyncGenerator<Buffer> {
    yield* runFfmpeg(invocation, follow, stop.signal);
  }
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  signal?.addEventListener('abort', abort);
  try {
    const fixed = await runFix(encoded(), file, preset.settings, {
      verify: { tstd: preset.container === 'ts' },
      signal,
      root,
      jobTag,
      listener: listener && {
        change: listener.change,
        warning: (notice) => concernsEncode(notice) && listener.warning(notice),
      },
    });
    warnings.push(...fixed.warnings.filter(concernsEncode));
    return { input, output, command, warnings, report: fixed.report };
  } finally {
    signal?.removeEventListener('abort', abort);
    abort();
  }
}
