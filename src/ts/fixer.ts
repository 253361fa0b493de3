/** `fix` for a transport stream. */
import type { Consumer, Write } from '../bits/bytes.ts';
import type { Notifier } from '../events.ts';
import type { Limits } from '../limits.ts';
import type { Framing } from './framing.ts';
import { Obstacles } from './obstacles.ts';
import { isHevc, type PmtStream } from './pmt.ts';
import { Rewriter } from './rewrite/rewriter.ts';
import { Signaller, type SignallerOptions } from './signalling/signaller.ts';
import { Timeline } from './signalling/timeline.ts';
import { VideoEditor } from './video-editor.ts';

export interface TsFixOptions extends SignallerOptions {
  limits: Limits;
}

export function createTsFixer(framing: Framing, options: TsFixOptions, write: Write, notifier: Notifier): Consumer {
  const { limits, policy } = options;
  const repairsAvc = policy.conform !== undefined || policy.colour !== undefined;
  const reads = (entry: PmtStream): boolean => repairsAvc || isHevc(entry);
  const depth = policy.conform ? 'pictures' : 'news';
  const rewriter = new Rewriter(framing, { limits, video: { reads, depth } }, write, notifier);
  rewriter.plan(
    rewriter.tables,
    new Timeline(rewriter.demuxer, rewriter.horizon, new Signaller(rewriter.tables, options, notifier)),
    new VideoEditor(rewriter, policy, notifier),
    new Obstacles(notifier, 'it passes through unchanged', repairsAvc),
  );
  rewriter.onEnd = () => warnOfShiftedCounters(rewriter.multiplexer.renumberedPids, notifier);
  return rewriter;
}

/** H.222.0 2.4.3.3: a PID that has gained packets ends on another count, and the next segment does not know. */
function warnOfShiftedCounters(pids: readonly number[], notifier: Notifier): void {
  if (pids.length === 0) return;
  const cause = `packets were added on PID ${pids.join(', ')}, so the last continuity counter has changed`;
  const effect = 'if this is one segment of several, the counter now jumps where the next begins';
  notifier.warning('counters-shifted', `${cause}; ${effect}`, { pid: pids[0] });
}
