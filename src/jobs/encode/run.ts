/** `encode`: from a master, through ffmpeg, `fix` and `check`, to a conforming file. */

import { dirname } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import type { Notice } from '../../events.ts';
import { showSize } from '../../rules/video/constraints.ts';
import { makeFolder, requireReadable } from '../../storage/files.ts';
import type { Source } from '../../storage/input.ts';
import type { StandardOutput } from '../../storage/output.ts';
import { refuseAddress, statsOf } from '../../storage/paths.ts';
import { throwIfAborted } from '../../system-errors.ts';
import { COLOURS, HDR_TRANSFERS } from '../../video/colour.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { JobContext } from '../context.ts';
import { type FixResult, runFix } from '../fix.ts';
import { refuseToReplace } from '../overwrite.ts';
import { encodeArguments } from './arguments.ts';
import { asRefusal, confiningOptions } from './confine.ts';
import { commandLine, runFfmpeg } from './ffmpeg.ts';
import { ladderArguments, multivariantPlaylist, planLadder } from './ladder.ts';
import type { EncodeResult } from './options.ts';
import { outputFile } from './output.ts';
import { type EncodePlan, planEncode } from './plan.ts';
import { requirePlaylist, writePresentation } from './presentation.ts';
import type { Preset } from './preset.ts';
import { probe } from './probe.ts';
import type { EncodeSettings } from './settings.ts';
import { type Master, secondsOf } from './source.ts';

/** An encode is a whole stream, with no next segment for its continuity counters to join. */
const concernsEncode = ({ code }: Notice): boolean => code !== 'counters-shifted';

export async function runEncode(
  input: string,
  target: string | StandardOutput,
  { preset, presetPath, colour, hdrSei, program, dryRun }: EncodeSettings,
  { signal, onProgress, listener, root, jobTag }: JobContext,
): Promise<EncodeResult> {
  refuseAddress(target);
  requireReadable(input);
  if (!statsOf(input)?.isFile())
    throw new HevcSignalError('USAGE', 'encode reads its master more than once, so that has to be a file');
  const file = typeof target === 'string' ? outputFile(input, target, preset, root) : target;
  refuseToReplace(file, presetPath, 'its preset');
  if (preset.variants && !dryRun) requirePlaylist(file);
  throwIfAborted(signal);
  const before = root === undefined ? [] : await confiningOptions(input, root, signal);
  const master = await probe({ program, input, before }, signal)
    .catch((error: unknown) => Promise.reject(asRefusal(error)))
    .finally(() => throwIfAborted(signal));
  if (hdrSei) assertHdrMetadata(master, hdrSei, planEncode(master, preset, colour));
  const variants = preset.variants && planLadder(master, preset, colour);
  const plan = variants?.[0].plan ?? planEncode(master, preset, colour);
  const invocation = {
    program,
    input,
    before: ['-v', 'error', '-stats', ...before],
    after: variants ? ladderArguments(master, preset, variants) : encodeArguments(master, preset, plan),
  };
  const command = commandLine(invocation);
  const output = typeof file === 'string' ? file : '-';
  const warnings = warningsOn(master, preset, plan);
  for (const warning of warnings) listener?.warning(warning);
  if (dryRun) return { input, output, command, warnings };
  // `queue add -o DIR/` hands the worker the path of a file in that folder.
  if (typeof file === 'string' && (file !== target || root !== undefined)) makeFolder(dirname(file));

  const follow = (line: string): void => {
    const clock = /time=(\d+):(\d+):([\d.]+)/.exec(line);
    if (clock) onProgress?.({ done: secondsOf(clock), total: master.duration, unit: 'seconds' });
  };
  // ffmpeg starts only once the output is open, and its failure is then the failure of the input.
  async function* encoded(): AsyncGenerator<Buffer> {
    yield* runFfmpeg(invocation, follow, stop.signal);
  }
  const fix = (source: Source, to: string | StandardOutput): Promise<FixResult> =>
    runFix(source, to, preset.settings, {
      verify: { tstd: preset.container === 'ts' },
      signal,
      root,
      jobTag,
      listener: listener && {
        change: listener.change,
        warning: (notice) => concernsEncode(notice) && listener.warning(notice),
      },
    });
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  signal?.addEventListener('abort', abort);
  try {
    const steps = variants && {
      playlist: (folder: string) => multivariantPlaylist(master, variants, folder),
      encode: (cwd: string) =>
        runFfmpeg({ ...invocation, cwd }, follow, stop.signal)
          .toArray()
          .finally(() => throwIfAborted(signal)),
      fix,
    };
    const fixed = await (steps ? writePresentation(output, steps, { signal, jobTag }) : fix(encoded(), file));
    warnings.push(...fixed.warnings.filter(concernsEncode));
    return { input, output, command, warnings, report: fixed.report };
  } finally {
    signal?.removeEventListener('abort', abort);
    abort();
  }
}

function assertHdrMetadata(master: Master, hdrSei: HdrSei, { colour }: EncodePlan): void {
  if (!HDR_TRANSFERS.includes(COLOURS[colour].transferCharacteristics))
    throw new HevcSignalError(
      'REFUSED',
      `its colour is ${colour}, and --master-display and --max-cll are for PQ and HLG; leave them out`,
    );
  Object.assign(master, hdrSei);
}

function warningsOn({ width, height, audio }: Master, { name, variants }: Preset, { size }: EncodePlan): Notice[] {
  const warnings = {
    enlarged:
      size[0] > width &&
      size[1] > height &&
      `the master is ${width}x${height}, and is enlarged to ${showSize(size)}, the least that ${name} allows`,
    'mono-tracks':
      variants &&
      audio.filter(({ channels }) => channels === 1).length > 1 &&
      'each mono track becomes an audio rendition of its own; if they are the channels of one mix, join them first',
  };
  return Object.entries(warnings).flatMap(([code, message]) => (message ? { code, message, at: {} } : []));
}
