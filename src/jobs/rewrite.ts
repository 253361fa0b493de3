/** Runs a core from an input to an output. */

import { dirname } from 'node:path';
import type { Consumer, Sink, Write } from '../bits/bytes.ts';
import type { OpenCore } from '../engine/rewriters.ts';
import type { Notifier } from '../events.ts';
import { DEFAULT_LIMITS } from '../limits.ts';
import type { Settings } from '../pass/settings.ts';
import { type Input, openInput, type Source, type StandardInput } from '../storage/input.ts';
import { type Output, openOutput, type StandardOutput } from '../storage/output.ts';
import { type Pacing, runSteps } from '../storage/pacing.ts';
import { realTarget } from '../storage/paths.ts';
import { GapSink } from '../storage/spool.ts';
import { settle } from '../storage/stages.ts';
import type { JobContext } from './context.ts';
import { installMedia } from './presentation/transaction.ts';

/** Feeds the whole input through a core into an output, which it does not commit. `tap` sees what is written, in order. */
export async function runCore<Core extends Consumer>(
  input: Input,
  output: Output,
  open: (sink: Sink, notifier: Notifier) => Core,
  notifier: Notifier,
  pacing: Pacing,
  tap?: Write,
): Promise<Core> {
  const send: Write = (bytes) => {
    output.write(bytes);
    tap?.(bytes);
  };
  const gaps = new GapSink(send);
  let core: Consumer | undefined;
  const drain = (): Promise<void> | undefined => {
    for (let piece = gaps.take(); piece; piece = gaps.take()) {
      send(piece);
      const room = output.whenFull?.();
      if (room) return room.then(drain);
    }
    output.flush?.();
    return output.whenFull?.();
  };
  try {
    const opened = open(output.seekable && !tap ? output : gaps, notifier);
    core = opened;
    const push = (chunk: Buffer): Promise<void> | undefined => {
      opened.push(chunk);
      return drain();
    };
    await input.feed(
      {
        push,
        chunkLength: (offset) => opened.chunkLength?.(offset),
        get hasEnough() {
          return opened.hasEnough;
        },
      },
      pacing,
    );
    opened.end();
    await drain();
    await runSteps(opened.remainingSteps?.(), input.store?.length, pacing, drain);
    input.requireIntact?.();
    return opened;
  } finally {
    core?.close?.(null);
    gaps.close();
  }
}

/** Opens the input of a job that writes, once any commit that was interrupted in its folder is finished or undone. */
export async function openSettled(source: Source | StandardInput, context: JobContext): Promise<Input> {
  if (typeof source === 'string')
    await settle(new Set([realTarget(dirname(source)), dirname(realTarget(source))]), context);
  return openInput(source);
}

/** Commits a core's output, with the documents that point into it. Windows cannot replace an input that is open. */
export function commitMedia(
  { input, output, core }: { input: Input; output: Output; core: Consumer },
  settings: Settings | undefined,
  notifier: Notifier,
  context: JobContext,
): Promise<void> {
  const { movedAfter = Number.POSITIVE_INFINITY, relocate, shiftsCounters, isCutOff } = core;
  const change = { settings, movedAfter, relocate, shiftsCounters };
  input.close();
  const limits = settings?.limits ?? DEFAULT_LIMITS;
  return output.commit(installMedia(change, input.path, limits, notifier, context), isCutOff);
}

export async function rewrite(
  source: Source | StandardInput,
  target: string | StandardOutput,
  open: OpenCore,
  notifier: Notifier,
  context: JobContext,
): Promise<void> {
  const input = await openSettled(source, context);
  let output: Output | undefined;
  try {
    output = await openOutput(target, context, input);
    const core = await runCore(input, output, open, notifier, context);
    await commitMedia({ input, output, core }, undefined, notifier, context);
  } finally {
    await output?.discard();
    input.close();
  }
}
