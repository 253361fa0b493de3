/** `encode`: from a master, through ffmpeg, `fix` and `check`, to a conforming file. */
import { accessSync, constants } from 'node:fs';
import { HevcSignalError } from '../../errors.ts';
import type { NoticeListener } from '../../events.ts';
import { showSize } from '../../rules/ts26116/operation-points.ts';
import { colourName } from '../../streams/options.ts';
import { throwIfAborted, withIo } from '../../system-errors.ts';
import type { EncodeOptions, EncodeResult } from '../encode.ts';
import { runFix } from '../fix.ts';
import type { Pacing } from '../input.ts';
import { realTarget, type StandardOutput, statsOf } from '../output.ts';
import { encodeArguments } from './arguments.ts';
import { commandLine, runFfmpeg } from './ffmpeg.ts';
import { locateFfmpeg } from './locate.ts';
import { planEncode } from './plan.ts';
import { loadPreset } from './preset.ts';
import { probe } from './probe.ts';

export interface EncodeJob extends EncodeOptions, Pacing {
  listener?: NoticeListener;
}

export async function runEncode(input: string, target: string | StandardOutput, job: EncodeJob): Promise<EncodeResult> {
  const { signal, onProgress, listener } = job;
  if (typeof job.pipeline !== 'string')
    throw new HevcSignalError('USAGE', 'name a preset with --pipeline; encode --list shows them');
  const preset = loadPreset(job.pipeline);
  const asserted = colourName(job);
  const program = locateFfmpeg(job.ffmpeg);
  withIo('read it', () => accessSync(input, constants.R_OK));
  if (!statsOf(input)?.isFile())
    throw new HevcSignalError('USAGE', 'encode reads its master more than once, so that has to be a file');
  if (typeof target === 'string' && realTarget(target) === realTarget(input)) {
    throw new HevcSignalError('USAGE', 'the output would replace its own master; give it another name');
  }
  throwIfAborted(signal);
  const master = await probe(program, input, signal).finally(() => throwIfAborted(signal));
  const plan = planEncode(master, preset, asserted);
  const invocation = {
    program,
    input,
    before: ['-v', 'error', '-stats'],
    after: encodeArguments(master, preset, plan),
  };
  const command = commandLine(invocation);
  const output = typeof target === 'string' ? target : '-';
  const enlarged = plan.size[0] > master.width && plan.size[1] > master.height;
  const message = `the master is ${master.width}x${master.height}, and is enlarged to ${showSize(plan.size)}, the least that ${preset.name} allows`;
  const warnings = enlarged ? [{ code: 'enlarged', message, at: {} }] : [];
  for (const warning of warnings) listener?.warning(warning);
  if (job.dryRun) return { input, output, command, warnings };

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
    const fixed = await runFix(encoded(), target, {
      op: preset.op.name,
      verify: { tstd: preset.container === 'ts' },
      signal,
      listener,
    });
    return { input, output, command, warnings: [...warnings, ...fixed.warnings], report: fixed.report };
  } finally {
    signal?.removeEventListener('abort', abort);
    abort();
  }
}
