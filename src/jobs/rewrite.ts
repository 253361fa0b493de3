/** Runs a core from an input to an output. */

import type { Consumer, Write } from '../bits/bytes.ts';
import type { Notifier } from '../events.ts';
import { DEFAULT_LIMITS } from '../limits.ts';
import { type Input, openInput, type Source, type StandardInput } from '../storage/input.ts';
import { type Output, openOutput, type StandardOutput } from '../storage/output.ts';
import type { Pacing } from '../storage/pacing.ts';
import { runSteps } from '../storage/pacing.ts';
import { GapSink } from '../storage/spool.ts';
import type { OpenCore } from '../streams/rewriters.ts';
import { installMedia } from './presentation/transaction.ts';

/** Feeds the whole input through a core into an output, which it does not commit. `tap` sees what is written, in order. */
export async function runCore(
  input: Input,
  output: Output,
  open: OpenCore,
  notifier: Notifier,
  pacing: Pacing,
  tap?: Write,
): Promise<Consumer> {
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
    if (!output.seekable) output.flush();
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
    return opened;
  } finally {
    core?.close?.(null);
    gaps.close();
  }
}

export async function rewrite(
  source: Source | StandardInput,
  target: string | StandardOutput,
  open: OpenCore,
  notifier: Notifier,
  pacing: Pacing,
): Promise<void> {
  const input = await openInput(source);
  let output: Output | undefined;
  try {
    output = await openOutput(target, pacing, input);
    const { movedAfter = Number.POSITIVE_INFINITY } = await runCore(input, output, open, notifier, pacing);
    await output.commit(installMedia({ movedAfter }, DEFAULT_LIMITS, notifier, pacing));
  } finally {
    output?.discard();
    input.close();
  }
}
